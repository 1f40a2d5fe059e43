"""What the audit needs of a piece of trade: small enough to gather from all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import coo_array

from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from validation.identities import IDENTITIES, CellRule
from validation.ledger import Ledger, Lines
from validation.subkinds import FACTOR_KINDS


@dataclass(frozen=True)
class Digest:
    lines: Lines
    cells: int
    size: float
    """The sum of the absolute values of the finite cells."""

    keeps_items: bool
    unusual: coo_array
    """The cells that are negative, or that break a rule unless cells elsewhere excuse them."""

    @classmethod
    def of(cls, piece: SAM) -> Self:
        odd = piece.values < 0
        for rule in (identity for identity in IDENTITIES if isinstance(identity, CellRule)):
            if not isinstance(offenders := rule.offenders(piece), str):
                odd |= offenders
        cells = np.flatnonzero(odd)
        rows = np.searchsorted(piece.matrix.indptr, cells, side="right") - 1
        entries = piece.values[cells], (rows, piece.columns[cells])
        unusual = coo_array(entries, piece.matrix.shape)
        return cls(Ledger(piece).lines, len(odd), size_of(piece), keeps_items(piece), unusual)


def with_unusual(core: SAM, digests: Sequence[Digest]) -> SAM:
    """The core of a SAM, with the cells of trade that must be judged beside it."""
    if unusual := [digest.unusual for digest in digests if digest.unusual.nnz]:
        return replace(core, matrix=core.matrix + sum(unusual[1:], unusual[0].tocsr()))
    return core


def size_of(sam: SAM) -> float:
    """The sum of the absolute values of the finite cells."""
    sizes = np.abs(sam.values)
    return float(total if np.isfinite(total := sizes.sum()) else sizes[np.isfinite(sizes)].sum())


def keeps_items(sam: SAM) -> bool:
    """Whether every flow of a factor or a commodity joins accounts with the same item."""
    item = sam.accounts.item.codes
    groups = FACTOR_KINDS, ("product", "export", "market", *PURCHASES)
    carries = np.zeros(len(item), dtype=np.int8)
    for bit, kinds in enumerate(groups):
        carries[sam.accounts.of_kind(*kinds)] = 1 << bit
    alike = sam.at_rows(carries) & sam.at_columns(carries)
    return not (alike * (sam.at_rows(item) != sam.at_columns(item))).any()
