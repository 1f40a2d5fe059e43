"""Tables and frames as the content of Parquet files."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from accounts.sparse import SparseTable, codes_of
from accounts.status import STATUS_NAMES

_FIGURES = ("value", "before", "amount")


def of_table(table: SparseTable) -> pa.Buffer:
    """The columns of `to_frame`, straight from the codes."""

    def labels(codes: np.ndarray, axis: Sequence[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(codes, pa.array(axis, pa.string()), safe=False)

    labelled = {
        dim: labels(table.codes[dim].astype(np.int32, copy=False), axis)
        for dim, axis in table.axes.items()
    }
    status = labels(table.status.astype(np.int8), STATUS_NAMES)
    earlier = {} if table.before is None else {"before": table.before}
    columns = pa.table({**labelled, "value": table.values, "status": status, **earlier})
    # Nothing is ever missing, and computed figures do not compress. Saying so saves much time.
    schema = pa.schema(field.with_nullable(False) for field in columns.schema)
    compression = dict.fromkeys(schema.names, "snappy") | dict.fromkeys(_FIGURES, "none")
    return _written(pa.table(columns.columns, schema=schema), compression)


def of_frame(frame: pd.DataFrame, compression: str = "snappy") -> pa.Buffer:
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    return _written(table.replace_schema_metadata(), compression)


def _written(table: pa.Table, compression: str | Mapping[str, str]) -> pa.Buffer:
    content = pa.BufferOutputStream()
    pq.write_table(
        table,
        content,
        use_dictionary=[name for name in table.column_names if name not in _FIGURES],
        compression=compression,
        write_statistics=False,
        write_batch_size=1 << 16,
        write_page_checksum=True,
    )
    return content.getvalue()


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
