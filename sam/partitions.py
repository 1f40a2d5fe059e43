"""The one place where work that splits into parts, such as commodities, is shared out.

The work is always a pure function of its part, so threads and a cluster's workers run it unchanged.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

CELLS_IN_A_PART = 1 << 20
"""Enough to outweigh the cost of a task. It is the same on every machine, and so are the sums."""

_MOST_THREADS = 8

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


def map_partitions(function: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """Apply a pure function to each part on this machine's cores. The results are in order."""
    with single_threaded():
        if len(parts) < 2:
            return list(map(function, parts))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            return list(pool.map(function, parts))


@contextmanager
def meanwhile(work: Callable[[], _Result]) -> Iterator[Future[_Result]]:
    """Do some work on another core during the block. The block ends when that is done too."""
    with single_threaded(), ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        yield future
        future.result()


def single_threaded() -> AbstractContextManager[object]:
    """Keep BLAS to one thread: on a busy machine, its threads wait far longer than they work."""
    return _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """SciPy brings a BLAS of its own, and is loaded only when it is needed."""
    return ThreadpoolController()


class Workers(Protocol):
    """Other processes, which keep what they work out and hand back a token for it."""

    def start(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a function with each tuple of arguments. A token among them stands for its value."""

    def fetch(self, tokens: Sequence[Any]) -> list[Any]:
        """Wait for the values, and bring them here."""


@dataclass(frozen=True, eq=False)
class Partitions(Generic[_Part]):
    """Parts that stay where they were made: first those in this process, then those on workers."""

    here: Sequence[_Part] = ()
    away: Sequence[Any] = ()
    workers: Workers | None = None

    @staticmethod
    def make(
        function: Callable[[Any], _Result], seeds: Sequence[Any], workers: Workers | None = None
    ) -> "Partitions[_Result]":
        """What a function makes of each seed: on the workers, if there are any."""
        if workers is None:
            return Partitions(map_partitions(function, seeds))
        return Partitions((), workers.start(function, [(seed,) for seed in seeds]), workers)

    def __len__(self) -> int:
        return len(self.here) + len(self.away)

    def __iter__(self) -> Iterator[_Part]:
        """Bring the parts here one at a time."""
        yield from self.here
        for token in self.away:
            yield from self._fetch([token])

    def only(self, position: int) -> "Partitions[_Part]":
        """One part alone, where it is."""
        if position < len(self.here):
            return Partitions([self.here[position]])
        return Partitions((), [self.away[position - len(self.here)]], self.workers)

    def after(self, first: Sequence[_Part]) -> "Partitions[_Part]":
        """With some more parts in front, which lie here."""
        return Partitions([*first, *self.here], self.away, self.workers)

    def without(self, count: int) -> "Partitions[_Part]":
        """Without the first few, which lie here. It undoes `after`."""
        return Partitions(self.here[count:], self.away, self.workers)

    def map(
        self, function: Callable[..., _Result], *others: "Partitions[Any] | Sequence[Any]"
    ) -> "Partitions[_Result]":
        """Apply a function to each part where it lies, with the matching item of the `others`."""
        columns = (
            [*own.here, *own.away] if isinstance(own, Partitions) else own
            for own in (self, *others)
        )
        calls, count = list(zip(*columns, strict=True)), len(self.here)
        away = self.workers.start(function, calls[count:]) if self.workers else ()
        here = map_partitions(lambda arguments: function(*arguments), calls[:count])
        return Partitions(here, away, self.workers)

    def collect(
        self, function: Callable[..., _Result], *others: "Partitions[Any] | Sequence[Any]"
    ) -> list[_Result]:
        """As `map`, for results that are small enough to bring here all at once."""
        found = self.map(function, *others)
        return [*found.here, *self._fetch(found.away)]

    def stream(self, function: Callable[[_Part], _Result]) -> Iterator[_Result]:
        """As `collect`, for results that are as large as their parts. Few are here at a time."""
        for first in range(0, len(self.here), _MOST_THREADS):
            yield from map_partitions(function, self.here[first : first + _MOST_THREADS])
        yield from self.without(len(self.here)).map(function)

    def _fetch(self, tokens: Sequence[Any]) -> list[Any]:
        return self.workers.fetch(tokens) if self.workers else []
