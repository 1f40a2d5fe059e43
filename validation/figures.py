"""The aggregates of regional accounting, each defined once in terms of SAM cells.

Every current payment that crosses a border belongs to exactly one of the net flows.
"""

from accounts.kinds import INSTITUTIONS
from validation.roles import (
    CAPITAL_FACTORS,
    COMMODITIES,
    FACTORS,
    INDIRECT_TAXES,
    LABOUR,
    ROLES,
    SECONDARY,
)
from validation.terms import Figure, Scope, net_exchange, net_flow, payments, receipts

WORLD = "rest_of_world"
_SELLERS = (*COMMODITIES, WORLD)


def _all_but(*roles: str) -> tuple[str, ...]:
    return tuple(role for role in ROLES if role not in roles)


# Production

OUTPUT = receipts("activity").called("output")
INPUTS = payments("activity", ("business_purchase", "product_tax", *_SELLERS)).called("inputs")
VALUE_ADDED = payments("activity", (*FACTORS, "production_tax", "capital")).called("value added")
PRODUCT_TAXES = (
    payments(_all_but(WORLD, "product_tax"), "product_tax") + receipts("product_tax", WORLD)
).called("taxes on products")
GDP = (VALUE_ADDED + PRODUCT_TAXES).called("GDP")

# Consumption and investment. Taxes that are known by buyer only count at the buyer's home.


def _at_residence(institution: str, *purchases: str) -> Figure:
    direct = payments(institution, (*COMMODITIES, "product_tax"))
    return (receipts(purchases) + direct).called("consumption at residence")


def _at_market(institution: str, *purchases: str) -> Figure:
    bought = receipts(COMMODITIES, (institution, *purchases))
    return (bought + payments(institution, "product_tax")).called("consumption at market")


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
INVESTMENT = (receipts(COMMODITIES, "capital") + payments("capital", "product_tax")).called(
    "investment"
)

# Net flows across a region's border

_PRODUCERS = (*COMMODITIES, "activity")
NET_TRADE = (
    net_flow(_PRODUCERS, _SELLERS)
    + net_flow((WORLD,), COMMODITIES)
    + net_flow("product_tax", WORLD)
).called("net trade")
NET_BUSINESS_PURCHASES = net_flow(_SELLERS, ("business_purchase", "activity")).called(
    "net business purchases"
)


def _net_purchases(institution: str, purchase: str, name: str) -> Figure:
    return (net_flow(_SELLERS, purchase) + net_flow(COMMODITIES, institution)).called(name)


NET_SHOPPING = _net_purchases("household", "household_purchase", "net shopping")
NET_TOURISM = net_flow(_SELLERS, "tourist_purchase").called("net tourism")
NET_GOVERNMENT_PURCHASES = _net_purchases(
    "government", "government_purchase", "net government purchases"
)
NET_NPISH_PURCHASES = _net_purchases("npish", "npish_purchase", "net NPISH purchases")


def _net_income(roles: tuple[str, ...], name: str) -> Figure:
    others = (*INSTITUTIONS, WORLD, "activity")
    return (net_flow(roles, roles) + net_exchange(roles, others)).called(name)


NET_COMMUTING = _net_income(LABOUR, "net commuting")
NET_CAPITAL_INCOME = _net_income(
    (*CAPITAL_FACTORS, "property_income"), "net capital and property income"
)
NET_TAXES = (
    net_flow(INDIRECT_TAXES, _all_but(WORLD))
    + net_flow("production_tax", WORLD)
    + net_flow((*SECONDARY, WORLD), INDIRECT_TAXES)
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
_CURRENT = (*SECONDARY, *_INCOME, *INDIRECT_TAXES, "activity")
PRIMARY_INCOME = (
    receipts(SECONDARY, (*_INCOME, *INDIRECT_TAXES))
    - payments(SECONDARY, (*_INCOME, "production_tax"))
    + payments((*_INCOME, *INDIRECT_TAXES, "activity"), "capital")
    - receipts((*_INCOME, "production_tax"), "capital")
).called("primary income")


def _saving(*roles: str) -> Figure:
    drawn = (role for role in roles if role not in ("product_tax", "activity"))
    return (payments(roles, "capital") - receipts(drawn, "capital")).called("saving")


SAVING = _saving(*_CURRENT)
GOVERNMENT_SAVING = _saving("government")
HOUSEHOLD_SAVING = _saving("household")
