"""The sets and parameters of an export for GAMS, which the text file and the GDX file share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from accounts.kinds import KINDS
from accounts.problems import refuse
from sam.export.job import Job
from sam.export.labels import labels_of, shorten
from sam.export.models.arrays import NO_LABEL, NamedArrays, named_arrays
from sam.export.models.sets import Array, identifier
from sam.formats.gams import ACCOUNT_SET, SAM_PARAMETER, SAM_TEXT

TEXT_BYTES = 255
_LABEL_BYTES = 63
_ALLOWED = r'[^\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff"%;]'
"""A label cannot hold both kinds of quote, and GAMS would expand `%name%` even inside them."""

_PLAIN = str.maketrans({'"': "'", "%": " percent", ";": ","})
_LARGEST = 1e299
"""From here on GAMS takes numbers for its special values."""

_AT_ONCE = 200_000

Records = tuple[Sequence[np.ndarray], np.ndarray]
"""For each dimension the number of each record's label, and then the values."""


@dataclass(frozen=True)
class SetSymbol:
    name: str
    text: str
    domain: tuple[str, ...]
    members: Sequence[tuple[int, ...]]
    """The numbers of their labels, in rising order."""

    names: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Alias:
    name: str
    of: str


@dataclass(frozen=True)
class Parameter:
    name: str
    text: str
    domain: tuple[str, ...]
    records: Iterator[Records]
    """A piece at a time, in the order of the labels' numbers."""


Symbol = SetSymbol | Alias | Parameter


@dataclass(frozen=True)
class Symbols:
    job: Job
    named: NamedArrays
    short: dict[str, str]
    numbers: dict[str, int]
    """GAMS has one list of labels, whose order is that of every set."""

    @classmethod
    def of(cls, job: Job) -> Self:
        sam, named = job.sam, named_arrays(job)
        if (beyond := ~(abs(sam.values) < _LARGEST)).any():
            payment = f"the payment from {sam.describe(beyond.argmax())}"
            fault = f"{payment} is beyond the numbers of GAMS"
            raise refuse(str(job.target), fault, "Use a larger unit, or another format")
        own = labels_of(sam.accounts)
        short = shorten(named.labels(own), _LABEL_BYTES, _ALLOWED, {"": NO_LABEL})
        in_sets = (label for each in named.sets for label in each.labels)
        order = dict.fromkeys([*sam.accounts.labels, *in_sets, *own])
        return cls(job, named, short, {label: number for number, label in enumerate(order)})

    @property
    def labels(self) -> list[str]:
        """As they are written, by number."""
        return [self.short[label] for label in self.numbers]

    def matrix(self) -> Iterator[Symbol]:
        sam, ac = self.job.sam, ACCOUNT_SET
        accounts = sam.accounts
        yield self._set(ac, "Accounts", (), accounts.labels)
        for kind in KINDS if accounts.typed else ():
            members = accounts.labels[accounts.of_kind(kind)]
            yield self._set(f"{ac}_{kind}", f"Accounts of the kind {kind}", (ac,), members)
        for part in ("region", "item") if accounts.typed else ():
            labels = list(getattr(accounts, part))
            yield self._set(f"{part}s", f"The {part}s of accounts", (), filter(None, labels))
            pairs = [(at, self.numbers[label]) for at, label in enumerate(labels) if label]
            yield SetSymbol(f"{ac}_{part}", f"The {part} of each account", (ac, f"{part}s"), pairs)
        order = np.lexsort((sam.columns, sam.rows))
        pieces = (order[first : first + _AT_ONCE] for first in range(0, len(order), _AT_ONCE))
        rows, columns, values = sam.rows, sam.columns, sam.values
        cells = (([rows[piece], columns[piece]], values[piece]) for piece in pieces)
        yield Parameter(SAM_PARAMETER, SAM_TEXT, (ac, ac), cells)

    def arrays(self) -> Iterator[Symbol]:
        for own in self.named.sets:
            if own.same_as is not None:
                yield Alias(own.name, own.same_as.name)
            else:
                within = () if own.within is None else (own.within.name,)
                yield self._set(own.name, own.title, within, own.labels, own.names)
        for array in self.named.arrays:
            domain = tuple(own.name for own in array.sets)
            yield Parameter(
                identifier(array.name), plain(array.title), domain, self._records(array)
            )

    def _set(
        self,
        name: str,
        text: str,
        domain: tuple[str, ...],
        labels: Iterable[str],
        names: Mapping[str, str] | None = None,
    ) -> SetSymbol:
        numbers = {label: self.numbers[label] for label in labels}
        texts = {numbers[x]: plain(words) for x, words in (names or {}).items() if x in numbers}
        return SetSymbol(name, text, domain, [(n,) for n in sorted(numbers.values())], texts)

    def _records(self, array: Array) -> Iterator[Records]:
        numbers = [np.array([self.numbers[label] for label in own.labels]) for own in array.sets]
        values = array.values[np.ix_(*map(np.argsort, numbers))].ravel()
        for first in range(0, len(values), _AT_ONCE):
            if (cells := first + np.flatnonzero(values[first : first + _AT_ONCE])).size:
                places = zip(numbers, np.unravel_index(cells, array.values.shape), strict=True)
                yield [np.sort(own)[at] for own, at in places], values[cells]


def plain(text: str) -> str:
    """Explanatory text that can stand between double quotes, on one line."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    line = " ".join(printable.translate(_PLAIN).split())
    return line.encode()[:TEXT_BYTES].decode(errors="ignore")
