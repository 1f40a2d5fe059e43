"""Projects of what a user would have in a country, beside the answers that the user would not."""

import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from observed_trade import cube

import sam
from accounts.table import ratio

FINAL = ["households", "government", "fixed", "inventories", "exports"]
METHODS = ("production", "income", "demand", "trade", "commuting", "shopping", "tourism")
RELEASE_1 = {
    "trade": {"method": "gravity"},
    "commuting": {"decay": 0.075, "home_bias": 5.5},
}

JAPAN_MILLIONS = [5.63, 9.63, 50.8, 13.5, 21.7, 7.68, 4.09, 13.35, 1.36]
"""About the population of METI's regions in 2005. It was not checked against the census."""

AUSTRIA_CLASSES = {
    "goods": range(1, 23),
    "local": (24, 25, 26, 34, 42, 53, 54, 55, 56),
    "immobile": (27, 52),
    "distribution": (28,),
}
"""By the sector's number, as its code of NACE would give it. The others are services."""


@dataclass(frozen=True)
class Economy:
    regions: pd.DataFrame
    """`region`, `lat`, `lon` and `people`."""

    classes: dict[str, str]
    use: np.ndarray
    """By region, commodity and user, imports included."""

    output: np.ndarray
    pay: np.ndarray
    """Both by region and industry."""

    local: list[str]
    """Building work and public services."""

    lodging: list[str]

    @property
    def value_added(self) -> np.ndarray:
        return self.output - self.use[:, :, : self.output.shape[1]].sum(axis=1)

    def spent(self, *users: str) -> np.ndarray:
        return sum(self.use[:, :, FINAL.index(user) - len(FINAL)].sum(axis=1) for user in users)

    @property
    def net_trade(self) -> np.ndarray:
        return self.value_added.sum(axis=1) - self.spent(*FINAL[:-1])

    def build(self, methods: dict) -> "sam.Result":
        """From the national table, regional value added, population and a point for each region."""
        names = list(self.classes)
        industries, output = names[: self.output.shape[1]], self.output.sum(axis=0)
        use, pay = self.use.sum(axis=0), self.pay.sum(axis=0)
        make = np.eye(len(names), len(output)) * output
        suppliers = industries
        if "foreign" in names:  # Products are not industries here, and the make matrix is unknown.
            make, suppliers = np.append(use.sum(axis=1)[:-1], 0)[:, None], ["output"]
            make *= output.sum() / make.sum()
        imports = np.maximum(use.sum(axis=1) - make.sum(axis=1), 0)
        use[:, -2] += make.sum(axis=1) + imports - use.sum(axis=1)
        added = [pay, self.value_added.sum(axis=0) - pay]
        tables = {
            "supply": (np.column_stack([make, imports]), names, [*suppliers, "imports"]),
            "use": (use, names, [*industries, *FINAL]),
            "value_added": (added, ["pay", "surplus"], industries),
            "regional_value_added": (self.value_added, self.regions["region"], industries),
        }
        methods = dict(methods)
        if "demand" in methods:
            methods["demand"] = methods["demand"] | {"follow_output": self.local}
            methods["tourism"] = methods["tourism"] | {"lodging": self.lodging}
        kinds = pd.Series(names).groupby(list(self.classes.values())).agg(list)
        groups = [{"class": kind, "commodities": own} for kind, own in kinds.items()]
        methods["trade"] = methods["trade"] | {"groups": groups}
        settings, data = project(self.regions, tables, methods)
        return sam.build(settings, data=data)


def as_init_writes() -> dict:
    """The methods of a new project."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = sam.init(Path(scratch, "project"), example="nz-2013")
        settings = tomllib.loads((folder / "project.toml").read_text("utf-8"))
    return {section: settings[section] for section in METHODS}


_AXES = {
    "supply": ("commodity", "supplier"),
    "use": ("commodity", "user"),
    "value_added": ("component", "industry"),
    "regional_value_added": ("region", "industry"),
    "costs": ("origin", "destination"),
}


def project(regions: pd.DataFrame, tables: dict, methods: dict) -> tuple[dict, dict]:
    """Settings and data. Each table is its values, with the labels of its rows and columns."""
    data, sources = {"regions.csv": regions}, {}
    for role, (values, rows, columns) in tables.items():
        frame = pd.DataFrame(values, pd.Index(rows, name="label"), columns)
        data[f"{role}.csv"], (down, across) = frame.reset_index(), _AXES[role]
        sources[role] = {"file": f"{role}.csv", "rows": {down: "label"}, "columns": across}
    counts = {"population": ("people", "persons"), "regional_indicator": ("jobs", "jobs")}
    for role, (column, unit) in counts.items():
        if column in regions:
            rows = {"region": "region"}
            sources[role] = {"file": "regions.csv", "rows": rows, "value": column, "unit": unit}
    points = {"latitude": "lat", "longitude": "lon"} if "lat" in regions else {}
    rule = "size" if "demand" in methods else "nearest"
    settings = {
        "format_version": 1,
        "regions": {"file": "regions.csv", "code": "region", "own_distance": rule, **points},
        "national": {
            "household_concept": "national",
            "trade_includes_travel": True,
            "labour": "pay",
        },
        "sources": sources,
    }
    return settings | methods, data


def japan(folder: Path) -> Economy:
    regions, classes = (pd.read_csv(folder / name) for name in ("regions.csv", "classes.csv"))
    table, sectors = pd.read_csv(folder / "irio_2005_long.csv.gz"), list(classes["sector"])
    users = {550: 560, 580: 590, 610: 600, 650: 640}
    merged = table.assign(column=table["column"].replace(users))
    columns = [*sectors, 560, 570, 590, 600, 640]
    use = cube(merged, destination=regions["region"], row=sectors, column=columns)
    output = cube(table, destination=regions["region"], column=sectors)
    pay = cube(table[table["row"] == 580], destination=regions["region"], column=sectors)
    kinds = {f"s{sector}": kind for sector, kind in classes.to_numpy()} | {"s390": "distribution"}
    regions = regions[["region", "lat", "lon"]].assign(people=np.multiply(JAPAN_MILLIONS, 1e6))
    return Economy(regions, kinds, use, output, pay, ["s350", "s460", "s470", "s480"], [])


def austria(data: Path) -> tuple[Economy, pd.DataFrame]:
    """Also each region's `supply`, `demand` and `outflow` of each commodity, without foreign trade.

    The tables give purchases from the rest of the country by user only. They are spread over
    products by RAS, from each user's local mix to the national sums of the outflows.
    """
    files = sorted((data / "austria").glob("*.csv"))
    codes, users = [file.stem for file in files], [*range(56), 56, 58, 57, 61, 59]
    tables = np.array([pd.read_csv(file, index_col=0).iloc[:, :62] for file in files], float)
    local, outflow = tables[:, :56, users], np.maximum(tables[:, :56, 60], 0)
    bought = np.maximum(local, 0) + 1e-9 * np.maximum(local, 0).sum(axis=0)
    for _ in range(300):
        bought *= ratio(np.maximum(tables[:, 70, users], 0), bought.sum(axis=1))[:, None]
        bought *= ratio(outflow.sum(axis=0), bought.sum(axis=(0, 2)))[:, None]
    foreign = (tables[:, 69, users] + tables[:, 71, users])[:, None]
    use, pay = np.concatenate([local + bought, foreign], axis=1), tables[:, 56:66, :56].sum(axis=1)
    output = use[:, :, :56].sum(axis=1) + tables[:, 56:69, :56].sum(axis=1)

    shapes = gpd.read_file(data / "eurostat" / "NUTS_RG_20M_2016_4326.geojson")
    points = shapes.set_index("NUTS_ID").loc[codes].to_crs(3035).centroid.to_crs(4326)
    people = pd.read_csv(data / "eurostat" / "demo_r_pjanaggr3.tsv", sep="\t", index_col=0)
    people = [float(people.loc[f"A,NR,T,TOTAL,{code}"].iloc[0].split()[0]) for code in codes]
    regions = pd.DataFrame(
        {"region": codes, "lat": points.y.array, "lon": points.x.array, "people": people}
    )
    of_number = {number: kind for kind, numbers in AUSTRIA_CLASSES.items() for number in numbers}
    kinds = {f"s{number}": of_number.get(number, "services") for number in range(1, 57)}
    local_goods = [f"s{number}" for number in (27, 52, 53, 54, 55)]
    economy = Economy(regions, kinds | {"foreign": "goods"}, use, output, pay, local_goods, ["s34"])

    own = np.maximum(local[:, :, :-2], 0).sum(axis=2)
    index = pd.MultiIndex.from_product([codes, kinds], names=["region", "commodity"])
    sides = {"supply": own + outflow, "demand": own + bought.sum(axis=2), "outflow": outflow}
    totals = pd.DataFrame({name: side.ravel() for name, side in sides.items()}, index).reset_index()
    return economy, totals.assign(**{"class": totals["commodity"].map(kinds)})
