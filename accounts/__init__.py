"""Account types, the tables and the SAM.

The account types are public. The other modules of this package are reached through `sam`.
The types load when first asked for, so that a command can start without them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from accounts.kinds import (
        NPISH,
        Account,
        Activity,
        BusinessPurchase,
        Capital,
        Component,
        Distribution,
        Export,
        FactorDemand,
        FactorMarket,
        FactorSupply,
        Firm,
        Government,
        GovernmentPurchase,
        Household,
        HouseholdPurchase,
        Margin,
        Market,
        NPISHPurchase,
        Place,
        Product,
        RestOfWorld,
        Tax,
        TouristPurchase,
    )

__all__ = [
    "NPISH",
    "Account",
    "Activity",
    "BusinessPurchase",
    "Capital",
    "Component",
    "Distribution",
    "Export",
    "FactorDemand",
    "FactorMarket",
    "FactorSupply",
    "Firm",
    "Government",
    "GovernmentPurchase",
    "Household",
    "HouseholdPurchase",
    "Margin",
    "Market",
    "NPISHPurchase",
    "Place",
    "Product",
    "RestOfWorld",
    "Tax",
    "TouristPurchase",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("accounts.kinds"), name)


def __dir__() -> list[str]:
    return list(__all__)
