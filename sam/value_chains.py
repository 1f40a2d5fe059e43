"""Indicators of transport and value chains: Holt (2017), chapter 9.

Throughout, A holds the input coefficients, L = (I - A)⁻¹, x is output and v is value added per
unit of output. L itself is never formed: each indicator solves for the few columns it needs.
"""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from accounts.problems import Problems, did_you_mean, listing, refuse
from sam.analyse.input_output.table import IOTable
from sam.analyse.leontief import Solver

__all__ = [
    "regional_importance",
    "transport_dependence",
    "transport_efficiency",
    "value_added_by_origin",
]

Selection = str | Iterable[str | tuple[str, str]]
"""Sectors, each a name that stands for that sector in every region, or a (region, sector) pair."""

MOST_CELLS = 2_000**2
"""The largest result by sector of origin. All of one is as dense as the inverse."""

_BLOCK = 128
"""How many columns are solved for at once."""


def value_added_by_origin(
    table: IOTable, sectors: Selection | None = None, *, by: Literal["sector", "region"] = "sector"
) -> pd.DataFrame:
    """The share of each column's output that is value added in each row: diag(v) L, equation 9.4.

    The columns are `sectors`, or all. The rows are every sector, or with `by="region"` every
    region. A column falls short of one by the imports and taxes on products along its supply
    chain, and is NaN for a sector without output.
    """
    if by not in ("sector", "region"):
        raise refuse("by", f'"{by}" is not a kind of origin', 'Give "sector" or "region"')
    chains = _Chains(table)
    size = len(table.sectors)
    chosen = np.arange(size) if sectors is None else _find(table, sectors, "sectors")
    if by == "sector" and size * len(chosen) > MOST_CELLS:
        raise refuse(
            "sectors",
            f"{size:,} origins for each of {len(chosen):,} sectors are too many",
            f'Choose at most {MOST_CELLS // size:,} sectors, or give by="region"',
        )
    if by == "sector":
        origins, shares = table.sectors, chains.value_added_in(np.arange(size), chosen)
    else:
        origins, members = _regions(table)
        shares = chains.solver.solve(members * chains.added[:, None], transpose=True).T[:, chosen]
    shares = np.where(chains.idle[chosen], np.nan, shares)
    return pd.DataFrame(shares, origins, table.sectors[chosen])


def transport_efficiency(table: IOTable, transport: Selection) -> pd.DataFrame:
    """How little of an even growth in output each transport sector absorbs: equation 9.6.

    `score` is 1 - (L x)ᵢ / (Lᵢᵢ Σx), and `index_points` is 10,000 times (1 - score). Holt divides
    two shares of the sector's value added; vᵢ cancels, so a sector that adds none has a score
    too. One without output has NaN.
    """
    chains = _Chains(table)
    chosen = _find(table, transport, "transport")
    own = np.concatenate(
        [columns[block, np.arange(len(block))] for block, columns in chains.requirements(chosen)]
    )
    needed = chains.solver.solve(chains.output / chains.output.sum())[chosen]
    absorbed = np.where(chains.idle[chosen], np.nan, needed / own)
    return pd.DataFrame(
        {"score": 1 - absorbed, "index_points": 10_000 * absorbed}, table.sectors[chosen]
    )


def transport_dependence(table: IOTable, transport: Selection) -> pd.DataFrame:
    """The share of each transport sector's output that is value added in each other: section 9.2.

    A column depends on a row, through suppliers of any kind. The diagonal is a sector's own
    share, and the column of a sector without output is NaN.
    """
    chains = _Chains(table)
    chosen = _find(table, transport, "transport")
    shares = np.where(chains.idle[chosen], np.nan, chains.value_added_in(chosen, chosen))
    return pd.DataFrame(shares, table.sectors[chosen], table.sectors[chosen])


def regional_importance(table: IOTable, *, symmetric: bool = False) -> pd.DataFrame:
    """Each row's share of the routes by which value added reaches each column: equations 9.7-9.9.

    Value added is counted at every sector on its way, the first and the last included, unless it
    arises in the last and so never moves. Summed over all routes, what passes through sector k
    to sector j is (v'L)ₖ Lₖⱼ xⱼ, less vⱼ xⱼ where k is j. A column sums to one, or is NaN for a
    region that buys no inputs. With `symmetric`, the two directions are added: equation 9.10.
    """
    chains = _Chains(table)
    regions, members = _regions(table)
    made = members * chains.output[:, None]
    embodied = chains.solver.solve(chains.added, transpose=True)
    # Suppliers and the last sector are taken apart, so that no routes give exactly zero.
    at_suppliers = embodied[:, None] * chains.solver.solve(chains.coefficients @ made)
    at_the_last = (chains.coefficients.T @ embodied)[:, None] * made
    routed = members.T @ (at_suppliers + at_the_last)
    total = routed.sum(axis=0)
    shares = routed / np.where(total == 0, np.nan, total)
    if symmetric:
        return pd.DataFrame(shares + shares.T, regions, regions)
    return pd.DataFrame(shares, regions.rename("through"), regions.rename("to"))


class _Chains:
    """A table per unit of output. A sector without output buys nothing and adds nothing."""

    def __init__(self, table: IOTable) -> None:
        if not isinstance(table, IOTable):
            fault = f"a {type(table).__name__} is not an input-output table"
            raise refuse("table", fault, "Make one with sam.io_table or sam.IOTable.from_flows")
        output = table.output.to_numpy(float)
        # Sales out of inventories may cancel to a rounding error, which is no output.
        self.idle = abs(output) <= 1e-12 * abs(table.final_use.to_numpy(float)).sum(axis=1)
        self.output = np.where(self.idle, 0, output)
        added = table.value_added.to_numpy(float).sum(axis=0)
        if len(bad := table.sectors[~((self.output >= 0) & np.isfinite(output + added))]):
            fault = f"output is negative, or a figure is missing, for {listing(map(':'.join, bad))}"
            raise refuse("table", fault, "Mend the figures, or merge such a sector with another")
        if self.idle.all():
            raise refuse("table", "no sector has any output", "Give a table with production")
        per_unit = 1 / np.where(self.idle, np.inf, self.output)
        self.added = added * per_unit
        self.coefficients: csr_array | np.ndarray = table.flows @ diags_array(per_unit)
        self.solver = Solver(self.coefficients, list(map(":".join, table.sectors)))

    def requirements(self, chosen: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The chosen sectors a few at a time, with their columns of L."""
        for start in range(0, len(chosen), _BLOCK):
            block = chosen[start : start + _BLOCK]
            units = np.zeros((len(self.output), len(block)))
            units[block, np.arange(len(block))] = 1
            yield block, self.solver.solve(units)

    def value_added_in(self, origins: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Those rows and columns of diag(v) L."""
        needed = np.hstack([columns[origins] for _, columns in self.requirements(chosen)])
        return np.asarray(self.added[origins, None] * needed)


def _regions(table: IOTable) -> tuple[pd.Index, np.ndarray]:
    """The regions in the table's order, and a matrix of sectors by regions that marks members."""
    codes, regions = table.sectors.get_level_values("region").factorize()
    return regions.rename("region"), np.eye(len(regions))[codes]


def _find(table: IOTable, selection: Selection, where: str) -> np.ndarray:
    """The positions of the selected sectors, in the table's order."""
    regions, names = map(table.sectors.get_level_values, ("region", "sector"))
    chosen = np.zeros(len(names), bool)
    problems = Problems()
    for label in [selection] if isinstance(selection, str) else selection:
        if isinstance(label, tuple) and len(label) == 2:
            found = (regions == label[0]) & (names == label[1])
        else:
            found = names == str(label)
        chosen |= found
        if not found.any():
            pair = isinstance(label, tuple)
            shown = ":".join(map(str, label)) if pair else str(label)
            known = map(":".join, table.sectors) if pair else names.unique()
            remedy = did_you_mean(shown, known, f"Its sectors are {listing(names.unique())}")
            problems.add(where, f'the table has no sector "{shown}"', remedy)
    problems.raise_any()
    if not chosen.any():
        raise refuse(where, "no sector is named", f"Choose among {listing(names.unique())}")
    return np.flatnonzero(chosen)
