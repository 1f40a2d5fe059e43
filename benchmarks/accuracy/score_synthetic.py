"""How often the 90% intervals hold the truth in invented economies, where all of it is known.

The truth is a build with every source. The same economy is then built without most of them.
"""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from countries import as_init_writes, project

import sam
from sam.noise.causes import of_models, spreads

REGIONS, ECONOMIES, DRAWS = 12, 12, 39
FIGURES = {
    "value_added": "Value added",
    "D.1": "Pay by residence",
    "household_consumption_residence": "Household consumption",
    "government_consumption_residence": "Government consumption",
    "investment": "Investment",
    "net_trade": "Net trade",
    "saving": "Saving",
}


def _by_the_spreads(seed: int) -> tuple[dict, dict, list[str]]:
    """Regions that depart from the keys by lognormal factors of the sizes that the draws assume.

    Commuting and shopping are nil and nothing is imported, so that no flow needs a model here.
    """
    rng, sizes = np.random.default_rng(seed), of_models()
    names, codes = ["a", "b", "c"], [f"R{number}" for number in range(REGIONS)]
    people = rng.lognormal(0, 0.6, REGIONS)
    regions = pd.DataFrame({"region": codes, "people": 1e6 * people, "jobs": 5e5 * people})

    def factors(spread: float, *shape: int) -> np.ndarray:
        return rng.lognormal(-(spread**2) / 2, spread, shape)

    def split(national: np.ndarray, key: np.ndarray, cause: str) -> np.ndarray:
        region = sizes[cause].region
        key = key * factors(region, REGIONS, 1) * factors(sizes[cause].cell, REGIONS, len(national))
        return national * key / key.sum(axis=0)

    # A region's whole value added departs from its jobs, and its industries depart within that.
    whole = people[:, None] * factors(spreads()["sources"]["stand_in"]["region"], REGIONS, 1)
    whole *= 900 / whole.sum()
    totals = [sam.Totals(whole[:, 0], by=0), sam.Totals([300.0] * 3, by=1)]
    mix = split(np.array([300.0] * 3), whole, "production")
    added = sam.balance_array(mix, totals, method="ras").values
    use = np.column_stack([np.full((3, 3), 50.0), [180] * 3, [60] * 3, [60] * 3])
    tables = {
        "supply": (450 * np.eye(3), names, names),
        "use": (use, names, [*names, "households", "government", "fixed"]),
        "value_added": ([[180.0] * 3, [120.0] * 3], ["pay", "surplus"], names),
        "regional_value_added": (added, codes, names),
    }
    odds = 1.5 * factors(sizes["pay"].region, REGIONS, 1) * factors(sizes["pay"].cell, REGIONS, 3)
    pay = (added * odds / (1 + odds)).sum(axis=1, keepdims=True)
    pay *= 540 / pay.sum()
    owned = split(np.array([360.0]), whole - pay, "owners")
    known = {
        "regional_compensation": pay,
        "household_surplus": owned,
        "household_consumption": split(np.array([540.0]), pay + owned, "household_consumption"),
        "government_consumption": split(
            np.array([180.0]), people[:, None], "government_consumption"
        ),
        "investment": split(np.array([180.0]), whole, "investment"),
    }
    methods = {"trade": as_init_writes()["trade"], "tourism": {"share": 0}}
    settings, data = project(
        regions.assign(**{n: own[:, 0] for n, own in known.items()}), tables, methods
    )
    for role in known:
        settings["sources"][role] = {
            "file": "regions.csv",
            "rows": {"region": "region"},
            "value": role,
        }
    settings["sources"]["household_consumption"]["concept"] = "national"
    settings["sources"]["household_surplus"]["fixed"] = {"factor": "surplus"}
    return settings, data, ["regional_value_added", *known]


def _the_example(seed: int) -> tuple[dict, Path, list[str]]:
    """The example `synthetic`, whose regions differ by laws of their own."""
    sizes = {"regions": REGIONS, "industries": 5, "commodities": 6, "seed": seed}
    folder = sam.init(Path(tempfile.mkdtemp(), "project"), example="synthetic", **sizes)
    settings = tomllib.loads((folder / "project.toml").read_text("utf-8"))
    for role in ("trade", "regional_gdp", "compensation_received", "institution_types"):
        del settings["sources"][role]
    spent = ["household_consumption", "government_consumption", "investment"]
    return settings, folder, ["commuting", "shopping", "household_surplus", *spent]


def coverage(invent, economies: int = ECONOMIES) -> pd.Series:
    """By figure, and for `all`. A figure that the withheld sources do not move is left out."""
    held = []
    for seed in range(1, economies + 1):
        settings, data, withheld = invent(seed)
        full = sam.build(settings, data=data)
        sources = {role: own for role, own in settings["sources"].items() if role not in withheld}
        found = sam.build(settings | {"sources": sources}, data=data, draws=DRAWS, seed=seed)
        lines = found.intervals.query("figure in @FIGURES and region != ''").set_index(
            ["region", "figure"]
        )
        true = full.balances.join(full.households).stack().reindex(lines.index)
        moved = ~np.isclose(true, lines["value"], rtol=1e-6)
        held.append(true.between(lines["low"], lines["high"])[moved])
    every = pd.concat(held)
    return pd.concat([every.groupby(level=1).mean(), pd.Series({"all": every.mean()})])


def rows(data: Path):
    yield "Covered in invented economies", *FIGURES.values(), "All"
    for name, invent, count in (
        ("Errors of the sizes that the draws assume", _by_the_spreads, ECONOMIES),
        ("The example `synthetic`", _the_example, ECONOMIES // 2),
    ):
        shares = coverage(invent, count).reindex([*FIGURES, "all"])
        yield name, *("" if np.isnan(share) else share for share in shares)
