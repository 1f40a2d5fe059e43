"""The methods of trade in prose. One that is not known here is a `KeyError`."""

from collections.abc import Iterator, Mapping
from typing import Any

from sam.project.trade import PARAMETERS

_FIRST = "a region meets its own demand first, and"
_LOCAL = "a region buys from itself a share of its demand given by"
_METHODS = {
    "scaled_gravity": "flows fall with kilometres, and a small region trades more than a large one",
    "gravity": "flows fall with a power of cost, and each region favours its own suppliers",
    "cross_hauling": f"{_FIRST} two-way trade is a share of the smaller of supply and demand",
    "least_cost": f"{_FIRST} surpluses take the routes of least total cost",
    "pooling": "every region buys from each in proportion to its supply",
    "no_cross_hauling": f"{_FIRST} each surplus goes to all deficits in proportion",
    "supply_demand_pool": f"{_FIRST} only its surplus or deficit is traded",
    "simple_quotient": f"{_LOCAL} the simple location quotient",
    "purchases_quotient": f"{_LOCAL} the purchases location quotient",
    "cross_industry_quotient": f"{_LOCAL} cross-industry location quotients",
    "semi_logarithmic_quotient": f"{_LOCAL} semi-logarithmic location quotients",
    "flegg_quotient": f"{_LOCAL} Flegg's location quotients",
    "augmented_flegg_quotient": f"{_LOCAL} Flegg's augmented location quotients",
    "purchase_coefficients": f"{_LOCAL} a regional purchase coefficient",
    "charm": "two-way trade follows the commodity's heterogeneity (CHARM)",
    "debriot": "a surveyed share of each region's supply is sold elsewhere (DEBRIOT)",
    "leontief_strout": "flows are supply times demand times a deterrence (Leontief and Strout)",
    "collective_services": f"{_FIRST} each surplus goes to all deficits in proportion",
    "construction": f"{_FIRST} surpluses take the routes of least total cost",
    "second_homes": f"{_FIRST} its surplus goes to the regions that its visitors come from",
    "electricity": "industries and final buyers are balanced apart, each without cross-hauling",
}


def modelled_trade(trade: Mapping[str, Any], has_costs: bool) -> Iterator[str]:
    """The general method, and then each group's."""
    method, fitted = trade.get("method", "cross_hauling"), trade.get("fit", ())
    told = ["method", "groups"]
    if method == "cross_hauling" and not fitted:
        told += ["cross_hauling", "size_effect"]
        yield "A region's surplus of a commodity flows out, and its deficit flows in."
        yield (
            f"Cross-hauling adds to both {100 * trade['cross_hauling']:g}% of the smaller of "
            "supply and demand, times the rest of the country's share of value added to the power "
            f"{trade['size_effect']:g}, as far as the other regions can take it."
        )
    else:
        yield f"Trade is modelled so that {_METHODS[method]}."
    own = ("class", "fit", "fit_to", *PARAMETERS[method])
    told += ["decay", "mean_cost", *fitted]
    if stated := _stated({n: v for n, v in trade.items() if n in own and n not in told}):
        yield f"The {stated}."
    if "decay" not in own or "decay" in fitted:
        yield "Flows meet each region's supply and demand."
        if method in ("gravity", "scaled_gravity", "leontief_strout") and not has_costs:
            yield "There are no costs, so all regions count as equally near."
    elif has_costs:
        yield f"Flows {_decay(trade)}, and meet each region's totals."
    for group in trade["groups"]:
        how = [_METHODS[group["method"]]] if group.get("method") else []
        stated = _stated({n: v for n, v in group.items() if n not in ("commodities", "method")})
        changes = "; ".join(filter(None, [*how, stated])) or "the same holds"
        yield f"For {'; '.join(group['commodities'])}, {changes}."


def _stated(settings: Mapping[str, Any]) -> str:
    parts = []
    for name, value in settings.items():
        if name == "fit" and value:
            parts.append(f"survey determines {' and '.join(value)}".replace("_", " "))
        elif isinstance(value, Mapping):
            parts.append(f"{name.replace('_', ' ')} is given by region")
        elif isinstance(value, str | int | float):
            parts.append(f"{name.replace('_', ' ')} is {value}")
    return ", ".join(parts)


def _decay(own: Mapping[str, Any]) -> str:
    if own.get("mean_cost"):
        return f"fall off with cost at a rate calibrated to a mean cost of {own['mean_cost']:g}"
    if own["decay"] == "least_cost":
        return "take the routes of least total cost"
    return f"are in proportion to exp(\N{MINUS SIGN}{own['decay']:g} \N{MULTIPLICATION SIGN} cost)"
