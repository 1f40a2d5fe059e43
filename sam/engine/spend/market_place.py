"""Household consumption that is measured where it is sold (Madsen and Jensen-Butler, 2.4).

It is carried home: the regions' consumption by residence is found at which shopping and tourism
bring just the published sums to the markets.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from accounts.problems import amount
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, ratio
from geography.regions import ABROAD
from sam.engine.fitting.regionalise import Aim, meet, sums_by_figure
from sam.engine.flows import routes
from sam.engine.flows.purchase import Purchase
from sam.engine.spend import STEP
from sam.engine.spend.step import Spending
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.solver.constraints import Margin

ROLE, CONCEPT = "household_consumption", "market_place"
_FLOWS = ("shopping", "tourism", "tourism_modelled")
_ROUNDS, _MET = 60, 1e-12

Trial = Callable[[Inputs], tuple[Spending, Mapping[str, Purchase]]]
"""Gives the spending of some inputs, and its purchases once buyers have found their markets."""


def carried_home(
    inputs: Inputs, trial: Trial, record: Record
) -> tuple[Inputs, tuple[RegionalTotals, ...]]:
    """The inputs with that consumption by residence in its place, and the figures to be met."""
    if not any(own.concept == CONCEPT for own in inputs.totals[ROLE]):
        return inputs, ()
    (source,), regions = inputs.by_region(ROLE), inputs.regions

    def with_source(*totals: RegionalTotals) -> Inputs:
        return replace(inputs, totals={**inputs.totals, ROLE: totals})

    spending, purchases = trial(with_source())
    at_home, at_market = _consumption(spending, purchases)
    start, codes = at_market.values, {"region": np.arange(len(regions.places))}
    aim = Aim.of(source, at_market.axes, codes, start)
    whole = Margin(np.zeros(len(start), dtype=int), np.array([start.sum()]))
    wanted, targets = meet(start, whole, [aim], STEP, record)
    wanted, group = aim.margin.sums(wanted), aim.margin.group

    # The build reads totals by areas, of which a region may have several.
    areas = {a: g for a, r in regions.region_of.items() if (g := source.groups["region"].get(r))}
    own = replace(
        source, groups={"region": areas}, concept="national", money=True, status=Status.MODELLED
    )
    homes, effect = sums_by_figure(source, at_home), _effect(inputs, purchases, group, len(wanted))
    for _ in range(_ROUNDS):
        figures = source.figures.assign(value=homes, share=bool(np.all(group[start != 0] >= 0)))
        carried = with_source(replace(own, figures=figures, reliability=0.0, step=0.0))
        gaps = wanted - aim.margin.sums(_consumption(*trial(carried))[1].values)
        if np.abs(gaps).sum() <= _MET * np.abs(wanted).sum():
            break
        homes = homes + np.linalg.lstsq(effect, gaps)[0]
    moved = amount(np.abs(homes - wanted).sum())
    text = f"Consumption in {source.file} is measured at the market place, and is carried home"
    record.assume(STEP, f"{text} through shopping and tourism. By residence it differs by {moved}.")
    return carried, targets


def _consumption(spending: Spending, purchases: Mapping[str, Purchase]) -> tuple[Table, Table]:
    """By residence and by market. Taxes that are known by buyer only count at home in both."""
    flows, taxes = [purchases[name].flow for name in _FLOWS], spending.taxes.pick(user="households")
    at_home = sum(map(routes.leaving, flows), taxes + spending.unsplit_abroad)
    at_market = sum(map(routes.arriving, flows), taxes)
    return at_home.without("region", [ABROAD]), at_market.without("region", [ABROAD])


def _effect(
    inputs: Inputs, purchases: Mapping[str, Purchase], group: np.ndarray, count: int
) -> np.ndarray:
    """By group of markets and of homes: about what one more unit of consumption brings."""
    source = inputs.flows.get("shopping")
    if source and source.money:
        return np.eye(count)
    member = (group[:, None] == np.arange(count)).astype(float)
    flow = purchases["shopping"].flow
    mobile = flow.select(~flow.at("commodity", inputs.traits.immobile_in_shopping))
    sent = member.T @ mobile.by("origin", "destination").values
    stays = 1 - mobile.total / (flow.total or 1.0)
    shares = ratio(sent @ member, sent.sum(axis=1, keepdims=True))
    return np.asarray(shares.T * (1 - stays) + np.eye(count) * stays)
