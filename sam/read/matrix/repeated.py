"""Lines of a long table that give one cell again: parts of one SAM, or several SAMs in one file."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from accounts.problems import listing, refuse
from sam.read.cells.block import Located
from sam.read.cells.repeats import check_repeats, total_among
from sam.read.cells.words import is_period
from sam.read.matrix.entries import TOTAL, nearly_balances
from validation.precision import RELATIVE_TOLERANCE


def check_one_sam(
    table: Located, rows: np.ndarray, ends: np.ndarray, figures: np.ndarray, used: Collection[int]
) -> None:
    """Refuse lines that an unread column tells apart, unless they are parts of one SAM.

    `ends` are the receivers and the payers. Parts, such as types of transfer, get a warning.
    """
    cells = (ends[0].astype(np.int64) + 1) * (int(ends.max()) + 2) + ends[1]
    if not (repeats := pd.Index(cells).duplicated()).any():
        return
    for column in table.telling_columns(rows, cells, used):
        labels = table.grid.labels(rows, column)
        choices, main = sorted(set(labels) - {""}), pd.Series(labels).mode()[0]
        if not main or len(choices) == len(rows) or total_among(labels, cells, figures):
            continue
        years = all(map(is_period, choices)) and len({label[:4] for label in choices}) > 1
        if years or _is_a_sam_alone(labels == main, ends, figures, often=repeats.mean() >= 0.2):
            name = table.name_of(column)
            raise refuse(
                table.grid.where(table.header_row, column),
                f'lines for the same cell differ in "{name}" ({listing(choices)}), and are no '
                "parts of one SAM",
                f"Choose one, as in {table.block.how_to_set('filter', main, name)}",
            )
    check_repeats(table, rows, cells, figures, used)


def _is_a_sam_alone(part: np.ndarray, ends: np.ndarray, figures: np.ndarray, often: bool) -> bool:
    """Parts balance only together. Where cells repeat `often`, they must show that they do."""
    alone, together = _imbalance(ends[:, part], figures[part]), _imbalance(ends, figures)
    if alone < together / 2:
        return True
    if not often or together < alone / 10:
        return False
    receivers, payers = ends
    if nearly_balances(receivers[part], payers[part], figures[part]):
        return True
    return not nearly_balances(receivers, payers, figures)


def _imbalance(ends: np.ndarray, figures: np.ndarray) -> float:
    """The accounts' gaps as a share of all cells, and no less than floating-point noise."""
    cells = (ends != TOTAL).all(axis=0)
    receipts, payments = (np.bincount(end[cells], figures[cells], ends.max() + 1) for end in ends)
    gross = np.abs(figures[cells]).sum() or 1.0
    return max(float(np.abs(receipts - payments).sum() / gross), RELATIVE_TOLERANCE)
