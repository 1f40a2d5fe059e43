"""How far each regional key is from the truth: the sizes in sam/noise/spreads.toml."""

import tempfile
from pathlib import Path

import numpy as np
import observed_trade
import pandas as pd
from countries import Economy, as_init_writes, austria, japan

import sam
from accounts.table import ratio
from sam.engine.spend.attraction import Attraction

NAN = float("nan")


def spread(true: np.ndarray, model: np.ndarray) -> tuple[float, float]:
    """Standard deviations of the logarithm: of regions' sums, and of their cells beyond that.

    Arrays are by region and item. Cells count by their size, and a gap stands for a normal error.
    """
    true, model = (np.maximum(own, 0).reshape(len(own), -1) for own in (true, model))
    model = model * ratio(true.sum(axis=0), model.sum(axis=0))
    factors = ratio(true.sum(axis=1), model.sum(axis=1))
    gap = np.abs(true - model * factors[:, None]).sum() / true.sum()
    logs = np.log(factors[factors > 0])
    return float(np.sqrt((logs**2).mean())), gap * np.sqrt(np.pi / 2) if true.shape[1] > 1 else NAN


def of_share(part: np.ndarray, whole: np.ndarray) -> tuple[float, float]:
    """The same for the odds of a share, to first order."""
    whole = np.maximum(whole, 0)
    usual = np.clip(ratio(part.sum(axis=0), whole.sum(axis=0)), 0, 1)
    room, gaps = whole * usual * (1 - usual), np.clip(part, 0, whole) - whole * usual
    by_region = ratio(gaps.sum(axis=1), room.sum(axis=1))
    rest = np.abs(gaps - room * by_region[:, None]).sum() / room.sum()
    return float(np.sqrt((by_region**2).mean())), rest * np.sqrt(np.pi / 2)


def _economy(economy: Economy) -> dict[str, tuple[float, float]]:
    balances = economy.build(as_init_writes()).balances.loc[economy.regions["region"]]
    added, count = economy.value_added, economy.output.shape[1]
    inputs = economy.use[:, :, :count]
    mix = inputs.sum(axis=1, keepdims=True) * ratio(inputs.sum(axis=0), inputs.sum(axis=(0, 1)))
    spent = {
        "household_consumption": (["households"], "household_consumption_residence"),
        "government_consumption": (["government"], "government_consumption_residence"),
        "investment": (["fixed", "inventories"], "investment"),
    }
    return {
        "production": spread(added, np.outer(economy.regions["people"], added.sum(axis=0))),
        "input_ratios": spread(economy.output - added, added),
        "technology": (NAN, spread(inputs, mix)[1]),
        "pay": of_share(economy.pay, added),
    } | {
        name: spread(economy.spent(*users), balances[column].to_numpy())
        for name, (users, column) in spent.items()
    }


def _foreign_trade(folder: Path) -> dict[str, tuple[float, float]]:
    lines = pd.read_csv(folder / "trade_2005.csv")
    axes = {name: lines[name].unique() for name in ("origin", "destination", "sector")}
    sold, imports, exports = (
        observed_trade.cube(lines, value, **axes)
        for value in ("value", "foreign_imports_removed", "foreign_exports")
    )
    return {
        "exports": of_share(exports.sum(axis=1), (sold + exports).sum(axis=1)),
        "imports": of_share(imports.sum(axis=0), (sold + imports).sum(axis=0)),
    }


def _example(name: str, data: Path) -> "sam.Result":
    with tempfile.TemporaryDirectory() as scratch:
        return sam.build(sam.init(Path(scratch, "project"), example=name), data=data / name)


def _uk(data: Path) -> dict[str, tuple[float, float]]:
    result = _example("uk-2019", data)
    codes = list(result.description.population)
    paid = result.tables["factor_payments"].by("region", "industry").take("region", codes).values
    jobs = np.array([result.description.jobs[code] for code in codes])
    return {"production": spread(paid, np.outer(jobs, paid.sum(axis=0)))}


def _tourists(data: Path) -> dict[str, tuple[float, float]]:
    result = _example("nz-2013", data)
    lodging = result.tables["make"].by("region", "commodity").pick(commodity="55T56")
    key = Attraction(
        result.tables["household_demand"].by("region").shares("region"), (), lodging, {}
    )
    visits = result.tables["tourism"].by("origin", "destination").without("destination", ["abroad"])
    true = [
        own("origin", ["abroad"]).by("destination").values for own in (visits.without, visits.only)
    ]
    return {
        "tourism_destinations": spread(
            np.column_stack(true), np.column_stack([key.usual.values] * 2)
        )
    }


def rows(data: Path):
    found = {
        "Japan": _economy(japan(data / "japan-2005")) | _foreign_trade(data / "japan-2005"),
        "Austria": _economy(austria(data)[0]),
        "UK": _uk(data),
        "New Zealand": _tourists(data),
    }
    yield "Spread by region / by cell", *found
    for cause in dict.fromkeys(name for own in found.values() for name in own):
        sizes = (own.get(cause, ()) for own in found.values())
        yield (
            f"`{cause}`",
            *(" / ".join(f"{n:.2f}".replace("nan", "-") for n in own) for own in sizes),
        )
