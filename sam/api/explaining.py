"""Tracing a figure back to its sources."""

from typing import Any


def explain(*arguments: Any) -> Any:
    raise NotImplementedError
