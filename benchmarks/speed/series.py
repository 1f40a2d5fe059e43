"""Times the UK's years as a series, and one by one: `series.py DATA_FOLDER`."""

import sys
import tempfile
from pathlib import Path

from measure import spatial_sam

YEARS = range(1998, 2022)
ALONE = YEARS[::8]
"""The years that are built one by one. The others are taken to cost their mean."""

with tempfile.TemporaryDirectory() as scratch:
    project, out = Path(scratch, "uk"), Path(scratch, "out")
    spatial_sam("init", project, "--example", "uk-2019", "--data", Path(sys.argv[1], "uk-2019"))
    for years in (YEARS[-4:], YEARS):
        run = spatial_sam("build", project, "--years", f"{years[0]}-{years[-1]}", "--out", out)
        print(f"| {len(years)} years as a series | {run} |", flush=True)
    text, runs = (project / "project.toml").read_text("utf-8"), []
    for year in ALONE:
        own = text.replace("\nyear = 2019", f"\nyear = {year}", 1)
        (project / "project.toml").write_text(own, "utf-8")
        runs.append(spatial_sam("build", project, "--out", out / str(year)))
    seconds = len(YEARS) * sum(own.seconds for own in runs) / len(runs)
    peak = max(own.gigabytes for own in runs)
    print(f"| {len(YEARS)} years, one by one | {seconds:.2f} s | {peak:.2f} GB |\n")
    print("".join(line for _, line in run.lines if not line.startswith("Built:")))
