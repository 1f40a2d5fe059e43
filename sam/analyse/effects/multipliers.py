"""Leontief and SAM multipliers, and their parts in space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, issparse

from accounts import display
from accounts.matrix import SAM
from accounts.problems import NoSolutionError, refuse
from sam.analyse.effects.circuit import Circuit, Spending, table_circuit
from sam.analyse.input_output.table import IOTable
from sam.analyse.leontief import MOST_FACTORISED, Matrix, Solver
from sam.read.small_table import SmallTable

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

    def _repr_html_(self) -> str:
        effects = display.frame("Effects of one more unit of demand", self.table)
        return display.card(
            f"Multipliers ({self.kind})", effects, display.lines("Notes", self.notes)
        )


def multipliers(
    source: SAM | IOTable,
    *,
    kind: str = "type1",
    endogenous: Sequence[str] = (),
    jobs: SmallTable | None = None,
    decompose: bool = False,
) -> Multipliers:
    """The row w'(I - A)⁻¹ for each measure w, found by one transposed solution each.

    Miller and Blair, Input-Output Analysis, chapters 6 and 11.
    """
    if isinstance(source, IOTable):
        circuit = table_circuit(source, kind, endogenous, jobs)
    else:
        if decompose and not source.accounts.typed:
            raise refuse(
                "--decompose", "the accounts have no regions", "Give them some in a mapping"
            )
        circuit = Spending(source, kind, endogenous, jobs).circuit()
    if decompose:
        _check_work(circuit)
    names = circuit.measures.columns
    total = circuit.solver.solve(circuit.measures.to_numpy(), transpose=True)
    table = pd.DataFrame(total, circuit.labels, names)
    if decompose:
        parts = np.stack(_parts(circuit, total), axis=2).reshape(len(table), -1)
        table[[f"{name}_{part}" for name in names for part in PARTS]] = parts
    return Multipliers(circuit.kind, table[circuit.shown], circuit.notes)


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
    regions, measures = len(np.unique(circuit.regions[circuit.shown])), circuit.measures.shape[1]
    cells = circuit.coefficients.size
    if len(circuit.labels) > MOST_FACTORISED and regions * measures * cells > MOST_WORK:
        raise refuse(
            "--decompose",
            f"it would take {regions * measures:,} solutions of a system of {cells:,} cells, one"
            f" for each of {regions:,} regions and {measures} measures",
            "Merge regions first with `spatial-sam aggregate PATH --out OUT --regions LEVEL`, or"
            " follow one place with --shock ACCOUNT=AMOUNT",
        )
