"""What a page is made of. markup.py turns each block into HTML."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import pandas as pd

Block: TypeAlias = "str | Heading | Items | Facts | Callout | Table | Figure | Details | Grid"
"""A string is a paragraph, unless it is `Markup`."""

Chart: TypeAlias = Mapping[str, Any]
"""What charts.js or maps.js draws. Its `kind` names the function that does."""


def decimals_for(values: Iterable[float], digits: int = 5) -> int:
    """The decimals that show the largest of some figures to so many digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return min(max(0, digits - 1 - math.floor(math.log10(largest))), 15) if largest else 0


def number(value: float, decimals: int = 0) -> str:
    """With grouped thousands and a true minus sign. What is not a number is left blank."""
    if math.isnan(value):
        return ""
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Items:
    """A list, numbered or not."""

    texts: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Facts:
    """A row of headline figures, by their names."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Callout:
    """A box that stands out. Its title must say what its colour does."""

    tone: Literal["good", "bad", "warning", "plain"]
    title: str
    text: str = ""


@dataclass(frozen=True)
class Table:
    """Cells of text. The first column heads the rows."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Collection[int] = ()
    """The columns that are aligned as figures."""

    strong: Collection[int] = ()
    """The rows that are totals."""

    code: Collection[int] = ()
    """The columns that hold file names, hashes and the like."""

    id: str = ""

    @classmethod
    def of(
        cls, frame: pd.DataFrame, caption: str, decimals: int | None = None, **options: Any
    ) -> Self:
        """A frame without its index. Its floats share their decimals, and integers have none."""
        if decimals is None:
            decimals = decimals_for(frame.select_dtypes("floating").to_numpy().ravel())
        places = {"f": decimals, "i": 0, "u": 0}
        kinds = [dtype.kind for dtype in frame.dtypes]
        rows = [
            [
                number(cell, places[kind]) if kind in places else "" if pd.isna(cell) else str(cell)
                for cell, kind in zip(row, kinds, strict=True)
            ]
            for row in frame.itertuples(index=False, name=None)
        ]
        numeric = [column for column, kind in enumerate(kinds) if kind in places]
        return cls(caption, list(map(str, frame.columns)), rows, numeric, **options)


class Figure:
    """A chart, with the tables behind it. The title gives the unit."""

    def __init__(self, id: str, title: str, chart: Chart, *tables: Table, note: str = "") -> None:
        self.id, self.title, self.chart, self.tables, self.note = id, title, chart, tables, note


class Details:
    """Blocks that are folded away on screen, and open in print if they are to be `printed`."""

    def __init__(self, summary: str, *blocks: Block, printed: bool = True) -> None:
        self.summary, self.blocks, self.printed = summary, blocks, printed


class Grid:
    """Blocks side by side, where there is room."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks = blocks


class Section:
    """One with a `summary` is folded away under its title and that line."""

    def __init__(self, id: str, title: str, *blocks: Block, summary: str = "") -> None:
        self.id, self.title, self.blocks, self.summary = id, title, blocks, summary
