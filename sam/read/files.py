"""Opens files as grids, each only once, and remembers what was read."""

import hashlib
import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from accounts.problems import did_you_mean, refuse
from sam import limits
from sam.project.sources import Block, File
from sam.read.document import Document, OneGrid, find_sheet, open_document
from sam.read.frames import frame_grid
from sam.read.grid import Grid

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_Reading = tuple[Path, str | None, str | None]
"""A file, with the encoding and the separator that it is read with."""


def read_bytes(path: Path, name: str, otherwise: str = "Check the path") -> bytes:
    """A file's content. `otherwise` is the remedy if neither it nor a similar one exists."""
    try:
        limits.FILE.check(path.stat().st_size, name)
        return path.read_bytes()
    except FileNotFoundError as error:
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        stem = path.stem.casefold()[:4]
        near = (entry for entry in beside if entry.casefold().startswith(stem))
        fault = f"there is no such file in {path.parent.resolve()}"
        raise refuse(name, fault, did_you_mean(path.name, near, otherwise)) from error
    except OSError as error:
        remedy = "Give a file that you may read, and close any program that has locked it"
        raise refuse(name, f"it cannot be read ({error.strerror})", remedy) from error


def open_file(
    source: TableSource, encoding: str | None = None, separator: str | None = None
) -> Document:
    """A file or a DataFrame that is given to a command."""
    if isinstance(source, pd.DataFrame):
        return OneGrid(frame_grid(source, "the DataFrame"))
    path = Path(source)
    return open_document(read_bytes(path, path.name), path.name, encoding, separator)


class Files:
    """The files of one project."""

    def __init__(self, project_folder: Path, data_folder: Path) -> None:
        self._folders = {True: project_folder, False: data_folder}
        self._contents: dict[Path, bytes] = {}
        self._documents: dict[_Reading, Document] = {}
        self._grids: dict[tuple[_Reading, str], Grid] = {}
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file read, by the name that the project gives it."""

        self.warnings: list[str] = []
        """What looked wrong in them, for a reader that keeps no record of its own."""

    def path(self, file: File) -> Path:
        """Where a file lies. It counts as read from then on."""
        path = self._folders[file.in_project] / file.file.replace("\\", "/")
        if path not in self._contents:
            remedy = "Correct the name, or give the folder of the source files with --data"
            self._contents[path] = read_bytes(path, file.file, remedy)
            self.hashes[file.file] = hashlib.sha256(self._contents[path]).hexdigest()
        return path

    def sheet(self, block: Block) -> str:
        """The name of a block's sheet as its file spells it, and blank if the file has none."""
        return self._open(block)[1]

    def grid(self, block: Block) -> Grid:
        key, sheet = self._open(block)
        if (key, sheet) not in self._grids:
            self._grids[key, sheet] = self._documents[key].grid(sheet)
        return self._grids[key, sheet]

    def _open(self, block: Block) -> tuple[_Reading, str]:
        key = (self.path(block), block.encoding, block.separator)
        if key not in self._documents:
            self._documents[key] = open_document(self._contents[key[0]], block.file, *key[1:])
        return key, find_sheet(self._documents[key], block.sheet)
