"""Naming and choosing the elements of labelled arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from accounts.problems import did_you_mean, listing, refuse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Axes: TypeAlias = Mapping[str, Sequence[str]]
"""The labels along each axis of an array, in order: `{"region": [...], "industry": [...]}`."""

Selection: TypeAlias = Mapping[str, str | Sequence[str]]
"""A label or several for some axes. An axis that is left out is taken whole."""


def element(name: str, axes: Axes, index: Sequence[Any]) -> str:
    """`name[label, label]`, with positions for the axes past those that have labels."""
    labels = list(axes.values())
    parts = [labels[axis][at] if axis < len(labels) else at for axis, at in enumerate(index)]
    return f"{name}[{', '.join(map(str, parts))}]" if parts else name


def select(name: str, axes: Axes, shape: tuple[int, ...], selection: Selection) -> Mask:
    """The elements of the array called `name` that have the chosen labels."""
    chosen = np.ones(shape, dtype=bool)
    for axis, wanted in selection.items():
        if axis not in axes:
            remedy = f"Choose by {listing(axes)}" if axes else "It is a single figure"
            raise refuse(name, f'it does not vary by "{axis}"', remedy)
        labels = list(axes[axis])
        along = np.zeros(len(labels), dtype=bool)
        for label in [wanted] if isinstance(wanted, str) else wanted:
            if label not in labels:
                remedy = did_you_mean(label, labels, f"Choose among {listing(labels)}")
                raise refuse(name, f'it has no {axis} "{label}"', remedy)
            along[labels.index(label)] = True
        chosen &= along.reshape(-1, *[1] * (len(shape) - 1 - list(axes).index(axis)))
    return chosen
