"""Third-party data: figures in any unit that see an unknown part of a flow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.sparse import codes_of


@dataclass(frozen=True, eq=False)
class Sample:
    """One source of third-party data."""

    role: str
    flow: str
    file: str
    weight: float
    """Its precision, where the model's is one."""

    missing_is_zero: bool
    destination_bias: bool
    groups: Mapping[tuple[str, ...], pd.DataFrame]
    """For each set of commodities that it reports together: `origin`, `destination`, `value`."""

    def matrix(self, group: tuple[str, ...], places: tuple[str, ...]) -> np.ndarray:
        """A group's figures by origin and destination, with NaN where it says nothing."""
        lines, size = self.groups[group], len(places)
        cells = codes_of(lines["origin"], places) * size + codes_of(lines["destination"], places)
        sums = np.bincount(cells, lines["value"], size**2).reshape(size, size)
        listed = np.bincount(cells, minlength=size**2).reshape(size, size) > 0
        if self.missing_is_zero:
            # A source with nothing within any region is one of flows between regions.
            listed = ~np.eye(size, dtype=bool) | bool(np.trace(sums))
        return np.where(listed, sums, np.nan)
