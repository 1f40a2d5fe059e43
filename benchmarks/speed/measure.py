"""Times a command in a process of its own, and samples its memory with that of its children."""

import contextlib
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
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


def spatial_sam(*arguments: object, status: int = 0) -> Run:
    """Run the command line from start-up to exit, which must be with `status`."""
    command = [sys.executable, "-m", "sam", *map(str, arguments)]
    start, peak, lines = time.perf_counter(), 0, []
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def listen() -> None:
        with process.stdout as output:
            for line in output:
                lines.append((time.perf_counter() - start, line.decode(errors="replace")))

    listener = threading.Thread(target=listen)
    listener.start()
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children()]
            peak = max(peak, sum(own.memory_info().rss for own in family))
        time.sleep(0.02)
    seconds = time.perf_counter() - start
    listener.join()
    if process.returncode != status:
        sys.exit("".join(text for _, text in lines) or f"The exit status is {process.returncode}.")
    return Run(seconds, peak / 1e9, tuple(lines))


def fastest(run: Callable[[], Any], times: int = 3) -> tuple[float, Any]:
    """The least time of a few runs in this process, and what the last one returned."""
    seconds = []
    for _ in range(times):
        start = time.perf_counter()
        result = run()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


@contextlib.contextmanager
def watching_memory() -> Iterator[Callable[[], int]]:
    """Yields a function that gives this process's peak resident bytes during the block."""
    samples, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.005):
            samples.append(psutil.Process().memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: max(samples)
    finally:
        done.set()
