"""How long `init --tables` takes on each office's workbooks, and how near its GDP comes.

python benchmarks/speed/drafting.py [OFFICE ...]
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import sam

DATA = Path(__file__).parents[2].parent / "shared" / "data"
LARGEST = DATA / "uk-2019" / "supublicationtablesbb23v2.xlsx"


def offices() -> dict[str, tuple[list[Path], int]]:
    folder = DATA / "national-tables"
    expected = json.loads((folder / "expected.json").read_bytes())
    found = {
        name: ([folder / file for file in own["files"]], own["year"])
        for name, own in expected.items()
        if "gdp" in own
    }
    return found | {LARGEST.parent.name: ([LARGEST], 2019)}


def main(names: list[str]) -> None:
    print(f"{'tables':12}{'MB':>6}{'seconds':>9}{'of CPU':>8}  found")
    for name, (files, year) in offices().items():
        if names and name not in names:
            continue
        found: list[str] = []
        start, cpu = time.perf_counter(), time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            sam.init(folder, tables=files, year=year, progress=found.append, warn=lambda _: None)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
        size = sum(file.stat().st_size for file in files) / 1e6
        print(f"{name:12}{size:6.1f}{seconds:9.1f}{cpu:8.1f}  {found[-1]}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
