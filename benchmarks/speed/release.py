"""Times builds beside release 1, on its own project files: `release.py DATA_FOLDER [NAME ...]`.

Release 1 is taken from this clone's history, and runs with the same libraries. The two take turns,
and each figure is the median of its runs. Every build starts with an empty cache, but for the
rebuild. The script fails if a target is missed, or if the two give different figures.
"""

import io
import re
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from measure import Run, spatial_sam

import sam

RELEASE_1 = "3c60ed4"
PROJECTS = {
    "three-regions": ((), 7),
    "uk-2019": ((), 3),
    "synthetic": (("--regions", 275, "--industries", 130, "--commodities", 130), 3),
}
"""What `init` is told, and how often each is built."""

SAME = 1e-9
"""Balancing stops at a tenth of this share, so two ways to its solution may differ by as much."""


def unpacked(folder: Path) -> dict[str, str]:
    """The environment in which the command is that of release 1."""
    archive = ["git", "-C", Path(__file__).parents[2], "archive", "--format=zip", RELEASE_1]
    zipfile.ZipFile(io.BytesIO(subprocess.check_output(archive))).extractall(folder)
    return {"PYTHONPATH": str(folder)}


def largest_gap(one: Path, other: Path) -> float:
    """Between two results' SAMs, as a share of the larger of a cell's row and its column."""
    first, second = sam.load(one).sam, sam.load(other).sam
    if not first.accounts.labels.equals(second.accounts.labels):
        return np.inf
    gaps, sizes = abs(first.matrix - second.matrix).tocoo(), abs(first.matrix)
    gross = np.maximum(sizes.sum(axis=1)[gaps.row], sizes.sum(axis=0)[gaps.col])
    return float((gaps.data / gross).max(initial=0))


def typical(runs: list[Run]) -> Run:
    return Run(median(run.seconds for run in runs), median(run.gigabytes for run in runs))


def row(task: str, old: Run, new: Run, target: float, gap: float) -> bool:
    share = new.seconds / old.seconds
    print(f"| {task} | {old} | {new} | {share:.2f} | {target:.2f} | {gap:.0e} |", flush=True)
    return share <= target and new.gigabytes <= old.gigabytes and gap <= SAME


def compared(name: str, scratch: Path, data: Path, release: dict[str, str]) -> list[bool]:
    project, (sizes, times) = scratch / name, PROJECTS[name]
    spatial_sam("init", project, "--example", name, *sizes, environment=release)
    sources = ("--data", data / name) if name == "uk-2019" else ()
    build = partial(spatial_sam, "build", project, *sources, "--out")
    old, new = project / "old", project / "new"
    if name == "three-regions" or sources:  # The first run writes bytecode.
        build(old, environment=release), build(new)
    pairs = [(build(old, environment=release), build(new)) for _ in range(times)]
    before, now = (typical(list(runs)) for runs in zip(*pairs, strict=True))
    met = [row(name, before, now, 1 / 2, largest_gap(old, new))]
    if sources:
        cache, settings, runs = (
            {"XDG_CACHE_HOME": str(scratch / "cache")},
            project / "project.toml",
            [],
        )
        build(new, environment=cache)
        for step in range(times):
            changed, count = re.subn(
                r"(\[shopping\][^[]*?\ndecay = )[\d.]+",
                rf"\g<1>0.1{step + 1}",
                settings.read_text("utf-8"),
            )
            assert count == 1
            settings.write_text(changed, "utf-8")
            runs.append(build(new, environment=cache))
        build(old, "--no-cache")
        met.append(
            row(
                f"{name}, again with one setting changed",
                before,
                typical(runs),
                1 / 3,
                largest_gap(old, new),
            )
        )
    return met


if __name__ == "__main__":
    data, names = Path(sys.argv[1]), sys.argv[2:] or PROJECTS
    print(
        "| Build | Release 1 | Memory | Now | Memory | Share of the time | Target | Largest gap |"
    )
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        release = unpacked(Path(folder, "release"))
        met = [own for name in names for own in compared(name, Path(folder), data, release)]
    shown = typical([spatial_sam("--help") for _ in range(9)]).seconds
    print(f"\n--help takes {shown:.2f} s.")
    sys.exit(None if all(met) and shown < 0.3 else "A target was missed.")
