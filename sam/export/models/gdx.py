"""A SAM and its named arrays as uncompressed GDX. `sam.formats.gdx` describes the layout."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sam.export.job import Job
from sam.export.labels import full_labels, write_map
from sam.export.models.symbols import TEXT_BYTES, Alias, Records, SetSymbol, Symbol, Symbols, plain
from sam.formats import gdx
from sam.read.matrix.traits import statements

_PRODUCER = "spatial-sam"
_INDEX_BYTES = 80
"""The room for the places of the tables."""


def write(job: Job, path: Path) -> None:
    symbols = Symbols.of(job)
    remarks = {
        (gdx.TRAITS_SET, "What the labels do not tell"): statements(job.sam),
        (gdx.LABELS_SET, "The full labels"): full_labels(job.sam.accounts, symbols.short),
        ("notes", "What a modeller must know and supply"): map(plain, symbols.named.notes),
    }
    with path.open("wb") as file:
        writer = _Writer(file, symbols.labels)
        writer.begin()
        for symbol in (*symbols.matrix(), *symbols.arrays()):
            writer.add(symbol)
        for (name, text), lines in remarks.items():
            writer.add_texts(name, text, lines)
        writer.end()
    write_map(job, symbols.short)


@dataclass
class _Writer:
    file: BinaryIO
    labels: list[str]
    texts: dict[str, int] = field(default_factory=lambda: {"": 0})
    entries: dict[str, bytes] = field(default_factory=dict)
    """Each symbol's entry in the table of symbols."""

    index_at: int = 0

    def begin(self) -> None:
        self.file.write(gdx.SIGNATURE + _integers(gdx.VERSION, 0) + _string(_PRODUCER) * 2)
        self.file.write(_integers(gdx.INDEX_MARK))
        self.index_at = self.file.tell()
        self.file.write(bytes(_INDEX_BYTES - 4))

    def add(self, symbol: Symbol) -> None:
        if isinstance(symbol, Alias):
            about = struct.pack("<qiBiiiB", 0, 1, gdx.Kind.ALIAS, self._number(symbol.of), 0, 0, 0)
            self.entries[symbol.name] = about + _string(f"Aliased with {symbol.of}") + bytes(6)
            return
        rank, start = len(symbol.domain) or 1, self.file.tell()
        is_set = isinstance(symbol, SetSymbol)
        records = self._members(symbol) if isinstance(symbol, SetSymbol) else symbol.records
        count = self._write_records(records, rank)
        kind = gdx.Kind.SET if is_set else gdx.Kind.PARAMETER
        named = isinstance(symbol, SetSymbol) and any(symbol.names.values())
        about = struct.pack("<qiBiiiB", start, rank, kind, 0, count, 0, named)
        domain = bytes([bool(symbol.domain)]) + _integers(*map(self._number, symbol.domain))
        self.entries[symbol.name] = about + _string(symbol.text) + b"\0" + domain + _integers(0)

    def add_texts(self, name: str, text: str, lines: Iterable[str]) -> None:
        """A set whose elements only carry text. A line that is too long goes on in the next."""
        pieces = [piece for line in lines for piece in _pieces(line)]
        if pieces:
            numbers = range(len(self.labels), len(self.labels) + len(pieces))
            taken = set(map(str.casefold, self.labels))
            free = (
                label for n in range(1, numbers.stop + 1) if (label := f"{name}{n}") not in taken
            )
            self.labels += [next(free) for _ in pieces]
            names = dict(zip(numbers, pieces, strict=True))
            self.add(SetSymbol(name, text, (), [(number,) for number in numbers], names))

    def end(self) -> None:
        entries = [_string(name) + entry for name, entry in self.entries.items()]
        symbols = self._write_table(gdx.SYMBOLS_MARK, entries)
        texts = self._write_table(gdx.TEXTS_MARK, list(map(_string, self.texts)))
        labels = self._write_table(gdx.LABELS_MARK, list(map(_string, self.labels)))
        acronyms = self._write_table(gdx.ACRONYMS_MARK, [])
        domains = self._write_table(gdx.DOMAINS_MARK, [])
        self.file.write(_integers(-1) + _string(gdx.DOMAINS_MARK))
        self.file.seek(self.index_at)
        self.file.write(struct.pack("<6q", symbols, labels, texts, acronyms, symbols, domains))

    def _number(self, name: str) -> int:
        return list(self.entries).index(name) + 1

    def _members(self, symbol: SetSymbol) -> Iterator[Records]:
        """The value of a member is the number of its text."""
        if symbol.members:
            names = (symbol.names.get(member[0], "") for member in symbol.members)
            texts = [self.texts.setdefault(name, len(self.texts)) for name in names]
            yield list(np.array(symbol.members).T), np.array(texts, dtype=float)

    def _write_records(self, pieces: Iterable[Records], rank: int) -> int:
        most = max(len(self.labels), 1)
        self.file.write(_string(gdx.DATA_MARK) + bytes([rank]) + _integers(-1, *[1, most] * rank))
        count, last = 0, np.full((1, rank), -gdx.END)
        for numbers, values in pieces:
            keys = np.column_stack(numbers)
            self.file.write(_records(keys, np.diff(keys, axis=0, prepend=last), values, most))
            count, last = count + len(values), keys[-1:]
        self.file.write(bytes([gdx.END]))
        return count

    def _write_table(self, mark: str, entries: Sequence[bytes]) -> int:
        start = self.file.tell()
        self.file.write(b"".join([_string(mark), _integers(len(entries)), *entries, _string(mark)]))
        return start


def _records(keys: np.ndarray, steps: np.ndarray, values: np.ndarray, most: int) -> bytes:
    """Each is laid out in full, and then loses the bytes that it does not need."""
    rank, width = keys.shape[1], gdx.key_bytes(most)
    changed = (steps != 0).argmax(axis=1)
    near = (changed == rank - 1) & (rank + steps[:, -1] < gdx.END)
    fields = [("start", "u1"), ("keys", f"<u{width}", (rank,)), ("code", "u1"), ("value", "<f8")]
    full = np.zeros(len(values), fields)
    full["start"] = np.where(near, rank + steps[:, -1], changed + 1)
    full["keys"], full["value"] = keys, values
    full["code"] = np.where(values == 0, gdx.ZERO, gdx.NUMBER)
    needed = np.ones((len(values), full.itemsize), bool)
    needed[:, 1:-9] = np.arange(rank * width) >= np.where(near, rank, changed)[:, None] * width
    needed[values == 0, -8:] = False
    return full.view(np.uint8)[needed.ravel()].tobytes()


def _pieces(line: str) -> Iterator[str]:
    """Only statements can be too long, and they are ASCII."""
    while len(line) > TEXT_BYTES:
        yield line[:TEXT_BYTES]
        line = gdx.CONTINUED + line[TEXT_BYTES:]
    yield line


def _string(text: str) -> bytes:
    return bytes([len(raw := text.encode())]) + raw


def _integers(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)
