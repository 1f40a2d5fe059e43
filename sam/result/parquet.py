"""Tables and frames as the content of Parquet files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from accounts.sparse import SparseTable, codes_of
from accounts.status import STATUS_NAMES


def of_table(table: SparseTable) -> bytes:
    return of_frame(table.to_frame())


def of_frame(frame: pd.DataFrame, compression: str = "snappy") -> bytes:
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    labels = [column for column in frame if column not in ("value", "before", "amount")]
    content = pa.BufferOutputStream()
    pq.write_table(
        table, content, use_dictionary=labels, compression=compression, write_page_checksum=True
    )
    return content.getvalue().to_pybytes()


def read(content: bytes, **options: Any) -> pa.Table:
    source = pa.BufferReader(content)
    return pq.ParquetFile(source, page_checksum_verification=True, **options).read()


def frame_in(content: bytes) -> pd.DataFrame:
    return read(content).to_pandas()


def table_in(content: bytes, axes: Mapping[str, list[str]]) -> SparseTable:
    labelled = {dim: tuple(labels) for dim, labels in axes.items()}
    columns = {**labelled, "status": STATUS_NAMES}
    frame = read(content, read_dictionary=list(columns)).to_pandas()

    def codes(dim: str) -> np.ndarray:
        labels = frame[dim].astype("category").cat
        if (labels.codes < 0).any():
            raise ValueError(f"a label of {dim} is missing")
        return codes_of(labels.categories, columns[dim])[labels.codes]

    return SparseTable(
        labelled,
        {dim: codes(dim) for dim in labelled},
        frame["value"].to_numpy(float),
        codes("status").astype(np.uint8),
        frame["before"].to_numpy(float) if "before" in frame else None,
    )
