"""The sources of one draw. The national tables are the benchmark, and have no error.

A source in money of the project's year moves within its rounding. Sources that are met together,
such as value added and GDP, stay as printed, as do amounts such as `transactions`. One with a
reliability moves by that, and the draw is then balanced as the build is. Observed trade is scaled
to each draw's supply and demand, and so moves with them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.table import Table, ratio
from sam.engine.flows.errors import with_errors
from sam.engine.people.counts import is_count
from sam.inputs import Inputs
from sam.inputs.samples import Sample
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise
from sam.noise.causes import Cause
from sam.sources import SOURCES

_EXACT = ("rounding", "reliability")
"""The errors with which a source in money is still met, and tested, as a figure."""


def drawn_inputs(inputs: Inputs, noise: Noise) -> Inputs:
    """Flows other than trade get their errors later, once their totals are split over routes."""
    flows, institutions = dict(inputs.flows), inputs.institutions
    if "trade" in flows:
        flows["trade"] = with_errors(flows["trade"], noise)
    if institutions.households:
        households = _amounts(institutions.households, "household_accounts", noise)
        institutions = replace(institutions, households=households)
    totals = {
        role: [_totals(own, noise.of_source(role, part), noise) for part, own in enumerate(parts)]
        for role, parts in inputs.totals.items()
    }
    project, role = inputs.project, "regional_indicator"
    counts = {n: own for n, own in enumerate(project.sources.get(role, ())) if is_count(own)}
    if counts and not inputs.given("jobs"):
        # Jobs have an error as a stand-in for value added, but not as a count of jobs.
        sources = project.sources | {"jobs": tuple(counts.values())}
        project = project.model_copy(update={"sources": sources})
        totals["jobs"] = [
            _totals(inputs.totals[role][n], _as_a_count(noise.of_source(role, n)), noise)
            for n in counts
        ]
    return replace(
        inputs,
        project=project,
        totals=totals,
        amounts={role: _amounts(table, role, noise) for role, table in inputs.amounts.items()},
        flows=flows,
        institutions=institutions,
        samples=[_sample(inputs, sample, noise) for sample in inputs.samples],
    )


def _as_a_count(causes: dict[str, Cause]) -> dict[str, Cause]:
    return {name: cause for name, cause in causes.items() if not name.endswith("/stand_in")}


def _totals(totals: RegionalTotals, causes: dict[str, Cause], noise: Noise) -> RegionalTotals:
    """Where the figures cover every region, each group of items keeps its sum."""
    figures = totals.figures
    if not causes or figures.empty:
        return totals
    region, groups = pd.factorize(figures["region"])
    pool = np.zeros(len(figures), dtype=int)
    if items := [axis for axis in totals.groups if axis != "region"]:
        pool = figures.groupby(items, sort=False).ngroup().to_numpy()
    complete = np.bincount(pool) == len(set(totals.groups["region"].values()))
    values = figures["value"].to_numpy(float)
    for cause, sizes in causes.items():
        if cause.endswith("/rounding"):
            change = _rounding(values, pool, totals.step, noise.stream(cause))
        else:
            loose, kept = np.abs(values), complete
            if cause.endswith("/suppressed") and totals.estimated is not None:
                loose, kept = np.abs(totals.estimated[figures.index].to_numpy()), complete | True
            spread = sizes.cell if items or not sizes.region else 0.0
            moved = loose * noise.factors(spread, len(values), cause)
            moved *= noise.factors(sizes.region, len(groups), cause, "region")[region]
            back = ratio(np.bincount(pool, loose), np.bincount(pool, moved))
            change = (moved * np.where(kept, back, 1)[pool] - loose) * np.sign(values)
            if kept.any():  # Gains and losses together keep their sum too.
                gap = ratio(np.bincount(pool, change), np.bincount(pool, loose)) * kept
                change -= loose * gap[pool]
        by_group = pd.Series(np.bincount(region, change), groups)
        noise.signal(cause, pd.Series(totals.groups["region"]).map(by_group).dropna())
        values = values + change
    # With errors of its own a source would conflict with the others, so it becomes a key to them.
    exact = all(cause.endswith(_EXACT) for cause in causes) or SOURCES[totals.role].money
    return replace(totals, figures=figures.assign(value=values), money=totals.money and bool(exact))


def _rounding(
    values: np.ndarray, pool: np.ndarray, step: float, stream: np.random.Generator
) -> np.ndarray:
    """Errors of at most half a step, which cancel within each pool. A zero stays zero."""
    free = np.abs(values) >= step
    errors = stream.uniform(-1, 1, len(values)) * free
    errors -= free * ratio(np.bincount(pool, errors), np.bincount(pool, free))[pool]
    largest = np.ones(pool.max() + 1)
    np.maximum.at(largest, pool, np.abs(errors))
    return np.asarray(errors / largest[pool] * step / 2)


def _amounts(table: Table, role: str, noise: Noise) -> Table:
    for cause, sizes in noise.of_source(role).items():
        regions = {"region": table.axes["region"]}
        moved = table * Table(noise.factors(sizes.cell, table.values.shape, cause), table.axes)
        moved *= Table(
            noise.factors(sizes.region, len(regions["region"]), cause, "region"), regions
        )
        moved *= float(noise.factors(sizes.common, (), cause, "common"))
        noise.signal(cause, pd.Series((moved - table).by("region").values, regions["region"]))
        table = moved
    return table


def _sample(inputs: Inputs, sample: Sample, noise: Noise) -> Sample:
    spread = max(source.reliability or 0.0 for source in inputs.project.sources[sample.role])
    groups = {
        group: lines.assign(
            value=lines["value"] * noise.factors(spread, len(lines), sample.file, *group)
        )
        for group, lines in sample.groups.items()
    }
    return replace(sample, groups=groups)
