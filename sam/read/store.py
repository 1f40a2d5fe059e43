"""Gives a project its cells, from files or from objects in memory, and remembers what was read."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import pandas as pd

from accounts.problems import InputError, did_you_mean, listing, refuse
from sam import limits
from sam.formats.document import Document, Frames, find_sheet
from sam.formats.files import read_bytes
from sam.formats.grid import Grid
from sam.project.loading import Settings
from sam.project.settings import PROJECT_FILE, Project
from sam.project.sources import Block, BoundariesFile, File
from sam.read.cache.folder import Cache
from sam.read.cache.shapes import Shapes
from sam.read.cache.sheets import CachedDocument

if TYPE_CHECKING:
    from sam.result.result import Result

_Opened = tuple[str, bool, str | None, str | None]
"""A file, whether it is the project's own, and the encoding and separator that it is read with."""

_COMPANIONS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
"""The files beside a map that hold its labels, its projection and the like."""

_WORTH_A_THREAD = 200_000
"""The bytes from which a file is parsed beside others."""


class Store:
    """Each file is opened once, and each sheet is parsed once.

    `data` is the folder of the sources, or holds an object in place of each file, by its name.
    Without a `folder` of the project, it must hold the project's own files too. With `cache`, what
    is parsed is kept for later builds.
    """

    def __init__(
        self, folder: Path | None, data: Path | Mapping[str, Any], cache: bool = False
    ) -> None:
        self._cache = Cache(cache)
        self._objects = data if isinstance(data, Mapping) else {}
        self._folders = {True: folder, False: data if isinstance(data, Path) else None}
        self._contents: dict[Path, tuple[bytes, str]] = {}
        self._documents: dict[_Opened, Document] = {}
        self._grids: dict[tuple[_Opened, str], Grid] = {}
        self._companions: list[str] = []
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file or object that was read, by its name in the project."""

        self.warnings: list[str] = []
        """What looked wrong in them, for a reader that keeps no record of its own."""

    def sheet(self, block: Block) -> str:
        """The name of a block's sheet as its file spells it, and blank if the file has none."""
        return self._open_and_note(block)[1]

    def grid(self, block: Block) -> Grid:
        return self._parse(*self._open_and_note(block))

    @contextmanager
    def parsing(self, blocks: Iterable[Block]) -> Iterator[None]:
        """Parse large files side by side. Meanwhile, only shapes may be asked for.

        A fault is passed over here, and is met again when its block is read.
        """
        by_path, sizes = defaultdict(list), {}
        for block in blocks:
            with suppress(InputError, OSError, ValueError):
                if isinstance(path := self._find(block.file, block.in_project), Path):
                    sizes[path] = path.stat().st_size
                    by_path[path].append(block)

        def parse(path: Path) -> None:
            for block in by_path[path]:
                self._parse(*self._open(block))

        threads = ThreadPoolExecutor(2)
        try:
            for path in sorted(sizes, key=lambda path: -sizes[path]):
                if sizes[path] >= _WORTH_A_THREAD:
                    threads.submit(parse, path)
            yield
            threads.shutdown()
        finally:
            threads.shutdown(cancel_futures=True)

    def shapes(self, file: BoundariesFile) -> Shapes:
        """Boundaries, which have a reader of their own."""
        found = self._find(file.file, file.in_project)
        if not isinstance(found, Path):
            if not hasattr(found, "to_wkb"):
                raise refuse(file.file, "it has no shapes", "Give a GeoDataFrame")
            self._note(file.file, _content(found))
        elif (content := self._read(found, file.file)) and found.suffix.lower().endswith("json"):
            limits.check_nesting(content.decode("latin-1"), file.file)
        if isinstance(found, Path):
            self._note_companions(found, file.file)
        return Shapes(self._cache, found, file.file, file.layer, file.crs)

    def result(self, name: str, tables: Collection[str], folders: Collection[str]) -> "Result":
        """An earlier result, of which some tables in some of its folders will be used."""
        from sam.result import folder as results
        from sam.result.result import Result
        from sam.result.tables import TRADE

        found = self._find(name, in_project=True)
        if isinstance(found, Result):
            used = (found.tables[table].to_frame() for table in tables if table in found.tables)
            self._note(name, b"".join(map(_content, used)))
            return found
        if not isinstance(found, Path):
            raise refuse(name, "it is no result", "Give what sam.build or sam.load returns")
        result = results.load(found, without=[TRADE])
        files = (
            results.PACKAGE,
            *(f"{kind}/{table}.parquet" for kind in folders for table in tables),
        )
        for file in (file for file in files if (found / file).exists()):
            self._read(found / file, str(PurePosixPath(name, file)))
        return result

    def has(self, file: File) -> bool:
        found = self._find(file.file, file.in_project)
        return not isinstance(found, Path) or found.is_file()

    def forget(self, names: Collection[str]) -> None:
        """Let go of some files that will not be asked for again."""
        for key in [key for key in self._documents if key[0] in names]:
            del self._documents[key]
            if key[0] not in self._objects:
                self._contents.pop(self._find(*key[:2]), None)
        self._grids = {key: grid for key, grid in self._grids.items() if key[0] in self._documents}

    def withhold(self, file: File) -> None:
        """Keep a file out of the cache, and remove what is there of it."""
        content_hash = None
        with suppress(InputError):  # It is refused when it is read in earnest.
            if isinstance(found := self._find(file.file, file.in_project), Path):
                content_hash = self._load(found, file.file)[1]
        self._cache.withhold(file.file, content_hash)

    def is_at(self, name: str, path: Path) -> bool:
        """Whether something that the project names lies at a path."""
        found = self._find(name, in_project=True)
        return isinstance(found, Path) and found.resolve() == path.resolve()

    def _find(self, name: str, in_project: bool) -> Any:
        """The object of that name, or else the file's path."""
        if name in self._objects:
            return self._objects[name]
        if (folder := self._folders[in_project]) is None:
            given = list(map(str, self._objects))
            remedy = did_you_mean(name, given, f"Add it. It has {listing(given) or 'nothing'}")
            raise refuse(name, "data has nothing of this name", remedy)
        return folder / name.replace("\\", "/")

    def _load(self, path: Path, name: str) -> tuple[bytes, str]:
        """A file's bytes, and their hash."""
        if path not in self._contents:
            remedy = "Correct the name, or give the folder of the source files with --data"
            content = read_bytes(path, name, remedy)
            self._contents[path] = content, hashlib.sha256(content).hexdigest()
        return self._contents[path]

    def _read(self, path: Path, name: str) -> bytes:
        content, self.hashes[name] = self._load(path, name)
        return content

    def _note(self, name: str, content: bytes) -> None:
        self.hashes[name] = hashlib.sha256(content).hexdigest()

    def _note_companions(self, path: Path, name: str) -> None:
        """They take the place of those of another year's map."""
        while self._companions:
            del self.hashes[self._companions.pop()]
        endings = _COMPANIONS.get(path.suffix.lower(), ())
        wanted = {f"{path.stem}{ending}".casefold() for ending in endings}
        for beside in sorted(path.parent.iterdir()) if wanted else ():
            own = name.removesuffix(path.name) + beside.name
            if beside.name.casefold() in wanted and own not in self.hashes:
                self._note(own, read_bytes(beside, own))
                self._companions.append(own)

    def _parse(self, key: _Opened, sheet: str) -> Grid:
        if (key, sheet) not in self._grids:
            self._grids[key, sheet] = self._documents[key].grid(sheet)
        return self._grids[key, sheet]

    def _open_and_note(self, block: Block) -> tuple[_Opened, str]:
        """Files are noted in the order in which they are asked for, whichever was parsed first."""
        if isinstance(found := self._find(block.file, block.in_project), Path):
            self._read(found, block.file)
        return self._open(block)

    def _open(self, block: Block) -> tuple[_Opened, str]:
        name = block.file
        key = (name, block.in_project, block.encoding, block.separator)
        if key not in self._documents:
            found = self._find(name, block.in_project)
            if isinstance(found, Path):
                self._documents[key] = CachedDocument(
                    self._cache, *self._load(found, name), name, *key[2:]
                )
            else:
                self._documents[key] = frames = Frames.of(found, name)
                self._note(name, b"".join(map(_content, frames.by_sheet.values())))
        document = self._documents[key]
        if isinstance(document, Frames) and block.sheet and document.sheets == [""]:
            fault = f'it is one DataFrame, so it has no sheet "{block.sheet}"'
            raise refuse(name, fault, "Give a DataFrame for each sheet's name, or remove sheet")
        return key, find_sheet(document, block.sheet)


def open_settings(
    project: str | PathLike[str] | Mapping[str, Any],
    data: str | PathLike[str] | Mapping[str, Any] | None,
    cache: bool = False,
) -> tuple[Settings, Store]:
    """Settings that come as a mapping name their files from the working folder."""
    if isinstance(project, Mapping):
        settings, folder = Settings.of(project), Path()
    else:
        file = Path(project) if Path(project).is_file() else Path(project, PROJECT_FILE)
        settings, folder = Settings.of(file), file.parent
    checked = settings.of_year()[0]
    if isinstance(data, Mapping):
        has_files = not isinstance(project, Mapping)
        store = Store(folder if has_files else None, data, cache and has_files)
    elif not isinstance(data, str | PathLike | None):
        fault = f"it is a {type(data).__name__}"
        raise refuse("data", fault, "Give a folder, or a dict with a DataFrame by each file's name")
    elif (sources := folder / checked.data if data is None else Path(data)).is_dir():
        store = Store(folder, sources, cache)
    else:
        fault = "there is no such folder of source files"
        raise refuse(str(sources), fault, "Give the folder that holds them with --data")
    for marked in settings.marked_files():
        store.withhold(marked)
    return settings, store


def open_project(
    project: str | PathLike[str] | Mapping[str, Any],
    data: str | PathLike[str] | Mapping[str, Any] | None,
) -> tuple[Project, Store]:
    """The same, for the project's own year."""
    settings, store = open_settings(project, data)
    return settings.of_year()[0], store


def _content(frame: pd.DataFrame) -> bytes:
    return pd.DataFrame(frame).to_csv(lineterminator="\n").encode(errors="replace")
