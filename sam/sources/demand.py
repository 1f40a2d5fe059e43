"""What each region spends, and the foreign trade and margins in its markets."""

from functools import partial

from accounts.national import BUYER_TAX
from sam.sources.kind import Shape, SourceKind
from sam.sources.trace import TO_ABROAD, Trace, whole

EXPORTED = (
    *whole("exported_output", "re_exports", "export_margins"),
    Trace("export_taxes", without={"tax": (BUYER_TAX,)}),
)
"""Exports as a use table has them, without the taxes that are known only for all together."""

_totals = partial(SourceKind, shape=Shape.TOTALS, axes=("region",), money=None, takes_marks=True)
_FROM = {"region": "origin"}
_TRIPS = ("tourism", "tourism_modelled")


def _taxes(buyer: str) -> Trace:
    return Trace("final_taxes", only={"buyer": (buyer,)})


def _bridge(role: str, axis: str, divided: str) -> SourceKind:
    says = f"{divided}, each with the commodities that {{}} gives it."
    gives = "Each region's mix of commodities"
    return SourceKind(
        role, Shape.OTHER, ("commodity", axis), gives=gives, otherwise="The national mix", says=says
    )


SPENDING = (
    _totals(
        "household_consumption",
        optional=("purpose",),
        bridge="household_bridge",
        cells=(
            *whole("household_demand", "tourist_demand", "spending_abroad"),
            _taxes("household"),
        ),
        by_concept={
            "residents_at_home": (
                Trace("household_demand"),
                *(Trace(trips, _FROM, without=TO_ABROAD) for trips in _TRIPS),
                _taxes("household"),
            ),
            "market_place": (
                *(Trace(table, {"region": "destination"}) for table in ("shopping", *_TRIPS)),
                _taxes("household"),
            ),
        },
        gives="Regional saving",
        otherwise="It follows disposable income, so saving is modelled",
    ),
    _totals(
        "government_consumption",
        optional=("purpose",),
        bridge="government_bridge",
        cells=(Trace("government_demand"), _taxes("government")),
        gives="Demand by region",
        otherwise="It follows population",
    ),
    _totals(
        "npish_consumption",
        cells=(Trace("npish_demand"), _taxes("npish")),
        gives="Demand by region",
        otherwise="It follows population",
    ),
    _totals(
        "investment",
        optional=("industry",),
        bridge="investment_bridge",
        signed=True,
        at_work=True,
        cells=(Trace("investment", _FROM), _taxes("capital")),
        gives="Demand by region",
        otherwise="It follows value added",
    ),
    _totals(
        "government_investment",
        money=True,
        at_work=True,
        takes_marks=False,
        gives="Government's part of investment, for the net fiscal balance",
        otherwise="That balance leaves investment out",
    ),
    _totals(
        "investment_key",
        optional=("industry",),
        takes_marks=False,
        gives="Investment by industry, for maximum entropy",
        otherwise="It follows value added",
    ),
    _bridge("household_bridge", "purpose", "Household consumption is divided by purpose"),
    _bridge("government_bridge", "purpose", "Government consumption is divided by purpose"),
    _bridge("investment_bridge", "industry", "Fixed investment is divided by investing industry"),
)

_CONSUMED = ("shopping", "tourism", "tourism_modelled", "government_purchases", "npish_purchases")
_GDP = ("factor_payments", "production_taxes", "product_taxes", "input_taxes", "export_taxes")
"""Taxes on final uses that are known by buyer only are in both demand and GDP, and cancel."""

_foreign_trade = partial(_totals, at_work=True, gives="What is left for trade between regions")

PRICES = (
    _foreign_trade(
        "regional_exports",
        optional=("commodity",),
        cells=EXPORTED,
        otherwise="They follow output",
        says="Exports are fitted to {}, capped by output.",
    ),
    _foreign_trade(
        "regional_imports",
        optional=("commodity", "use"),
        cells=whole("imports"),
        otherwise="They follow demand",
        says="Imports are fitted to {}, capped by demand.",
    ),
    _foreign_trade(
        "regional_net_imports",
        money=True,
        signed=True,
        takes_marks=False,
        cells=(
            *(Trace(table, {"region": "destination"}) for table in _CONSUMED),
            Trace("investment", _FROM),
            *(Trace(table, sign=-1) for table in _GDP),
        ),
        gives="Final demand in the region's markets less its GDP, which balancing meets",
        otherwise="They are what supply and demand leave",
        says="The tables are balanced to the net imports in {}.",
    ),
    _totals(
        "regional_margins",
        optional=("margin", "commodity"),
        at_work=True,
        cells=whole("margins"),
        gives="Margin rates by market",
        otherwise="National rates, or `margins.follow_output`",
        says="Margins by market are fitted to {}.",
    ),
)
