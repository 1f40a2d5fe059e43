"""A symmetric input-output table for one region or several."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from accounts.problems import listing, refuse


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

    labour: tuple[str, ...] = ()
    """The rows of `value_added` that are pay."""

    @property
    def output(self) -> pd.Series:
        sold = np.asarray(self.flows.sum(axis=1)) + self.final_use.to_numpy().sum(axis=1)
        return pd.Series(sold, self.sectors, name="output")

    @classmethod
    def from_flows(
        cls,
        flows: pd.DataFrame | csr_array | ArrayLike,
        output: pd.Series | ArrayLike,
        *,
        value_added: pd.Series | ArrayLike | None = None,
        sectors: Iterable[tuple[str, str]] | Iterable[str] | None = None,
        unit: str | None = None,
    ) -> Self:
        """A table from intermediate sales, row to column, and the output of each sector.

        `sectors` lists pairs of region and sector, or the names alone for one region, and is by
        default the index of `flows`. Pandas objects are matched by label, and arrays by position.
        Final use is output less intermediate sales. Output less intermediate inputs is value
        added, unless that is given; the remainder is then other inputs.
        """
        if sectors is None:
            if not isinstance(flows, pd.DataFrame):
                raise refuse("flows", "an array has no labels", "Give sectors, or a DataFrame")
            sectors = flows.index
        index = _sector_index(sectors, "sectors")
        sales = _figures(flows, index, "flows", axes=2)
        made = _figures(output, index, "output", axes=1)
        left = made - sales.sum(axis=0)
        added = left if value_added is None else _figures(value_added, index, "value_added", axes=1)
        category = pd.MultiIndex.from_tuples([("", "final_use")], names=["region", "category"])
        return cls(
            sectors=index,
            flows=sales,
            final_use=pd.DataFrame(made - sales.sum(axis=1), index, category),
            value_added=pd.DataFrame([added], ["value_added"], index),
            other_inputs=pd.DataFrame([left - added], ["other_inputs"], index),
            unit=unit,
        )


def _sector_index(labels: Iterable[object], where: str) -> pd.MultiIndex:
    pairs = [label if isinstance(label, tuple | list) else ("", label) for label in labels]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise refuse(where, "the labels are not sectors", "Give pairs of region and sector")
    texts = [(str(region), str(sector)) for region, sector in pairs]
    index = pd.MultiIndex.from_tuples(texts, names=["region", "sector"])
    if index.has_duplicates:
        twice = listing(map(":".join, index[index.duplicated()].unique()))
        raise refuse(where, f"{twice} appears more than once", "Give each sector once")
    return index


def _figures(given: Any, index: pd.MultiIndex, where: str, axes: int) -> Any:
    """A finite copy of a vector or a square matrix, in the order of `index`."""
    if isinstance(given, pd.Series | pd.DataFrame) and given.ndim == axes:
        for axis, labels in enumerate(given.axes):
            found = _sector_index(labels, where)
            if len(odd := found.symmetric_difference(index)):
                fault = f"its labels differ from the sectors in {listing(map(':'.join, odd))}"
                raise refuse(where, fault, "Give the same sectors throughout")
            given = given.take(found.get_indexer(index), axis=axis)
    try:
        values = (
            csr_array(given, dtype=float, copy=True) if issparse(given) else np.array(given, float)
        )
    except (TypeError, ValueError) as error:
        raise refuse(where, f"not all are numbers ({error})", "Give numbers only") from None
    if values.shape != (len(index),) * axes:
        fault = f"the shape is {values.shape}, but there are {len(index):,} sectors"
        raise refuse(where, fault, "Give one figure for each sector along each axis")
    if len(bad := index[~np.isfinite(values if axes == 1 else values.sum(axis=1))]):
        fault = f"a figure is missing or infinite for {listing(map(':'.join, bad))}"
        raise refuse(where, fault, "Give 0 where there is nothing")
    return values
