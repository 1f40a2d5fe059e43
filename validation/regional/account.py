"""What the accounts of people, tourism and government have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts.matrix import SAM
from accounts.sparse import SparseTable
from accounts.status import STATUS_NAMES
from validation.identities import Identity

ENTRIES = ["region", "figure", "part", "value"]


@dataclass(frozen=True, eq=False)
class Books:
    """A result, as far as these accounts need it."""

    sam: SAM
    """Without trade."""

    tables: Mapping[str, SparseTable]
    quantities: Mapping[str, SparseTable]
    balances: pd.DataFrame
    sources: Sequence[str] = ()
    """The roles that the project has."""

    population: Mapping[str, float] = field(default_factory=dict)
    multiple: float = 1.0
    """Of the unit of money, such as a million."""

    def __getitem__(self, name: str) -> SparseTable:
        return self.quantities[name] if name in self.quantities else self.tables[name]

    def __contains__(self, name: str) -> bool:
        return name in self.quantities or name in self.tables

    def sums(self, name: str, axis: str = "region") -> pd.Series:
        table = self[name]
        return pd.Series(table.by(axis).values, table.axes[axis])

    def entries(
        self,
        figure: str,
        name: str,
        by: str = "region",
        part: str = "",
        cells: np.ndarray | None = None,
    ) -> pd.DataFrame:
        """Some cells of a table as the terms of a figure: one for each region and `part`."""
        table = self[name] if cells is None else self[name].select(cells)
        sums = table.by(by, *filter(None, [part]))
        where = np.nonzero(sums.values)
        starts = [f"{name}, {part} {label}" for label in table.axes[part]] if part else [name]
        texts = pd.Index([f"{start} ({status})" for start in starts for status in STATUS_NAMES])
        text = (where[1] if part else 0) * len(STATUS_NAMES) + sums.status[where]
        columns = pd.Index(table.axes[by]).take(where[0]), figure, texts.take(text)
        return pd.DataFrame(dict(zip(ENTRIES, (*columns, sums.values[where]), strict=True)))


class Ratio(NamedTuple):
    top: str
    bottom: str
    in_single_units: bool = False
    """Whether money is multiplied out, as from millions, for a figure per head or per job."""


@dataclass(frozen=True, eq=False)
class RegionalAccount:
    """Figures by region. Each is the sum of its entries, or a ratio of two others."""

    captions: Mapping[str, str]
    """Of the figures that it has, in their order."""

    entries: pd.DataFrame
    regions: Sequence[str]
    ratios: Mapping[str, Ratio] = field(default_factory=dict)
    counts: Sequence[str] = ()
    """The figures that are not money."""

    unknown: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For some figures, the regions where no source gives them."""

    notes: Sequence[str] = ()
    """What a reader must know, such as what no source gives."""

    multiple: float = 1.0

    @cached_property
    def sums(self) -> pd.DataFrame:
        """The figures that add up over regions, with those that only its ratios need."""
        terms = (name for own in self.ratios.values() for name in own[:2])
        names = [
            name for name in dict.fromkeys([*self.captions, *terms]) if name not in self.ratios
        ]
        index, columns = pd.Index(self.regions, name="region"), pd.Index(names)
        at = _positions(self.entries["region"], index), _positions(self.entries["figure"], columns)
        values = np.zeros((len(index) + 1, len(columns) + 1))
        np.add.at(values, at, self.entries["value"].to_numpy(float))
        return self._without_unknown(pd.DataFrame(values[:-1, :-1], index, columns))

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.with_ratios(self.sums)[list(self.captions)]

    def with_ratios(self, sums: pd.DataFrame) -> pd.DataFrame:
        """For the account's own sums, or for those of draws or of a group of regions."""
        ratios = {
            name: sums[top]
            / sums[bottom].where(sums[bottom] > 0)
            * (self.multiple if single else 1)
            for name, (top, bottom, single) in self.ratios.items()
            if top in sums and bottom in sums
        }
        return self._without_unknown(sums.assign(**ratios))

    def _without_unknown(self, table: pd.DataFrame) -> pd.DataFrame:
        regions = table.index.get_level_values(-1)
        blank = {
            n: table[n].mask(regions.isin(own)) for n, own in self.unknown.items() if n in table
        }
        return table.assign(**blank)


def _positions(labels: pd.Series, axis: pd.Index) -> np.ndarray:
    """Or -1 for a label that is not on the axis. Each is looked up only once."""
    which, distinct = pd.factorize(labels, use_na_sentinel=False)
    return axis.get_indexer(distinct).take(which)


def total(figure: str, entries: pd.DataFrame, signs: Mapping[str, float]) -> pd.DataFrame:
    """The entries of a figure that is a sum of others."""
    terms = entries[entries["figure"].isin(list(signs))]
    keys = [name for name in entries if name not in ("part", "value")]
    sums = terms.groupby(keys, as_index=False, sort=False)["value"].sum()
    return sums.assign(
        part=sums["figure"],
        value=sums["value"] * sums["figure"].map(signs).astype(float),
        figure=figure,
    )


def given(figure: str, values: pd.Series | Mapping[str, float], part: str) -> pd.DataFrame:
    own = pd.Series(values, dtype=float)
    return pd.DataFrame(dict(zip(ENTRIES, (own.index, figure, part, own.to_numpy()), strict=True)))


@dataclass(frozen=True, kw_only=True)
class Tally(Identity):
    """An identity of one of these accounts. It is tested only where a result has the account."""

    sides: Callable[[Books], tuple[pd.Series, pd.Series] | None]
