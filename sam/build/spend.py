"""Spend: demand at the buyer's place, and its way to the market (equations 9 and 10)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from accounts.lineage import Formula, figure
from accounts.national import ASSETS
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL
from sam.build import bridges, routes, spend_lineage
from sam.build.bridges import Bridge, Division
from sam.build.consumption import households
from sam.build.earn import Income
from sam.build.evidence import informed
from sam.build.produce import Production
from sam.build.purchases import to_markets, with_routes
from sam.build.rates import Rates, national_rates
from sam.build.regional_rates import sources_of
from sam.build.regionalise import split_total
from sam.build.sectors import pension_adjustment
from sam.build.shopping import shop
from sam.build.tourism import EVERYDAY, STEP, tour, visitors_column
from sam.read.inputs import Inputs
from sam.read.totals import Totals


@dataclass(frozen=True)
class Purchase:
    """One sort of buyer's flow to markets, and which of the national table's users they are."""

    flow: SparseTable
    users: Table
    """By region and user, and perhaps commodity: shares of what each region buys."""

    def content(self, rates: Table) -> np.ndarray:
        """Each cell's value times the rate, by commodity and user, that applies to its buyer."""
        own = rates.take("user", self.users.axes["user"])
        by_buyer = (self.users * own).by("region", "commodity").values.ravel()
        return self.flow.values * by_buyer[routes.ends(self.flow)[0]]

    def at_markets(self) -> Table:
        """The purchases by market, commodity and user."""
        bought = routes.leaving(self.flow, "commodity") * self.users
        return routes.carry(self.flow, bought)


@dataclass(frozen=True)
class Spending:
    purchases: Mapping[str, Purchase]
    """By the name of the flow's table, or for investment by the investing user."""

    demand: Mapping[str, Table]
    """What each purchase account is paid, by the name of its table."""

    unsplit_abroad: Table
    taxes: Table
    """By region and user: taxes on final uses that are known by buyer only."""

    rates: Rates
    targets: tuple[Totals, ...]
    divisions: Mapping[str, Division]
    """By the name of each table that a bridge divides."""


@dataclass
class _FinalUses:
    shares: dict[str, Table]
    """By user: each region's share."""

    mixes: dict[str, tuple[Table, Formula]] = field(default_factory=dict)
    """For the users with a bridge: each region's share of each commodity."""

    divisions: dict[str, Division] = field(default_factory=dict)
    targets: list[Totals] = field(default_factory=list)


def spend(inputs: Inputs, production: Production, income: Income, record: Record) -> Spending:
    national, regions = inputs.national, inputs.regions
    places = regions.places
    received = income.before_taxes_on_products.pick(institution="household")
    disposable = (received - pension_adjustment(income.transactions)).positive()
    evenly = mask("region", places, regions.inhabited)
    homes = disposable.shares("region", evenly).marked(Status.MODELLED)
    links = bridges.national_bridges(inputs, record)
    bridge = links.get("household_consumption")
    residents = income.population or _consumers(inputs, homes, bridge)
    inputs = with_routes(inputs, homes, residents, production.size, record)

    uses = _final_uses(inputs, links, residents, production, record)
    shares = uses.shares
    keys = shares | {user: mix for user, (mix, _) in uses.mixes.items()}
    final = {user: key * national.use.pick(user=user) for user, key in keys.items()}
    business = production.use.by("region", "commodity")
    flows = {
        name: to_markets(inputs, name, demand, None, residents, record)
        for name, demand in {
            "business_purchases": business,
            "government_purchases": final["government"] + final["central_government"],
            "npish_purchases": final["npish"],
        }.items()
    }
    industries = production.use.per(business).rename(industry="user")
    purchases = {
        "business_purchases": Purchase(flows["business_purchases"], _or_visitors(industries)),
        "government_purchases": _purchase(flows["government_purchases"], "government"),
        "npish_purchases": _purchase(flows["npish_purchases"], "npish"),
        **{user: _purchase(routes.at_home(final[user]), user) for user in ASSETS},
    }
    tourism = tour(inputs, homes, SparseTable.join(*flows.values()), record)
    tourism = replace(tourism, modelled=informed(inputs, "tourism", tourism.modelled, record))
    purchases["tourism"] = _purchase(tourism.surveyed, "households")
    purchases["tourism_modelled"] = _purchase(tourism.modelled, "households")
    rates = national_rates(inputs, *_across_the_border(inputs, purchases), record)

    housing = _housing(inputs, production, purchases, rates, tourism.everyday, homes, record)
    trips = routes.leaving(tourism.surveyed + tourism.modelled, "commodity")
    consumed = households(inputs, tourism, housing, homes, bridge, record)
    everyday, shares["households"] = consumed.everyday, consumed.shares
    shopping = shop(inputs, production, everyday, residents, record)
    purchases["shopping"] = _purchase(informed(inputs, "shopping", shopping, record), "households")
    spend_lineage.note_final_uses(inputs, shares, uses.mixes, record)

    def with_visitors(demand: Table, name: str) -> Table:
        return demand + routes.leaving(flows[name], "commodity").only("region", [ABROAD])

    return Spending(
        purchases,
        {
            "household_demand": everyday,
            "tourist_demand": trips,
            "government_demand": with_visitors(
                final["government"] + final["central_government"], "government_purchases"
            ),
            "npish_demand": with_visitors(final["npish"], "npish_purchases"),
            "foreign_business_demand": with_visitors(business * 0.0, "business_purchases"),
        },
        tourism.unsplit_abroad,
        Table.stack("user", shares) * national.buyer_taxes.take("user", list(shares)),
        rates,
        (*uses.targets, *consumed.targets),
        uses.divisions | consumed.divisions,
    )


def _consumers(inputs: Inputs, homes: Table, bridge: Bridge | None) -> Table:
    """Shares of household consumption, which stand in for the population where none is given."""
    use = inputs.national.use.pick(user="households")
    sources = sources_of(inputs, "household_consumption")
    if bridge and any(map(bridge.is_split, sources)):
        split = bridge.split(homes * (use * bridge.shares).by("purpose"), sources, 0.0, Record())
        return split.table.by("region").shares("region")
    return split_total(use.total, homes, sources, STEP, Record()).table


def _final_uses(
    inputs: Inputs,
    links: Mapping[str, Bridge],
    residents: Table,
    production: Production,
    record: Record,
) -> _FinalUses:
    """Each region's share of each final use but households' and exports."""
    national = inputs.national
    spent = national.use.by("user") + national.buyer_taxes
    people = "population" if inputs.given("population") else "household consumption"
    added = "each industry's value added" if "investment" in links else "value added"
    uses = _FinalUses({"central_government": mask("region", inputs.regions.places, [NATIONAL])})
    for role, users, key, default in (
        ("government_consumption", ["government"], residents, people),
        ("npish_consumption", ["npish"], residents, people),
        ("investment", list(ASSETS), production.size, added),
    ):
        total, sources = spent.take("user", users).total, sources_of(inputs, role)
        if total and not sources:
            record.assume(
                STEP, f"No source gives regional {role.replace('_', ' ')}: it follows {default}."
            )
        bridge, name = links.get(role), role.replace("consumption", "demand")
        if bridge and role == "investment":
            by_industry = production.factors.by("region", "industry")
            by_industry += production.production_taxes.by("region", "industry")
            key = by_industry.positive().shares("region", key)
        elif not (bridge and any(map(bridge.is_split, sources))):
            split = split_total(total, key, sources, STEP, record)
            uses.shares |= dict.fromkeys(users, split.table)
            uses.targets += split.targets
            uses.divisions |= {name: Division(bridge, bridge.shares)} if bridge else {}
            continue
        own = bridges.final_use(inputs, bridge, users, key, sources, record)
        uses.shares |= dict.fromkeys(users, own.shares)
        uses.mixes |= dict.fromkeys(own.users, own.mix)
        uses.targets += own.targets
        uses.divisions[name] = own.division
    return uses


def _or_visitors(users: Table) -> Table:
    """The same users, but buyers from abroad count as visitors."""
    labels = (*users.axes["user"], "visitors")
    visitors = mask("region", users.axes["region"], [ABROAD]) * mask("user", labels, ["visitors"])
    others = {dim: axis for dim, axis in users.axes.items() if dim not in visitors.dims}
    return users.regroup("user", labels).without("region", [ABROAD]) + visitors * Table.full(
        others, 1
    )


def _purchase(flow: SparseTable, user: str) -> Purchase:
    users = Table.full({"region": flow.axes["origin"], "user": (user,)}, 1)
    if user == "government":
        central = users.only("region", [NATIONAL]).pick(user=user)
        users = Table.stack(
            "user", {user: users.pick(user=user) - central, "central_government": central}
        )
    return Purchase(flow, _or_visitors(users))


def _across_the_border(inputs: Inputs, purchases: Mapping[str, Purchase]) -> tuple[Table, Table]:
    """The parts of the national use table that are bought abroad, and sold to visitors."""
    national = inputs.national
    abroad = visitors = Table.full(national.use.axes)
    for name, purchase in purchases.items():
        flow, is_tourism = purchase.flow, name.startswith("tourism")
        if not is_tourism or inputs.project.national.household_concept == "national":
            outward = routes.leaving(flow.select(flow.at("destination", [ABROAD])), "commodity")
            abroad += (outward * purchase.users).sum("region").regroup("user", national.users)
        column = mask(
            "user", national.users, [visitors_column(inputs) if is_tourism else "exports"]
        )
        visitors += routes.leaving(flow, "commodity").pick(region=ABROAD) * column
    return abroad, visitors


def _housing(
    inputs: Inputs,
    production: Production,
    purchases: Mapping[str, Purchase],
    rates: Rates,
    everyday: Table,
    homes: Table,
    record: Record,
) -> Table:
    """Households' housing by region and commodity: whatever each region makes and others leave."""
    traits = inputs.traits
    housing = [name for name in traits.immobile_in_trade if name in traits.immobile_in_shopping]
    if housing:
        record.assume(STEP, f"Households' use of {', '.join(housing)} follows local output.")
    output = production.make.by("region", "commodity")
    left = output.per(output.sum("region")) * (rates.use * rates.domestic).without(
        "user", ["exports"]
    ).by("commodity")
    for purchase in purchases.values():
        flow = purchase.flow
        taken = np.bincount(
            routes.ends(flow)[1], purchase.content(rates.domestic), left.values.size
        )
        left -= Table(taken.reshape(left.values.shape), left.axes)
    left = left.positive().only("region", inputs.regions.inhabited)
    shares = left.shares("region", homes * Table.full(everyday.axes, 1))
    share = record.operand(
        "the region's share of housing that others leave", shares.only("commodity", housing)
    )
    method = "Housing follows local output." if housing else ""
    record.derive(STEP, "household_demand", method, share * figure(EVERYDAY))
    return (shares * everyday.only("commodity", housing)).marked(Status.MODELLED)
