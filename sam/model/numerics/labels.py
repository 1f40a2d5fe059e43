"""Naming and choosing the elements of labelled arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Axes: TypeAlias = Mapping[str, Sequence[str]]
"""The labels along each axis of an array, in order: `{"region": [...], "industry": [...]}`."""


def element(name: str, axes: Axes, index: Sequence[Any]) -> str:
    """`name[label, label]`, with positions for the axes past those that have labels."""
    labels = list(axes.values())
    parts = [labels[axis][at] if axis < len(labels) else at for axis, at in enumerate(index)]
    return f"{name}[{', '.join(map(str, parts))}]" if parts else name
