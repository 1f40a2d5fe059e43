"""The user's cache folder: private, bounded, and never a reason for a build to fail.

An entry is a file `<name>-<content>-<key>`. The first two parts are hashes of its source's name and
bytes, by which it is found again if that source is marked as confidential. It holds Arrow
arrays with some JSON, and then a checksum. So nothing in it can run.
"""

import hashlib
import json
import os
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from platformdirs import user_cache_path

from sam import limits

TURN_OFF = "SPATIAL_SAM_NO_CACHE"
MOST_BYTES = 500_000_000
MOST_ENTRIES = 2_000

PARSERS = ("sam/formats", "sam/read/cache", "sam/limits.py", "geography", "accounts/problems.py")
"""All of our code that has a part in making an entry."""

_ENTRY = re.compile(r"([0-9a-f]{16})-([0-9a-f]{16})-[0-9a-f]{64}(\.\w+)?")
_CHECKSUM = hashlib.sha256().digest_size
_NO_FOLDER = (OSError, RuntimeError)
"""The second is raised for a user without a home."""

_OVERHEAD = 4096
"""More than Arrow and the checksum add to the bytes of the arrays."""


def _hash_of_code() -> str:
    root, code = Path(__file__).parents[3], hashlib.sha256()
    for part in (root / name for name in PARSERS):
        for file in sorted(part.rglob("*.py")) if part.is_dir() else [part]:
            code.update(file.read_bytes())
    return code.hexdigest()


_CODE = _hash_of_code()
"""It is taken at once, for the files may be upgraded while this process runs."""


@dataclass(frozen=True)
class Entry:
    facts: Any
    """Anything that JSON can hold."""

    arrays: Mapping[str, pa.Array] = field(default_factory=dict)
    may_be_kept: bool = True


class Cache:
    """One that is turned off keeps nothing and finds nothing, but can still be told to forget."""

    def __init__(self, on: bool) -> None:
        self._on = on and os.environ.get(TURN_OFF, "") in ("", "0") and self._make_private()
        self._withheld: set[str] = set()
        self._room = 0

    def withhold(self, name: str, content_hash: str | None) -> None:
        """Keep nothing of a file, of a copy of it or of another version, now or from before."""
        self._withheld |= {_tag(name), (content_hash or "")[:16]}
        for file, entry in self._entries():
            if self._withheld.intersection(entry.group(1, 2)):
                with suppress(OSError):
                    file.unlink()

    def remember(
        self, name: str, content_hash: str, settings: list[Any], make: Callable[[], Entry]
    ) -> Entry:
        """What `make` gives, which may depend only on a file's name, bytes and `settings`."""
        source = (_tag(name), content_hash[:16])
        if not self._on or self._withheld.intersection(source):
            return make()
        libraries = [sys.version, np.__version__, pd.__version__, pa.__version__]
        sizes = [own.most for own in vars(limits).values() if isinstance(own, limits.Limit)]
        key = json.dumps(
            [versions("spatial-sam"), _CODE, libraries, sizes, name, content_hash, settings]
        )
        file = self._folder / "-".join([*source, hashlib.sha256(key.encode()).hexdigest()])
        with suppress(OSError):
            if kept := _load(file):
                os.utime(file)
                return kept
        if (entry := make()).may_be_kept:
            with suppress(OSError):
                self._save(file, entry)
        return entry

    @cached_property
    def _folder(self) -> Path:
        return user_cache_path("spatial-sam", appauthor=False)

    def _make_private(self) -> bool:
        """This fails for a folder of somebody else, who could put figures into it."""
        with suppress(*_NO_FOLDER):
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            self._folder.chmod(0o700)
            return True
        return False

    def _entries(self) -> list[tuple[Path, re.Match[str]]]:
        """Those that a killed build left half written are among them."""
        with suppress(*_NO_FOLDER):
            files = self._folder.iterdir()
            return [(file, entry) for file in files if (entry := _ENTRY.fullmatch(file.name))]
        return []

    def _save(self, file: Path, entry: Entry) -> None:
        line = _as_line(entry)
        if (size := _weight(line.get_total_buffer_size() + _OVERHEAD)) > MOST_BYTES // 2:
            return
        if size > self._room:
            self._make_room(max(size, MOST_BYTES // 10))
        self._room -= size
        descriptor, draft = tempfile.mkstemp(prefix=f"{file.name}.", dir=self._folder)
        try:
            with os.fdopen(descriptor, "wb") as written:
                summed = _Summed(written, _checksum(file))
                with pa.ipc.new_stream(summed, line.schema) as stream:
                    stream.write_batch(line)
                written.write(summed.checksum.digest())
            Path(draft).replace(file)
        finally:
            Path(draft).unlink(missing_ok=True)

    def _make_room(self, wanted: int) -> None:
        """Remove the entries that were used longest ago."""
        found = []
        for file, _ in self._entries():
            with suppress(OSError):
                about = file.stat()
                found.append((about.st_mtime_ns, _weight(about.st_size), file))
        self._room = MOST_BYTES - sum(size for _, size, _ in found)
        for _, size, file in sorted(found):
            if self._room < wanted:
                file.unlink(missing_ok=True)
                self._room += size


@cache
def versions(*libraries: str) -> list[str]:
    """Found without importing them."""
    return list(map(version, libraries))


def _tag(name: str) -> str:
    """A file's name without its folder and digits, so that all its years have the same."""
    plain = re.sub(r".*[/\\]|\d|\{year\}", "", name).casefold()
    return hashlib.sha256(plain.encode(errors="replace")).hexdigest()[:16]


def _weight(size: int) -> int:
    """What an entry counts for, so that the bound on bytes is one on entries too."""
    return max(size, MOST_BYTES // MOST_ENTRIES)


def _checksum(file: Path) -> "hashlib._Hash":
    """It starts with the key, so that no entry can pass for another."""
    return hashlib.sha256(file.name.encode())


@dataclass
class _Summed:
    """A file that adds what is written to a checksum."""

    file: BinaryIO
    checksum: "hashlib._Hash"
    closed: bool = False

    def write(self, piece: bytes) -> None:
        self.checksum.update(piece)
        self.file.write(piece)


def _as_line(entry: Entry) -> pa.RecordBatch:
    """A table of one line, with a whole array in each field."""
    arrays = {
        name: pa.LargeListArray.from_arrays([0, len(array)], array)
        for name, array in entry.arrays.items()
    }
    return pa.record_batch({"": [json.dumps(entry.facts)], **arrays})


def _load(file: Path) -> Entry | None:
    """`None` if it is damaged."""
    content, checksum = memoryview(file.read_bytes()), _checksum(file)
    checksum.update(body := content[:-_CHECKSUM])
    if checksum.digest() != content[-_CHECKSUM:]:
        return None
    line = pa.ipc.open_stream(pa.py_buffer(body)).read_next_batch()
    arrays = {name: line[name].values for name in line.schema.names[1:]}
    return Entry(json.loads(line[0][0].as_py()), arrays)
