"""Others' input-output tables, between a file, an `IOTable` and the audit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from accounts.matrix import SAM
from accounts.problems import refuse
from sam.analyse.input_output.table import IOTable
from sam.files import replacing
from sam.opening import (
    InputOutputTableError,
    SamSource,
    TableSource,
    open_for_audit,
    open_source,
    refuse_options,
)
from sam.read.matrix.reading import Reading
from sam.read.supply_use.frames import SymmetricFrames
from sam.read.supply_use.layout_file import write_layout
from sam.read.supply_use.reading import PairReading, TablesReading
from validation.precision import printed_steps
from validation.printed import Printed
from validation.supply_use import Pair, PairKind, PairTotals, closed_sam, finest_step

if TYPE_CHECKING:
    from sam.result.result import Result

Warn = Callable[[str], None]


def open_sam_or_table(
    source: "SamSource | IOTable",
    mapping: "TableSource | None",
    options: Mapping[str, Any],
    warn: Warn,
) -> "tuple[SAM, Result | None, IOTable | None]":
    """As `open_source`, with the table too if the source is one.

    Rows of pay are in `labour`, and households' spending is the category `households`, where the
    file tells them. If the flows include imports, these are a negative final use, with a warning.
    """
    if isinstance(source, IOTable):
        refuse_options({**options, "mapping": mapping})
        if source.final_inputs is None:
            nothing = pd.DataFrame(0.0, source.other_inputs.index, source.final_use.columns)
            source = replace(source, final_inputs=nothing)
        return reading_of(source).sam, None, source
    try:
        return (*open_source(source, mapping, options, warn), None)
    except InputOutputTableError as error:
        if mapping is not None:
            raise refuse("--mapping", "an input-output table takes none", "Leave it out") from None
        return error.reading.sam, None, _table_of(error.reading, warn)


def _table_of(reading: TablesReading, warn: Warn) -> IOTable:
    frames = SymmetricFrames(reading.layout)
    notes = tuple(frames.notes())
    if failing := np.count_nonzero(~reading.gaps.is_zero):
        notes += (f"{failing:,} sectors of the table do not balance. Their output is their sales.",)
    for text in (*reading.warnings, *notes):
        warn(text)
    return IOTable(
        frames.sectors,
        frames.flows,
        frames.final_use,
        frames.value_added,
        frames.other_inputs,
        final_inputs=frames.final_inputs,
        notes=notes,
        labour=frames.labour,
    )


def reading_of(table: IOTable) -> Reading:
    """Laid out for the audit. Its other inputs may be imports or taxes, so it has no GDP."""
    size, finals = len(table.sectors), table.final_use.shape[1]
    inputs = pd.concat([table.value_added, table.other_inputs])
    leaks = np.zeros((len(inputs), finals))
    if table.final_inputs is not None:
        spent = table.final_inputs.reindex(table.other_inputs.index, fill_value=0.0)
        leaks[len(table.value_added) :] = spent
    blocks = (
        (table.flows, 0, 0),
        (table.final_use.to_numpy(), 0, size),
        (inputs.to_numpy(), size + finals, 0),
        (leaks, size + finals, size),
    )
    cells = [(coo_array(block), top, left) for block, top, left in blocks]
    kinds = (PairKind.SECTOR, PairKind.FINAL_USE, PairKind.VALUE_ADDED, PairKind.IMPORTS)
    sizes = (size, finals, len(table.value_added), len(table.other_inputs))
    parts = np.array([*np.repeat(kinds, sizes), PairKind.ECONOMY])
    names = [f"sector {name}" for name in _joined(table.sectors)]
    names += [*_joined(table.final_use.columns), *map(str, inputs.index), "total economy"]
    values = np.concatenate([own.data for own, _, _ in cells])
    sam = closed_sam(
        names,
        parts,
        np.concatenate([own.row + top for own, top, _ in cells]),
        np.concatenate([own.col + left for own, _, left in cells]),
        values,
    )
    step = max(float(np.max(printed_steps(values))), finest_step(values))
    found = (f"This is an input-output table of {size:,} sectors, and not a SAM.",)
    return PairReading(sam, step, Printed(), found, pair=Pair(parts, PairTotals.none()))


def _joined(labels: Sequence[tuple[str, str]] | pd.Index) -> list[str]:
    return [" ".join(filter(None, label)) for label in labels]


def write_layout_of(source: "SamSource | Reading", options: Mapping[str, Any], path: Path) -> None:
    reading = open_for_audit(source, None, options)
    if not isinstance(reading, TablesReading):
        raise refuse(
            "--draft-layout", "only files of national tables have a layout", "Leave it out"
        )
    with replacing(path) as draft:
        draft.write_text(write_layout(reading.layout, reading.doubts), "utf-8")
