"""Commodity accounts at a base year's prices, from national deflators.

Only output and foreign trade have deflators. Every other price follows from what its flow consists
of, in the order of the accounts: producer, market, buyer.

Margins have the prices of the services that make them up. Taxes on products have that of the basic
value, because the base year's rates are not known. All buyers in a market pay one price. The
commodity accounts leave out spending abroad that is not split by commodity, margins and taxes on
exports, and final buyers' taxes that are not known by commodity. GDP has all taxes on products.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts import display
from accounts.catalogue import flows, purchases
from accounts.problems import NoSolutionError, Problems, amount, listing
from accounts.sparse import codes_of
from accounts.table import ratio
from geography.regions import ABROAD, NATIONAL
from sam.read.cells.small_table import SmallTable
from sam.read.side.deflators import Deflators, read_deflators
from sam.result.result import Result
from validation.precision import RELATIVE_TOLERANCE

SUPPLY = ("output", "interregional_imports", "imports", "margins", "product_taxes")
_BUYERS = {flow: flows()[flow] for flow in ("business_purchases", *purchases())} | {
    "investment": ("investment",)
}
_BOUGHT = {
    "household": ("shopping", *flows()["tourism"]),
    "npish": ("npish_purchases",),
    "government": ("government_purchases",),
    "capital": ("investment",),
}
"""The tables of each final buyer's purchases."""

_METHOD = (
    "Taxes on products move with the volume that bears them, as if their rates had not changed.",
    "Incomes, transfers, saving and net lending have no volume, and are left out.",
)


@dataclass(frozen=True, eq=False)
class FixedPrices:
    """Each table holds its figures twice, with `prices` as "current" and as "fixed"."""

    commodities: pd.DataFrame
    """By prices, region and commodity: supply, then use in the region's markets, and their gap."""

    industries: pd.DataFrame
    """By prices, region and industry: output, inputs and value added."""

    notes: tuple[str, ...]
    regions: pd.DataFrame
    """By prices and region: value added, taxes on products, and both measures of GDP."""

    @property
    def value_added(self) -> pd.DataFrame:
        """By region, at current and at fixed prices."""
        sums = self.industries["value_added"].groupby(["region", "prices"], sort=False).sum()
        # In pandas 2, `unstack(sort=False)` puts figures under the wrong labels.
        return sums.unstack().loc[sums.index.unique("region"), sums.index.unique("prices")]

    def __str__(self) -> str:
        table = self.value_added.rename_axis(index=None, columns="Value added")
        table = pd.concat([table, table.sum().to_frame("All regions").T])
        gdp = self.regions["gdp_market_place"].groupby("prices").sum()
        table.loc["GDP"] = gdp
        count = len(self.commodities.loc["fixed"])
        checked = f"Supply equals use at fixed prices in all {count:,} commodity balances."
        return "\n".join([table.to_string(float_format=amount), "", checked, *self.notes])

    def _repr_html_(self) -> str:
        return display.card(
            "Accounts at fixed prices",
            display.frame("Value added", self.value_added),
            display.lines("Notes", self.notes),
        )


class _Arrays:
    """A result's tables as arrays on common axes. A table that it lacks is zero."""

    def __init__(self, result: Result) -> None:
        self.tables = result.tables
        places = (*result.description.regions, NATIONAL, ABROAD)
        self.axes = dict.fromkeys(("region", "origin", "destination"), tuple(dict.fromkeys(places)))
        for dim in ("commodity", "industry", "margin"):
            labels = (label for table in self.tables.values() for label in table.axes.get(dim, ()))
            self.axes[dim] = tuple(dict.fromkeys(labels))

    def __call__(self, name: str, *dims: str, prices: np.ndarray | None = None) -> np.ndarray:
        """Sums by `dims`, after a flow is divided by `prices` by destination and commodity."""
        shape = [len(self.axes[dim]) for dim in dims]
        if (table := self.tables.get(name)) is None:
            return np.zeros(shape)

        def codes(*dims: str) -> tuple[np.ndarray, ...]:
            return tuple(codes_of(table.axes[d], self.axes[d])[table.codes[d]] for d in dims)

        values = table.values
        if prices is not None:
            values = _over(values, prices[codes("destination", "commodity")])
        cells = np.ravel_multi_index(codes(*dims), shape)
        return np.bincount(cells, values, int(np.prod(shape))).reshape(shape)

    def local(self, name: str) -> np.ndarray:
        return self(name, "region", "commodity")

    def kept_trade(self) -> np.ndarray:
        """By region and commodity: what producers sell in their own region."""
        trade = self.tables.get("trade")
        own = np.zeros((len(self.axes["region"]), len(self.axes["commodity"])))
        if trade is not None:
            home = trade.select(trade.codes["origin"] == trade.codes["destination"])
            own += (
                home.by("origin", "commodity")
                .regroup("origin", self.axes["origin"])
                .regroup("commodity", self.axes["commodity"])
                .array("origin", "commodity")
            )
        return own

    def frame(self, item: str, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [self.axes["region"], self.axes[item]], names=["region", item]
        )
        return pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)


def deflate(result: Result, table: SmallTable, base: float | None) -> FixedPrices:
    return at_prices(result, read_deflators(table, needed_deflators(result), base))


def needed_deflators(result: Result) -> pd.DataFrame:
    """By commodity and flow, whether there is a value to deflate."""
    arrays = _Arrays(result)
    abroad = arrays.axes["region"].index(ABROAD)
    paying = (*(name for names in _BUYERS.values() for name in names), "margin_supply")
    bought = sum(abs(arrays(name, "destination", "commodity")) for name in paying)
    assert isinstance(bought, np.ndarray)
    imports = abs(arrays.local("imports")) + abs(arrays.local("re_exports"))
    needed = pd.DataFrame(
        {
            "output": arrays.local("make").any(axis=0)
            | arrays.local("exported_output").any(axis=0),
            "imports": imports.any(axis=0) | (bought[abroad] != 0),
            "exports": arrays.local("exported_output").any(axis=0),
        },
        index=list(arrays.axes["commodity"]),
    )
    needed["output"] |= ~needed["imports"] & bought.any(axis=0)
    return needed


def at_prices(result: Result, deflators: Deflators) -> FixedPrices:
    arrays = _Arrays(result)
    prices = deflators.indices.assign(home=_home_prices(arrays, deflators))
    accounts = {
        "current": _accounts(arrays, pd.DataFrame(1.0, prices.index, prices.columns)),
        "fixed": _accounts(arrays, prices),
    }
    for name, (commodities, *_) in accounts.items():
        _check(commodities, name)
    tables = []
    for current, fixed in zip(*accounts.values(), strict=True):
        used = current.any(axis="columns") & (current.index.get_level_values("region") != ABROAD)
        tables.append(pd.concat({"current": current[used], "fixed": fixed[used]}, names=["prices"]))
    return FixedPrices(tables[0], tables[1], (*deflators.notes, *_METHOD), tables[2])


def _over(values: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Volumes. Zero needs no price, and any other value without one is NaN."""
    volumes: np.ndarray = np.where(values == 0, 0.0, values / prices)
    return volumes


def _price(values: np.ndarray, volumes: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where((values != 0) & (volumes != 0), ratio(values, volumes), otherwise)


def _home_prices(arrays: _Arrays, deflators: Deflators) -> np.ndarray:
    """The price of output that is sold in the country: what those of output and exports leave."""
    output, exports = (arrays.local(name).sum(axis=0) for name in ("make", "exported_output"))
    given = deflators.indices
    of_output = given["output"].to_numpy()
    of_exports = given["exports"].fillna(given["output"]).to_numpy()
    sold, volume = output - exports, _over(output, of_output) - _over(exports, of_exports)
    differ = (exports != 0) & (of_output != of_exports)
    none_left = np.abs(sold) <= RELATIVE_TOLERANCE * np.abs(output)
    problems = Problems()
    for at in np.flatnonzero(differ & (none_left | (sold * volume <= 0))):
        problems.add(
            deflators.file,
            f'the deflators of output and exports of "{given.index[at]}" leave a volume of '
            f"{amount(volume[at])} for sales in the country of {amount(sold[at])}",
            "Bring the two closer",
        )
    problems.raise_any()
    # Stocks of a commodity that nobody makes were imported.
    return np.where(differ, ratio(sold, volume), given["output"].fillna(given["imports"]))


def _accounts(arrays: _Arrays, prices: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """The accounts of commodities, industries and regions, at prices by commodity and flow."""
    home, foreign, exported = (prices[name].to_numpy() for name in ("home", "imports", "exports"))
    abroad = arrays.axes["region"].index(ABROAD)
    output, exports = arrays.local("make"), arrays.local("exported_output")
    made = _over(output - exports, home) + _over(exports, exported)

    arrivals, imports = arrays("trade", "destination", "commodity"), arrays.local("imports")
    supplied = _over(arrivals, home) + _over(imports, foreign)
    basic = _price(arrivals + imports, supplied, home)
    basic[abroad] = foreign

    services = arrays("margin_supply", "destination", "commodity")
    of_margins = _price(
        arrays("margin_supply", "origin", "margin"),
        arrays("margin_supply", "origin", "margin", prices=basic),
        np.nan,
    )[:, None, :]
    charged = arrays("margins", "region", "commodity", "margin")
    # A margin that only moves value between commodities has no service to take a price from.
    margins = _over(charged, np.where(np.isnan(of_margins), basic[..., None], of_margins)).sum(-1)
    taxes = arrays.local("product_taxes")
    paid = _price(
        arrivals + imports - services + charged.sum(axis=-1) + taxes,
        supplied + _over(taxes - services, basic) + margins,
        basic,
    )
    paid[abroad] = foreign

    kept, re_exports = arrays.kept_trade(), _over(arrays.local("re_exports"), foreign)
    columns = {
        "output": made,
        "interregional_imports": _over(arrivals - kept, home),
        "imports": _over(imports, foreign) + re_exports,
        "margins": margins,
        "product_taxes": _over(taxes, basic),
        **{
            buyer: np.sum([arrays(n, "destination", "commodity", prices=paid) for n in names], 0)
            for buyer, names in _BUYERS.items()
        },
        "margin_supply": _over(services, basic),
        "interregional_exports": _over(arrays("trade", "origin", "commodity") - kept, home),
        "exports": _over(exports, exported) + re_exports,
    }
    commodities = arrays.frame("commodity", columns)
    signs = np.where(commodities.columns.isin(SUPPLY), 1, -1)
    industries = _industries(arrays, _price(output, made, home), paid)
    taxes = columns["product_taxes"].sum(axis=1) + _other_taxes(arrays, exported, basic, paid)
    return (
        commodities.assign(gap=commodities.to_numpy() @ signs),
        industries,
        _gdp(industries, taxes),
    )


def _other_taxes(
    arrays: _Arrays, exported: np.ndarray, basic: np.ndarray, paid: np.ndarray
) -> np.ndarray:
    """By region. Those on exports move with the exports, and the others with what is bought."""
    prices = np.where(np.isnan(exported), basic, exported)
    taxes: np.ndarray = _over(arrays.local("export_taxes"), prices).sum(axis=1)
    if (table := arrays.tables.get("final_taxes")) is None:
        return taxes
    for buyer, own in zip(
        table.axes["buyer"],
        table.by("buyer", "region").regroup("region", arrays.axes["region"]).values,
        strict=True,
    ):
        names = _BOUGHT[buyer]
        value, volume = (
            np.sum([arrays(n, "origin", prices=p) for n in names], 0) for p in (None, paid)
        )
        taxes += own / _price(value, volume, 1.0)
    return taxes


def _gdp(industries: pd.DataFrame, taxes: np.ndarray) -> pd.DataFrame:
    sums = industries.groupby("region", sort=False).sum()
    added, levied = sums["value_added"], sums["input_taxes"] + taxes
    spread = added * (1 + ratio(levied.sum(), added.sum()))
    return pd.DataFrame(
        {
            "value_added": added,
            "product_taxes": levied,
            "gdp": spread,
            "gdp_market_place": added + levied,
        }
    )


def _industries(arrays: _Arrays, of_output: np.ndarray, paid: np.ndarray) -> pd.DataFrame:
    """Double deflation. Inputs have the prices of the markets where the region buys them."""
    of_inputs = _price(
        arrays("business_purchases", "origin", "commodity"),
        arrays("business_purchases", "origin", "commodity", prices=paid),
        paid,
    )
    dims = "region", "commodity", "industry"
    made, used = arrays("make", *dims), arrays("intermediate_use", *dims)
    output = _over(made, of_output[..., None]).sum(axis=1)
    inputs = _over(used, of_inputs[..., None]).sum(axis=1)
    of_taxes = _price(used.sum(axis=1), inputs, _price(made.sum(axis=1), output, np.nan))
    taxes = _over(arrays("input_taxes", "region", "industry"), of_taxes)
    columns = {"output": output, "intermediate_use": inputs, "input_taxes": taxes}
    return arrays.frame("industry", columns | {"value_added": output - inputs - taxes})


def _check(commodities: pd.DataFrame, prices: str) -> None:
    """Prices come from the cells of supply, and use from the buyers' own, so the two can differ."""
    inland = commodities.drop(index=ABROAD, level="region")
    gross = inland.abs().sum(axis="columns").groupby("commodity").transform("sum")
    failing = inland.loc[~(inland["gap"].abs() <= 10 * RELATIVE_TOLERANCE * gross), "gap"]
    if len(failing):
        gaps = listing(
            f"{commodity} in {region} by {amount(gap)}"
            for (region, commodity), gap in zip(failing.index, failing, strict=True)
        )
        remedy = (
            "Audit the result"
            if prices == "current"
            else "Their supplies cancel out, so give imports and output one deflator"
        )
        raise NoSolutionError(f"Supply and use differ at {prices} prices: {gaps}. {remedy}.")
