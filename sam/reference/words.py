"""Pieces of text that the pages share."""

import inspect
from collections.abc import Iterable


def summary(docstring: str | None) -> str:
    """The first paragraph, on one line. Any further ones are for those who read the code."""
    return " ".join(inspect.cleandoc(docstring or "").partition("\n\n")[0].split())


def names(items: Iterable[object]) -> str:
    return ", ".join(f"`{item}`" for item in items)


def axes(needed: Iterable[str], optional: Iterable[str]) -> str:
    return ", ".join([*needed, *(f"[{axis}]" for axis in optional)])
