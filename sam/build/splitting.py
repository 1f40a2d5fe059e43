"""Splits totals of a flow, whose ends are coarser than the regions or unknown, over its routes.

A route starts from the product of its two ends' keys and exp(-decay * cost), and is scaled to every
total that takes it in. With totals at both ends, that is the doubly constrained gravity model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, amount
from accounts.record import Record
from accounts.sparse import codes_of
from accounts.status import Status
from accounts.table import Table
from sam.balance.constraints import Margin
from sam.balance.methods import solve
from sam.balance.problem import Problem
from sam.balance.scaling import Scaling
from sam.read.context import locate
from sam.read.flows import Routes
from sam.read.inputs import Inputs
from sam.read.national import printed_step

_LEAST_KEY = 1e-12
"""The share of a region whose key is zero, so that a total over such regions is split evenly."""

_STEEPEST = 200.0
"""Beyond this value of decay times cost, distance deters no further. Weights would vanish."""


@dataclass(frozen=True)
class Key:
    name: str
    sizes: Table
    """By region."""


def split(
    inputs: Inputs, source: Routes, keys: tuple[Key, Key], decay: float, step: str, record: Record
) -> Routes:
    """The source with a line for each route between regions. `keys` are for its two ends."""
    if (spans := source.spans) is None:
        return source
    lines, ends = source.lines.reset_index(drop=True), list(source.ends)
    items = [axis for axis in lines if axis not in (*ends, "value", "status", "reliability")]
    terms = spans.routes(lines[ends[0]], lines[ends[1]])
    terms = terms.join(lines[[*items, "status"]], on="line")
    terms["cell"] = terms.groupby(["first", "second", *items], sort=False).ngroup()
    cells = terms.drop_duplicates("cell")

    place = codes_of(spans.region, inputs.regions.places)
    prior = np.ones(len(cells))
    for key, end in zip(keys, ("first", "second"), strict=True):
        sizes = key.sizes.positive()
        shares = np.maximum(sizes.per(sizes.total).array("region"), _LEAST_KEY)
        prior *= (shares[place] * spans.share)[cells[end]]
    if inputs.costs is not None:
        costs = inputs.costs[place[cells["first"]], place[cells["second"]]]
        prior *= np.exp(-np.minimum(decay * costs, _STEEPEST))
    level = lines[ends].apply(spans.levels).groupby(ends).ngroup().to_numpy()
    values, moved = _fit(source, lines, level, terms, prior, step, record)

    route = place[terms["first"]] * len(inputs.regions.places) + place[terms["second"]]
    single = pd.Series(route).groupby(terms["line"]).transform("nunique") == 1
    status = np.maximum(terms["status"], moved[terms["line"]] * Status.ADJUSTED)
    given = status[single].groupby(terms["cell"]).max()
    guessed = np.maximum(status.groupby(terms["cell"]).max(), Status.MODELLED)
    cells = cells.assign(
        **{ends[0]: spans.region[cells["first"]], ends[1]: spans.region[cells["second"]]},
        value=values,
        status=given.combine_first(guessed).to_numpy(int),
    )
    if totals := terms.loc[~single, "line"].nunique():
        by = " and ".join(
            f"by {key.name} at the {axis}"
            for key, axis, end in zip(keys, ends, ("first", "second"), strict=True)
            if pd.Series(place[terms[end]]).groupby(terms["line"]).nunique().max() > 1
        )
        text = (
            f"{totals:,} figures of {source.file} are totals over several routes. Their split is "
            f"modelled {by}"
        )
        if decay and inputs.costs is None:
            record.warn(step, f"{text}, but not by distance: the project has no costs or map.")
        else:
            record.assume(step, f"{text}, with a decay of {decay:g}." if decay else f"{text}.")
    sums = cells.groupby([*ends, *items], as_index=False).agg({"value": "sum", "status": "max"})
    return replace(source, lines=sums, spans=None)


def _fit(
    source: Routes,
    lines: pd.DataFrame,
    level: np.ndarray,
    terms: pd.DataFrame,
    prior: np.ndarray,
    step: str,
    record: Record,
) -> tuple[np.ndarray, np.ndarray]:
    """The cells that meet every line, and which lines had to give way.

    Lines of one `level` share no cell. Where lines conflict, those with a reliability give way. If
    none has one, they may move by what rounding explains.
    """
    target = lines["value"].to_numpy(float)
    rounding = printed_step(source.parts)
    stated = lines["reliability"].to_numpy(float) > 0
    groups = [np.flatnonzero(level == number) for number in np.unique(level)]

    def name(own: np.ndarray) -> Callable[[int], str]:
        def of(position: int) -> str:
            labels = lines.loc[own[position], list(source.ends)].to_dict()
            return f"{' to '.join(labels.values())} ({locate(source.parts, **labels)})"

        return of

    def margins(deviation: np.ndarray) -> list[Margin]:
        found = []
        for own in groups:
            group, mine = np.full(len(prior), -1), terms[terms["line"].isin(own)]
            group[mine["cell"]] = np.searchsorted(own, mine["line"])
            found.append(Margin(group, target[own], deviation=deviation[own], name=name(own)))
        return found

    exact = margins(np.zeros(len(lines)))
    scaling = Scaling(prior, exact)
    scaling.sweep()
    start = scaling.values
    if len(groups) == 1:
        return start, np.zeros(len(lines), dtype=bool)
    try:
        return solve(Problem(start, start, exact), "ras").values, np.zeros(len(lines), dtype=bool)
    except NoSolutionError as conflict:
        leeway = lines["reliability"] * target if stated.any() else rounding * (target > 0)
        values = solve(Problem(start, start, margins(np.asarray(leeway))), "kras").values
        gaps = np.abs(np.bincount(terms["line"], values[terms["cell"]], len(lines)) - target)
        if not stated.any() and (gaps > rounding).any():
            raise conflict from None
    text = f"The totals of {source.file} conflict, and give way by {amount(gaps.sum())} in all."
    record.adjust(step, text, gaps.sum() * source.money)
    return values, gaps > 1e-9 * target
