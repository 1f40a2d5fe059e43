"""What tourists buy in each destination, where a source gives destinations their own baskets."""

import numpy as np

from accounts.table import Table, ratio
from sam.solver.allocation import allocate
from sam.solver.constraints import AxisTotals
from sam.solver.scaling import fit

_SEED = 1e-4
"""The part of the usual mix that every basket has, so that it can take what no basket lists."""


def wanted(money: Table, baskets: Table) -> Table:
    """By commodity: what the destinations' money would buy. Both are by region."""
    usual = baskets.by("commodity")
    return (money * baskets.shares("commodity", usual)).by("commodity")


def mixes(surveyed: Table, modelled: Table, baskets: Table, bought: Table) -> tuple[Table, Table]:
    """By region and commodity: the shares of surveyed spending there, and of modelled spending.

    Together they buy what is `bought` in the nation. Surveyed spending chooses first, so that it
    follows the baskets as far as the national tables have room.
    """
    first = allocate(surveyed.total, bought.values, wanted(surveyed, baskets).values, bought.values)
    taken = Table(first, bought.axes)
    return _fitted(surveyed, baskets, taken), _fitted(
        modelled, baskets, (bought - taken).positive()
    )


def _fitted(money: Table, baskets: Table, bought: Table) -> Table:
    usual = bought.per(bought.total)
    prior = (
        baskets.per(baskets.sum("commodity")) + Table.full(baskets.axes, _SEED) * usual
    ) * money
    prior = prior.transpose("region", "commodity")
    shape = prior.values.shape
    sums = (
        AxisTotals(shape, (1,), (usual * money.total).values, str),
        AxisTotals(shape, (0,), money.values, str),
    )
    cells = fit(prior.values.ravel(), sums).reshape(shape)
    return Table(ratio(cells, np.sum(cells, axis=1, keepdims=True)), prior.axes)
