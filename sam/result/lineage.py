"""A lineage as two files: its words and formulas as JSON, and its operands' values as Parquet."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from accounts.lineage import Derivation, Division, Lineage
from accounts.sparse import SparseTable, flattened
from accounts.status import Status


class _Operand(BaseModel):
    axes: dict[str, int]
    """Each axis, with the position of its labels in the list that all operands share."""

    cells: int


class _Stored(BaseModel):
    derivations: dict[str, Derivation]
    divisions: list[Division]
    operands: dict[str, _Operand]
    labels: list[tuple[str, ...]]


def write(lineage: Lineage, words: Path, values: Path) -> None:
    """The operands follow one another, each value with its position in the flattened array."""
    labels: dict[tuple[str, ...], int] = {}
    operands, positions, figures = {}, [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    for name, table in lineage.operands.items():
        axes = {dim: labels.setdefault(own, len(labels)) for dim, own in table.axes.items()}
        operands[name] = _Operand(axes=axes, cells=len(table))
        shape = list(map(len, table.axes.values()))
        positions.append(flattened([table.codes[dim] for dim in table.axes], shape, len(table)))
        figures.append(np.ascontiguousarray(table.values))
    stored = _Stored(
        derivations=lineage.derivations,
        divisions=lineage.divisions,
        operands=operands,
        labels=list(labels),
    )
    words.write_bytes(stored.model_dump_json(exclude_defaults=True).encode() + b"\n")
    pq.write_table(
        pa.table({"position": pa.chunked_array(positions), "value": pa.chunked_array(figures)}),
        values,
        compression="zstd",
        write_statistics=False,
        use_dictionary=False,
        column_encoding={"position": "DELTA_BINARY_PACKED", "value": "BYTE_STREAM_SPLIT"},
        write_page_checksum=True,
    )


def read(words: bytes, values: bytes) -> Lineage:
    stored = _Stored.model_validate_json(words)
    columns = pq.ParquetFile(pa.BufferReader(values)).read()
    positions, figures = columns["position"].to_numpy(), columns["value"].to_numpy()
    operands, start = {}, 0
    for name, operand in stored.operands.items():
        axes = {dim: stored.labels[number] for dim, number in operand.axes.items()}
        own = slice(start, start := start + operand.cells)
        shape = [max(len(labels), 1) for labels in axes.values()]
        codes = dict(zip(axes, np.unravel_index(positions[own], shape or [1]), strict=False))
        operands[name] = SparseTable.of(axes, codes, figures[own], Status.MODELLED)
    return Lineage(stored.derivations, operands, stored.divisions)
