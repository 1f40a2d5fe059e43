"""The one place where work that splits into parts, such as commodities, is shared out."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


def map_partitions(function: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """Apply a pure function to each part, and return the results in order.

    A part holds all that the function needs, so any executor can run it. Meanwhile BLAS keeps
    to one thread: on a busy machine, its threads spend far longer waiting than working.
    """
    with _libraries().limit(limits=1, user_api="blas"):
        if len(parts) == 1:
            return [function(parts[0])]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            return list(pool.map(function, parts))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
