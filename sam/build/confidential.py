"""Follows the sources' confidential figures into the tables."""

from collections.abc import Mapping, Sequence

from accounts.confidential import Secret
from accounts.record import Record
from accounts.sparse import SparseTable
from sam.read.inputs import Inputs
from validation.controls import Control


def follow(
    inputs: Inputs, tables: Mapping[str, SparseTable], controls: Sequence[Control], record: Record
) -> tuple[Secret, ...]:
    return ()
