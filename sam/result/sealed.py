"""Folders whose record, a JSON file, holds the size and hash of every other file, and its own."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from accounts.problems import InputError, Problem, refuse
from sam.files import keep_additions, replacing, steady
from sam.formats.json_text import parse_json
from sam.limits import LimitError
from sam.partitions import map_partitions
from validation.findings import Audit
from validation.plausibility import Doubt

_T = TypeVar("_T")
_SOFTWARE = "spatial-sam"
_CHANGED = "it is damaged, or was changed after it was written"


@dataclass(frozen=True)
class Format:
    """A kind of folder, and how it is written and opened."""

    noun: str
    record: str
    """The name of the record's file."""

    version: int
    remedy: str
    """For a damaged folder."""

    def record_in(self, folder: Path) -> dict[str, Any] | None:
        """The record, unchecked, if the folder has one that this program wrote."""
        try:
            record = parse_json((folder / self.record).read_bytes(), str(folder / self.record))
            return record if record["software"]["name"] == _SOFTWARE else None
        except LimitError:
            raise
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def check_replaceable(self, folder: Path) -> None:
        """Refuse a path that holds anything but an empty folder or one of this format."""
        try:
            self._check_replaceable(folder)
        except InputError:
            with steady(folder):
                self._check_replaceable(folder)

    def _check_replaceable(self, folder: Path) -> None:
        if record := self.record_in(folder):
            self._check_version(folder, record, "Choose a new folder with --out, or delete this")
        elif folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
            fault = f"it exists, and is not a {self.noun} that spatial-sam wrote"
            if (folder / self.record).exists():
                fault += f", or its {self.record} is damaged"
            raise refuse(str(folder), fault, "Choose a new folder with --out")

    @contextmanager
    def writing(self, folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
        """Yield an empty folder and a record to fill. They replace `folder`, but for what a user
        added to it."""

        def finish(draft: Path) -> None:
            self._check_replaceable(folder)
            if earlier := self.record_in(folder):
                files = earlier.get("files")
                keep_additions(folder, files if isinstance(files, dict) else (), draft)

        self.check_replaceable(folder)
        record: dict[str, Any] = {
            "format_version": self.version,
            "software": {"name": _SOFTWARE, "version": version(_SOFTWARE)},
        }
        with replacing(folder, finish) as draft:
            draft.mkdir()
            yield draft, record
            files = {f.relative_to(draft).as_posix(): f for f in draft.rglob("*") if f.is_file()}
            names = sorted(files)
            seals = map_partitions(_seal, [files[name] for name in names])
            record["files"] = dict(zip(names, seals, strict=True))
            record["checksum"] = _checksum(json.loads(as_json(record)))
            (draft / self.record).write_bytes(as_json(record))

    def open(self, folder: Path, read: Callable[["Sealed"], _T]) -> _T:
        """What `read` makes of a folder.

        A folder that a writer replaces meanwhile seems damaged, so any fault gets a second reading
        with the writers held off.
        """
        with suppress(InputError):
            sealed = Sealed(self, folder, self._checked_record(folder))
            found = read(sealed)
            if not sealed.unsound:
                return found
            del found
        with steady(folder):
            return read(Sealed(self, folder, self._checked_record(folder)))

    def _checked_record(self, folder: Path) -> dict[str, Any]:
        record = self.record_in(folder)
        if record is None:
            fault = f"it is not a {self.noun} folder, or its {self.record} is missing or damaged"
            if (folder / "project.toml").is_file():
                remedy = "Build it, and give its result folder"
                if self.record_in(built := folder / "result"):
                    remedy = f"Give its result folder, {built}"
                raise refuse(str(folder), "it is a project", remedy)
            raise refuse(str(folder), fault, "Give a folder that spatial-sam wrote")
        self._check_version(folder, record, "Upgrade spatial-sam")
        if record.get("checksum") != _checksum(record):
            raise refuse(str(folder / self.record), _CHANGED, self.remedy)
        return record

    def _check_version(self, folder: Path, record: dict[str, Any], remedy: str) -> None:
        found = record.get("format_version")
        if isinstance(found, int | float) and found > self.version:
            fault = f"format version {found} is newer than this program's {self.version}"
            raise refuse(str(folder / self.record), fault, remedy)


@dataclass(frozen=True)
class Sealed:
    """An open folder. It gives out a file only as it was when the record was written."""

    format: Format
    folder: Path
    record: dict[str, Any]
    unsound: set[str] = field(default_factory=set)
    """The files that were asked for, and found missing or changed."""

    def read(self, name: str, edited: list[Problem] | None = None) -> bytes:
        """A file's content. If it has changed it is refused, or else noted in `edited`."""
        try:
            content = (self.folder / name).read_bytes()
        except OSError as error:
            self.unsound.add(name)
            raise self._unreadable(name, error) from error
        found = {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        if found != (written := self.record["files"][name]):
            self.unsound.add(name)
            fault = _CHANGED
            if found["bytes"] != written["bytes"]:
                fault += f": it has {found['bytes']:,} bytes, and had {written['bytes']:,}"
            problem = Problem(str(self.folder / name), fault, self.format.remedy)
            if edited is None:
                raise InputError(problem)
            edited.append(problem)
        return content

    def faults(self, names: Iterable[str]) -> Iterator[Problem]:
        """What is wrong with each of these files."""
        for name in names:
            try:
                self.read(name)
            except InputError as error:
                yield from error.problems

    def _unreadable(self, name: str, error: OSError) -> InputError:
        where = str(self.folder / name)
        if isinstance(error, FileNotFoundError):
            return refuse(where, "it is missing", self.format.remedy)
        remedy = "Check its permissions, and close any program that has it open"
        return refuse(where, f"it cannot be read ({error.strerror})", remedy)


@dataclass
class Changes:
    """What has become of a folder since it was written, gathered for an audit."""

    tables: list[Problem] = field(default_factory=list)
    views: list[Problem] = field(default_factory=list)
    """Of files that are written for people, and never read back."""

    def noted_in(self, audit: Audit) -> Audit:
        """An audit may show what an edit to a table broke, but may never pass it."""
        if self.tables and audit.passed:
            raise InputError(*self.tables)
        doubts = [Doubt("reading", "", str(problem)) for problem in (*self.tables, *self.views)]
        return replace(audit, warnings=(*doubts, *audit.warnings)) if doubts else audit


def as_json(content: dict[str, Any]) -> bytes:
    return json.dumps(content, indent=1, ensure_ascii=False).encode(errors="replace") + b"\n"


def _seal(file: Path) -> dict[str, Any]:
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"bytes": file.stat().st_size, "sha256": digest}


def _checksum(record: dict[str, Any]) -> str:
    """Of the record's content, whatever its spacing and line ends."""
    content = {key: value for key, value in record.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
