"""Plants slips in the published SAMs, and times large ones: `diagnosis.py SAMS`.

SAMS is the folder that holds the published files and their `expected.json`.
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from validation.diagnosis import diagnose

sys.path.append(str(Path(__file__).parents[2] / "tests" / "helpers"))
from slips import large_and_balanced, plain, published, ring, trials

TRIALS, SEED = 1000, 2024

tables = large_and_balanced(published(Path(sys.argv[1])))

singles = pd.DataFrame(
    [slip for (slip,) in trials(tables, TRIALS, 1, SEED)], columns=["kind", "at"]
)
for kind, slips in (*singles.groupby("kind"), ("any one slip", singles)):
    print(f"| {kind}: first | {(slips['at'] == 1).mean():.1%} of {len(slips):,} |", flush=True)

last = np.array([max(place for _, place in trial) for trial in trials(tables, TRIALS, 3, SEED)])
print(
    f"| three slips: all in the first five | {np.mean(last <= 5):.1%} of {TRIALS:,} |", flush=True
)

random = np.random.default_rng(SEED)
for sam in (plain(tables[0]), ring(10_000, 30, SEED), ring(100_000, 30, SEED)):
    sam.values[random.integers(len(sam.values), size=300)] *= 1.5
    start = time.perf_counter()
    diagnose(sam)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    diagnose(sam)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    size = f"{len(sam.accounts):,} accounts and {len(sam.values):,} cells"
    print(f"| 300 slips among {size} | {seconds:.2f} s, {peak / 1e6:,.0f} MB |", flush=True)
