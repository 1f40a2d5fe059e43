"""A table to publish: its lines, its figures, and what they must add up to."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sam.export.publication.areas import COUNTRY, NO_REGION, Area, Areas
from sam.export.publication.figures import NIL, Figures
from sam.result.draws import Interval


class Measure(NamedTuple):
    unit: str
    step: float
    adds_up: bool = True
    """False for a ratio, such as a figure per head."""


@dataclass(frozen=True, eq=False)
class Line:
    """A row or a column."""

    code: str
    name: str
    parts: Mapping["Line", int] = field(default_factory=dict)
    """For a total or a balance: the lines that it adds up, with their signs."""

    measure: Measure | None = None
    """For a row that is not in the table's own."""

    area: Area | None = None
    is_coded: bool = True
    """False if its code is only a name for programs, and of no use to a reader."""


def total(code: str, name: str, added: Iterable[Line], less: Iterable[Line] = ()) -> Line:
    return Line(code, name, dict.fromkeys(added, 1) | dict.fromkeys(less, -1))


def grand_total(name: str, added: Iterable[Line]) -> Line:
    return Line("total", name, dict.fromkeys(added, 1), is_coded=False)


def area_lines(areas: Iterable[Area]) -> list[Line]:
    return [Line(own.code, own.name, area=own, is_coded=own.is_region) for own in areas]


class Tie(NamedTuple):
    """Cells that add up to a figure which another table has too, and which must print alike."""

    figure: Hashable
    cells: Sequence[tuple[Line, Line]]
    side: str
    """Ties that have the same figure and side are added together."""

    if_equal: bool
    """Whether it holds only in some results, and is dropped in the others."""


@dataclass(eq=False)
class Table:
    name: str
    """That of its CSV file."""

    sheet: str
    title: str
    measure: Measure
    rows: Sequence[Line]
    columns: Sequence[Line]
    figures: Figures
    notes: Sequence[str] = ()
    area: Area | None = None
    """The one area that it is about, if it does not show them side by side."""

    family: str = ""
    """The tables of one family and area are rounded together."""

    ties: list[Tie] = field(default_factory=list)
    intervals: dict[tuple[int, int], Interval] = field(default_factory=dict)

    @cached_property
    def position(self) -> dict[Line, int]:
        return {line: n for lines in (self.rows, self.columns) for n, line in enumerate(lines)}

    @cached_property
    def measures(self) -> list[Measure]:
        return [row.measure or self.measure for row in self.rows]

    @property
    def steps(self) -> np.ndarray:
        return np.array([own.step for own in self.measures])[:, None]

    @property
    def totals(self) -> np.ndarray:
        """For each figure, in how many directions it is a total."""
        down, across = ([bool(n.parts) * 1 for n in own] for own in (self.rows, self.columns))
        return np.add.outer(down, across)

    def tie(
        self,
        figure: Hashable,
        rows: Iterable[Line],
        columns: Sequence[Line],
        side: str = "",
        if_equal: bool = False,
    ) -> None:
        """The figure is the sum of a block. Lines that the table leaves out are nil."""
        cells = [(r, c) for r in rows for c in columns if {r, c} <= self.position.keys()]
        self.ties.append(Tie(figure, cells, side or self.name, if_equal))

    def tie_row(self, figure: Hashable, row: Line, if_equal: bool = False) -> None:
        """In a table with a column for each area."""
        for column in self.columns:
            self.tie((figure, column.area), [row], [column], if_equal=if_equal)


def with_totals(
    figures: Figures, given: Sequence[Line], lines: Sequence[Line], axis: int
) -> Figures:
    """Figures for the `given` lines of an axis become figures for `lines`, by adding up parts.

    A total that is given stays as it is, and is then checked against its parts.
    """
    along = figures.map(lambda own: np.moveaxis(own, axis, 0))
    known = {line: along[n] for n, line in enumerate(given)}

    def of(line: Line) -> Figures:
        if line not in known:
            nothing = Figures.of(np.zeros(along.value.shape[1:]))
            terms = [of(part) * sign for part, sign in line.parts.items()]
            known[line] = Figures.stack([nothing, *terms]).sum()
        return known[line]

    return Figures.stack([of(line) for line in lines], axis)


def side_by_side(areas: Areas, rows: Mapping[Line, Figures]) -> tuple[list[Line], Figures]:
    """From each row's figures by domestic area: a column for each area, and one for their sum."""
    figures, given = Figures.stack(list(rows.values())), area_lines(areas.domestic)
    used = (figures.status != NIL).any(axis=0)
    shown = [own for n, own in enumerate(given) if used[n] or own.area != NO_REGION]
    if len(shown) > 1:
        shown.append(replace(area_lines([COUNTRY])[0], parts=dict.fromkeys(shown, 1)))
    return shown, with_totals(figures, given, shown, axis=1)
