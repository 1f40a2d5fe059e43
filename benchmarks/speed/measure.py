"""Times a command in a process of its own, and samples its memory with that of its children."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import psutil


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    lines: tuple[tuple[float, str], ...] = ()
    """What the command printed, each line with its time."""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s | {self.gigabytes:.2f} GB"


def spatial_sam(
    *arguments: object, status: int = 0, environment: Mapping[str, str] | None = None
) -> Run:
    """Run the command line from start-up to exit, which must be with `status`.

    It has a cache folder of its own, which is empty, unless the `environment` names one.
    """
    command = [sys.executable, "-P", "-m", "sam", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"XDG_CACHE_HOME": cache, **(environment or {})}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        start = time.perf_counter()
        process = psutil.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=variables
        )
        with watching_memory(process) as peak, process.stdout as output:
            lines = [(time.perf_counter() - start, own.decode(errors="replace")) for own in output]
            process.wait()
            seconds = time.perf_counter() - start
    if process.returncode != status:
        sys.exit("".join(text for _, text in lines) or f"The exit status is {process.returncode}.")
    return Run(seconds, peak() / 1e9, tuple(lines))


def fastest(run: Callable[[], Any], times: int = 3) -> tuple[float, Any]:
    """The least time of a few runs in this process, and what the last one returned."""
    seconds = []
    for _ in range(times):
        start = time.perf_counter()
        result = run()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


@contextlib.contextmanager
def watching_memory(process: psutil.Process | None = None) -> Iterator[Callable[[], int]]:
    """Yields a function that gives the peak resident bytes of a process and its children."""
    samples, done, parent = [0], threading.Event(), process or psutil.Process()

    def watch() -> None:
        family = [parent]
        while not done.wait(0.02):
            with contextlib.suppress(psutil.Error):
                if len(samples) % 10 == 0:  # Looking for children would slow what is measured.
                    family = [parent, *parent.children()]
                samples.append(0)
                samples[-1] = sum(own.memory_info().rss for own in family)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: max(samples)
    finally:
        done.set()
