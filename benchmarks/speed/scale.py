"""Builds the synthetic economy at full detail and from 30 to 1,000 regions, in about three minutes.

`scale.py` prints the tables of benchmarks/speed/README.md, and fails if a target is
missed. The result is written to the system's temporary folder, which should be on a real disk.
"""

import json
import os
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from measure import Run, fastest, spatial_sam

from accounts.catalogue import TABLES

FULL, SECONDS, GIGABYTES = (275, 130, 130), 60, 4
GROWTH = [(regions, 16, 16) for regions in (30, 100, 300, 1000)]
FIGURE = 8
"""Bytes. A floor counts neither labels nor statuses."""

MADE_BY = {
    "Producing": ("make", "intermediate_use", "factor_payments", "production_taxes"),
    "Earning": ("commuting", "factor_supply", "factor_income", "transactions"),
    "Spending": (
        *("household_demand", "tourist_demand", "government_demand", "investment"),
        *("shopping", "tourism", "business_purchases", "government_purchases"),
    ),
    "Valuing": (
        *("imports", "margins", "product_taxes", "margin_supply"),
        *("exports", "exported_output", "export_margins", "export_taxes"),
    ),
    "Trading": ("trade",),
}
READ_BY = {
    "Earning": ("factor_payments",),
    "Spending": ("intermediate_use",),
    "Valuing": ("make", "intermediate_use", *MADE_BY["Spending"]),
}


@dataclass(frozen=True)
class Build:
    run: Run
    cells: dict[str, int]
    source_figures: int
    iterations: int
    bytes_read: int
    bytes_written: int

    @property
    def stored(self) -> int:
        return sum(self.cells.values())

    @property
    def estimate(self) -> str:
        return next(re.findall(r"[\d.]+ GB", text)[0] for _, text in self.run.lines if "GB" in text)

    @property
    def steps(self) -> dict[str, float]:
        """Seconds from each line of progress to the next. The last step lasts until the exit."""
        known = {"Reading", *MADE_BY, "Balancing", "Auditing", "Writing"}
        words = ((at, re.split(r"\W", text)[0]) for at, text in self.run.lines)
        marks = [(0.0, "Starting"), *(m for m in words if m[1] in known), (self.run.seconds, "")]
        return {name: end - start for (start, name), (end, _) in pairwise(marks)}

    def moved(self, step: str) -> tuple[int, int]:
        """The least bytes that a step moves: through memory, and from or to the disk."""
        figures, disk = {
            "Reading": (self.source_figures, self.bytes_read),
            "Balancing": (self.stored * (2 + self.iterations), 0),
            "Auditing": (self.stored, 0),
            "Writing": (2 * self.stored, self.bytes_written),
        }.get(step, (0, 0))
        tables = (*MADE_BY.get(step, ()), *READ_BY.get(step, ()))
        return FIGURE * (figures + sum(self.cells[name] for name in tables)), disk


def build(scratch: Path, regions: int, industries: int, commodities: int) -> Build:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        project, out = Path(folder, "project"), Path(folder, "result")
        sizes = "--regions", regions, "--industries", industries, "--commodities", commodities
        spatial_sam("init", project, "--example", "synthetic", *sizes)
        run = spatial_sam("build", project, "--out", out)
        package = json.loads((out / "datapackage.json").read_bytes())
        rows = {
            resource["name"]: sum(
                pq.read_metadata(out / file).num_rows for file in np.atleast_1d(resource["path"])
            )
            for resource in package["resources"]
            if resource["name"] in (*TABLES, "sources")
        }
        figures, iterations = rows.pop("sources"), package["balancing"]["iterations"]
        return Build(run, rows, figures, iterations, size_of(project), size_of(out))


def size_of(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def memory_bandwidth() -> float:
    """Bytes read and written a second, in copying on every core."""
    cores = os.cpu_count() or 1
    source, target = np.ones((2, cores, 32_000_000 // cores))
    with ThreadPoolExecutor(cores) as pool:
        seconds, _ = fastest(lambda: list(pool.map(np.copyto, target, source)), 5)
    return 2 * source.nbytes / seconds


def disk_bandwidth(scratch: Path) -> float:
    """Bytes a second, written and flushed."""
    content = np.random.default_rng(0).bytes(200_000_000)

    def write() -> None:
        with (scratch / "probe").open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    return len(content) / fastest(write)[0]


def show_steps(full: Build, memory: float, disk: float) -> None:
    print(
        f"{full.source_figures:,} source figures become {full.stored / 1e6:.1f} million cells, of "
        f"which {full.cells['trade'] / 1e6:.1f} million are trade.\n"
        f"Balancing takes {full.iterations} iterations. The peak is {full.run.gigabytes:.2f} GB, "
        f"against an estimate of {full.estimate}.\n"
        f"Memory moves {memory / 1e9:.0f} GB a second, and the disk {disk / 1e9:.2f} GB.\n"
    )
    print("| Step | Time | Through memory | On disk | Floor | Time over floor |")
    print("|---|---|---|---|---|---|")
    rows = {name: (seconds, *full.moved(name)) for name, seconds in full.steps.items()}
    rows["**All**"] = tuple(map(sum, zip(*rows.values(), strict=True)))
    for name, (seconds, through, stored) in rows.items():
        floor = through / memory + stored / disk
        sizes = (f"{size / 1e6:,.0f} MB" if size else "" for size in (through, stored))
        ratio = (f"{floor * 1e3:,.1f} ms", f"{seconds / floor:,.0f}") if floor else ("", "")
        print("|", " | ".join([name, f"{seconds:.1f} s", *sizes, *ratio]), "|", flush=True)


def show_growth(scratch: Path) -> bool:
    """Whether time and memory grew no faster than the cells, from each size to the next."""
    print("\n| Regions | Cells stored | Time | Memory | Estimate | A cell | Each further cell |")
    print("|---|---|---|---|---|---|---|")
    builds = []
    for size in GROWTH:
        own = build(scratch, *size)
        builds.append(np.array([own.run.seconds * 1e6, own.run.gigabytes * 1e9, own.stored]))
        further = per_cell(*(builds[-1] - builds[-2])) if len(builds) > 1 else ""
        row = f"{size[0]:,}", f"{own.stored:,}", own.run, own.estimate, per_cell(*builds[-1])
        print("|", " | ".join(map(str, (*row, further))), "|", flush=True)
    return bool((np.diff([own[:2] / own[2] for own in builds], axis=0) <= 0).all())


def per_cell(microseconds: float, size: float, cells: float) -> str:
    return f"{microseconds / cells:.1f} µs, {size / cells:,.0f} B"


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        build(scratch, 3, 3, 3)  # The first run after installing compiles bytecode and scripts.
        full = build(scratch, *FULL)
        show_steps(full, memory_bandwidth(), disk_bandwidth(scratch))
        met = [full.run.seconds < SECONDS, full.run.gigabytes < GIGABYTES, show_growth(scratch)]
    sys.exit(None if all(met) else "A target was missed.")
