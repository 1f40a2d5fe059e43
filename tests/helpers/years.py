"""Invented years of the three-regions example."""

import pandas as pd

SIZE = {2020: 1.0, 2021: 1.1, 2022: 1.32}
"""How many times every figure of the example is, in each year."""

RENT = {2020: 250.0, 2021: 300.0, 2022: 340.0}
"""The output of housing, which goes its own way."""

_OWN_FILES = ("supply", "use", "value_added", "regional_value_added", "tourism", "shopping")


def with_years(project):
    """Each year gets files of its own, and the project names them by the placeholder."""
    for role, source in project.sources.items():
        if role not in _OWN_FILES and source["file"] != "regions.csv":
            continue
        name = source["file"].removesuffix(".csv")
        for year, size in SIZE.items():
            table = pd.read_csv(project.folder / f"{name}.csv", index_col=0) * size
            more = RENT[year] - 250 * size
            if role == "supply":
                table.loc["HOUSING", "DWL"] += more
            elif role == "use":
                table.loc["HOUSING", "households"] += more
            elif role == "value_added":
                table.loc["capital", "DWL"] += more
            elif role == "regional_value_added":
                table["DWL"] *= 1 + more / table["DWL"].sum()
            elif name == "regions":
                table["household_consumption"] += more / 3
            table.to_csv(project.folder / f"{name}-{year}.csv")
        source["file"] = f"{name}-{{year}}.csv"
    project.settings["year"] = 2020
    return project
