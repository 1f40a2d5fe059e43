"""Arrays that carry their exact derivatives through arithmetic, as a sparse matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sam.model.numerics.labels import Floats, Ints

Operand: TypeAlias = "Dual | ArrayLike"


class Dual:
    """An array of any shape, with the derivative of each element by each unknown.

    It indexes and broadcasts as a numpy array does, and mixes with arrays and numbers under
    `+ - * / **`. `matrix @ dual` and `dual @ matrix` take a constant matrix, dense or sparse.
    `jacobian` has a row for each element, in C order. It is None for a constant, and for
    everything while only values are wanted, when arithmetic costs little more than numpy's.
    """

    __slots__ = ("jacobian", "value")
    __array_ufunc__ = None  # numpy then hands `array * dual` to `__rmul__`

    def __init__(self, value: ArrayLike, jacobian: sparse.csr_array | None = None) -> None:
        self.value: Floats = np.asarray(value, dtype=float)
        self.jacobian = jacobian

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """An opaque object, so that scipy hands `@` back and numpy cannot drop the derivatives."""
        if dtype is not None and np.dtype(dtype).kind != "O":
            raise TypeError("A Dual is not an array: take its .value, or use stack or where")
        wrapped = np.empty((), dtype=object)
        wrapped[()] = self
        return wrapped

    def __repr__(self) -> str:
        return f"Dual({self.value!r})"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    @property
    def size(self) -> int:
        return self.value.size

    @property
    def T(self) -> Dual:
        return self.transpose()

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, key: Any) -> Dual:
        return self._rearranged(lambda array: array[key])

    def transpose(self, *axes: int) -> Dual:
        return self._rearranged(lambda array: array.transpose(*axes))

    def broadcast_to(self, shape: tuple[int, ...]) -> Dual:
        if shape == self.shape:
            return self
        return self._rearranged(lambda array: np.broadcast_to(array, shape))

    def reshape(self, *shape: Any) -> Dual:
        return Dual(self.value.reshape(*shape), self.jacobian)

    def ravel(self) -> Dual:
        return self.reshape(-1)

    def sum(self, axis: int | tuple[int, ...] | None = None, keepdims: bool = False) -> Dual:
        kept = self.value.sum(axis, keepdims=True)
        value = kept if keepdims else kept.squeeze(axis)
        if self.jacobian is None:
            return Dual(value)
        into = np.broadcast_to(_positions(kept), self.shape).ravel()
        return Dual(value, incidence(into, kept.size).T.tocsr() @ self.jacobian)

    def __neg__(self) -> Dual:
        return _chain(-self.value, (self, lambda: -1.0))

    def __add__(self, other: Operand) -> Dual:
        other = lift(other)
        return _chain(self.value + other.value, (self, None), (other, None))

    def __sub__(self, other: Operand) -> Dual:
        other = lift(other)
        return _chain(self.value - other.value, (self, None), (other, lambda: -1.0))

    def __mul__(self, other: Operand) -> Dual:
        a, b = self, lift(other)
        return _chain(a.value * b.value, (a, lambda: b.value), (b, lambda: a.value))

    def __truediv__(self, other: Operand) -> Dual:
        a, b = self, lift(other)
        value = a.value / b.value
        return _chain(value, (a, lambda: 1 / b.value), (b, lambda: -value / b.value))

    def __pow__(self, other: Operand) -> Dual:
        a, b = self, lift(other)
        value = a.value**b.value
        return _chain(
            value,
            (a, lambda: b.value * a.value ** np.where(b.value == 0, 0, b.value - 1)),
            (b, lambda: value * np.log(a.value)),
        )

    def __radd__(self, other: Operand) -> Dual:
        return self + other

    def __rsub__(self, other: Operand) -> Dual:
        return lift(other) - self

    def __rmul__(self, other: Operand) -> Dual:
        return self * other

    def __rtruediv__(self, other: Operand) -> Dual:
        return lift(other) / self

    def __rpow__(self, other: Operand) -> Dual:
        return lift(other) ** self

    def __rmatmul__(self, matrix: Any) -> Dual:
        value = matrix @ self.value
        if self.jacobian is None:
            return Dual(value)
        if self.value.ndim > 2 or matrix.ndim > 2:
            raise ValueError("@ takes vectors and matrices only")
        linear = sparse.csr_array(matrix.reshape(-1, len(self)))
        if self.value.ndim == 2:
            linear = sparse.kron(linear, sparse.eye_array(self.shape[1]), format="csr")
        return Dual(value, linear @ self.jacobian)

    def __matmul__(self, matrix: Any) -> Dual:
        return self.T.__rmatmul__(matrix.T).T

    def _rearranged(self, move: Callable[[Any], Any]) -> Dual:
        if self.jacobian is None:
            return Dual(move(self.value))
        return Dual(move(self.value), _rows(self.jacobian, np.ravel(move(_positions(self.value)))))


def lift(operand: Operand) -> Dual:
    """The operand as a `Dual`: a constant, unless it is one already."""
    return operand if isinstance(operand, Dual) else Dual(operand)


def log(operand: Operand) -> Dual:
    x = lift(operand)
    return _chain(np.log(x.value), (x, lambda: 1 / x.value))


def exp(operand: Operand) -> Dual:
    x = lift(operand)
    value = np.exp(x.value)
    return _chain(value, (x, lambda: value))


def where(condition: ArrayLike, chosen: Operand, otherwise: Operand) -> Dual:
    """As `numpy.where`. Nothing of the side not taken comes through, even if it is not finite."""
    a, b = lift(chosen), lift(otherwise)
    if a.jacobian is None and b.jacobian is None:
        return Dual(np.where(condition, a.value, b.value))
    both = concatenate([a.ravel(), b.ravel()])
    return both[np.where(condition, _positions(a.value), a.size + _positions(b.value))]


def concatenate(operands: Sequence[Operand], axis: int = 0) -> Dual:
    return _joined(operands, lambda arrays: np.concatenate(arrays, axis))


def stack(operands: Sequence[Operand], axis: int = 0) -> Dual:
    return _joined(operands, lambda arrays: np.stack(arrays, axis))


def scale_rows(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def incidence(columns: Ints, width: int, values: Floats | None = None) -> sparse.csr_array:
    """A matrix with one entry in each row, in the given column. A negative column means none."""
    present = columns >= 0
    data = np.ones(np.count_nonzero(present)) if values is None else values[present]
    starts = np.concatenate([[0], np.cumsum(present)])
    return sparse.csr_array(
        (data, columns[present].astype(np.int32), starts.astype(np.int32)), (len(columns), width)
    )


def _positions(array: Floats) -> Ints:
    return np.arange(array.size).reshape(array.shape)


def _rows(matrix: sparse.csr_array, rows: Ints) -> sparse.csr_array:
    return matrix if np.array_equal(rows, np.arange(matrix.shape[0])) else matrix[rows]


def _chain(value: Floats, *terms: tuple[Dual, Callable[[], ArrayLike] | None]) -> Dual:
    """The chain rule. Each term is an operand and the slope by it, with None for a slope of one."""
    total = None
    for operand, slope in terms:
        if operand.jacobian is not None:
            part = operand.broadcast_to(value.shape).jacobian
            if slope is not None:
                part = scale_rows(part, np.broadcast_to(np.asarray(slope()), value.shape).ravel())
            total = part if total is None else total + part
    return Dual(value, total)


def _joined(operands: Sequence[Operand], join: Callable[[list[Any]], Any]) -> Dual:
    parts = list(map(lift, operands))
    value = join([part.value for part in parts])
    widths = [part.jacobian.shape[1] for part in parts if part.jacobian is not None]
    if not widths:
        return Dual(value)
    blocks = [
        sparse.csr_array((part.size, widths[0])) if part.jacobian is None else part.jacobian
        for part in parts
    ]
    starts = np.cumsum([0] + [part.size for part in parts[:-1]])
    order = join([at + _positions(part.value) for at, part in zip(starts, parts, strict=True)])
    return Dual(value, _rows(sparse.vstack(blocks, format="csr"), order.ravel()))
