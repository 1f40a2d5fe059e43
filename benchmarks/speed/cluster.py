"""One build on this machine, and again on two workers that each have less memory than its trade.

Usage: python benchmarks/speed/cluster.py [REGIONS COMMODITIES MEGABYTES]
"""

import contextlib
import logging
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
from distributed import LocalCluster
from measure import spatial_sam

BYTES_IN_A_CELL = 29
"""Three codes, the status, and the value before and after balancing."""


def main(regions: int = 1000, commodities: int = 40, cap: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        project, alone, shared = (Path(scratch, name) for name in ("project", "alone", "shared"))
        sizes = "--regions", regions, "--industries", 10, "--commodities", commodities
        spatial_sam("init", project, "--example", "synthetic", *sizes)
        print("| Build | Time | Its own memory | Largest worker |\n|---|---|---|---|")
        print(f"| One machine | {spatial_sam('build', project, '--out', alone)} | |", flush=True)
        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                memory_limit=cap * 10**6,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                local_directory=scratch,
                silence_logs=logging.ERROR,
            ) as cluster,
            watching(cluster) as peaks,
        ):
            address = cluster.scheduler_address
            run = spatial_sam("build", project, "--out", shared, "--scheduler", address)
        print(f"| Two workers of {cap / 1e3:g} GB | {run} | {max(peaks.values()) / 1e9:.2f} GB |")
        cells, gap = difference(alone, shared)
    print(f"\nTrade has {cells:,} cells, or {cells * BYTES_IN_A_CELL / 1e9:.2f} GB.")
    print(f"Workers restarted: {len(peaks) - 2}. Largest relative difference: {gap:.1e}.")


@contextlib.contextmanager
def watching(cluster):
    """Yields the peak resident bytes of each worker's process."""
    peaks, done = {}, threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            for pid in filter(None, [nanny.pid for nanny in cluster.workers.values()]):
                with contextlib.suppress(psutil.Error):
                    peaks[pid] = max(peaks.get(pid, 0), psutil.Process(pid).memory_info().rss)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peaks
    finally:
        done.set()
        thread.join()


def difference(first: Path, second: Path) -> tuple[int, float]:
    """The number of cells of trade, and the largest relative difference in any table."""
    cells, gap = 0, 0.0
    for file in filter(Path.is_file, (first / "tables").rglob("*.parquet")):
        files = file, second / file.relative_to(first)
        one, other = (pq.read_table(own, columns=["value"])["value"].to_numpy() for own in files)
        gap = max(gap, np.max(np.abs(one - other) / np.maximum(np.abs(one), 1e-300)))
        cells += len(one) * ("trade.parquet" in file.parts)
    return cells, gap


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
