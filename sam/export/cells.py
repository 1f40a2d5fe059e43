"""The cells format: one line for each payment, with both accounts in three parts."""

from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from accounts.matrix import SAM


def write_cells(sam: SAM, path: Path) -> None:
    """Values are written with as many digits as it takes to read the same number back."""
    table = pa.Table.from_pandas(sam.to_frame(), preserve_index=False)
    labels = (*sam.accounts.region.categories, *sam.accounts.item.categories)
    plain = not set("".join(labels)).intersection(',;"\r\n')
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="none" if plain else "needed", batch_size=65_536
    )
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(table, file, options)
