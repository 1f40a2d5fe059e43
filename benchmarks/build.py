"""Times the demo and the United Kingdom: `python benchmarks/build.py UK_FOLDER`."""

import sys
import tempfile
from pathlib import Path

from measure import spatial_sam

with tempfile.TemporaryDirectory() as scratch:
    project, out, cells = (Path(scratch, name) for name in ("project", "out", "cells.csv"))
    spatial_sam("init", project, "--example", "uk-2019")
    for name, arguments in {
        "demo": ("demo",),
        "UK build": ("build", project, "--data", sys.argv[1], "--out", out),
        "UK audit of the result": ("audit", out),
        "UK export of cells": ("export", out, "--format", "cells", "--out", cells),
        "UK audit of the cells file": ("audit", cells),
    }.items():
        print(f"| {name} | {spatial_sam(*arguments)} |", flush=True)
