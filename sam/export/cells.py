"""A SAM in long form, with a line for each payment: as CSV, or as Parquet."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet

from accounts.matrix import SAM
from sam.export.job import Job
from sam.partitions import map_partitions
from sam.read.matrix import traits
from sam.spreadsheet import guarded, write_table

WITHHELD = "c"
"""What stands for the value of a cell that may not be published. It is never taken for zero."""

_LINES, _PARTS = 65_536, 16
"""Printing numbers is slow, so this many parts of this many lines are printed side by side."""


def write(job: Job, path: Path) -> None:
    _write_csv(lines_of(job.sam), path, job)


def lines_of(sam: SAM) -> pd.DataFrame:
    """The SAM's frame, and after each value what is stated of the traits of its receiver.

    A statement stands on every line that it concerns, so sorting or filtering cannot lose it.
    """
    if sam.accounts.names is not None and not sam.traits.confidential:
        return sam.to_frame()
    said = np.full(len(sam.accounts), "", dtype=object)
    for text, accounts in traits.statements(sam).items():
        said[accounts] += f" {text}"
    by_account = pd.Categorical([text.strip() for text in said])
    return sam.to_frame().assign(**{traits.HEADING: by_account[sam.rows]})


def write_frame(frame: pd.DataFrame, path: Path, suffix: str) -> None:
    """Categorical labels and a `value`: as CSV, unless the suffix asks for something else."""
    if suffix.lower() == ".parquet":
        frame.to_parquet(path, index=False)
    elif suffix.lower() == ".xlsx":
        write_table(frame, path, suffix)
    else:
        _write_csv(frame, path, None)


def _write_csv(frame: pd.DataFrame, path: Path, job: Job | None) -> None:
    """Values are written with as many digits as it takes to read the same number back."""
    ends = frame.columns.drop("value")
    frame = frame.assign(**{end: frame[end].cat.rename_categories(guarded) for end in ends})
    labels = "".join(label for end in ends for label in frame[end].cat.categories)
    table = _withholding(pa.Table.from_pandas(frame, preserve_index=False), job)
    quoting = "needed" if set(labels).intersection(',;"\r\n') else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting, batch_size=8192)

    def printed(start: int) -> pa.Buffer:
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table.slice(start, _LINES), text, options)
        return text.getvalue()

    starts = range(0, len(table), _LINES)
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        for first in range(0, len(starts), _PARTS):
            file.writelines(map_partitions(printed, starts[first : first + _PARTS]))


def write_long(job: Job, path: Path) -> None:
    table = pa.Table.from_pandas(lines_of(job.sam), preserve_index=False).replace_schema_metadata()
    pyarrow.parquet.write_table(_withholding(table, job), path)


def _withholding(table: pa.Table, job: Job | None) -> pa.Table:
    if job is None or job.disclosure is None:
        return table
    figures = table["value"].cast(pa.string())
    shown = pyarrow.compute.if_else(job.disclosure.withheld, WITHHELD, figures)
    return table.set_column(table.column_names.index("value"), "value", shown)
