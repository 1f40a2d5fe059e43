"""Tells an input-output table from a SAM.

Only its industries have both a row and a column. They balance once final uses are added to their
rows and primary inputs to their columns, but these have no accounts that could balance. Read as a
SAM, a sound table would have its cells accused, and balancing would change them.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from sam.formats.grid import Grid
from sam.read.matrix.entries import TOTAL, NoSamError, NothingFoundError
from sam.read.matrix.lines import adds_up

_LEAST_GAP = 0.02
"""Industries' sales to each other differ from their purchases by more than this share."""

_EXACT, _MOST_SECTORS = 1e-4, 0.8


class InputOutputError(NoSamError):
    def __init__(self, grid: Grid, inputs: str, uses: str, otherwise: str = "") -> None:
        fault = f"it is an input-output table, in which {inputs} only receive and {uses} only pay"
        remedy = (
            "An input-output, supply or use table is not a SAM. Add the accounts that pass income "
            "on to final uses, or draft a project from it with init --tables"
        )
        super().__init__(grid, fault, remedy + otherwise)


class OnlyInputOutputError(NothingFoundError):
    """A file holds no SAM, and something on it has the shape of an input-output table."""


def closes_industries(
    sales: np.ndarray,
    purchases: np.ndarray,
    uses: Iterable[np.ndarray],
    inputs: Iterable[np.ndarray],
) -> bool:
    """Whether most accounts balance only with further columns of `uses` and rows of `inputs`.

    `sales` and `purchases` are among those accounts. The further lines are in the file's order,
    and may hold totals, or end in other figures such as jobs.
    """
    active = np.count_nonzero(np.abs(sales) + np.abs(purchases))
    gaps = sales - purchases
    apart = np.abs(gaps) > _LEAST_GAP * np.maximum(np.abs(sales), np.abs(purchases))
    for final, primary in product(_running_sums(uses, sales), _running_sums(inputs, purchases)):
        closed = np.abs(gaps + final - primary) <= np.abs(gaps) / 4
        if np.count_nonzero(apart & closed & (final > 0) & (primary > 0)) > max(1, active / 2):
            return True
    return False


def one_sided_accounts(
    receivers: np.ndarray, payers: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """If some cells make an input-output table, its primary inputs and its final uses."""
    cells = (receivers != TOTAL) & (payers != TOTAL) & (values != 0)
    receivers, payers, values = receivers[cells], payers[cells], values[cells]
    size = max(receivers.max(initial=0), payers.max(initial=0)) + 1
    receives, pays = (np.bincount(end, None, size) > 0 for end in (receivers, payers))
    inputs, uses = np.flatnonzero(receives & ~pays), np.flatnonzero(pays & ~receives)
    if not (inputs.size and uses.size and (receives & pays).any()):
        return None
    # An account that is spelt in two ways receives under one label what it pays under the other.
    received, paid = np.bincount(receivers, values)[inputs], np.bincount(payers, values)[uses]
    if len(inputs) == len(uses) and np.allclose(np.sort(received), np.sort(paid), rtol=0.05):
        return None
    # One code may stand for a primary input as a row, and for a final use as a column.
    received, paid = (np.bincount(end, values, size) for end in (receivers, payers))
    gaps = np.abs(received - paid) / np.maximum(np.abs(received) + np.abs(paid), 1e-300)
    both = receives & pays
    if np.mean(gaps[both] < _EXACT) > _MOST_SECTORS:
        both &= gaps < _LEAST_GAP

    def sums(own: np.ndarray, counted: np.ndarray) -> np.ndarray:
        return np.bincount(own, values * counted, size)[both]

    sales, purchases = sums(receivers, both[payers]), sums(payers, both[receivers])
    final, primary = sums(receivers, ~both[payers]), sums(payers, ~both[receivers])
    return (inputs, uses) if closes_industries(sales, purchases, [final], [primary]) else None


def _running_sums(lines: Iterable[np.ndarray], inner: np.ndarray) -> list[np.ndarray]:
    """The sum of the first line, of the first two, and so on, without those that are totals."""
    running = [np.zeros_like(inner)]
    for line in lines:
        totals = (inner, inner + running[-1], *(running[-1] - before for before in running[:-2]))
        if not any(adds_up(line, total) for total in totals):
            running.append(running[-1] + line)
    return running[1:]
