"""How much of each flow between places is observed, and which modelled ones are hard to believe."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.catalogue import flows
from accounts.problems import amount
from accounts.sparse import SparseTable
from accounts.status import Status
from geography.regions import ABROAD, NATIONAL
from validation.review.findings import Case, Finding

_SUMS = ["out", "in", "between", "between observed", "all", "observed"]

_HUGE = {
    "commuting": 0.3,
    "shopping": 0.15,
    "tourism": 0.15,
    "government_purchases": 0.1,
    "trade": 0.6,
}
"""Net flows, as shares of a region's GDP or, if that is more, of its residents' income."""

_CROWDED, _TIMES = 0.3, 2.5
"""A destination stands out with this share of domestic tourism, and so many times its due."""

_ODD_PAY = 1.5
_NOISE = 1e-9


def crossing(labour: Sequence[str], tables: Mapping[str, SparseTable]) -> pd.DataFrame:
    """By flow and region: what goes `out` to other regions and comes `in` from them.

    `between` is their sum, and `all` counts what crosses the national border too. A figure that
    was adjusted counts as observed.
    """
    found = [pd.DataFrame(columns=["flow", "region", *_SUMS]).astype(dict.fromkeys(_SUMS, float))]
    for flow, names in flows().items():
        for table in (tables[name] for name in names if name in tables):
            places = np.array(table.axes["origin"])
            route = table.codes["origin"].astype(np.intp) * len(places) + table.codes["destination"]
            sizes = np.abs(table.values) * (
                table.at("factor", labour) if "factor" in table.axes else 1
            )
            placed, inland = places != NATIONAL, ~np.isin(places, (NATIONAL, ABROAD))
            apart = np.outer(placed, placed) & ~np.eye(len(places), dtype=bool)
            whole, seen = (
                np.bincount(route, own, apart.size).reshape(apart.shape) * apart
                for own in (sizes, sizes * (table.status < Status.MODELLED))
            )
            both = [own + own.T for own in (whole, seen)]
            sums = [
                whole @ inland,
                inland @ whole,
                *(own @ inland for own in both),
                *(own.sum(1) for own in both),
            ]
            lines = pd.DataFrame(dict(zip(_SUMS, sums, strict=True)))
            found.append(lines.assign(flow=flow, region=places)[inland])
    return pd.concat(found, ignore_index=True)


def _sums(case: Case) -> pd.DataFrame:
    return case.crossing.groupby(["flow", "region"], sort=False).sum()


def observed_shares(case: Case) -> pd.DataFrame:
    """Missing where nothing crosses a region's border."""
    sums = _sums(case)
    # In pandas 2, `unstack(sort=False)` puts figures under the wrong labels.
    shares = (sums["observed"] / sums["all"]).unstack("flow")
    shares = shares.reindex(columns=sums.index.unique("flow")).dropna(axis=1, how="all")
    return shares.reindex(pd.Index(case.names, name="region"))


def modelled_share(case: Case) -> float | None:
    whole, seen = case.crossing[["between", "between observed"]].sum()
    return float(1 - seen / whole) if whole else None


def modelled_net_flows(case: Case) -> Iterator[Finding]:
    homes, observed = case.homes, observed_shares(case)
    income = homes["household_saving"] + homes["household_consumption_residence"]
    size = np.maximum(homes["gdp_market_place"], income)
    for flow in observed.columns.intersection(list(_HUGE)):
        net, seen = homes[f"net_{flow}_interregional"], observed[flow].reindex(homes.index)
        # A source whose totals were split over routes still fixes much of a net flow.
        huge = _HUGE[flow] * (2 if flow in case.sources else 1)
        for region in homes.index[(net.abs() > huge * size) & (seen < 0.5)]:
            name, gdp = flow.replace("_", " "), homes["gdp_market_place"][region]
            part = f", or {net[region] / gdp:.0%} of its GDP" if gdp > 0 else ""
            text = f"Net {name} of {case.name(region)} with other regions is "
            text += f"{amount(net[region])}{part}"
            cause = f"{1 - seen[region]:.0%} of its {name} is modelled"
            source = {"trade": "regional_net_imports"}.get(flow, flow)
            yield Finding(
                "modelled_net_flow", region, f"net {name}", text, cause, source, abs(net[region])
            )


def odd_commuters(case: Case) -> Iterator[Finding]:
    """Homes whose residents are paid far more, or less, than the others at their workplaces."""
    markets = any("market" in own["rows"] for own in case.sources.get("commuting", ()))
    if case.commuters is None or "commuting" not in case.tables or markets:
        return
    flow = case.tables["commuting"]
    pay = flow.select(flow.at("factor", case.traits.labour)).by("origin", "destination")
    workers = case.commuters.by("origin", "destination")
    usual = workers * pay.by("origin").per(workers.by("origin"))
    counted = workers.by("origin").map(np.sign)
    paid, due = ((own * counted).by("destination") for own in (pay, usual))
    for region in case.homes.index.intersection(due.axes["destination"]):
        got, wanted = (own.at(destination=region) for own in (paid, due))
        if wanted > 0 and not 1 / _ODD_PAY < got / wanted < _ODD_PAY:
            text = (
                f"Each worker who lives in {case.name(region)} is paid {got / wanted:.2g} times "
                "as much as others at the same workplaces"
            )
            cause = (
                "pay by residence and the count of commuters disagree, or its residents are unusual"
            )
            source = "commuting or employed_residents, of the project's year"
            yield Finding(
                "odd_commuter_pay",
                region,
                "pay per commuter",
                text,
                cause,
                source,
                abs(got - wanted),
            )


def crowded_destinations(case: Case) -> Iterator[Finding]:
    """Of a region and the larger areas that it lies in, the one with most at stake is named."""
    regions = list(case.names)
    modelled, surveyed = (
        case.by_region(table, "destination", origin=regions)
        for table in ("tourism_modelled", "tourism")
    )
    residents = case.homes["household_consumption_residence"].reindex(regions, fill_value=0)
    if case.population:
        residents = pd.Series(case.population).reindex(regions, fill_value=0)
    if modelled.sum() <= surveyed.sum() or residents.sum() <= 0:
        return
    visits, found = modelled + surveyed, []
    base = "population" if case.population else "consumption"
    for parent in ({code: code for code in regions}, *case.parents.values()):
        share, usual = (own.groupby(parent).sum() / own.sum() for own in (visits, residents))
        for area in share.index[(share > _CROWDED) & (share > _TIMES * usual)]:
            members = [
                code
                for code in visits.sort_values(ascending=False).index
                if parent.get(code) == area
            ]
            name = case.name(area) if members == [area] else f"{area} ({case.named(members)})"
            text = (
                f"{name} receives {share[area]:.0%} of all domestic tourism, "
                f"with {usual[area]:.0%} of the {base}"
            )
            cause = "the key of the model is that of other travellers, such as foreign visitors"
            source = "tourism_destinations for domestic travellers"
            stake = (share[area] - usual[area]) * visits.sum()
            found.append(
                Finding("crowded_destination", area, "domestic tourism", text, cause, source, stake)
            )
    yield from sorted(found, key=lambda finding: -finding.stake)[:1]


def cut_off_regions(case: Case) -> Iterator[Finding]:
    """Regions without a flow that most others have."""
    sums, homes = _sums(case), case.homes
    lived_in = homes.index[homes["household_consumption_residence"] > 0]
    for flow, side, lack in (
        ("tourism", "in", "no tourists from other regions"),
        ("tourism", "out", "no residents who visit other regions"),
        ("commuting", "between", "no commuters to or from other regions"),
    ):
        if flow not in sums.index or (side == "in" and "tourism" in case.sources):
            continue
        own = sums.loc[flow][side].reindex(lived_in, fill_value=0)
        if 0 < len(cut := list(own.index[own == 0])) < len(own) / 2:
            text = f"{case.named(cut)} {'has' if len(cut) == 1 else 'have'} {lack}"
            cause = f"a source leaves them out, or {flow}.partners is too low"
            stake = float(own.median() * len(cut))
            yield Finding("no_flow", cut[0], flow, text, cause, flow, stake)


def homeless_figures(case: Case) -> Iterator[Finding]:
    """Figures of places where nobody lives."""
    balances, least = case.balances, _NOISE * case.gdp
    saved = balances["current_account"].get(NATIONAL, 0.0)
    if abs(saved) > 0.01 * case.gdp and len(case.homes) > 1:
        side = "borrow" if saved > 0 else "lend"
        text = (
            f"A current account of {amount(saved)} belongs to no region, so regions seem to {side}"
        )
        cause = "firms or central government save in the accounts of the nation"
        source = 'income.national_saving = "placed"'
        yield Finding("unplaced_saving", "", "current account", text, cause, source, abs(saved))
    for region in (code for code, people in case.population.items() if not people):
        if (spent := case.homes["household_consumption_residence"].get(region, 0)) > least:
            text = (
                f"Nobody lives in {case.name(region)}, but households there consume {amount(spent)}"
            )
            cause, source = "it has output of housing", "population, or regional_value_added"
            yield Finding(
                "no_residents", region, "household consumption", text, cause, source, spent
            )
    for region in balances.index.intersection(list(case.traits.extra_regio)):
        if (spent := balances.loc[region, ["net_shopping", "net_tourism"]].abs().sum()) > least:
            text = (
                f"Shoppers and tourists spend {amount(spent)} in extra-regio, {case.name(region)}"
            )
            cause = "it is given output that cannot be shipped"
            source = "production.extra_regio and production.possible_cells"
            yield Finding(
                "visits_offshore", region, "net shopping and tourism", text, cause, source, spent
            )
