"""A folder of flat text for `mario.parse_from_txt`, with a map of the labels beside the data."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sam.export.io_grid import FullTable, full_table, renamed
from sam.export.job import Job
from sam.formats.grid import FORMULA
from sam.spreadsheet import write_table

MOST_SECTORS = 3_000
"""The file has a line for each cell, and MARIO reads it line by line."""

SECTOR, FACTOR, SATELLITE = "Sector", "Factor of production", "Satellite account"
CATEGORY, REGION = "Consumption category", "Region"
COLUMNS = (
    "Scenario",
    "Matrix",
    *(f"{level}_from" for level in (REGION, SECTOR, FACTOR, SATELLITE)),
    *(f"{level}_to" for level in (REGION, SECTOR, CATEGORY)),
    "Value",
)
MAP = "labels.csv"
PLACEHOLDER = "no_satellite"
"""MARIO insists on a satellite account, so a table without any gets one of zeros."""

_NOT_TEXT = re.compile(
    r"\s*((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan|true|false|none)\s*", re.I
)


def write(job: Job, path: Path) -> None:
    table = full_table(job, "MARIO", MOST_SECTORS)
    others = list(table.other_inputs.index)
    components = renamed(table.value_added.index, lambda c: f"{c}_factor" if c in others else c)
    factors = pd.Index([*components.values(), *others], name=FACTOR)
    satellites = table.satellites.rename_axis(index=SATELLITE)
    if satellites.empty:
        satellites = satellites.reindex([PLACEHOLDER], fill_value=0.0)
    labels = (*table.sectors.levels, table.final_use.columns.levels[1], factors, satellites.index)
    names = renamed((label for level in labels for label in level), _safe)

    path.mkdir()
    with (path / "data.txt").open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(COLUMNS) + "\n")
        for matrix, values, rows, columns in _matrices(table, factors, satellites):
            lines = _lines(values, rows, columns, names).assign(Scenario="baseline", Matrix=matrix)
            lines.reindex(columns=COLUMNS).to_csv(file, header=False, index=False)

    units = [(SECTOR, names[sector], table.unit) for sector in table.sectors.unique(1)]
    units += [(FACTOR, names[factor], table.unit) for factor in factors]
    kept = zip(satellites.index, table.satellite_units or ["undefined"], strict=True)
    units += [(SATELLITE, names[account], _safe(unit)) for account, unit in kept]
    pd.DataFrame(units, columns=["Level", "Item", "Unit"]).to_csv(path / "units.txt", index=False)
    if table.satellites.empty:
        del names[PLACEHOLDER]
    write_table(pd.DataFrame({"short": names.values(), "label": list(names)}), path / MAP, ".csv")
    if changed := [label for label, name in names.items() if name != label]:
        job.warn(f'MARIO would misread labels such as "{changed[0]}". {MAP} gives their new names.')


def _safe(label: str) -> str:
    """MARIO would take some labels for numbers or for nothing, and a spreadsheet for formulas."""
    return f"_{label}" if _NOT_TEXT.fullmatch(label) or FORMULA.match(label) else label


def _matrices(
    table: FullTable, factors: pd.Index, satellites: pd.DataFrame
) -> Iterator[tuple[str, csr_array | np.ndarray, pd.Index, pd.Index]]:
    sectors = table.sectors.set_names([REGION, SECTOR])
    users = table.final_use.columns.set_names([REGION, CATEGORY])
    no_value_added = np.zeros((len(table.value_added), len(users)))
    yield "Z", table.flows, sectors, sectors
    yield "Y", table.final_use.to_numpy(), sectors, users
    yield "V", np.vstack([table.value_added, table.other_inputs]), factors, sectors
    yield "VY", np.vstack([no_value_added, table.final_inputs]), factors, users
    yield "E", satellites.to_numpy(), satellites.index, sectors
    yield "EY", np.zeros((len(satellites), len(users))), satellites.index, users


def _lines(
    values: csr_array | np.ndarray, rows: pd.Index, columns: pd.Index, names: dict[str, str]
) -> pd.DataFrame:
    """The cells that are not zero, and the first row and column, which list all labels in order."""
    dense = csr_array(values).toarray()
    listed = dense != 0
    listed[0, :] = listed[:, 0] = True
    row, column = np.nonzero(listed)
    lines = {"Value": dense[row, column]}
    for end, axis, positions in (("from", rows, row), ("to", columns, column)):
        for level in axis.names:
            labels = [names.get(label, label) for label in axis.get_level_values(level)]
            lines[f"{level}_{end}"] = pd.Categorical(labels)[positions]
    return pd.DataFrame(lines)
