"""Comparing two results."""

from typing import Any


def compare(*arguments: Any) -> Any:
    raise NotImplementedError
