"""The sheet of intervals."""

from typing import TYPE_CHECKING

from sam.export.xlsx.sheet import HEADER, Book, width_of
from sam.result.draws import MEANINGS, Interval

if TYPE_CHECKING:
    from sam.result.result import Result

_MOST_DECIMALS = 3


def add(book: Book, result: "Result") -> None:
    if (table := result.intervals) is None:
        return
    sheet = book.add("Intervals", "How far each regional figure may be off, and its grade")
    aside = "The figures are rounded to the digits that their intervals support."
    sheet.title("90% intervals", aside, in_money=True)
    sheet.headings(["Region", "Name", "Figure", "Grade"], ["Value", "Low", "High"], frozen=3)
    names = result.description.regions
    for row, (region, figure, *ends, grade) in enumerate(table.to_numpy().tolist(), HEADER + 1):
        meaning = grade and f"{grade}, {MEANINGS[grade]}"
        for column, text in enumerate([region, names.get(region, "In no region"), figure, meaning]):
            sheet.text(row, column, text, "ruled")
        decimals = Interval(*ends).decimals(_MOST_DECIMALS)
        for column, value in enumerate(ends, 4):
            look = "money" if decimals > 0 else "count"
            sheet.figure(row, column, round(value, decimals) + 0.0, look, "ruled")
    widths = (width_of(list(own)) for own in (names, names.values(), table["figure"]))
    sheet.widths(*widths, 40, *[book.figure_width + 4] * 3)
    sheet.cells.autofilter(HEADER, 0, HEADER + len(table), 6)
