"""What all the sheets share: their look, and how text, figures and formulas are written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from sam.export.cells import WITHHELD
from sam.spreadsheet import Exact
from validation.precision import RELATIVE_TOLERANCE

HEADER = 2
"""The row of a sheet's headings, under its title and a line of explanation."""

_INK, _RULE, _HAIRLINE, _A4 = "#1F3A5F", "#9FB1C7", "#DDE3EB", 9
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15, "font_color": _INK},
    "aside": {"font_color": "#595959"},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": _INK, "text_wrap": True},
    "upright": {"rotation": 90, "align": "center"},
    "label": {"font_size": 9, "font_color": _INK},
    "above": {"valign": "bottom", "bottom": 2, "bottom_color": _INK},
    "lined": {"right": 1, "right_color": _HAIRLINE},
    "section": {"bold": True, "font_color": _INK, "bottom": 1, "bottom_color": _RULE},
    "band": {"bg_color": "#F3F6FA"},
    "bold": {"bold": True},
    "total": {"bold": True, "bg_color": "#DCE4EE"},
    "ruled": {"bottom": 1, "bottom_color": _HAIRLINE},
    "text": {"num_format": "@"},
    "wrapped": {"text_wrap": True},
    "left": {"align": "left"},
    "right": {"align": "right"},
    "inset": {"align": "left", "indent": 1},
    "link": {"font_color": "#0B5CAD", "underline": 1},
    "count": {"num_format": "#,##0", "align": "right"},
    "percent": {"num_format": "0.0%", "align": "right"},
    "gap": {"num_format": "General", "align": "right"},
    "small": {"num_format": "0.0E+00;-0.0E+00;0", "align": "right"},
}


@dataclass(frozen=True)
class Check:
    """Cells that should all be zero."""

    meaning: str
    cells: str
    gaps: np.ndarray
    """What they hold, with NaN for those that are withheld."""


class Book:
    def __init__(self, book: Any, values: np.ndarray, unit: str | None, year: int | None) -> None:
        """The `values` that may be shown decide how many decimals are, and how wide a column is."""
        self._book = book
        self._formats: dict[tuple[str, ...], Any] = {}
        self.contents: dict[str, str] = {}
        self.measure = ", ".join(str(part) for part in (unit, year) if part)
        sizes = np.abs(values[values != 0]) if values.any() else np.ones(1)
        decimals = int(np.clip(2 - np.floor(np.log10(np.quantile(sizes, 0.75))), 0, 12))
        money = {"num_format": "#,##0" + ("." + "0" * decimals) * bool(decimals), "align": "right"}
        self._looks = _LOOKS | {"money": money}
        self.figure_width = max(7, len(f"-{sizes.sum():,.{decimals}f}") + 1)
        self.check_digits = -math.ceil(math.log10(2 * RELATIVE_TOLERANCE * sizes.sum()))
        """The decimals to which a check on aggregates is rounded, to drop arithmetic's noise."""

        self.alarm = book.add_format({"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"})

    def format(self, *looks: str) -> Any:
        if looks not in self._formats:
            merged = {key: value for look in looks for key, value in self._looks[look].items()}
            self._formats[looks] = self._book.add_format({"valign": "vcenter"} | merged)
        return self._formats[looks]

    def number(self, pattern: str) -> str:
        """The look of figures that have a number format of their own."""
        self._looks.setdefault(pattern, {"num_format": pattern, "align": "right"})
        return pattern

    def add(self, name: str, holds: str = "") -> "Sheet":
        """A sheet, which the contents list if it says what it `holds`."""
        if holds:
            self.contents[name] = holds
        return Sheet(self, self._book.add_worksheet(name))


class Sheet:
    """A figure that is NaN is one that is withheld."""

    def __init__(self, book: Book, cells: Any) -> None:
        self.book, self.cells = book, cells
        cells.hide_gridlines(2)
        cells.set_landscape()
        cells.set_paper(_A4)
        cells.set_margins(0.5, 0.5, 0.5, 0.7)
        cells.set_footer("&L&A&RPage &P of &N")

    def title(self, title: str, aside: str, *, in_money: bool = False) -> None:
        measure = self.book.measure if in_money else ""
        self.text(0, 0, f"{title} ({measure})" if measure else title, "title")
        self.text(1, 0, aside, "aside")
        # A row's own format keeps those of the columns out of it.
        self.cells.set_row(0, 26, self.book.format())
        self.cells.set_row(1, 20, self.book.format())

    def headings(self, texts: Sequence[str], figures: Sequence[str] = (), frozen: int = 0) -> None:
        """Those of the columns of text, and then of figures. They stay in view on each page."""
        for column, heading in enumerate([*texts, *figures]):
            self.text(
                HEADER, column, heading, "heading", "left" if column < len(texts) else "right"
            )
        self.cells.set_row(HEADER, 20)
        self.cells.freeze_panes(HEADER + 1, frozen)
        self.cells.repeat_rows(HEADER)
        if frozen:
            self.cells.repeat_columns(0, frozen - 1)

    def widths(self, *widths: float) -> None:
        for column, width in enumerate(widths):
            self.cells.set_column(column, column, width)

    def text(self, row: int, column: int, text: str, *looks: str) -> None:
        if text:
            self.cells.write_string(row, column, text, self.book.format(*looks))
        else:
            self.cells.write_blank(row, column, None, self.book.format(*looks))

    def figure(self, row: int, column: int, value: float, *looks: str) -> None:
        if math.isnan(value):
            self.text(row, column, WITHHELD, *looks)
        else:
            self.cells.write_number(row, column, Exact(value), self.book.format(*looks))

    def formula(self, row: int, column: int, formula: str, value: float | str, *looks: str) -> None:
        """Its value is stored too, for readers that do not calculate."""
        if isinstance(value, str):
            self.cells.write_formula(row, column, formula, self.book.format(*looks), value)
        elif math.isnan(value):
            self.text(row, column, WITHHELD, *looks)
        else:
            self.cells.write_formula(row, column, formula, self.book.format(*looks), value + 0.0)

    def alarm(self, *corners: int) -> None:
        """Figures in this range turn red unless they are zero."""
        first = xl_rowcol_to_cell(*corners[:2])
        rule = {"type": "formula", "criteria": f"=N({first})<>0", "format": self.book.alarm}
        self.cells.conditional_format(*corners, rule)

    def check(self, meaning: str, gaps: np.ndarray, *corners: int) -> Check:
        self.alarm(*corners)
        return Check(meaning, f"{self.cells.name}!{xl_range(*corners)}", gaps)


def width_of(texts: Sequence[str], least: int = 8, most: int = 60) -> int:
    """A column's width for some labels. Capitals and most scripts are wider than digits."""
    return int(np.clip(1.1 * max(map(len, texts), default=0) + 3, least, most))
