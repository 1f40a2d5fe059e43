"""Follows the sources' confidential figures into the tables."""

from collections.abc import Mapping

from accounts.confidential import Secret
from accounts.problems import listing
from accounts.record import Record
from accounts.sparse import SparseTable
from sam.read.inputs import Inputs
from sam.read.traces import cells_of


def follow(inputs: Inputs, tables: Mapping[str, SparseTable], record: Record) -> tuple[Secret, ...]:
    """The marks to keep with the result. Those that reach no cell get a warning."""
    empty = [
        secret.where
        for secret in inputs.marks
        if not any(cells.any() for _, cells in cells_of(secret, tables, inputs.traits.labour))
    ]
    if empty:
        text = f"No payment stands for the confidential {listing(empty)}. A zero cannot be hidden."
        record.warn("audit", text)
    return tuple(inputs.marks)
