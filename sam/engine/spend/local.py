"""Final demand for what is used where it is made: public services and building work.

A region's share stays within a factor of 1.5 of its share of that output. A source by purpose or
industry prevails, and central government is not affected. A public service that is immobile in
trade is spread over the homes around it by the model of commuting, without its hold.
"""

from collections.abc import Collection, Mapping

import numpy as np

from accounts.lineage import figure
from accounts.national import National
from accounts.problems import listing
from accounts.record import Record
from accounts.table import Table, mask
from sam.engine.spend import STEP
from sam.engine.spend.bridges import FIXED
from sam.engine.spend.final_uses import FinalUses
from sam.solver.constraints import AxisTotals
from sam.solver.scaling import fit

ROLES = {
    "government": "government_consumption",
    "npish": "npish_consumption",
    **dict.fromkeys(FIXED, "investment"),
}
"""The users that can follow output, each with the source of its regional totals."""

_NEAR = 1.5
"""Their share of a commodity stays within this factor of the region's share of its output."""

_SEED = 1e-6


def local_shares(output: Table, business: Table, homes: Table, national: National) -> Table:
    """Each region's share of what the other buyers leave of its output, by commodity.

        left[r, c] = output[r, c] - industries' use[r, c] - households' use[r, c]

    Output is taken at the value of all use in the country. Then little is left to ship.
    """
    made = output.positive().per(output.positive().sum("region"))
    home = national.use.without("user", ["exports"]).by("commodity")
    left = (made * home - business - homes * national.use.pick(user="households")).positive()
    wanted = left.per(left.sum("region")).array(*made.dims)
    near = made.map(lambda shares: np.clip(wanted, shares / _NEAR, shares * _NEAR))
    return near.per(near.sum("region"))


def follow_output(
    uses: FinalUses,
    keys: Mapping[str, Table],
    commodities: Collection[str],
    national: National,
    held: Collection[str],
    record: Record,
) -> None:
    """Give some users in `uses` their `keys`, by region and commodity, for these commodities.

    The users in `held` keep their regional totals, so that only their mix changes.
    """
    for user, key in keys.items():
        use = national.use.pick(user=user)
        chosen = mask("commodity", use.axes["commodity"], commodities) * key.sum("region").map(
            np.sign
        )
        if not (use * chosen).total:
            continue
        before = uses.mixes[user][0] if user in uses.mixes else uses.shares[user]
        before = (before * Table.full(use.axes, 1)).transpose("region", "commodity")
        mix = before * chosen.map(np.logical_not) + key.per(key.sum("region")) * chosen
        if user in held:
            mix = _with_totals((mix + before * _SEED) * use, before * use).shares("region", before)
        else:
            uses.shares[user] = (mix * abs(use)).by("region").shares("region")
        name = f"the region's share of the commodity in {user}, following output"
        uses.mixes[user] = mix, record.operand(name, mix, sources=[figure("make")], fitted=True)
        text = f"Government, NPISH and investors buy {listing(commodities)} near where it is made."
        record.assume(STEP, text)


def _with_totals(prior: Table, like: Table) -> Table:
    shape = prior.values.shape
    margins = [
        AxisTotals(shape, (n,), like.by(dim).values, str) for n, dim in enumerate(prior.dims)
    ]
    return Table(fit(prior.values.ravel(), margins).reshape(shape), prior.axes)
