"""Follows the sources' confidential figures into the tables."""

from collections.abc import Mapping, Sequence
from functools import partial

from accounts.confidential import Secret
from accounts.problems import listing
from accounts.record import Record
from accounts.sparse import SparseTable
from sam.read.inputs import Inputs
from sam.read.traces import cells_of
from sam.result.tables import Tables


def follow(inputs: Inputs, tables: Tables, record: Record) -> tuple[Secret, ...]:
    """The marks to keep with the result. Those that reach no cell get a warning."""
    reached = tables.pieces().collect(partial(_reached, inputs.marks, inputs.traits.labour))
    marks = zip(inputs.marks, *reached, strict=True)
    empty = [secret.where for secret, *by_piece in marks if not any(by_piece)]
    if empty:
        text = f"No payment stands for the confidential {listing(empty)}. A zero cannot be hidden."
        record.warn("audit", text)
    return tuple(inputs.marks)


def _reached(
    marks: Sequence[Secret], labour: tuple[str, ...], tables: Mapping[str, SparseTable]
) -> list[bool]:
    return [any(cells.any() for _, cells in cells_of(mark, tables, labour)) for mark in marks]
