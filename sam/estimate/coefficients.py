"""Technical and trade coefficients with intervals, from a result and any observed flows.

A trade coefficient is an origin's share of a market's demand for domestic output. Every draw keeps
each region's supply and demand. A technical coefficient is an input, imports included, as a share
of output. Every draw keeps the national use table, each regional industry's inputs, and each
region's intermediate demand. Flows that are observed, zero or negative are not varied.

Holt proposes to solve for the nearest Dirichlet distribution, which meets the totals only on
average. Here every draw meets them. Cells times draws may not exceed 100 million.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, Problems, amount, refuse
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import ratio
from sam.estimate.posterior import Belief, draw, margins
from sam.read.cells.small_table import SmallTable
from sam.read.side.observations import read_observations
from sam.result.result import Result

MOST_FIGURES = 100_000_000
"""How many cells times draws are held at once."""

_FAR = 4
"""An observation this many standard deviations above what is possible is refused."""

_NEGLIGIBLE = 1e-9
"""A flow below this share of its buyer's total is not varied."""


class Kind(NamedTuple):
    table: str
    dims: tuple[str, ...]
    buyer: tuple[str, str]
    totals: tuple[tuple[str, str], ...]
    """The sums that every draw keeps. The rest of the accounts depends on these alone."""

    apart: str | None
    """An axis that all the totals share, so that its labels can be drawn one by one."""


KINDS = {
    "trade": Kind(
        "trade",
        ("commodity", "origin", "destination"),
        ("commodity", "destination"),
        (("commodity", "origin"), ("commodity", "destination")),
        "commodity",
    ),
    "technical": Kind(
        "intermediate_use",
        ("region", "industry", "commodity"),
        ("region", "industry"),
        (("region", "industry"), ("region", "commodity"), ("industry", "commodity")),
        None,
    ),
}


@dataclass(frozen=True)
class Options:
    concentration: float
    level: float
    draws: int
    seed: int

    def __post_init__(self) -> None:
        problems = Problems()
        for name, sound, remedy in (
            ("concentration", 0 < self.concentration < np.inf, "Give a positive number"),
            ("level", 0 < self.level < 1, "Give a share between 0 and 1, such as 0.9"),
            ("draws", _whole(self.draws) and self.draws >= 20, "Give a whole number from 20 up"),
            ("seed", _whole(self.seed) and self.seed >= 0, "Give a whole number from 0 up"),
        ):
            if not sound:
                problems.add(name, f"{getattr(self, name)} cannot be used", remedy)
        problems.raise_any()


def _whole(number: object) -> bool:
    return isinstance(number, int | np.integer)


def estimate(
    result: Result, name: str, observed: SmallTable | None, options: Options
) -> pd.DataFrame:
    if name not in KINDS:
        raise refuse("kind", f'there are no "{name}" coefficients', f"Use {' or '.join(KINDS)}")
    kind = KINDS[name]
    if kind.table not in result.tables:
        raise refuse("result", f"it has no table {kind.table}", "Give a result that has one")
    whole = result.tables[kind.table]
    table = SparseTable(
        {dim: whole.axes[dim] for dim in kind.dims}, whole.codes, whole.values, whole.status
    ).merged()
    bought = table if name == "trade" else result.tables["make"]
    at_buyer = tuple(table.codes[dim] for dim in kind.buyer)
    base = bought.by(*kind.buyer).values[at_buyer]
    prior = ratio(table.values, base)
    free = (table.values > 0) & (prior > _NEGLIGIBLE) & (table.status >= Status.MODELLED)

    belief = Belief.about(np.where(free, table.values, 1), prior, options.concentration)
    if observed is not None:
        belief = belief.observing(*_observations(observed, kind, table, free))
    flows, residual, iterations = _summaries(kind, table, free, belief, options)

    lines = table.to_frame()
    mean, deviation, lower, upper = ratio(flows, base)
    frame = lines[list(kind.dims)].assign(
        prior=prior, mean=mean, deviation=deviation, lower=lower, upper=upper, flow=flows[0]
    )
    frame = frame.astype(dict.fromkeys(kind.dims, str)).set_index(list(kind.dims)).sort_index()
    frame.attrs = {**vars(options), "residual": residual, "iterations": iterations}
    return frame


def _position(table: SparseTable, dims: tuple[str, ...]) -> np.ndarray:
    shape = [len(table.axes[dim]) for dim in dims]
    return np.ravel_multi_index([table.codes[dim] for dim in dims], shape)


def _observations(
    observed: SmallTable, kind: Kind, table: SparseTable, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    records = read_observations(observed, table.axes)
    lines, dims = records.frame, tuple(table.axes)
    codes = {dim: codes_of(lines[dim], axis) for dim, axis in table.axes.items()}
    wanted = _position(SparseTable.of(table.axes, codes, lines["value"]), dims)
    cells = pd.Index(_position(table, dims)).get_indexer(wanted)
    problems = Problems()
    records.report(
        lines[(cells < 0) | ~free[cells]],
        problems,
        lambda _: (
            "the result has this flow as observed, zero or negative, so it is not estimated",
            "Leave the line out, or give the flow as a source of the project",
        ),
    )
    problems.raise_any()
    positions = (_position(table, dims) for dims in kind.totals)
    room = np.min([np.bincount(own, table.values * free)[own[cells]] for own in positions], axis=0)
    records.report(
        lines.assign(room=room)[lines["value"] > room * (1 + _FAR * lines["reliability"])],
        problems,
        lambda line: (
            f"{amount(line['value'])} is far above the {amount(line['room'])} that the result's "
            "totals leave for this flow",
            "Give it in the result's unit, or raise its reliability",
        ),
    )
    problems.raise_any()
    return cells, lines["value"].to_numpy(float), lines["reliability"].to_numpy(float)


def _summaries(
    kind: Kind, table: SparseTable, free: np.ndarray, belief: Belief, options: Options
) -> tuple[np.ndarray, float, int]:
    """Each flow's mean, standard deviation and bounds, and how the draws converged."""
    found = table.values * np.array([[1.0], [0], [1], [1]])
    part = table.codes[kind.apart] if kind.apart else np.zeros(len(table), dtype=int)
    if (size := np.bincount(part[free]).max(initial=0)) * options.draws > MOST_FIGURES:
        fault = f"{options.draws:,} draws of {size:,} flows are too many to hold"
        raise refuse("draws", fault, "Take fewer, or aggregate the result first")
    groupings = [_position(table, dims) for dims in kind.totals]
    residual, iterations, tail = 0.0, 0, (1 - options.level) / 2
    for number in np.unique(part[free]):
        cells = np.flatnonzero(free & (part == number))
        sums = margins(*(grouping[cells] for grouping in groupings))
        own = Belief(belief.shape[cells], belief.rate[cells])
        rng = np.random.default_rng([options.seed, number])
        try:
            drawn = draw(own, sums, sums @ table.values[cells], options.draws, rng)
        except NoSolutionError as error:
            which = f' of "{table.axes[kind.apart][number]}"' if kind.apart else ""
            remedy = "Check that the observations are in the result's unit, and fit its totals"
            raise NoSolutionError(f"The estimate{which} failed: {error}. {remedy}.") from error
        found[:2, cells] = drawn.flows.mean(axis=1), drawn.flows.std(axis=1, ddof=1)
        found[2:, cells] = np.quantile(drawn.flows, [tail, 1 - tail], axis=1, method="weibull")
        residual, iterations = max(residual, drawn.residual), max(iterations, drawn.iterations)
    return found, residual, iterations
