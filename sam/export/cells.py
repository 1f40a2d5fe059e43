"""The cells format: one line for each payment, with both accounts in three parts."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from accounts.matrix import SAM

WITHHELD = "c"
"""What stands for the value of a cell that may not be published."""


def write_cells(sam: SAM, path: Path, withheld: np.ndarray | None = None) -> None:
    """Values are written with as many digits as it takes to read the same number back.

    A cell in the mask `withheld` keeps its line, so that it is never taken for zero.
    """
    table = pa.Table.from_pandas(sam.to_frame(), preserve_index=False)
    if withheld is not None:
        shown = pyarrow.compute.if_else(withheld, WITHHELD, table["value"].cast(pa.string()))
        table = table.drop_columns("value").append_column("value", shown)
    labels = (*sam.accounts.region.categories, *sam.accounts.item.categories)
    plain = not set("".join(labels)).intersection(',;"\r\n')
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="none" if plain else "needed", batch_size=65_536
    )
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(table, file, options)
