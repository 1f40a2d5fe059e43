"""Whole builds against the regions' own tables, for the scoreboard."""

import tempfile
from pathlib import Path

import numpy as np
import observed_trade
import pandas as pd
from countries import RELEASE_1, Economy, as_init_writes, austria, japan
from trade_methods import multiplier_errors

import sam
from accounts.classifications import scope, scopes
from sam.engine.spend.attraction import Attraction

CHANNELS = [
    "trade",
    "shopping",
    "tourism",
    *(f"{who}_purchases" for who in ("business", "government", "npish")),
]


def net_sales(balances: pd.DataFrame) -> pd.Series:
    return balances[[f"net_{channel}" for channel in CHANNELS]].sum(axis="columns")


def _missed(found, true: np.ndarray) -> float:
    return np.abs(found - true).sum() / true.sum()


def _scores(economy: Economy, result: "sam.Result | None") -> list[float]:
    """Doing nothing is no net trade, and spending that follows the population."""
    gdp, people = economy.value_added.sum(axis=1), economy.regions["people"].to_numpy()
    true = [
        economy.spent("government"),
        economy.spent("households"),
        economy.spent("fixed", "inventories"),
    ]
    net, found = 0 * gdp, [people / people.sum() * own.sum() for own in true]
    if result:
        balances = result.balances.loc[economy.regions["region"]]
        columns = (
            "government_consumption_residence",
            "household_consumption_residence",
            "investment",
        )
        net, found = net_sales(balances).to_numpy(), [balances[name].to_numpy() for name in columns]
    return [np.mean(np.abs(net - economy.net_trade) / gdp), *map(_missed, found, true)]


def _japans_trade(economy: Economy, result: "sam.Result | None", observed) -> list[float]:
    """Doing nothing gives every region the nation's multipliers."""
    codes, apart = list(economy.regions["region"]), 1 - np.eye(len(economy.regions))
    flows = observed.flows.sum(axis=1)[:, None] * (1 - apart)
    if result:
        flows = np.array(
            [result.flow("trade", commodity=c).loc[codes, codes] for c in economy.classes]
        )
    return [_missed(flows * apart, observed.flows * apart), multiplier_errors(observed, flows)[0]]


def economies(data: Path):
    observed = observed_trade.japan(data / "japan-2005")
    figures = (
        "Net trade, in points of GDP",
        "Government consumption",
        "Household consumption",
        "Investment",
    )
    new = as_init_writes()
    methods = {
        "Doing nothing": None,
        "Release 1": RELEASE_1,
        "As `init` writes it": new,
        "The same, with `income_elasticity = 1`": new
        | {"demand": new["demand"] | {"income_elasticity": 1}},
    }
    for name, economy in (("Japan", japan(data / "japan-2005")), ("Austria", austria(data)[0])):
        more = ("Trade between regions", "Regional multipliers") * (name == "Japan")
        yield name, *figures, *more
        for label, settings in methods.items():
            result = settings and economy.build(settings)
            trade = _japans_trade(economy, result, observed) if more else ()
            yield label, *_scores(economy, result), *trade
        yield ()


def destinations(data: Path):
    """Where tourists go, if no source says so, against New Zealand's survey."""
    with tempfile.TemporaryDirectory() as scratch:
        result = sam.build(
            sam.init(Path(scratch, "project"), example="nz-2013"), data=data / "nz-2013"
        )
    lodging = result.tables["make"].by("region", "commodity").pick(commodity="55T56")
    homes = result.tables["household_demand"].by("region").shares("region")
    visits = result.tables["tourism"].by("origin", "destination").without("destination", ["abroad"])
    true = [
        own("origin", ["abroad"]).by("destination").values for own in (visits.without, visits.only)
    ]
    keys = {
        "Doing nothing: residents' spending": homes,
        "Output of lodging and meals": lodging.shares("region"),
        "That output beyond what residents need": Attraction(homes, (), lodging, {}).usual,
    }
    yield "Tourists' destinations in New Zealand", "Domestic", "Inbound"
    for name, key in keys.items():
        yield name, *(_missed(key.values * own.sum(), own) for own in true)


def _multipliers_missed(result: "sam.Result", regions: str, region: str, book: Path, **options):
    """Of output, for types I and II, in the region alone and over the industries of both tables."""
    merged = sam.aggregate(result, regions=regions)
    for kind, name in (("type1", "Type I"), ("type2", "Type II")):
        table = sam.multipliers(merged, kind=kind, region=region, **options).table
        ours = table["output"].rename(lambda label: label.split(":", 2)[2])
        by_scope = {found: ours[label] for label, found in scopes(ours.index).items()}
        sheet = pd.read_excel(book, f"{name} multipliers", header=None, engine="calamine")
        lines = sheet[sheet[0] == 2019][[1, 3]].to_numpy()
        pairs = [(by_scope.get(scope(str(code))), value) for code, value in lines]
        yield float(np.mean([abs(found / value - 1) for found, value in pairs if found]))


def _scottish(result: "sam.Result", book: Path, **options) -> list[object]:
    balances = result.balances.filter(regex="^TLM", axis="index")
    public = result.flow("trade", commodity=["O84", "Q86", "Q87 & Q88"])
    inside = public.index.str.startswith("TLM")
    figures = (
        balances["government_consumption_residence"].sum(),
        net_sales(balances).sum(),
        public.loc[inside, ~inside].to_numpy().sum(),
    )
    return [
        *(f"{value:,.0f}" for value in figures),
        *_multipliers_missed(result, "itl1", "TLM", book, **options),
    ]


def scotland(data: Path):
    book, files = data / "scotland-2019" / "Scotland_IO_2019.xlsx", data / "uk-2019"
    with tempfile.TemporaryDirectory() as scratch:
        folder = sam.init(Path(scratch, "project"), example="uk-2019")
        result = sam.build(folder, data=files)
    sheet = pd.read_excel(book, "IxI", header=None, engine="calamine")
    sold = sheet[sheet[1].isin(["84", "86", "87, 88"])][112].sum()
    people = pd.Series(result.description.population)
    share = people.filter(regex="^TLM").sum() / people.sum()
    national = share * result.balances[["government_consumption_residence"]].sum().item()
    yield (
        "Scotland, GBP million",
        "Government consumption",
        "Net sales to the outside",
        "O and Q sold to the rest of the UK",
        "Type I multipliers, error",
        "Type II, error",
    )
    yield "Its own table", "42,854", "-16,100", f"{sold:,.0f}", 0.0, 0.0
    whole = _multipliers_missed(result, "all", "ALL", book)
    yield (
        "Doing nothing: the UK's, per head",
        f"{national:,.0f}",
        f"{share * net_sales(result.balances).sum():,.0f}",
        "0",
        *whole,
    )
    yield "`uk-2019`", *_scottish(result, book)
    yield "The same, with pooled rates", *_scottish(result, book, rates="pooled")
