"""The kinds of source that a project can name, and the axes that each has."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple


class Shape(Enum):
    NATIONAL = auto()
    """Cells of the national tables. A blank is zero."""

    TOTALS = auto()
    """Regional totals, of any coarseness, that a national figure is split to meet."""

    AMOUNTS = auto()
    """Money by region that the national tables do not hold."""

    FLOW = auto()
    """From one place to another."""

    SECTORS = auto()
    """What institutions pay and receive, and how each is divided."""

    OTHER = auto()


class Quantity(Enum):
    """What a table's figures are, which says how they may be written and whether they add up."""

    AMOUNT = auto()
    """Money or a count. It is never a percentage."""

    SHARE = auto()
    """A key, of which only the proportions count."""

    RATE = auto()
    """A coefficient or an index. A line called Total is no sum of such figures."""

    COST = auto()
    """Of a route. A dash or infinity says that there is none."""


class Size(NamedTuple):
    """How large a source in money can be, as shares of a national figure."""

    beside: str
    """A use of the national tables, or `output`, `inputs`, `factors` or `gdp`."""

    least: float
    most: float


@dataclass(frozen=True)
class Role:
    shape: Shape
    axes: tuple[str, ...]
    optional: tuple[str, ...] = ()
    money: bool | None = True
    """Whether it is in money. `None` if it may also be a key in persons or the like."""

    table: str = ""
    """The table of a result that takes its figures as they are."""

    informs: tuple[str, ...] = ()
    """For third-party data, the flows that it can update. The first is the usual one."""

    quantity: Quantity | None = None
    """What its figures are, if that does not follow from its unit."""

    size: Size | None = None
    """For money that no step compares with the national tables."""

    within: str = ""
    """For a key between places, the end within each of which the build takes shares."""


def _national(*axes: str) -> Role:
    return Role(Shape.NATIONAL, axes)


def _totals(*optional: str, money: bool | None = None) -> Role:
    return Role(Shape.TOTALS, ("region",), optional, money)


def _technology(money: bool | None) -> Role:
    quantity = Quantity.RATE if money is False else None
    return Role(Shape.TOTALS, ("region", "industry", "commodity"), money=money, quantity=quantity)


def _purchases(buyer: str, table: str, use: str) -> Role:
    size = Size(use, 5e-4, 1)
    return Role(Shape.FLOW, (buyer, "market"), ("commodity",), None, table, size=size, within=buyer)


def _third_party(first: str, second: str, *informs: str) -> Role:
    return Role(Shape.FLOW, (first, second), ("commodity",), False, informs=informs)


ROLES = {
    "supply": _national("commodity", "supplier"),
    "use": _national("commodity", "user"),
    "domestic_use": _national("commodity", "user"),
    "import_use": _national("commodity", "user"),
    "margin_use": _national("margin", "commodity", "user"),
    "tax_use": _national("tax", "commodity", "user"),
    "buyer_taxes": _national("user"),
    "value_added": _national("component", "industry"),
    "travel": Role(Shape.NATIONAL, ("commodity", "traveller"), size=Size("households", 5e-4, 2)),
    "regional_indicator": _totals("industry", money=False),
    "regional_value_added": _totals("industry"),
    "regional_gdp": _totals(),
    "regional_output": _totals("industry"),
    "regional_compensation": _totals("industry", "factor"),
    "regional_turnover": _totals("industry", money=False),
    "survey_value_added": _totals("industry", money=False),
    "regional_use": _technology(money=None),
    "regional_supply": _technology(money=None),
    "input_coefficients": _technology(money=False),
    "output_coefficients": _technology(money=False),
    "population": _totals(money=False),
    "compensation_received": _totals("factor"),
    "household_consumption": _totals("purpose"),
    "government_consumption": _totals("purpose"),
    "npish_consumption": _totals(),
    "investment": _totals("industry"),
    "investment_key": _totals("industry"),
    "household_bridge": Role(Shape.OTHER, ("commodity", "purpose")),
    "government_bridge": Role(Shape.OTHER, ("commodity", "purpose")),
    "investment_bridge": Role(Shape.OTHER, ("commodity", "industry")),
    "regional_exports": _totals("commodity"),
    "regional_imports": _totals("commodity", "use"),
    "regional_margins": _totals("margin", "commodity"),
    "tourism_destinations": _totals(money=False),
    "household_surplus": Role(Shape.AMOUNTS, ("region", "factor"), size=Size("factors", 2e-3, 1)),
    "income_from_abroad": Role(Shape.AMOUNTS, ("region", "factor"), size=Size("gdp", 2e-5, 0.5)),
    "transactions": Role(
        Shape.AMOUNTS, ("region", "transaction"), table="transactions", size=Size("gdp", 3e-4, 1)
    ),
    "commuting": Role(
        Shape.FLOW,
        ("home", "workplace"),
        ("market", "factor", "industry"),
        False,
        "commuting",
        within="workplace",
    ),
    "shopping": _purchases("home", "shopping", "households"),
    "business_purchases": _purchases("workplace", "business_purchases", "inputs"),
    "government_purchases": _purchases("home", "government_purchases", "government"),
    "npish_purchases": _purchases("home", "npish_purchases", "npish"),
    "tourism": Role(
        Shape.FLOW, ("home", "destination"), table="tourism", size=Size("households", 5e-4, 2)
    ),
    "trade": Role(
        Shape.FLOW,
        ("origin", "destination", "commodity"),
        table="trade",
        size=Size("output", 2e-3, 1),
    ),
    "trade_survey": Role(Shape.FLOW, ("origin", "destination", "commodity"), money=None),
    "trade_links": Role(Shape.FLOW, ("origin", "destination"), money=False),
    "invoices": _third_party("origin", "destination", "trade"),
    "freight": _third_party("origin", "destination", "trade"),
    "phone_visits": _third_party("home", "destination", "tourism", "shopping"),
    "card_spending": _third_party("home", "market", "shopping", "tourism"),
    "tourism_basket": Role(Shape.OTHER, ("commodity",), ("traveller",), False),
    "sector_accounts": Role(Shape.SECTORS, ("sector", "item", "direction")),
    "household_accounts": Role(
        Shape.SECTORS, ("region", "item", "direction"), size=Size("gdp", 1e-2, 100)
    ),
    "institution_types": Role(
        Shape.SECTORS,
        ("institution", "type"),
        ("region", "factor", "commodity", "transaction", "tax"),
        False,
    ),
    "labour_types": Role(Shape.OTHER, ("component", "factor"), ("industry",), False),
    "costs": Role(Shape.OTHER, ("origin", "destination"), money=False, quantity=Quantity.COST),
}

PRODUCTION_KEYS = ("regional_indicator", "regional_value_added", "regional_gdp", "regional_output")
