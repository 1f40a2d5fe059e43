"""Times the audit of a published workbook, and how it scales: `audit.py SAMS`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Run, spatial_sam


def best(path: Path, status: int) -> Run:
    return min(
        (spatial_sam("audit", path, status=status) for _ in range(3)), key=lambda r: r.seconds
    )


def slipped(size: int) -> pd.DataFrame:
    """A symmetric table, which balances, with one cell raised."""
    rng = np.random.default_rng(size)
    half = np.round(rng.lognormal(5, 2, (size, size)), 2) * (rng.random((size, size)) < 0.1)
    cells = half + half.T
    cells[0, 1] += 5000
    labels = [f"account {number}" for number in range(size)]
    return pd.DataFrame(cells, labels, labels).replace(0, np.nan)


print(f"| 195-account workbook | {best(Path(sys.argv[1], 'zaf_2015_wider.xlsx'), 0)} |")
with tempfile.TemporaryDirectory() as scratch:
    for name, sizes in {"sam.xlsx": (400, 1265), "sam.csv": (316, 1000, 3163)}.items():
        file = Path(scratch, name)
        for size in sizes:
            table = slipped(size)
            (table.to_csv if file.suffix == ".csv" else table.to_excel)(file)
            print(f"| {file.suffix[1:]}, {size:,} accounts | {best(file, 1)} |", flush=True)
