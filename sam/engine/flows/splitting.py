"""Splits totals of a flow, whose ends are coarser than the regions or unknown, over its routes.

A route starts from the product of its two ends' keys and exp(-decay * cost), and is scaled to every
total that takes it in. With totals at both ends, that is the doubly constrained gravity model.
A model that is fitted, or has another form, gives its own flows to start from.

The keys of commuting are population at home and pay at work. Those of shopping are disposable
income and population, and those of tourism are disposable income and the destinations' attraction.
Business purchases go by value added at both ends, and public ones by population. They take the
decay that `[shopping]` states, and not a fitted one. Distance deters tourists only if an end is
`anywhere` or `elsewhere`, and nobody further once decay * cost reaches 30.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, amount
from accounts.record import Record
from accounts.sparse import codes_of
from accounts.status import Status
from accounts.table import Table, ratio
from geography.costs import Geography
from sam.engine.flows import gravity
from sam.engine.flows.errors import net_arrivals, with_errors
from sam.estimate import destinations
from sam.inputs.routes import Routes
from sam.noise import Noise
from sam.project.gravity import Gravity
from sam.solver.constraints import Margin
from sam.solver.methods import solve
from sam.solver.problem import Problem
from sam.solver.scaling import Scaling
from validation.precision import RELATIVE_TOLERANCE

_LEAST_KEY = 1e-12
"""The share of a region whose key is zero, so that a total over such regions is split evenly."""

_STEEPEST = 30.0
"""Beyond this value of decay times cost, distance deters no further. The fit would stall."""

_FREELY = 100.0
"""How much more freely a route moves than the least reliable total."""

_SWEEPS = 200


@dataclass(frozen=True)
class Key:
    name: str
    sizes: Table
    """By region."""


def split(
    geography: Geography,
    source: Routes,
    keys: tuple[Key, Key],
    model: Gravity,
    step: str,
    record: Record,
    noise: Noise,
    *,
    inward: bool = False,
) -> Routes:
    """The source with a line for each route between regions. `keys` are for its two ends.

    The `model` spreads a flow from the first end or, if `inward`, from the second.
    """
    if (spans := source.spans) is None or source.lines.empty:
        return with_errors(source, noise)
    lines, ends = source.lines.reset_index(drop=True), list(source.ends)
    items = [axis for axis in lines if axis not in (*ends, "value", "status", "reliability")]
    terms = spans.routes(lines[ends[0]], lines[ends[1]])
    terms = terms.join(lines[[*items, "status"]], on="line")
    terms["cell"] = terms.groupby(["first", "second", *items], sort=False).ngroup()
    cells = terms.drop_duplicates("cell")

    place = codes_of(spans.region, geography.regions.places)
    sizes, deterrence = np.ones(len(cells)), np.zeros(len(cells))
    for key, end in zip(keys, ("first", "second"), strict=True):
        shares = key.sizes.positive().per(key.sizes.positive().total).array("region")
        sizes *= (np.maximum(shares, _LEAST_KEY)[place] * spans.share)[cells[end]]
    if geography.costs is not None:
        by_route = _deterrence(geography.costs, model, keys, inward)
        deterrence = by_route[place[cells["first"]], place[cells["second"]]]

    if noise:
        cause = source.role if source.role in noise.causes else "purchases"
        factors = noise.routes(cause, np.ones([len(geography.regions.places)] * 2), geography.costs)
        sizes *= (factors.T if inward else factors)[place[cells["first"]], place[cells["second"]]]

    level = lines[ends].apply(spans.levels).groupby(ends).ngroup().to_numpy()
    margins = _margins(source, lines, level, terms)
    target = _reconciled(lines, margins, source.step)
    values = _fit(sizes, deterrence, [replace(m, target=target[own]) for own, m in margins])
    gaps = np.abs(target - lines["value"].to_numpy())
    moved = gaps > RELATIVE_TOLERANCE * target
    if moved.any():
        text = f"The totals of {source.file} conflict, and give way by {amount(gaps.sum())} in all."
        record.adjust(step, text, gaps.sum() * source.money)

    route = place[terms["first"]] * len(geography.regions.places) + place[terms["second"]]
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
        if model.decay and geography.costs is None:
            record.warn(step, f"{text}, but not by distance: the project has no costs or map.")
        elif geography.costs is not None and (model.decay or not model.is_plain):
            record.assume(step, f"{text}, with {gravity.describe_decay(model)}.")
        else:
            record.assume(step, f"{text}.")
    sums = cells.groupby([*ends, *items], as_index=False).agg({"value": "sum", "status": "max"})
    source = replace(source, lines=sums, spans=None)
    if noise:
        # What arrives beyond what leaves is all that a split can change in a region's balances.
        noise.signal(cause, net_arrivals(source, sums["value"]), f"split {source.role}")
    return with_errors(source, noise)


def _deterrence(
    costs: np.ndarray, model: Gravity, keys: tuple[Key, Key], inward: bool
) -> np.ndarray:
    """For each route, minus the logarithm of what its ends' keys are multiplied by."""
    if model.is_plain:
        barred = np.isinf(costs)
        return np.where(barred, _STEEPEST, model.decay * np.where(barred, 0, costs)).clip(
            max=_STEEPEST
        )
    ends = (key.sizes.positive().per(key.sizes.positive().total).array("region") for key in keys)
    sizes, pull = list(ends)[:: -1 if inward else 1]
    felt = gravity.felt(costs.T if inward else costs, model)
    shares = destinations.shares(sizes, pull, felt, gravity.parameters(model))
    factors = np.where(pull > 0, ratio(shares, pull), 1)
    deterrence: np.ndarray = -np.log(np.maximum(factors, np.exp(-_STEEPEST)))
    return deterrence.T if inward else deterrence


def _margins(
    source: Routes, lines: pd.DataFrame, level: np.ndarray, terms: pd.DataFrame
) -> list[tuple[np.ndarray, Margin]]:
    """The lines of each level, which share no cell, and the totals that they set."""

    def name(own: np.ndarray, position: int) -> str:
        labels = lines.loc[own[position], list(source.ends)].to_dict()
        return f"{' to '.join(labels.values())} ({source.locate(**labels)})"

    found = []
    for own in (np.flatnonzero(level == number) for number in np.unique(level)):
        group, mine = np.full(terms["cell"].max() + 1, -1), terms[terms["line"].isin(own)]
        group[mine["cell"]] = np.searchsorted(own, mine["line"])
        found.append((own, Margin(group, lines["value"].to_numpy()[own], name=partial(name, own))))
    return found


def _reconciled(
    lines: pd.DataFrame, margins: list[tuple[np.ndarray, Margin]], rounding: float
) -> np.ndarray:
    """The lines' figures, moved as little as lets some flow meet them all.

    Those with a reliability give way. If none has one, all may move by what rounding explains.
    """
    target, exact = lines["value"].to_numpy(float), [margin for _, margin in margins]
    any_flow = Scaling(np.ones(len(exact[0].group)), exact)
    if any_flow.run(most=20):
        return target
    start, stated = any_flow.values, lines["reliability"].to_numpy(float) * target
    leeway = stated if stated.any() else rounding * (target > 0)
    freely = np.full(len(start), _FREELY * (leeway.max() or 1.0))
    try:
        solve(Problem(start, freely, exact))
    except NoSolutionError:
        loose = [replace(margin, deviation=leeway[own]) for own, margin in margins]
        reached = np.empty(len(target))
        order = np.concatenate([own for own, _ in margins])
        flow = solve(Problem(start, freely, loose)).values
        reached[order] = np.concatenate([margin.sums(flow) for margin in exact])
        if not stated.any() and (np.abs(reached - target) > rounding).any():
            raise
        return reached
    return target


def _fit(sizes: np.ndarray, deterrence: np.ndarray, margins: list[Margin]) -> np.ndarray:
    """The cells sizes * exp(-deterrence), scaled to the margins.

    Steep deterrence all but cuts the map apart, so it is approached by doubling.
    """
    stages = int(np.log2(max(deterrence.max(), 1))) * (len(margins) > 1)
    values = sizes * np.exp(-deterrence / 2**stages)
    for stage in range(stages, -1, -1):
        scaling = Scaling(values, margins)
        scaling.run(most=_SWEEPS)
        values = scaling.values
        if stage:
            values = values * ratio(values, sizes)
    return solve(Problem(values, values, margins), "ras").values
