"""The money that tourists spend on each route: what a survey gives, and what is modelled.

What the national tables hold beyond the survey is a separate, modelled flow. Residents go abroad in
proportion to their disposable income.
"""

from collections.abc import Mapping

from accounts.lineage import cells
from accounts.problems import amount, listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.costs import Geography
from geography.regions import ABROAD
from sam.engine.flows import gravity, routes
from sam.engine.flows.fitting import Flow, settle, share_of_trips
from sam.engine.flows.splitting import Key
from sam.engine.spend import STEP
from sam.engine.spend.attraction import Attraction
from sam.inputs.routes import Routes
from sam.project.gravity import Gravity, TourismSettings

SURVEYED, MODELLED = "surveyed spending on the route", "modelled spending on the route"


def _settled(flow: Flow, given: Gravity, use: float, record: Record) -> Gravity:
    """The model of domestic tourism. Its share is of household use, and all of that spreads."""
    share, others = given.share, tuple(name for name in given.fit if name != "share")
    spread = settle(flow, given.model_copy(update={"share": 1.0, "fit": others}), STEP, record)
    if "share" in given.fit:
        spending = flow.size.sizes * use
        share = share_of_trips(flow, spending, share, STEP, record)
    return spread.model_copy(update={"share": share, "fit": given.fit})


def trips(
    draws: Attraction,
    use: float,
    known: Mapping[str, Table],
    source: Routes | None,
    settings: TourismSettings,
    geography: Geography,
    record: Record,
) -> tuple[Table, Table, Routes | None]:
    """Money by origin and destination: what the survey gives, and what is modelled beside it.

    `use` is the nation's household use, and `known` its travel across the border. The survey
    is returned too, with any totals split over their routes.
    """
    regions, homes, sources = geography.regions, draws.homes, draws.sources
    axes = routes.route_axes(regions.places)
    surveyed, modelled, unsurveyed = Table.full(axes), Table.full(axes), list(regions.inhabited)
    is_split = source is not None and source.spans is not None
    income = Key("disposable income", homes)
    known_draw = draws.of("domestic", draws.usual, Record())
    attraction = Key(sources[0].file if sources else "lodging", known_draw)
    attraction = attraction if sources or draws.lodging.total else income
    flow = Flow("tourism", source, geography, income, attraction, noise=draws.noise)
    model = _settled(flow, settings, use, record)
    if source is not None:
        # Within a region that a survey names, living nearer makes a trip no likelier unless a fit
        # finds that it does.
        deters = source.has_unknown_end or model.is_fitted
        spread = model.model_copy(update={"share": 1.0}) if deters else Gravity(share=1, decay=0)
        source = flow.split(spread, STEP, record)
        lines = source.as_flow()
        surveyed = SparseTable.from_frame(lines, axes).by(*axes)
        if ((lines["origin"] != ABROAD) & (lines["destination"] != ABROAD)).any():
            unsurveyed = source.unlisted(regions.inhabited)
            if unsurveyed and not source.model_missing:
                text = f"{source.file} leaves out {listing(unsurveyed)}, who so make no trips."
                record.warn(STEP, text)
                unsurveyed = []

    total = model.share * max(use, 0)
    if "share" not in settings.fit:
        total = flow.noise.amount("tourism_amount", total)
    travellers = flow.noise.key("tourism_homes", homes.only("region", unsurveyed), "domestic")
    spending = travellers.rename(region="origin") * total
    from_abroad = surveyed.only("origin", [ABROAD])
    unseen = known["inbound"].total - from_abroad.total if "inbound" in known else 0.0
    spent = {"domestic": spending.total, "inbound": max(unseen, 0)}

    def draw(traveller: str, seen: Table) -> Table:
        seen = surveyed if settings.attraction == "pooled" else seen
        visited = seen.by("destination").rename(destination="region")
        prior = visited.only("region", regions.inhabited).shares("region", draws.usual)
        return draws.within_lodging(draws.of(traveller, prior, record), spent, record)

    domestic, inbound = draw("domestic", surveyed - from_abroad), draw("inbound", from_abroad)
    visits = cells("tourism_destinations").rename(region="destination")
    published_routes = surveyed
    if unsurveyed:
        text = (
            f"Domestic tourism is modelled: {gravity.describe(model, geography, 'household use')}."
        )
        record.assume(STEP, text)
        record.derive(STEP, "tourism_modelled", text)
        # Surveyed visits are deterred already, so they cannot be the attraction in a fit.
        shares = gravity.shares(
            geography, model, homes, known_draw if model.is_fitted else domestic
        )
        shares = flow.noise.destinations("tourism", shares, travellers, geography.costs)
        modelled += shares * spending
        share = record.operand("the route's share in the tourism model", shares, sources=[visits])
        record.derive(
            STEP, MODELLED, "", record.operand("the home's spending on trips", spending) * share
        )

    for traveller, foreign_end, other_end, key in (
        ("inbound", "origin", "destination", inbound),
        ("outbound", "destination", "origin", draws.of("outbound", homes, record)),
    ):
        covered = surveyed.only(foreign_end, [ABROAD])
        if traveller not in known:
            if not covered.total:
                record.assume(STEP, f"No source gives {traveller} tourism, so none is shown.")
            continue
        total = known[traveller].total
        missed = (Table(total, {}) - Table(covered.total, {})).total
        sizes = f"{traveller} tourism of {amount(total)} in the national tables"
        if missed > 0:
            record.assume(
                STEP, f"Of {sizes}, {amount(missed)} is in no survey, so its routes are modelled."
            )
            end = mask(foreign_end, regions.places, [ABROAD])
            modelled += (end * key.rename(region=other_end) * missed).marked(Status.MODELLED)
            whole = record.operand(
                f"{traveller} tourism in no survey",
                missed,
                sources=[cells("travel").pick(traveller=traveller)],
            )
            share = record.operand(
                f"the region's share of {traveller} tourism",
                end * key.rename(region=other_end),
                sources=[visits] if key is inbound else [],
            )
            record.derive(STEP, MODELLED, "", whole * share)
            record.derive(
                STEP,
                "tourism_modelled",
                "Travel across the border that no survey covers follows tourists' destinations, "
                "or residents' income.",
            )
        elif missed < 0:
            record.adjust(STEP, f"The survey exceeds {sizes}, and is scaled down to it.", -missed)
            surveyed = (
                surveyed - covered + (covered * (total / covered.total)).marked(Status.ADJUSTED)
            )
    if sources and not is_split and not modelled.without("destination", [ABROAD]).total:
        record.warn(STEP, f"{sources[0].file} is not used: no tourists' destinations are modelled.")
    quoted = [cells("tourism").rename(home="origin")]
    read = record.operand("the survey's figure", published_routes, sources=quoted, fitted=is_split)
    scaled = record.operand("scaling to national travel", surveyed - published_routes, fitted=True)
    record.operand(SURVEYED, surveyed, read + scaled)
    record.operand(MODELLED, modelled)
    return surveyed, modelled.marked(Status.MODELLED), source
