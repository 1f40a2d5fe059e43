"""Accounts that spend what they receive in fixed shares, and the rounds of that spending."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse

from accounts.problems import amount, listing
from sam.analyse.leontief import Matrix, Solver

ROUNDS = ("direct", "indirect", "induced")
RECEIVED = "household_income"
"""The one measure that counts what an account receives, and not what it goes on to spend."""

CANCELLED = 1e-12
"""A total this small against the cells that make it up is zero."""

NO_PAY = "There are no effects on income, because nothing in the table is marked as labour."


class Roles(NamedTuple):
    """Masks of a circuit's accounts."""

    industries: np.ndarray
    suppliers: np.ndarray
    """The industries, and the accounts through which their products are bought."""

    consumers: np.ndarray
    """Households and other owners of income."""


@dataclass(frozen=True, eq=False)
class Circuit:
    kind: str
    labels: pd.Index
    regions: np.ndarray
    """A code for each account's region."""

    coefficients: Matrix
    measures: pd.DataFrame
    """By account, how much of each measure comes with one unit that it receives."""

    shown: np.ndarray
    """A mask of the accounts whose multipliers are asked for."""

    roles: Roles
    notes: tuple[str, ...]
    basis: tuple[str, ...]
    units: Mapping[str, str]
    """Of the measures that are no money."""

    stages: np.ndarray | None = None

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.coefficients, names_of(self.labels), self.stages)

    def early_solvers(self) -> Iterator[Solver]:
        """The systems of the direct effects, and of the direct and indirect ones together.

        In both, money stops once it has reached a consumer. In the first, industries still pay
        their factors, but buy nothing from each other.
        """
        industries, suppliers, consumers = self.roles
        nobody, everybody = np.zeros_like(suppliers), np.ones_like(suppliers)
        unspent = _without(self.coefficients, everybody, consumers)
        for rows in (suppliers, nobody):
            cells = _without(unspent, rows, industries)
            same = cells is self.coefficients
            yield self.solver if same else Solver(cells, names_of(self.labels), self.stages)


def in_rounds(direct: pd.DataFrame, early: pd.DataFrame, total: pd.DataFrame) -> pd.DataFrame:
    """Three columns for each measure, from its direct, its direct and indirect, and all effects."""
    parts = dict(zip(ROUNDS, (direct, early - direct, total - early), strict=True))
    noise = 1e-9 * total.abs().max()
    return pd.DataFrame(
        {
            f"{name}_{round_}": part[name].mask(part[name].abs() <= noise[name], 0.0)
            for name in total
            for round_, part in parts.items()
        }
    )


def _without(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    """With zeros where some rows meet some columns."""
    if not (rows.any() and columns.any()):
        return matrix
    if not issparse(matrix):
        return np.where(rows[:, None] & columns, 0.0, matrix)
    kept = csr_array(matrix, copy=True)
    kept.data[np.repeat(rows, np.diff(kept.indptr)) & columns[kept.indices]] = 0
    kept.eliminate_zeros()
    return kept


def names_of(labels: pd.Index) -> list[str]:
    if isinstance(labels, pd.MultiIndex):
        return [":".join(map(str, parts)) for parts in labels]
    return list(labels)


def skipped(labels: pd.Index) -> Iterator[str]:
    if len(labels):
        yield f"Skipped, because they are empty or their cells add up to zero: {listing(labels)}."


def overdrawn(labels: pd.Index, output: np.ndarray, inputs: np.ndarray) -> Iterator[str]:
    """Names the industries with negative output or inputs above it, the worst first."""
    odd = np.flatnonzero((output < 0) | (inputs > output * (1 + 1e-9)))
    if len(odd):
        cases = (
            f"{labels[at]} (output {amount(output[at])}, inputs {amount(inputs[at])})"
            for at in odd[np.argsort(-np.abs(inputs[odd] / output[odd]), kind="stable")]
        )
        yield f"Doubt the multipliers where output is negative or below inputs: {listing(cases)}."
