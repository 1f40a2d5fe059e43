"""A symmetric input-output table for one region or several."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class IOTable:
    """Domestic flows at basic prices. A sector is an industry or a commodity, by the model."""

    sectors: pd.MultiIndex
    """By `region` and `sector`: the rows of `flows` and `final_use`, and the columns of `flows`."""

    flows: csr_array | np.ndarray
    """Intermediate sales from each row to each column."""

    final_use: pd.DataFrame
    """Its columns are by `region` and `category`, exports included."""

    value_added: pd.DataFrame
    """By component, with a column for each sector."""

    other_inputs: pd.DataFrame
    """Imports and taxes on products, likewise."""

    model: str = ""
    unit: str | None = None
    final_inputs: pd.DataFrame | None = None
    """Imports and taxes on products that go straight to each column of `final_use`."""

    notes: tuple[str, ...] = ()
    """Negative cells, and anything else that a user of the table should know."""

    @property
    def output(self) -> pd.Series:
        sold = np.asarray(self.flows.sum(axis=1)) + self.final_use.to_numpy().sum(axis=1)
        return pd.Series(sold, self.sectors, name="output")
