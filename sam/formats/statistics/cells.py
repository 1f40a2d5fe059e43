"""The figures and flags in the cells of a grid."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from accounts.problems import Problems
from sam.formats.grid import Grid
from sam.formats.numbers import TRAILING_FLAG, Content, read_numbers
from sam.formats.statistics.observations import matching


def read_cells(
    grid: Grid, rows: ArrayLike, columns: ArrayLike, decimal: str | None
) -> tuple[pa.Array, pa.Array]:
    """The values and flags of `Observations`. What stands in place of a figure is its flag."""
    numbers = read_numbers(grid, rows, columns, decimal, percent=True)
    ambiguous, problems = numbers.content == Content.AMBIGUOUS, Problems()
    problems.add_many(numbers.problems(ambiguous, ""), int(ambiguous.sum()))
    problems.raise_any()

    text, figure = grid.take(rows, columns), numbers.content == Content.NUMBER
    values = pc.if_else(figure, pa.array(numbers.values).cast(pa.large_string()), text)
    trailing = pc.extract_regex(text, TRAILING_FLAG).flatten()[0].fill_null("")
    marks = pc.replace_substring_regex(text, "^: *", "")
    return values, pc.if_else(np.logical_and(figure, matching(text, r"\pN")), trailing, marks)
