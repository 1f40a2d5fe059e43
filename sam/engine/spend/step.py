"""Every buyer's demand, and the markets where it is met."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from accounts.national import ASSETS, National
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.costs import Geography
from geography.regions import ABROAD, Regions
from sam.engine.earn.sectors import pension_adjustment
from sam.engine.earn.step import Income
from sam.engine.fitting.regionalise import split_total
from sam.engine.flows import gravity, routes
from sam.engine.flows.evidence import informed
from sam.engine.flows.fitting import Flow
from sam.engine.flows.purchase import Purchase, bought_by, or_visitors
from sam.engine.flows.splitting import Key, split
from sam.engine.national.rates import Rates, national_rates
from sam.engine.national.travel import known_travel, visitors_column
from sam.engine.produce.step import Production
from sam.engine.spend import STEP, bridges, local
from sam.engine.spend.attraction import attraction
from sam.engine.spend.bridges import Bridge, Division
from sam.engine.spend.consumption import households
from sam.engine.spend.final_uses import FinalUses, final_uses
from sam.engine.spend.housing import housing_demand
from sam.engine.spend.lineage import note_final_uses
from sam.engine.spend.purchases import OTHER_BUYERS, border_mix, to_markets
from sam.engine.spend.shopping import shopping_routes, shops
from sam.engine.spend.tourism import own_basket, tourist_purchases
from sam.engine.spend.travel import ROLE_OF, Travel, by_trip
from sam.engine.spend.trips import trips
from sam.inputs import Inputs
from sam.inputs.routes import Routes
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise
from sam.project.gravity import Gravity
from sam.project.methods import NationalSettings
from sam.project.settings import setting

_TOTALS = (
    "household_consumption",
    "government_consumption",
    "npish_consumption",
    "investment",
    "tourism_destinations",
)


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
    targets: tuple[RegionalTotals, ...]
    divisions: Mapping[str, Division]
    """By the name of each table that a bridge divides."""

    travel: Mapping[str, Purchase]
    """By role: the parts of other buyers' purchases that are travel."""

    by_trip: Table | None
    """Surveyed spending by region visited and kind of trip."""


def spend(inputs: Inputs, production: Production, income: Income, record: Record) -> Spending:
    project, national, traits = inputs.project, inputs.national, inputs.traits
    geography, regions, immobile = inputs.geography, inputs.regions, traits.immobile_in_shopping
    noise = inputs.noise
    totals = {role: inputs.by_region(role) for role in _TOTALS}
    homes = spending_shares(income, regions, project.demand.income_elasticity, record)
    links = bridges.national_bridges(inputs.bridges, national, project.sources, record)
    bridge, consumption = links.get("household_consumption"), totals["household_consumption"]
    residents = income.population or _consumers(national, homes, consumption, bridge)
    people = Key("population" if income.population else "consumption", residents)
    buyers = {
        "shopping": Key("disposable income", homes),
        "business_purchases": Key("value added", production.size),
        "business_travel": Key("value added", production.size),
    }
    sources = _split_totals(
        inputs.flows, buyers, people, project.shopping, geography, noise, record
    )
    border = border_mix(national, project.national.household_concept, sources.values())
    send = partial(to_markets, residents=residents, immobile=immobile, border=border, record=record)

    people = people if income.population else Key("household consumption", residents)
    uses = final_uses(
        national, totals, links, people, production, _capital(inputs, production), noise, record
    )
    business = production.intermediate_use.by("region", "commodity")
    output, taxes = production.make.by("region", "commodity"), national.buyer_taxes
    if project.demand.follow_output:
        _follow_output(
            inputs, uses, local.local_shares(output, business, homes, national), residents, record
        )
    keys = uses.shares | {user: mix for user, (mix, _) in uses.mixes.items()}
    final = {user: key * national.use.pick(user=user) for user, key in keys.items()}
    wanted = business, final["government"] + final["central_government"], final["npish"]
    industries = production.intermediate_use.per(business).rename(industry="user")
    usual = national.use.pick(user="households")
    baskets = {
        who: own_basket(who, national, inputs.basket) or usual for who in ("domestic", "inbound")
    }
    on_business = own_basket("business", national, inputs.basket) or baskets["domestic"]
    purchases, demand, journeys = {}, {}, {}
    for name, own, user in zip(OTHER_BUYERS, wanted, ("", "government", "npish"), strict=True):
        source, role = sources.get(name), ROLE_OF.get(name, "")
        journey = Travel.of(sources[role], on_business, own) if role in sources else None
        if journey and not source:
            flow = send(name, own, journey.as_purchases(), None, taste=journey.taste)
        else:
            flow = send(name, own, source, None)
        purchases[name] = bought_by(flow, user) if user else Purchase(flow, or_visitors(industries))
        if journey:
            journeys[role] = journey.within(purchases[name], name)
        visitors = routes.leaving(flow, "commodity").only("region", [ABROAD])
        demand[OTHER_BUYERS[name]] = (own if user else own * 0.0) + visitors
    others = SparseTable.join(*(own.flow for own in purchases.values()))
    purchases |= {user: bought_by(routes.at_home(final[user]), user) for user in ASSETS}

    survey, destinations = inputs.flows.get("tourism"), totals["tourism_destinations"]
    use, travel = national.use.pick(user="households").total, known_travel(national)
    ashore = output.only("region", regions.inhabited)
    draws = attraction(homes, destinations, ashore, baskets, project.tourism.lodging, noise)
    surveyed, unseen, survey = trips(draws, use, travel, survey, project.tourism, geography, record)
    where = survey.file if survey else setting("tourism")
    tourism = tourist_purchases(
        surveyed, unseen, others, national, project.national, inputs.basket, immobile, where, record
    )
    modelled = informed(
        "tourism", tourism.modelled, inputs.samples, regions, record, both_ends=bool(destinations)
    )
    tourism = replace(tourism, modelled=modelled)
    purchases["tourism"] = bought_by(tourism.surveyed, "households")
    purchases["tourism_modelled"] = bought_by(tourism.modelled, "households")
    crossing = _across_the_border(purchases, national, project.national)
    rates = national_rates(national, project.national.re_exports, *crossing, record)

    housing = housing_demand(
        output, purchases, rates, tourism.everyday, homes, traits, regions, record
    )
    spenders = noise.key("household_consumption", homes)
    consumed = households(
        tourism, housing, spenders, taxes.at(user="households"), consumption, bridge, record
    )
    mobile = consumed.everyday.without("commodity", immobile).positive().by("region")
    draw = shops(production.make, national.margins, residents, regions)
    shoppers = Flow(
        "shopping",
        sources.get("shopping"),
        geography,
        Key("everyday spending", mobile),
        draw,
        noise=noise,
    )
    source, default = shopping_routes(shoppers, project.shopping, record)
    flow = send("shopping", consumed.everyday, source, default)
    flow = informed(
        "shopping", flow, inputs.samples, regions, record, source=shoppers.source, immobile=immobile
    )
    purchases["shopping"] = bought_by(flow, "households")

    shares = uses.shares | {"households": consumed.shares}
    note_final_uses(list(filter(inputs.given, project.sources)), shares, uses.mixes, record)
    demand["household_demand"] = consumed.everyday
    demand["tourist_demand"] = routes.leaving(tourism.surveyed + tourism.modelled, "commodity")
    return Spending(
        purchases,
        demand,
        tourism.unsplit_abroad,
        Table.stack("user", shares) * taxes.take("user", list(shares)),
        rates,
        (*uses.targets, *consumed.targets),
        uses.divisions | consumed.divisions,
        journeys,
        by_trip([survey, *map(sources.get, journeys)], regions.places),
    )


def disposable_shares(income: Income, regions: Regions) -> Table:
    """Each region's share of households' disposable income. A negative income counts as none."""
    disposable = (income.of_households - pension_adjustment(income.transactions)).positive()
    evenly = mask("region", regions.places, regions.inhabited)
    return disposable.shares("region", evenly).marked(Status.MODELLED)


def spending_shares(income: Income, regions: Regions, elasticity: float, record: Record) -> Table:
    """Regions' shares of households' spending. Below an elasticity of one, the rich save more.

    spending[r] = population[r] * (disposable income[r] / population[r]) ** elasticity
    """
    shares = disposable_shares(income, regions)
    if elasticity == 1 or income.population is None:
        return shares
    text = f"Modelled spending per head rises with income per head, to the power of {elasticity:g}."
    record.assume(STEP, text)
    per_head = shares.per(income.population).map(lambda values: values**elasticity)
    return (income.population * per_head).shares("region", shares)


def _capital(inputs: Inputs, production: Production) -> Table | None:
    """Depreciation, or else surplus, if investment is to follow it."""
    if inputs.project.demand.investment_key != "capital":
        return None
    paid, worn = production.factor_payments, inputs.traits.fixed_capital
    own = paid.only("factor", worn) if worn else paid.without("factor", inputs.traits.labour)
    return own.by("region", "industry").positive()


def _follow_output(
    inputs: Inputs, uses: FinalUses, made: Table, residents: Table, record: Record
) -> None:
    """A service that buyers travel to is for those who live around it, as its staff do."""
    regions, immobile = inputs.regions, inputs.traits.immobile_in_trade
    model = inputs.project.commuting.model_copy(update={"hold": 0.0})
    around = gravity.mostly_staying(inputs.geography, model, residents, residents, inward=True)
    ashore = made.only("region", regions.inhabited)
    served = ashore.without("commodity", immobile)
    visited = ashore.only("commodity", immobile).rename(region="origin") * around
    served += visited.sum("origin").rename(destination="region")
    # A source by purpose or industry knows the mix better.
    keys = {
        user: inputs.noise.key(role, made if role == "investment" else served, "local")
        for user, role in local.ROLES.items()
        if all(len(totals.groups) == 1 for totals in inputs.totals[role])
    }
    held = [user for user, role in local.ROLES.items() if inputs.given(role)]
    chosen = inputs.project.demand.follow_output
    local.follow_output(uses, keys, chosen, inputs.national, held, record)


def _consumers(
    national: National, homes: Table, sources: Sequence[RegionalTotals], bridge: Bridge | None
) -> Table:
    """Shares of household consumption, which stand in for the population where none is given."""
    use = national.use.pick(user="households")
    if bridge and any(map(bridge.is_split, sources)):
        split = bridge.split(homes * (use * bridge.shares).by("purpose"), sources, 0.0, Record())
        return split.table.by("region").shares("region")
    return split_total(use.total, homes, sources, STEP, Record()).table


def _split_totals(
    flows: Mapping[str, Routes],
    buyers: Mapping[str, Key],
    people: Key,
    model: Gravity,
    geography: Geography,
    noise: Noise,
    record: Record,
) -> dict[str, Routes]:
    """The sources of purchases, with any totals split over the routes that they hold.

    The totals of shopping wait if its model is to be fitted, for that needs everyday spending.
    """
    spread = model.model_copy(update={"share": 1.0, "fit": (), "mean_cost": None})
    sources = {
        role: flows[role]
        for role in ("shopping", *OTHER_BUYERS, *ROLE_OF.values())
        if role in flows
    }
    for role, source in sources.items():
        if not (role == "shopping" and model.is_fitted):
            keys, own = (buyers.get(role, people), people), model if role == "shopping" else spread
            sources[role] = split(geography, source, keys, own, STEP, record, noise)
    return sources


def _across_the_border(
    purchases: Mapping[str, Purchase], national: National, settings: NationalSettings
) -> tuple[Table, Table]:
    """The parts of the national use table that are bought abroad, and sold to visitors."""
    abroad = visitors = Table.full(national.use.axes)
    for name, purchase in purchases.items():
        flow, is_tourism = purchase.flow, name.startswith("tourism")
        if not is_tourism or settings.household_concept == "national":
            outward = routes.leaving(flow.select(flow.at("destination", [ABROAD])), "commodity")
            abroad += (outward * purchase.users).sum("region").regroup("user", national.users)
        column = visitors_column(national, settings) if is_tourism else "exports"
        sold = routes.leaving(flow, "commodity").pick(region=ABROAD)
        visitors += sold * mask("user", national.users, [column])
    return abroad, visitors
