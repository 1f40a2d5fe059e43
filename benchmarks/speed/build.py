"""Times the demo and the examples on official files: `build.py DATA_FOLDER`."""

import sys
import tempfile
from pathlib import Path

from measure import spatial_sam

data = Path(sys.argv[1])
print(f"| demo | {spatial_sam('demo')} |", flush=True)
with tempfile.TemporaryDirectory() as scratch:
    out, cells = Path(scratch, "out"), Path(scratch, "cells.csv")
    for name in ("netherlands-2019", "sweden-2018", "nz-2013", "uk-2019"):
        project, folder = Path(scratch, name), data if name == "sweden-2018" else data / name
        spatial_sam("init", project, "--example", name)
        run = spatial_sam("build", project, "--data", folder, "--out", out)
        print(f"| build {name} | {run} |", flush=True)
    for name, arguments in {
        "UK audit of the result": ("audit", out),
        "UK export of cells": ("export", out, "--format", "cells", "--out", cells),
        "UK audit of the cells file": ("audit", cells),
    }.items():
        print(f"| {name} | {spatial_sam(*arguments)} |", flush=True)
