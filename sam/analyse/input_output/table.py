"""A symmetric input-output table for one region or several."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from accounts.problems import listing, refuse

Income: TypeAlias = float | Mapping[str, float] | pd.Series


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

    household_income: pd.Series | None = None
    """Households' whole income by region, where it is known."""

    spending_base: str = "pay"
    """What type II takes households' spending to follow, unless told: "pay" or "whole" income."""

    satellites: pd.DataFrame | None = None
    """Jobs and other quantities that are no money, with a column for each sector."""

    satellite_units: Mapping[str, str] = field(default_factory=dict)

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
        pay: pd.Series | ArrayLike | None = None,
        household_spending: pd.DataFrame | pd.Series | ArrayLike | None = None,
        household_income: Income | None = None,
    ) -> Self:
        """A table from intermediate sales, row to column, and the output of each sector.

        `sectors` lists pairs of region and sector, or the names alone for one region, and is by
        default the index of `flows`. Pandas objects are matched by label, and arrays by position.
        Final use is output less intermediate sales. Output less intermediate inputs is value
        added, unless that is given; the remainder is then other inputs.

        Type II needs each sector's `pay`, which is part of its value added, and the part of final
        use that is `household_spending`. With several regions, that has a column for each region's
        households. Their spending follows `household_income` if that is given, and otherwise pay.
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
        earned = {} if pay is None else {"pay": _figures(pay, index, "pay", axes=1)}
        components = earned | {"value_added": added - sum(earned.values())}
        spent = {} if household_spending is None else _spending(household_spending, index)
        uses = spent | {("", "final_use"): made - sales.sum(axis=1) - sum(spent.values())}
        income = None
        if household_income is not None:
            income = by_region(household_income, index.unique(0), "household_income")
        return cls(
            sectors=index,
            flows=sales,
            final_use=pd.DataFrame(uses, index).rename_axis(columns=["region", "category"]),
            value_added=pd.DataFrame(components, index).T,
            other_inputs=pd.DataFrame([left - added], ["other_inputs"], index),
            unit=unit,
            labour=tuple(earned),
            household_income=income,
            spending_base="pay" if income is None else "whole",
        )


def by_region(income: Income, regions: pd.Index, where: str) -> pd.Series:
    """Households' income in each region of a table. A lone figure serves for a lone region."""
    if isinstance(income, Mapping | pd.Series):
        given = {str(region): value for region, value in income.items()}
    else:
        given = dict.fromkeys(regions[:1], income)
    if given.keys() != set(regions):
        fault = f"the table's regions are {listing(region or '(blank)' for region in regions)}"
        raise refuse(where, fault, "Give a figure for each of them, by its code")
    for value in given.values():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise refuse(where, f'"{value}" is no income', "Give a number above zero")
    return pd.Series(given, dtype=float)[regions]


def _spending(given: Any, index: pd.MultiIndex) -> dict[tuple[str, str], np.ndarray]:
    regions, where = index.unique(0), "household_spending"
    if not isinstance(given, pd.DataFrame):
        columns = dict.fromkeys(regions[:1], given)
    elif len(regions) == given.shape[1] == 1:
        columns = {regions[0]: given.iloc[:, 0]}
    else:
        columns = {str(region): column for region, column in given.items()}
    if columns.keys() != set(regions):
        fault = f"it does not say what the households of {listing(regions)} each buy"
        raise refuse(where, fault, "Give a DataFrame with a column for each of these regions")
    return {(r, "household"): _figures(columns[r], index, where, axes=1) for r in regions}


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
