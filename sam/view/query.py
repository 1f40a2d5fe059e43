"""What a reader asks of a table, and how an address spells it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from werkzeug.datastructures import MultiDict

from accounts.problems import chosen, did_you_mean, refuse
from accounts.sparse import SparseTable, codes_of
from sam.view.contents import Contents, Entry
from sam.view.fields import STATUS, Field

Pairs = list[tuple[str, str]]
"""The parts of an address, after its question mark."""

ORDERS = {"size": "Largest first", "name": "By name", "code": "As the result lists them"}
FIND = "find."
"""Before an axis, it starts the key of a name that a reader has typed."""

_RESERVED = ("year", "build", "table", "rows", "columns", "crossing", "order", "by")


@dataclass(frozen=True)
class Query:
    entry: Entry
    only: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The labels that are kept, by the key of their field."""

    crossing: bool = False
    """Whether flows within one region are left out."""

    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    order: str = "size"
    by: tuple[str, ...] = ()
    """The labels of the column that orders the rows, if their totals do not."""

    @classmethod
    def parse(cls, contents: Contents, given: MultiDict[str, str]) -> Self:
        entry = contents[given.get("table", "")]

        def keys(names: Sequence[str]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(chosen(list(filter(None, names)), entry.fields, "axis")))

        only = {
            key: known_labels(entry.fields[key], given.getlist(key))
            for key in keys([k for k in given if k not in _RESERVED and not k.startswith(FIND)])
        }
        for key in (key for key in given if key.startswith(FIND) and given[key].strip()):
            (axis,) = chosen(key.removeprefix(FIND), entry.fields, "axis")
            found, labels = _found(entry, axis, given[key])
            only[found] = tuple(dict.fromkeys((*only.get(found, ()), *labels)))
        rows = keys(given.getlist("rows"))
        columns = tuple(key for key in keys(given.getlist("columns")) if key not in rows)
        (order,) = chosen(given.get("order", "size"), ORDERS, "order")
        crossing = entry.is_flow and "crossing" in given
        return cls(entry, only, crossing, rows, columns, order, tuple(given.getlist("by")))

    def fields(self, keys: Sequence[str]) -> list[Field]:
        return [self.entry.fields[key] for key in keys]

    @property
    def scope(self) -> Pairs:
        """The address of its cells, however they are laid out."""
        labels = ((key, label) for key, own in self.only.items() for label in own)
        return [("table", self.entry.key), *labels, *[("crossing", "yes")] * self.crossing]

    @property
    def pairs(self) -> Pairs:
        return [
            *self.scope,
            *(("rows", key) for key in self.rows or [""]),
            *(("columns", key) for key in self.columns),
            *[("order", self.order)] * (self.order != "size"),
            *(("by", label) for label in self.by),
        ]

    @property
    def in_words(self) -> Pairs:
        """Each filter, as a title and the names that it keeps."""
        found = [
            (own.title, "; ".join(own.names[label] for label in self.only[own.key]))
            for own in self.fields(list(self.only))
        ]
        return found + [("Flows within a region", "Left out")] * self.crossing

    def changed(self, **changes: object) -> "Query":
        return replace(self, **changes)  # type: ignore[arg-type]

    def without(self, *keys: str) -> "Query":
        return replace(self, only={k: own for k, own in self.only.items() if k not in keys})

    def dropping(self, key: str, label: str) -> "Query":
        left = tuple(own for own in self.only[key] if own != label)
        return replace(self, only={**self.only, key: left}) if left else self.without(key)

    @property
    def wanted(self) -> dict[str, np.ndarray]:
        """For each axis that has a filter, a mask of the labels that pass them all."""
        masks: dict[str, np.ndarray] = {}
        for own in self.fields(list(self.only)):
            masks[own.axis] = own.mask(self.only[own.key]) & masks.get(own.axis, True)
        return masks

    def cells(self) -> Iterator[SparseTable]:
        """Those that pass its filters, a piece of the table at a time."""
        wanted = self.wanted
        for part in self.entry.parts({a: own for a, own in wanted.items() if a != STATUS}):
            for axis, mask in wanted.items():
                part = part.select(np.flatnonzero(mask[self.entry.fields[axis].of(part)]))
            if self.crossing:
                ends = {"origin": part.axes["origin"], "destination": part.axes["destination"]}
                places = tuple(dict.fromkeys(label for own in ends.values() for label in own))
                start, end = (codes_of(own, places)[part.codes[a]] for a, own in ends.items())
                part = part.select(start != end)
            yield part


def at(entry: Entry, labels: Mapping[str, str]) -> Query:
    """The cells with these labels, as far as the table has them."""
    known = (
        key for key in labels if key in entry.fields and labels[key] in entry.fields[key].names
    )
    return Query(entry, {key: (labels[key],) for key in known})


def known_labels(own: Field, labels: Sequence[str]) -> tuple[str, ...]:
    for label in (label for label in labels if label not in own.names):
        remedy = did_you_mean(label, own.labels, "Search for it by name")
        raise refuse(own.title, f'this result has no "{label}"', remedy)
    return tuple(dict.fromkeys(labels))


def _found(entry: Entry, axis: str, text: str) -> tuple[str, list[str]]:
    """What has just that name, at any level, or else all whose names hold the text."""
    levels = [own for own in entry.fields.values() if own.axis == axis]
    for search in (Field.named, Field.containing):
        for own in levels:
            if labels := search(own, text):
                return own.key, labels
    names = [name for own in levels for name in own.names.values()]
    remedy = did_you_mean(text, names, "Choose one from the list")
    raise refuse(entry.fields[axis].title, f'no name or code has "{text}" in it', remedy)
