"""Labelled arrays that store only their non-zero cells: flows between places, and all results."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts import display
from accounts.problems import amount, listing
from accounts.status import STATUS_NAMES, Status
from accounts.table import Axes, Table

if TYPE_CHECKING:
    import xarray as xr


def codes_of(labels: ArrayLike, axis: tuple[str, ...]) -> np.ndarray:
    """The position of each label on an axis. A label that is not on it is an error."""
    if isinstance(labels, tuple):
        return _codes_of_axis(labels, tuple(axis)).copy()
    listed = labels if isinstance(labels, pd.Series) else np.asarray(labels, dtype=object)
    which, wanted = pd.factorize(listed, use_na_sentinel=False)
    return _codes_of_axis.__wrapped__(np.asarray(wanted, dtype=object), axis)[which]


@lru_cache(maxsize=512)
def _codes_of_axis(labels: Iterable[str], axis: tuple[str, ...]) -> np.ndarray:
    """The same few axes are matched again and again."""
    position = {label: number for number, label in enumerate(axis)}
    try:
        return np.array([position[label] for label in labels], dtype=np.int32)
    except KeyError as error:
        raise KeyError(f"{error} is not on the axis") from None


def flattened(codes: Sequence[np.ndarray], shape: Sequence[int], count: int) -> np.ndarray:
    """Where each of `count` cells lies in a flattened array, given its place on each axis."""
    flat = codes[0].astype(np.intp) if codes else np.zeros(count, dtype=np.intp)
    for own, size in zip(codes[1:], shape[1:], strict=True):
        flat *= size
        flat += own
    return flat


@dataclass(frozen=True, eq=False)
class SparseTable:
    """Cells listed one by one, each with its position on every axis, its value and its status."""

    axes: Axes
    codes: Mapping[str, np.ndarray]
    values: np.ndarray
    status: np.ndarray
    before: np.ndarray | None = None
    """In a balanced result, the values before manual adjustments and balancing.

    Such a table also lists the cells that fell to zero.
    """

    @classmethod
    def of(
        cls,
        axes: Axes,
        codes: Mapping[str, ArrayLike],
        values: ArrayLike,
        status: ArrayLike = Status.MODELLED,
    ) -> Self:
        """From arrays that broadcast against the values. Zeros are left out."""
        figures = np.asarray(values, dtype=float)
        kept = None if figures.all() else np.flatnonzero(figures != 0)

        def column(entries: ArrayLike, dtype: type) -> np.ndarray:
            whole: np.ndarray = np.broadcast_to(np.asarray(entries, dtype=dtype), figures.shape)
            return whole.flatten() if kept is None else whole.ravel().take(kept)

        positions = {dim: column(codes[dim], np.int32) for dim in axes}
        return cls(dict(axes), positions, column(figures, float), column(status, np.uint8))

    @classmethod
    def empty(cls, axes: Axes) -> Self:
        return cls.of(axes, dict.fromkeys(axes, 0), [])

    @classmethod
    def from_dense(cls, table: Table) -> Self:
        grid = np.indices(table.values.shape, sparse=True)
        codes: dict[str, ArrayLike] = dict(zip(table.dims, grid, strict=True))
        return cls.of(table.axes, codes, table.values, table.status)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, axes: Axes) -> "SparseTable":
        """From a column of labels for each axis, with `value` and a `status` code."""
        codes = {dim: codes_of(frame[dim], labels) for dim, labels in axes.items()}
        return cls.of(axes, codes, frame["value"], frame["status"]).merged()

    @classmethod
    def join(cls, *parts: "SparseTable") -> Self:
        """The cells of tables with the same axes, one after another."""
        axes = parts[0].axes
        if any(part.axes != axes for part in parts):
            raise ValueError("The axes differ between the tables")
        befores = [part.before for part in parts if part.before is not None]
        return cls(
            axes,
            {dim: np.concatenate([part.codes[dim] for part in parts]) for dim in axes},
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.status for part in parts]),
            np.concatenate(befores) if len(befores) == len(parts) else None,
        )

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<table of {len(self):,} cells by {', '.join(self.axes)}>"

    def _repr_html_(self) -> str:
        sizes = np.abs(self.values)
        by_status = np.bincount(self.status, sizes, len(STATUS_NAMES)) / (sizes.sum() or 1)
        shares = zip(STATUS_NAMES, by_status, strict=True)
        about = {
            "Total": amount(self.total),
            "By size": ", ".join(f"{share:.1%} {name}" for name, share in shares if share),
            **{dim: listing(label or "(blank)" for label in own) for dim, own in self.axes.items()},
        }
        cells = self.select(display.largest(self.values)).to_frame()
        return display.card(
            f"Table of {len(self):,} cells",
            display.facts(about),
            display.frame("Largest cells", cells, index=False, of=len(self)),
        )

    def __add__(self, other: "SparseTable") -> "SparseTable":
        return SparseTable.join(self, other).merged()

    @property
    def total(self) -> float:
        return float(self.values.sum())

    def at(self, dim: str, labels: Collection[str]) -> np.ndarray:
        """A mask of the cells that have one of these labels."""
        return np.array([label in labels for label in self.axes[dim]], dtype=bool).take(
            self.codes[dim]
        )

    def select(self, cells: np.ndarray | slice) -> "SparseTable":
        if isinstance(cells, np.ndarray) and cells.dtype == bool:
            cells = np.flatnonzero(cells)  # Once, and not for each column.
        codes = {dim: codes[cells] for dim, codes in self.codes.items()}
        before = None if self.before is None else self.before[cells]
        return SparseTable(self.axes, codes, self.values[cells], self.status[cells], before)

    def covering(self, *groups: tuple[str, ...]) -> "SparseTable":
        """One cell for each combination of labels that occurs on each of these groups of axes."""
        chosen = np.zeros(len(self), dtype=bool)
        for dims in groups:
            flat, shape = self._flat(*dims)
            cell = np.full(int(np.prod(shape)), -1)
            cell[flat] = np.arange(len(self))
            chosen[cell[cell >= 0]] = True
        return self.select(chosen)

    def labelled(self, dim: str, label: str, axis: tuple[str, ...]) -> "SparseTable":
        """The same cells, placed at one label of a further axis."""
        codes = {**self.codes, dim: np.full(len(self), axis.index(label), dtype=np.int32)}
        return replace(self, axes={**self.axes, dim: axis}, codes=codes)

    def widened(self, dim: str, axis: tuple[str, ...]) -> "SparseTable":
        """The same cells, on an axis that has more labels."""
        codes = {**self.codes, dim: codes_of(self.axes[dim], axis).take(self.codes[dim])}
        return replace(self, axes={**self.axes, dim: axis}, codes=codes)

    def merged(self) -> "SparseTable":
        """The same table in order, with no cell listed twice."""
        if not len(self):
            return self
        flat, _ = self._flat(*self.axes)
        if not (breaks := np.count_nonzero(flat[1:] <= flat[:-1])):
            return SparseTable.of(self.axes, self.codes, self.values, self.status)
        # The stable sort is the quicker one for a few sorted runs, as of two joined tables.
        order = np.argsort(flat, kind="stable" if breaks < 100 else None)
        is_first = np.diff(flat.take(order), prepend=-1) != 0
        target = np.empty(len(flat), dtype=np.intp)
        target[order] = np.cumsum(is_first) - 1
        codes = {dim: own.take(order[is_first]) for dim, own in self.codes.items()}
        return SparseTable.of(self.axes, codes, *self._gather(target, int(is_first.sum())))

    def by(self, *dims: str) -> Table:
        """The sums over every axis but these, as a dense table."""
        flat, shape = self._flat(*dims)
        values, status = self._gather(flat, int(np.prod(shape)))
        axes = {dim: self.axes[dim] for dim in dims}
        return Table(values.reshape(shape), axes, status.reshape(shape))

    def to_frame(self) -> pd.DataFrame:
        """One line for each cell that is not zero: its labels, `value` and `status`."""
        labels = {
            dim: pd.Categorical.from_codes(self.codes[dim], list(axis))
            for dim, axis in self.axes.items()
        }
        status = pd.Categorical.from_codes(self.status.astype(np.int8), list(STATUS_NAMES))
        earlier = {} if self.before is None else {"before": self.before}
        return pd.DataFrame({**labels, "value": self.values, "status": status, **earlier})

    def to_xarray(self) -> "xr.DataArray":
        """The values as a dense, labelled array."""
        return self.by(*self.axes).to_xarray()

    def _flat(self, *dims: str) -> tuple[np.ndarray, tuple[int, ...]]:
        shape = tuple(len(self.axes[dim]) for dim in dims)
        return flattened([self.codes[dim] for dim in dims], shape, len(self)), shape

    def _gather(self, target: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        status = np.zeros(size, dtype=np.uint8)
        np.maximum.at(status, target, self.status)
        return np.bincount(target, self.values, size), status
