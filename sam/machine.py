"""The memory that this process may use: the machine's, or less in a container or a batch job."""

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

from accounts.problems import refuse

VARIABLE = "SPATIAL_SAM_MEMORY"


class Memory(NamedTuple):
    """In bytes."""

    most: float
    free: float
    """What the process holds, and could take without swapping."""

    limit: str
    """What sets `most`, as the start of a clause."""


def memory() -> Memory:
    if stated := os.environ.get(VARIABLE):
        with suppress(ValueError):
            if (size := float(stated) * 1e9) > 0:
                return Memory(size, size, f"{VARIABLE} allows")
        raise refuse(VARIABLE, f'"{stated}" is not a number of gigabytes', "Give one, such as 16")
    installed, swap, process = psutil.virtual_memory(), _swap(), psutil.Process()
    most, limit = installed.total + swap, f"this machine{', with its swap,' * bool(swap)} has"
    if (allowed := min(group_limits(Path("/")), default=most)) < installed.total:
        most, limit = allowed, "this container or job may use"
    if hasattr(psutil, "RLIMIT_AS") and 0 < (allowed := process.rlimit(psutil.RLIMIT_AS)[0]) < most:
        most, limit = allowed, "ulimit -v allows"
    return Memory(most, min(installed.available + process.memory_info().rss, most), limit)


def _swap() -> int:
    """psutil also reads counters of its use, which some sandboxes and Windows set-ups withhold."""
    with warnings.catch_warnings(action="ignore"), suppress(OSError, RuntimeError):
        return int(psutil.swap_memory().total)
    return 0


def group_limits(root: Path) -> Iterator[int]:
    """Linux's limits on this process's control group and on those above it, in either version."""
    try:
        lines = (root / "proc/self/cgroup").read_text("utf-8").splitlines()
    except OSError:
        return
    files = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for mount, name in (files[own] for own in controllers.split(",") if own in files):
            group = PurePosixPath(path.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # It is not mounted here, or says "max".
                    yield int((root / "sys/fs/cgroup" / mount / level / name).read_text("utf-8"))
