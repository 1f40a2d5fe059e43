"""What each row and column of some national tables is. The audit and the draft both start here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from sam.read.supply_use.inference.matching import fill_gaps, labels_of, match
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS, Panel
from sam.read.supply_use.vocabulary import Heading, Meaning


class Role(StrEnum):
    PRODUCT = "product"
    INDUSTRY = "industry"
    """A column of inputs."""

    PRODUCER = "producer"
    """A column of what an industry makes."""

    OUTPUT = "output"
    """A column of each product's output, or a row of each industry's."""

    IMPORTS = "imports"
    MARGIN = "margin"
    TAX = "tax"
    HOUSEHOLDS = "households"
    NPISH = "npish"
    GOVERNMENT = "government"
    FIXED = "fixed"
    INVENTORIES = "inventories"
    VALUABLES = "valuables"
    INVESTMENT = "investment"
    EXPORTS = "exports"
    RESIDUAL = "residual"
    COMPENSATION = "compensation"
    PRODUCTION_TAXES = "production_taxes"
    PRODUCTION_SUBSIDIES = "production_subsidies"
    FIXED_CAPITAL = "fixed_capital"
    SURPLUS = "surplus"
    VALUE_ADDED = "value_added"
    """All of it, where its parts are not given."""

    CIF_FOB = "cif_fob"
    PURCHASES_ABROAD = "purchases_abroad"
    VISITORS = "visitors"
    ADJUSTMENT = "adjustment"
    TOTAL = "total"
    IGNORED = "ignored"


def _from(first: Role, last: Role) -> tuple[Role, ...]:
    roles = list(Role)
    return tuple(roles[roles.index(first) : roles.index(last) + 1])


OTHER_SUPPLY = _from(Role.IMPORTS, Role.TAX)
FINAL_USES = _from(Role.HOUSEHOLDS, Role.RESIDUAL)
COMPONENTS = _from(Role.COMPENSATION, Role.VALUE_ADDED)
ADJUSTMENTS = _from(Role.CIF_FOB, Role.ADJUSTMENT)
GOODS = (Role.PRODUCT, *ADJUSTMENTS)
USERS = (Role.INDUSTRY, *FINAL_USES)
SUPPLIERS = (Role.PRODUCER, Role.OUTPUT, *OTHER_SUPPLY)
UNCOUNTED = (Role.TOTAL, Role.IGNORED)

_ROLES = {
    "adjustment/cif": Role.CIF_FOB,
    "adjustment/abroad": Role.PURCHASES_ABROAD,
    "adjustment/visitors": Role.VISITORS,
    "output": Role.OUTPUT,
    "imports": Role.IMPORTS,
    "margin": Role.MARGIN,
    "tax": Role.TAX,
    "final_use/P3/S13": Role.GOVERNMENT,
    "final_use/P3/private/S15": Role.NPISH,
    "final_use/P3/private": Role.HOUSEHOLDS,
    "final_use/P5/P51": Role.FIXED,
    "final_use/P5/P5M/P53": Role.VALUABLES,
    "final_use/P5/P5M": Role.INVENTORIES,
    "final_use/P5": Role.INVESTMENT,
    "final_use/P6": Role.EXPORTS,
    "final_use/residual": Role.RESIDUAL,
    "value_added/D1": Role.COMPENSATION,
    "value_added/D2/net/D39": Role.PRODUCTION_SUBSIDIES,
    "value_added/D2": Role.PRODUCTION_TAXES,
    "value_added/B2/P51C": Role.FIXED_CAPITAL,
    "value_added/B2": Role.SURPLUS,
    "value_added/B3": Role.SURPLUS,
    "value_added": Role.VALUE_ADDED,
}
"""The role of the lines at or below each path. The first that fits is taken."""


def role_of(meaning: Meaning | None) -> Role | None:
    return next((role for path, role in _ROLES.items() if meaning and meaning.under(path)), None)


@dataclass(frozen=True)
class Line:
    role: Role
    sign: int = 1
    """Minus one for subsidies that are printed as positive, and imports as negative."""

    by_product: bool = False
    """For a row of imports, margins or taxes: whether each figure is of the column's product."""

    doubt: str = ""
    """What neither sums nor words could tell, if the role is a guess."""

    label: str = ""
    """For a product or an industry, it is the same in every table."""


@dataclass(frozen=True, eq=False)
class Table:
    panel: Panel
    lines: tuple[list[Line], list[Line]]

    def at(self, axis: int, *roles: Role, by_product: bool = False) -> list[int]:
        return [
            n
            for n, line in enumerate(self.lines[axis])
            if line.role in roles and line.by_product == by_product
        ]

    @cached_property
    def figures(self) -> np.ndarray:
        """With the signs that they count with."""
        down, across = ([line.sign for line in lines] for lines in self.lines)
        return self.panel.figures * np.outer(down, across)

    def cells(self, rows: Sequence[Role], columns: Sequence[Role]) -> np.ndarray:
        return self.figures[np.ix_(self.at(ROWS, *rows), self.at(COLUMNS, *columns))]


@dataclass(frozen=True, eq=False)
class Layout:
    tables: tuple[Table, ...]
    year: int | None = None
    other_years: tuple[int, ...] = ()
    doubts: tuple[str, ...] = ()
    """What is unsure of the tables as a whole."""

    notes: tuple[str, ...] = ()
    """What a reader should know, but need not settle."""

    def has(self, axis: int, *roles: Role) -> bool:
        return any(table.at(axis, *roles) for table in self.tables)

    def total(self, rows: Sequence[Role], columns: Sequence[Role]) -> float:
        return float(sum(table.cells(rows, columns).sum() for table in self.tables))

    def has_figures(self, rows: Sequence[Role], columns: Sequence[Role]) -> bool:
        return any(table.cells(rows, columns).any() for table in self.tables)

    @property
    def is_symmetric(self) -> bool:
        """Whether each industry makes the product of its own row, and nothing else."""
        return not self.has(COLUMNS, Role.PRODUCER, Role.OUTPUT)

    @property
    def name(self) -> str:
        return " and ".join(dict.fromkeys(table.panel.name for table in self.tables))

    def each(self) -> Iterator[tuple[Table, int, int, Line]]:
        """Every line, with its table, its axis and its position."""
        for table in self.tables:
            for axis in AXES:
                for number, line in enumerate(table.lines[axis]):
                    yield table, axis, number, line

    def labelled(self) -> "Layout":
        """With a label for each line, and a note of those that only their place has paired."""
        labels: dict[tuple[Table, int, int], str] = {}
        notes: list[str] = []
        products = [(table, ROWS, table.at(ROWS, Role.PRODUCT)) for table in self.tables]
        industries = [
            (table, COLUMNS, table.at(COLUMNS, role))
            for role in (Role.PRODUCER, Role.INDUSTRY)
            for table in self.tables
        ]
        for lists in [products + industries] if self.is_symmetric else [products, industries]:
            _link([own for own in lists if own[2]], labels, notes)

        def with_labels(table: Table, axis: int) -> list[Line]:
            return [
                replace(line, label=labels.get((table, axis, n)) or _caption(table.panel, axis, n))
                for n, line in enumerate(table.lines[axis])
            ]

        tables = (
            Table(t.panel, (with_labels(t, ROWS), with_labels(t, COLUMNS))) for t in self.tables
        )
        return replace(self, tables=tuple(tables), notes=(*self.notes, *notes))


def _link(
    lists: Sequence[tuple[Table, int, list[int]]],
    labels: dict[tuple[Table, int, int], str],
    notes: list[str],
) -> None:
    """Each list is paired with the longest, by its headings or else by its order."""
    if not lists:
        return
    headings = [{n: table.panel.headings[axis][n] for n in lines} for table, axis, lines in lists]
    reference = max(headings, key=len)
    known = dict(zip(reference, labels_of(list(reference.values())), strict=True))
    for (table, axis, lines), own in zip(lists, headings, strict=True):
        pairs = {n: n for n in lines} if own is reference else match(own, reference)
        by_place = _by_place(pairs, own, reference)
        if len(by_place) > len(lines) / 2:
            pairs = {}
            which = "rows" if axis == ROWS else "columns"
            notes.append(f"The {which} of {table.panel.name} are paired by their order and sums.")
        else:
            notes += [
                f'"{table.panel.text(axis, n)}" in {table.panel.name} is taken for '
                f'"{known[other]}", by its place and its sums.'
                for n, other in by_place.items()
            ]
        pairs |= by_place
        alone = dict(zip(own, labels_of(list(own.values())), strict=True))
        for n in lines:
            is_taken = alone[n] in known.values()
            labels[table, axis, n] = (
                known[pairs[n]] if n in pairs else alone[n] + " (again)" * is_taken
            )


def _by_place(
    pairs: dict[int, int], own: dict[int, Heading], reference: dict[int, Heading]
) -> dict[int, int]:
    if len(pairs) < len(own) / 2:
        return dict(zip(own, reference, strict=False))
    ends = {-1: -1, max(own) + 1: max(reference) + 1}
    return fill_gaps(pairs | ends, list(own), list(reference))


def _caption(panel: Panel, axis: int, line: int) -> str:
    """The words of a heading, without its code or its number."""
    texts = [text for text in dict.fromkeys(panel.headings[axis][line]) if text]
    worded = [text for text in texts if not text.isascii() or any(map(str.islower, text[1:]))]
    return " ".join(worded or texts) or f"without a heading ({panel.place(axis, line)})"
