"""Times the stages of the UK's build: `python benchmarks/speed/recompute.py ../shared/data`."""

import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import sam
from sam.engine.finish import finish
from sam.engine.pipeline import compute
from sam.read.inputs import read
from sam.read.store import open_project


def timed(name, stage, runs=1):
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        outcome = stage()
        seconds.append(time.perf_counter() - start)
    print(f"| {name} | {statistics.median(seconds):.1f} s |", flush=True)
    return outcome


with tempfile.TemporaryDirectory() as scratch:
    project = sam.init(Path(scratch, "uk"), example="uk-2019")
    inputs = timed("Read", partial(read, *open_project(project, Path(sys.argv[1], "uk-2019"))))
computed = timed("Compute", partial(compute, inputs))
timed("Finish, with the audit", partial(finish, inputs, computed))
timed("Compute again, without the lineage", partial(compute, inputs, lineage=False), runs=5)
