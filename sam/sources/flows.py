"""Flows from one place to another, and what is known of the ways between them."""

from functools import partial

from geography.regions import ABROAD, NATIONAL
from sam.sources.kind import Quantity, Shape, Size, SourceKind
from sam.sources.trace import Trace, whole

_flow = partial(SourceKind, shape=Shape.FLOW)
_between_regions = partial(
    _flow, axes=("origin", "destination", "commodity"), beyond={"origin": (), "destination": ()}
)


def _purchases(
    role: str, buyer: str, use: str, otherwise: str = "They buy at home", **beyond: tuple[str, ...]
) -> SourceKind:
    """What stays at home is whatever the other routes leave."""
    return _flow(
        role,
        axes=(buyer, "market"),
        optional=("commodity",),
        money=None,
        table=role,
        size=Size(use, 5e-4, 1),
        within=buyer,
        beyond=beyond,
        takes_totals=True,
        cells=(Trace(role, {buyer: "origin", "market": "destination"}),),
        takes_marks=True,
        gives="Purchases across borders",
        otherwise=otherwise,
    )


def _travel(buyer: str, place: str, use: str, **beyond: tuple[str, ...]) -> SourceKind:
    return _flow(
        f"{buyer}_travel",
        axes=(place, "destination"),
        optional=("trip",),
        size=Size(use, 1e-5, 1),
        beyond=beyond,
        takes_totals=True,
        gives=f"The part of {buyer} purchases that is travel",
        otherwise="The tourism account leaves it out",
    )


def _third_party(role: str, ends: tuple[str, str], *informs: str) -> SourceKind:
    gives = f"The pattern of modelled {' or '.join(informs)}"
    return _flow(
        role,
        axes=ends,
        optional=("commodity",),
        money=False,
        informs=informs,
        gives=gives,
        otherwise="The model alone",
    )


COMMUTING = _flow(
    "commuting",
    axes=("home", "workplace"),
    optional=("market", "factor", "industry"),
    money=False,
    table="commuting",
    within="workplace",
    beyond={"home": (ABROAD, NATIONAL), "market": (ABROAD, NATIONAL)},
    takes_totals=True,
    cells=(Trace("commuting", {"workplace": "origin", "home": "destination"}, pay=True),),
    takes_marks=True,
    gives="Where pay is received",
    otherwise="A gravity model; without a map, nobody commutes",
)

PURCHASES = (
    _purchases(
        "shopping",
        "home",
        "households",
        "A gravity model for 30% of everyday spending",
        home=(),
        market=(),
    ),
    _purchases("business_purchases", "workplace", "inputs"),
    _purchases("government_purchases", "home", "government", home=(ABROAD, NATIONAL)),
    _purchases("npish_purchases", "home", "npish"),
)

TOURISM = (
    _flow(
        "tourism",
        axes=("home", "destination"),
        optional=("trip",),
        table="tourism",
        size=Size("households", 5e-4, 2),
        takes_totals=True,
        cells=(
            Trace("tourism", {"home": "origin"}),
            Trace("spending_abroad", {"home": "region"}, at={"destination": ABROAD}),
        ),
        takes_marks=True,
        gives="Tourist spending by route",
        otherwise="A gravity model for 3% of household use",
    ),
    _travel("business", "workplace", "inputs"),
    _travel("government", "home", "government", home=(ABROAD, NATIONAL)),
    SourceKind(
        "tourism_destinations",
        Shape.TOTALS,
        ("region",),
        ("traveller",),
        money=False,
        gives="Where modelled tourists go, or for `outbound` ones where they live",
        otherwise="Surveyed visitors, else `tourism.lodging`, else income",
    ),
    SourceKind(
        "tourism_basket",
        Shape.OTHER,
        ("commodity",),
        ("traveller", "region"),
        money=False,
        gives="What `domestic`, `inbound`, `outbound` and `business` travellers buy, and where",
        otherwise="Households' own mix",
    ),
)

TRADE = (
    _between_regions(
        "trade",
        table="trade",
        size=Size("output", 2e-3, 1),
        cells=whole("trade"),
        takes_marks=True,
        gives="Sales at basic prices, without foreign trade, and so every multiplier",
        otherwise="A model",
    ),
    _between_regions(
        "trade_survey",
        money=None,
        takes_totals=True,
        gives="The parameters of the trade model",
        otherwise="They stay as written",
    ),
    _between_regions(
        "trade_links",
        axes=("origin", "destination"),
        money=False,
        gives="Any tie between regions, for Leontief-Strout trade",
        otherwise="It is left out of that model",
    ),
    _third_party("invoices", ("origin", "destination"), "trade"),
    _third_party("freight", ("origin", "destination"), "trade"),
    _third_party("phone_visits", ("home", "destination"), "tourism", "shopping"),
    _third_party("card_spending", ("home", "market"), "shopping", "tourism"),
    SourceKind(
        "costs",
        Shape.OTHER,
        ("origin", "destination"),
        money=False,
        quantity=Quantity.COST,
        gives="Every modelled flow. Both directions are needed",
        otherwise="A map; else trade ignores distance, and other flows stay at home",
        says="Costs between regions come from {}.",
    ),
)
