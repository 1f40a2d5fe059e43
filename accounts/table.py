"""Dense labelled arrays: the one place where labels are aligned.

Axes join only if their labels are identical, and sums only if their dimensions are. No value is
ever missing, and every value carries its status.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from accounts.status import Status

if TYPE_CHECKING:
    import xarray as xr

Axes = Mapping[str, tuple[str, ...]]

NOISE = 1e-13
"""A difference below this share of its operands is floating-point noise, and so is zero."""


def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`first - second`, exactly zero where the two differ by noise alone."""
    gap, noise = np.asarray(first - second, dtype=float), np.abs(first, dtype=float)
    noise *= NOISE
    np.copyto(gap, 0.0, where=np.abs(gap) <= noise)
    return gap


def ratio(top: ArrayLike, bottom: ArrayLike) -> np.ndarray:
    """`top / bottom`, and zero where the bottom is zero."""
    above, below = np.asarray(top, dtype=float), np.asarray(bottom)
    if below.all():
        return np.asarray(above / below)
    return np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below != 0)


class Table:
    """An immutable array of figures with named, labelled axes."""

    def __init__(
        self,
        values: ArrayLike,
        axes: Axes,
        status: ArrayLike = Status.MODELLED,
        *,
        finite: bool = False,
    ) -> None:
        """`finite` spares the search for missing values, where they are those of another table."""
        self.axes = {dim: tuple(labels) for dim, labels in axes.items()}
        self.values = np.asarray(values, dtype=float).view()
        self.values.flags.writeable = False
        shape = tuple(map(len, self.axes.values()))
        if self.values.shape != shape:
            raise ValueError(f"Values of shape {self.values.shape} do not fit axes of {shape}")
        if not (finite or np.isfinite(self.values).all()):
            raise ValueError(f"A value is missing at {self.find(~np.isfinite(self.values))[0]}")
        given = np.asarray(status, dtype=np.uint8)
        self.status = given.view() if given.shape == shape else np.broadcast_to(given, shape)
        self.status.flags.writeable = False

    @classmethod
    def full(cls, axes: Axes, value: float = 0.0) -> Self:
        return cls(np.full(tuple(map(len, axes.values())), value), axes, Status.OBSERVED)

    @classmethod
    def stack(cls, dim: str, tables: Mapping[str, "Table"]) -> Self:
        """Tables with the same axes, side by side along a new last axis."""
        first = next(iter(tables.values()))
        aligned = [first._same_axes(table) for table in tables.values()]
        return cls(
            np.stack([table.values for table in aligned], axis=-1),
            {**first.axes, dim: tuple(tables)},
            np.stack([table.status for table in aligned], axis=-1),
        )

    def __repr__(self) -> str:
        return f"<Table {', '.join(f'{d}: {len(labels)}' for d, labels in self.axes.items())}>"

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def total(self) -> float:
        return float(self.values.sum())

    def array(self, *dims: str) -> np.ndarray:
        """The bare values, with the axes in the order named. All of them must be named."""
        return self.transpose(*dims).values

    def at(self, **labels: str) -> float:
        return float(self.pick(**labels).array())

    def find(self, mask: np.ndarray) -> list[dict[str, str]]:
        """The labels of the cells where `mask` holds."""
        return [
            {dim: labels[i] for (dim, labels), i in zip(self.axes.items(), cell, strict=True)}
            for cell in np.argwhere(mask)
        ]

    def to_xarray(self) -> "xr.DataArray":
        import xarray as xr

        return xr.DataArray(self.values, {d: list(a) for d, a in self.axes.items()}, self.dims)

    # Arithmetic

    def __add__(self, other: "Table") -> "Table":
        return self._termwise(other, np.add)

    def __sub__(self, other: "Table") -> "Table":
        return self._termwise(other, difference)

    def __neg__(self) -> "Table":
        return self.map(np.negative)

    def __abs__(self) -> "Table":
        return self.map(np.abs)

    def __mul__(self, other: "Table | float") -> "Table":
        return self._broadcast(other, np.multiply)

    def per(self, other: "Table | float") -> "Table":
        """The ratio to `other`, and zero where that is zero."""
        return self._broadcast(other, ratio)

    def positive(self) -> "Table":
        return self.map(lambda values: np.maximum(values, 0))

    def minimum(self, other: "Table") -> "Table":
        return self._termwise(other, np.minimum)

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Table":
        return Table(function(self.values), self.axes, self.status)

    def sum(self, *dims: str) -> "Table":
        along = tuple(map(self.dims.index, dims))
        kept = {dim: labels for dim, labels in self.axes.items() if dim not in dims}
        sums = self.values.sum(along)
        if any(self.status.strides) or not self.status.size:
            return Table(sums, kept, self._weight().max(along, initial=0))
        return Table(sums, kept, self.status.flat[0] * (self.values != 0).any(along))

    def dot(self, other: "Table", dim: str) -> "Table":
        """`(self * other).sum(dim)`, without the product being held. It counts as modelled."""
        axes = self._joined_axes(other)
        kept = {name: labels for name, labels in axes.items() if name != dim}
        ours, theirs, result = (
            [list(axes).index(d) for d in o] for o in (self.axes, other.axes, kept)
        )
        return Table(np.einsum(self.values, ours, other.values, theirs, result), kept)

    def by(self, *dims: str) -> "Table":
        """The sums over every axis but these."""
        return self.sum(*(dim for dim in self.dims if dim not in dims)).transpose(*dims)

    def shares(self, dim: str, fallback: "Table | None" = None) -> "Table":
        """Shares that sum to one along `dim`. Where the key sums to zero, the fallback's do."""
        totals = self.sum(dim)
        empty = totals.map(lambda values: values == 0)
        if not empty.values.any():
            return self.per(totals)
        if fallback is None:
            raise ZeroDivisionError(f"The key sums to zero at {totals.find(empty.values)[0]}")
        return self.per(totals) + fallback.shares(dim) * empty

    # Status

    def marked(self, status: Status, where: "Table | None" = None) -> "Table":
        """The same values with another status: everywhere, or where `where` is not zero."""
        if where is None:
            return Table(self.values, self.axes, status, finite=True)
        chosen = (Table.full(self.axes, 1) * where).array(*self.dims) != 0
        return Table(self.values, self.axes, np.where(chosen, status, self.status))

    # Axes

    def transpose(self, *dims: str) -> "Table":
        if sorted(dims) != sorted(self.dims):
            raise ValueError(f"Expected the axes {dims}, but the table has {self.dims}")
        order = tuple(map(self.dims.index, dims))
        axes = {dim: self.axes[dim] for dim in dims}
        return Table(self.values.transpose(order), axes, self.status.transpose(order), finite=True)

    def rename(self, **names: str) -> "Table":
        axes = {names.get(dim, dim): labels for dim, labels in self.axes.items()}
        return Table(self.values, axes, self.status, finite=True)

    def pick(self, **labels: str) -> "Table":
        """The slice at one label of each axis named. Those axes are dropped."""
        where = {dim: self.axes[dim].index(label) for dim, label in labels.items()}
        cell = tuple(where.get(dim, slice(None)) for dim in self.dims)
        kept = {dim: axis for dim, axis in self.axes.items() if dim not in labels}
        return Table(self.values[cell], kept, self.status[cell], finite=True)

    def take(self, dim: str, labels: Sequence[str]) -> "Table":
        """The part at some labels of an axis, in their order."""
        along, chosen = self.dims.index(dim), [self.axes[dim].index(label) for label in labels]
        axes = {**self.axes, dim: tuple(labels)}
        return Table(self.values.take(chosen, along), axes, self.status.take(chosen, along))

    def only(self, dim: str, labels: Collection[str]) -> "Table":
        """The same axes, with zeros away from these labels."""
        return self * mask(dim, self.axes[dim], labels)

    def without(self, dim: str, labels: Collection[str]) -> "Table":
        """The same axes, with zeros at these labels."""
        return self.only(dim, set(self.axes[dim]).difference(labels))

    def regroup(
        self, dim: str, labels: Sequence[str], group_of: Mapping[str, str] | None = None
    ) -> "Table":
        """Add the axis up into new labels. By default it is widened, each label keeping its own."""
        position = {label: i for i, label in enumerate(labels)}
        target = [position[group_of[old] if group_of else old] for old in self.axes[dim]]
        if target == list(range(len(target))):
            more = [(0, len(labels) - len(target) if own == dim else 0) for own in self.dims]
            values, status = (np.pad(own, more) for own in (self.values, self._weight()))
            return Table(values, {**self.axes, dim: tuple(labels)}, status, finite=True)
        front = self.transpose(dim, *(other for other in self.dims if other != dim))
        values = np.zeros((len(labels), *front.values.shape[1:]))
        status = np.zeros(values.shape, dtype=np.uint8)
        for new, own, weight in zip(target, front.values, front._weight(), strict=True):
            values[new] += own
            status[new] = np.maximum(status[new], weight)
        return Table(values, {**front.axes, dim: tuple(labels)}, status).transpose(*self.dims)

    def _weight(self) -> np.ndarray:
        """The status that each value lends to a sum. A zero lends none."""
        status = self.status if any(self.status.strides) else self._along(self.axes)[1]
        weight = np.asarray(self.values != 0).view(np.uint8)
        return np.multiply(weight, status, out=weight)

    def _joined_axes(self, other: "Table") -> Axes:
        for dim in self.axes.keys() & other.axes.keys():
            if self.axes[dim] != other.axes[dim]:
                raise ValueError(f"The labels of {dim} differ between the two tables")
        return {**self.axes, **other.axes}

    def _same_axes(self, other: "Table") -> "Table":
        self._joined_axes(other)
        return other.transpose(*self.dims)

    def _termwise(self, other: "Table", operation: Callable[..., np.ndarray]) -> "Table":
        other = self._same_axes(other)
        status = self._weight()
        np.maximum(status, other._weight(), out=status)
        return Table(operation(self.values, other.values), self.axes, status)

    def _broadcast(self, other: "Table | float", operation: Callable[..., np.ndarray]) -> "Table":
        if not isinstance(other, Table):
            other = Table(other, {}, Status.OBSERVED)

        axes = self._joined_axes(other)
        ours, theirs = self._along(axes), other._along(axes)
        return Table(operation(ours[0], theirs[0]), axes, np.maximum(ours[1], theirs[1]))

    def _along(self, axes: Axes) -> tuple[np.ndarray, np.ndarray]:
        """The values and statuses in the order of some axes, with a length of one on new ones."""
        order = [self.dims.index(dim) for dim in axes if dim in self.axes]
        new = tuple(slice(None) if dim in self.axes else np.newaxis for dim in axes)
        # A status that is the same along an axis is held, and compared, only once.
        once = tuple(slice(None if stride else 1) for stride in self.status.strides)
        status = self.status[(*once, ...)]
        return self.values.transpose(order)[new], status.transpose(order)[new]


def mask(dim: str, labels: Sequence[str], chosen: Collection[str]) -> Table:
    """Ones at the chosen labels of an axis, and zeros at the rest."""
    return Table([label in chosen for label in labels], {dim: tuple(labels)}, Status.OBSERVED)
