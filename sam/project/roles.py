"""The kinds of source that a project can name, and the axes that each has."""

from dataclasses import dataclass
from enum import Enum, auto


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


def _national(*axes: str) -> Role:
    return Role(Shape.NATIONAL, axes)


def _totals(*optional: str, money: bool | None = None) -> Role:
    return Role(Shape.TOTALS, ("region",), optional, money)


def _technology(money: bool | None) -> Role:
    return Role(Shape.TOTALS, ("region", "industry", "commodity"), money=money)


def _purchases(buyer: str, table: str) -> Role:
    return Role(Shape.FLOW, (buyer, "market"), ("commodity",), None, table)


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
    "travel": _national("commodity", "traveller"),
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
    "household_surplus": Role(Shape.AMOUNTS, ("region", "factor")),
    "income_from_abroad": Role(Shape.AMOUNTS, ("region", "factor")),
    "transactions": Role(Shape.AMOUNTS, ("region", "transaction"), table="transactions"),
    "commuting": Role(
        Shape.FLOW, ("home", "workplace"), ("market", "factor", "industry"), False, "commuting"
    ),
    "shopping": _purchases("home", "shopping"),
    "business_purchases": _purchases("workplace", "business_purchases"),
    "government_purchases": _purchases("home", "government_purchases"),
    "npish_purchases": _purchases("home", "npish_purchases"),
    "tourism": Role(Shape.FLOW, ("home", "destination"), table="tourism"),
    "trade": Role(Shape.FLOW, ("origin", "destination", "commodity"), table="trade"),
    "trade_survey": Role(Shape.FLOW, ("origin", "destination", "commodity"), money=None),
    "trade_links": Role(Shape.FLOW, ("origin", "destination"), money=False),
    "invoices": _third_party("origin", "destination", "trade"),
    "freight": _third_party("origin", "destination", "trade"),
    "phone_visits": _third_party("home", "destination", "tourism", "shopping"),
    "card_spending": _third_party("home", "market", "shopping", "tourism"),
    "tourism_basket": Role(Shape.OTHER, ("commodity",), ("traveller",), False),
    "sector_accounts": Role(Shape.SECTORS, ("sector", "item", "direction")),
    "household_accounts": Role(Shape.SECTORS, ("region", "item", "direction")),
    "institution_types": Role(
        Shape.SECTORS,
        ("institution", "type"),
        ("region", "factor", "commodity", "transaction", "tax"),
        False,
    ),
    "labour_types": Role(Shape.OTHER, ("component", "factor"), ("industry",), False),
    "costs": Role(Shape.OTHER, ("origin", "destination"), money=False),
}

PRODUCTION_KEYS = ("regional_indicator", "regional_value_added", "regional_gdp", "regional_output")
