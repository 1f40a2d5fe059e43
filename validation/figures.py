"""The aggregates of regional accounting, each defined once in terms of SAM cells.

Every current payment that crosses a border belongs to exactly one of the net flows. The
figures take in every payment of `cell_rules.COUNTED`, so they serve a conventional SAM as well.
"""

from validation.subkinds import (
    CAPITAL_FACTORS,
    COMMODITIES,
    FACTORS,
    INDIRECT_TAXES,
    INDUSTRIES,
    LABOUR,
    PRODUCERS,
    SECONDARY,
    SUBKINDS,
    WORLD,
)
from validation.terms import Figure, Scope, net_exchange, net_flow, payments, receipts

_SELLERS = (*PRODUCERS, WORLD)
_COLLECTORS = ("government", "subsidy")
"""What a producer pays straight to these is a tax, on products if it is a commodity."""


def _all_but(*subkinds: str) -> tuple[str, ...]:
    return tuple(subkind for subkind in SUBKINDS if subkind not in subkinds)


# Production

_SUBSIDIES = receipts("activity", "government") + receipts(INDUSTRIES, "subsidy")
_OWN_STAFF = payments(("household", "npish", "government"), LABOUR)
"""Labour that a consumer hires is output, value added and consumption at once."""

OUTPUT = (receipts(INDUSTRIES) - _SUBSIDIES + _OWN_STAFF).called("output")
INPUTS = payments(INDUSTRIES, ("business_purchase", "product_tax", *_SELLERS)).called("inputs")
VALUE_ADDED = (
    payments(INDUSTRIES, (*FACTORS, "production_tax", *_COLLECTORS, "capital"))
    - _SUBSIDIES
    + _OWN_STAFF
).called("value added")
PRODUCT_TAXES = (
    payments(_all_but(WORLD, "product_tax"), "product_tax")
    + receipts("product_tax", WORLD)
    + payments(COMMODITIES, _COLLECTORS)
    - receipts(COMMODITIES, "subsidy")
).called("taxes on products")
GDP = (VALUE_ADDED + PRODUCT_TAXES).called("GDP")

# Consumption and investment. Taxes that are known by buyer only count at the buyer's home.


def _suppliers(institution: str) -> tuple[str, ...]:
    """What government pays to an activity that sells through commodities is a subsidy."""
    return (*COMMODITIES, "sector") if institution == "government" else PRODUCERS


def _at_residence(institution: str, *purchases: str) -> Figure:
    direct = payments(institution, (*_suppliers(institution), "product_tax", *LABOUR))
    return (receipts(purchases) + direct).called("consumption at residence")


def _at_market(institution: str, *purchases: str) -> Figure:
    bought = receipts(PRODUCERS, purchases) + receipts(_suppliers(institution), institution)
    at_home = payments(institution, ("product_tax", *LABOUR))
    return (bought + at_home).called("consumption at market")


_HOUSEHOLDS = ("household", "household_purchase", "tourist_purchase")
HOUSEHOLD_AT_RESIDENCE, HOUSEHOLD_AT_MARKET = _at_residence(*_HOUSEHOLDS), _at_market(*_HOUSEHOLDS)
GOVERNMENT_AT_RESIDENCE = _at_residence("government", "government_purchase")
GOVERNMENT_AT_MARKET = _at_market("government", "government_purchase")
NPISH_AT_RESIDENCE = _at_residence("npish", "npish_purchase")
NPISH_AT_MARKET = _at_market("npish", "npish_purchase")
CONSUMPTION_AT_RESIDENCE = (
    HOUSEHOLD_AT_RESIDENCE + GOVERNMENT_AT_RESIDENCE + NPISH_AT_RESIDENCE
).called("consumption at residence")
CONSUMPTION_AT_MARKET = (HOUSEHOLD_AT_MARKET + GOVERNMENT_AT_MARKET + NPISH_AT_MARKET).called(
    "consumption at market"
)
INVESTMENT = (receipts(PRODUCERS, "capital") + payments("capital", "product_tax")).called(
    "investment"
)

# Net flows across a region's border

NET_TRADE = (
    net_flow(PRODUCERS, (*COMMODITIES, WORLD))
    + net_flow(WORLD, COMMODITIES)
    + net_flow("product_tax", WORLD)
).called("net trade")
NET_BUSINESS_PURCHASES = net_flow(_SELLERS, ("business_purchase", *INDUSTRIES)).called(
    "net business purchases"
)


def _net_purchases(institution: str, purchase: str, name: str) -> Figure:
    direct = net_flow(_suppliers(institution), institution)
    return (net_flow(_SELLERS, purchase) + direct).called(name)


NET_SHOPPING = _net_purchases("household", "household_purchase", "net shopping")
NET_TOURISM = net_flow(_SELLERS, "tourist_purchase").called("net tourism")
NET_GOVERNMENT_PURCHASES = _net_purchases(
    "government", "government_purchase", "net government purchases"
)
NET_NPISH_PURCHASES = _net_purchases("npish", "npish_purchase", "net NPISH purchases")


def _net_income(subkinds: tuple[str, ...], name: str) -> Figure:
    others = (*SECONDARY, WORLD, *INDUSTRIES)
    return (net_flow(subkinds, subkinds) + net_exchange(subkinds, others)).called(name)


NET_COMMUTING = _net_income(LABOUR, "net commuting")
NET_CAPITAL_INCOME = _net_income(
    (*CAPITAL_FACTORS, "property_income"), "net capital and property income"
)
NET_FACTOR_INCOME = _net_income(FACTORS, "net factor income")
"""The cells that count as commuting or as capital income according to which factor is labour."""

NET_TAXES = (
    net_flow("product_tax", _all_but(WORLD))
    + net_flow("production_tax", _all_but("capital"))
    + net_flow((*SECONDARY, WORLD), INDIRECT_TAXES)
    + net_flow("government", PRODUCERS)
    + net_flow("activity", "government")
    + net_flow("subsidy", SUBKINDS)
    + net_flow(_all_but("subsidy"), "subsidy")
).called("net taxes on production and products")
NET_TRANSFERS = (net_flow(SECONDARY, SECONDARY) + net_exchange(SECONDARY, WORLD)).called(
    "net transfers"
)

NET_FLOWS = {
    "net_trade": NET_TRADE,
    "net_business_purchases": NET_BUSINESS_PURCHASES,
    "net_commuting": NET_COMMUTING,
    "net_capital_income": NET_CAPITAL_INCOME,
    "net_taxes": NET_TAXES,
    "net_transfers": NET_TRANSFERS,
    "net_shopping": NET_SHOPPING,
    "net_tourism": NET_TOURISM,
    "net_government_purchases": NET_GOVERNMENT_PURCHASES,
    "net_npish_purchases": NET_NPISH_PURCHASES,
}
_FIRST, *_REST = NET_FLOWS.values()
CURRENT_ACCOUNT = sum(_REST, _FIRST).called("current account")
FOREIGN_CURRENT_ACCOUNT = CURRENT_ACCOUNT.within(Scope.FOREIGN).called("foreign current account")

# Income and saving, from the institutions' own accounts

_INCOME = (*FACTORS, "property_income")
_CURRENT = (*SECONDARY, *_INCOME, *INDIRECT_TAXES, *INDUSTRIES)
PRIMARY_INCOME = (
    receipts(SECONDARY, (*_INCOME, *INDIRECT_TAXES, "subsidy"))
    - payments(SECONDARY, ("property_income", "production_tax", "subsidy"))
    + receipts("government", PRODUCERS)
    - payments("government", "activity")
    + payments((*_INCOME, *INDIRECT_TAXES, *INDUSTRIES), "capital")
    - receipts((*_INCOME, "production_tax"), "capital")
).called("primary income")


def _saving(*subkinds: str) -> Figure:
    drawn = (subkind for subkind in subkinds if subkind not in ("product_tax", *INDUSTRIES))
    return (payments(subkinds, "capital") - receipts(drawn, "capital")).called("saving")


SAVING = _saving(*_CURRENT)
GOVERNMENT_SAVING = _saving("government")
HOUSEHOLD_SAVING = _saving("household")
