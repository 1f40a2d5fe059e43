"""DataFrames and Parquet files as grids, laid out as if they had been saved as CSV."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from accounts.problems import refuse
from sam import limits
from sam.formats.grid import Grid
from sam.formats.workbook import as_text

PARQUET = b"PAR1"
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
"""What pandas calls a column without a heading."""


def read_parquet(content: bytes, name: str) -> Grid:
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(content))
        limits.CELLS.check(about.num_rows * about.num_columns, name)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.UNPACKED.check(sum(group.total_byte_size for group in groups), name)
        labels = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
        frame = pq.ParquetFile(pa.BufferReader(content), read_dictionary=labels).read().to_pandas()
    except (pa.ArrowException, OSError, LookupError) as error:
        fault = f"it cannot be read as Parquet ({str(error).splitlines()[0]})"
        raise refuse(name, fault, "Write the file again") from error
    return frame_grid(frame, name)


def source_grid(frame: pd.DataFrame, name: str) -> Grid:
    """A frame as `pandas.read_csv` gives it, whose cells go by its own rows and columns.

    With `header=None` it has no headings, so that a range means what it does in the file.
    """
    frame = pd.DataFrame(frame.loc[:, [dtype.name != "geometry" for dtype in frame.dtypes]])
    index, columns = frame.index, frame.columns
    numbered = index.name is None and pd.api.types.is_integer_dtype(index.dtype)
    blanked = frame.rename(columns=lambda c: None if _UNNAMED.fullmatch(str(c)) else c)
    headed = not columns.equals(pd.RangeIndex(len(columns)))
    grid = _grid(blanked, name, with_index=not numbered, depth=columns.nlevels * headed)
    rows = [*["header"] * (grid.shape[0] - len(index)), *(f"row {label}" for label in index)]
    headings = [*["index"] * (grid.shape[1] - len(columns)), *(f'column "{c}"' for c in columns)]
    return replace(grid, names=(np.array(rows, dtype=object), np.array(headings, dtype=object)))


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """A missing value is a blank. An index that only numbers the lines is left out."""
    return _grid(frame, name, _has_labels_in_index(frame), frame.columns.nlevels)


def _grid(frame: pd.DataFrame, name: str, with_index: bool, depth: int) -> Grid:
    """`depth` is the number of rows of headings."""
    columns = [
        (heading if depth > 1 else (heading,), frame.iloc[:, number])
        for number, heading in enumerate(frame.columns)
    ]
    if with_index:
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        columns[:0] = [((*[None] * (depth - 1), level.name), pd.Series(level)) for level in levels]
    shape = (depth + len(frame), len(columns))
    limits.CELLS.check(shape[0] * shape[1], name)
    typed, parts = np.zeros(shape, dtype=bool), [pa.array([], pa.large_string())]
    for number, (heading, column) in enumerate(columns):
        text, typed[depth:, number] = _as_text(column, name)
        parts += [_as_text(pd.Series(heading[:depth], dtype=object), name)[0], text]
    return Grid(name, shape, pc.utf8_trim_whitespace(pa.concat_arrays(parts)), typed)


def _has_labels_in_index(frame: pd.DataFrame) -> bool:
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        return True
    numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    return numeric and len(index) <= frame.shape[1] + 2 and frame.columns.nlevels == 1


def _as_text(column: pd.Series, name: str) -> tuple[pa.Array, np.ndarray | bool]:
    """A column's text, and which of its entries are numbers."""
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if column.dtype.kind in "iuf":
        return pa.array(column, from_pandas=True).cast(pa.large_string()).fill_null(""), True
    try:
        codes, distinct = pd.factorize(column)
    except TypeError as error:
        fault = f'the column "{column.name}" holds lists or records'
        raise refuse(name, fault, "Give one label or figure in each cell") from error
    texts = [*map(as_text, distinct), ""]
    limits.UNPACKED.check(int(np.array(list(map(len, texts)))[codes].sum()), name)
    numbers = np.array([*(isinstance(e, float | int | Decimal) for e in distinct), False])
    return pa.array(texts, pa.large_string()).take(codes % len(texts)), numbers[codes]
