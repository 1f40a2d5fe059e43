"""Times a command in a process of its own, and samples its memory."""

import contextlib
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s | {self.gigabytes:.2f} GB"


def spatial_sam(*arguments: object, status: int = 0) -> Run:
    """Run the command line from start-up to exit, which must be with `status`."""
    command = [sys.executable, "-m", "sam", *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
        seconds = time.perf_counter() - start
        if process.returncode != status:
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return Run(seconds, peak / 1e9)
