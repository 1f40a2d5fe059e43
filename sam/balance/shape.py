"""The axes of an array, by which its cells are named and other figures are matched to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts.problems import refuse


@dataclass(frozen=True)
class Shape:
    labels: Sequence[pd.Index]
    labelled: bool = True
    """Whether a Series or a DataFrame is matched by its labels, and not by position."""

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels))

    def along(self, axes: Sequence[int]) -> "Shape":
        return Shape([self.labels[axis] for axis in axes], self.labelled)

    def name(self, cell: int, noun: str = "cell") -> str:
        if not self.labels:
            return noun
        places = zip(self.labels, np.unravel_index(cell, self.sizes), strict=True)
        return f"{noun} [{', '.join(str(own[n]) for own, n in places)}]"

    def like(self, given: Any, what: str) -> np.ndarray:
        """Some figures in this shape and order. A single one stands for all."""
        if self.labelled and isinstance(given, pd.Series | pd.DataFrame):
            for axis, (ours, theirs) in enumerate(zip(self.labels, given.axes, strict=False)):
                if ours.equals(theirs):
                    continue
                if len(odd := ours.symmetric_difference(theirs, sort=False)):
                    raise refuse(what, f'"{odd[0]}" is not on both it and the prior', "Match them")
                if twice := [*ours[ours.duplicated()], *theirs[theirs.duplicated()]]:
                    fault = f'"{twice[0]}" stands twice on it or on the prior'
                    raise refuse(what, fault, "Give each label once")
                given = given.reindex(ours, axis=axis)
        figures = numbers(given, what)
        if figures.ndim and figures.shape != self.sizes:
            raise refuse(what, f"its shape is {figures.shape}, and not {self.sizes}", "Correct it")
        return np.broadcast_to(figures, self.sizes)


def numbers(given: ArrayLike, what: str) -> np.ndarray:
    """A copy, so that a result does not change with its inputs. What is masked is missing."""
    try:
        return np.ma.array(given, dtype=float, copy=True, order="C").filled(np.nan)
    except (TypeError, ValueError) as error:
        raise refuse(what, f"it is not an array of numbers ({error})", "Give one") from error
