"""Trade between regions: every method turns a `Market` into an `Estimate`."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from sam.estimate.trade import leontief_strout, own_supply
from sam.estimate.trade.cross_hauling import CrossHauling, LeastCost
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.market import Estimate, Kind, Market, Method, MissingDataError
from sam.estimate.trade.scaled_gravity import ScaledGravity

__all__ = ["METHODS", "Estimate", "Kind", "Market", "Method", "MissingDataError", "choose"]

METHODS: Mapping[str, type[Any]] = {
    "gravity": Gravity,
    "scaled_gravity": ScaledGravity,
    "cross_hauling": CrossHauling,
    "least_cost": LeastCost,
    "pooling": leontief_strout.Pooling,
    "no_cross_hauling": leontief_strout.NoCrossHauling,
    "supply_demand_pool": own_supply.SupplyDemandPool,
    "simple_quotient": own_supply.SimpleQuotient,
    "purchases_quotient": own_supply.PurchasesQuotient,
    "cross_industry_quotient": own_supply.CrossIndustryQuotient,
    "semi_logarithmic_quotient": own_supply.SemiLogarithmicQuotient,
    "flegg_quotient": own_supply.FleggQuotient,
    "augmented_flegg_quotient": own_supply.AugmentedFleggQuotient,
    "purchase_coefficients": own_supply.PurchaseCoefficients,
    "charm": own_supply.Charm,
    "debriot": own_supply.Debriot,
    "leontief_strout": leontief_strout.LeontiefStrout,
    "collective_services": leontief_strout.NoCrossHauling,
    "construction": LeastCost,
    "second_homes": leontief_strout.SecondHomes,
    "electricity": leontief_strout.Electricity,
}


def choose(name: str, parameters: Mapping[str, object] | None = None) -> Method:
    """The method of that name, with those of the parameters that it has and that are not None."""
    given = {key: value for key, value in (parameters or {}).items() if value is not None}
    own = {field.name for field in fields(METHODS[name])}
    method: Method = METHODS[name](**{key: given[key] for key in own & given.keys()})
    return method
