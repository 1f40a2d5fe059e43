"""Leontief and SAM multipliers, and their parts in space."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, issparse

from accounts import display
from accounts.matrix import SAM
from accounts.problems import NoSolutionError, refuse
from accounts.table import ratio
from sam.analyse.effects.choices import Choices
from sam.analyse.effects.circuit import RECEIVED, Circuit, in_rounds
from sam.analyse.effects.spending import Spending
from sam.analyse.effects.table_spending import TableSpending
from sam.analyse.input_output.table import IOTable
from sam.analyse.leontief import MOST_FACTORISED, Matrix, Solver
from sam.analyse.names import Names
from sam.result.result import Result

PARTS = ("within", "spillover", "feedback")

MOST_WORK = 5_000_000_000
"""The most regions times measures times cells in a decomposition that cannot be factorised."""

_REGIONS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The effects of one more unit of demand."""

    kind: str
    table: pd.DataFrame
    """A row for each account that could receive the unit, and a column for each measure."""

    notes: tuple[str, ...]
    basis: tuple[str, ...] = ()
    """Which of the usual variants the multipliers are."""

    units: Mapping[str, str] = field(default_factory=dict)
    """Of the measures that are no money."""

    names: Names = field(default_factory=Names)

    def _repr_html_(self) -> str:
        effects = display.frame("Effects of one more unit of demand", self.table)
        notes = display.lines("Notes", (*self.basis, *self.notes))
        return display.card(f"Multipliers ({self.kind})", effects, notes)


def multipliers(
    source: SAM | Result | IOTable, choices: Choices, decompose: bool = False, split: bool = False
) -> Multipliers:
    """The row w'(I - A)⁻¹ for each measure w, found by one transposed solution each.

    Miller and Blair, Input-Output Analysis, chapters 6 and 11.
    """
    spending = None
    if isinstance(source, IOTable):
        circuit = TableSpending(source, choices).circuit()
    else:
        if not (source if isinstance(source, SAM) else source.sam).accounts.typed:
            _refuse_parts(decompose, split)
        spending = Spending(source, choices)
        circuit = spending.circuit()
    if decompose:
        _check_work(circuit)
    names = circuit.measures.columns
    total = circuit.solver.solve(circuit.measures.to_numpy(), transpose=True)
    table = pd.DataFrame(total, circuit.labels, names)
    if split:
        direct, early = _early(circuit)
        table = pd.concat([table, in_rounds(direct, early, table)], axis="columns")
    if decompose:
        parts = np.stack(_parts(circuit, total), axis=2).reshape(len(table), -1)
        table[[f"{name}_{part}" for name in names for part in PARTS]] = parts
    pooling = spending.pooling(partial(_difference, total[:, 0])) if spending else ()
    notes = (*circuit.notes, *pooling)
    shown = table[circuit.shown]
    return Multipliers(circuit.kind, shown, notes, circuit.basis, circuit.units, Names.of(source))


def _refuse_parts(decompose: bool, split: bool) -> None:
    if decompose:
        raise refuse("--decompose", "the accounts have no regions", "Give them some in a mapping")
    if split:
        raise refuse("--split", "the accounts have no kinds", "Give them some in a mapping")


def _early(circuit: Circuit) -> Iterator[pd.DataFrame]:
    """A consumer that gets the unit itself spends it directly. What it then earns, it keeps."""
    weights, consumers = circuit.measures.to_numpy(), circuit.roles.consumers[:, None]
    on_arrival = weights * (~consumers | (circuit.measures.columns == RECEIVED))
    for solver in circuit.early_solvers():
        effects = solver.solve(on_arrival, transpose=True)
        effects = np.where(consumers, weights + circuit.coefficients.T @ effects, effects)
        yield pd.DataFrame(effects, circuit.labels, circuit.measures.columns)


def _difference(pooled: np.ndarray, other: Spending) -> str:
    circuit = other.circuit()
    own = circuit.solver.solve(circuit.measures["output"], transpose=True)
    gaps = np.abs(ratio(own - pooled, pooled)) * circuit.roles.industries
    worst, mean = gaps.argmax(), gaps.sum() / max(circuit.roles.industries.sum(), 1)
    return (
        f"industries' output multipliers differ by {mean:.1%} on average. The furthest is that of"
        f" {circuit.labels[worst]}, at {own[worst]:.2f} and not {pooled[worst]:.2f}"
    )


def _parts(circuit: Circuit, total: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For an account of region r, with L = (I - A)⁻¹:

    within is w_r'(I - A_rr)⁻¹, what the region would get if nothing came back across its border;
    feedback is the rest of its own effect w_r'L_rr; and spillover is the effect everywhere else.
    """
    weights, regions = circuit.measures.to_numpy(), circuit.regions
    if (regions == regions[0]).all():
        return total, np.zeros_like(total), np.zeros_like(total)
    try:
        alone = Solver(_at_home(circuit.coefficients, regions), circuit.labels, circuit.stages)
    except NoSolutionError as error:
        raise NoSolutionError(f"A region cannot be solved on its own. {error}") from None
    within, own = alone.solve(weights, transpose=True), np.zeros_like(total)
    places = np.unique(regions[circuit.shown])
    for batch in np.array_split(places, -(-len(places) // _REGIONS_AT_ONCE)):
        home = (regions[:, None] == batch)[:, :, None]
        local = home * weights[:, None, :]
        effects = circuit.solver.solve(local.reshape(len(regions), -1), transpose=True)
        own += (home * effects.reshape(local.shape)).sum(axis=1)
    return within, total - own, own - within


def _at_home(coefficients: Matrix, regions: np.ndarray) -> Matrix:
    """The coefficients without those that cross a border."""
    if not issparse(coefficients):
        return coefficients * (regions[:, None] == regions)
    cells = coo_array(coefficients)
    kept = regions[cells.row] == regions[cells.col]
    return csr_array((cells.data[kept], (cells.row[kept], cells.col[kept])), cells.shape)


def _check_work(circuit: Circuit) -> None:
    """Only measures in money count, so that a source of jobs never brings about a refusal."""
    regions = len(np.unique(circuit.regions[circuit.shown]))
    measures = circuit.measures.shape[1] - len(circuit.units)
    cells = circuit.coefficients.size
    if len(circuit.labels) > MOST_FACTORISED and regions * measures * cells > MOST_WORK:
        raise refuse(
            "--decompose",
            f"it would take {regions * measures:,} solutions of a system of {cells:,} cells, one"
            f" for each of {regions:,} regions and {measures} measures",
            "Merge regions first with `spatial-sam aggregate PATH --out OUT --regions LEVEL`, or"
            " follow one place with --shock ACCOUNT=AMOUNT",
        )
