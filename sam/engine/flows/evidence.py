"""Updates the modelled part of trade, shopping or tourism with third-party data.

A route with no line is not covered, unless the source has `missing = "zero"`. Nor is a place of
which the source sees nothing, nor flows within regions if it has none. A sample is scaled by
destination too for trade, with `destination_bias`, and for tourism where `tourism_destinations` is
given. A group's flow is divided among its commodities as the model divides it. Only trips within
the country are updated, and updated flows stay `modelled`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from accounts.lineage import cells
from accounts.problems import NoSolutionError, amount, listing
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Table
from geography.regions import ABROAD, Regions
from sam.estimate.blending import View, blend
from sam.inputs.routes import Routes
from sam.inputs.samples import Sample
from sam.sources import SOURCES

_DIMS = ("commodity", "origin", "destination")
_STEP_AND_TABLE = {
    "trade": ("trade", "trade"),
    "shopping": ("spend", "shopping"),
    "tourism": ("spend", "tourism_modelled"),
}


def informed(
    name: str,
    flow: SparseTable,
    samples: Sequence[Sample],
    regions: Regions,
    record: Record,
    *,
    source: Routes | None = None,
    immobile: Sequence[str] = (),
    both_ends: bool = False,
) -> SparseTable:
    """A flow after the samples that inform it.

    What leaves each origin stays as it is and, with `both_ends`, what reaches each destination.
    So do the cells that its `source` gives, and those of the `immobile` commodities.
    """
    samples = [sample for sample in samples if sample.flow == name]
    if not samples:
        return flow
    places, names = flow.axes["origin"], flow.axes["commodity"]
    dense = flow.by(*_DIMS)
    model, free = dense.values, _free(name, dense, regions, source, immobile)
    views = [
        View(
            codes_of(group, names),
            sample.matrix(group, places),
            sample.weight,
            both_ends or sample.destination_bias,
        )
        for sample in samples
        for group in sample.groups
    ]
    files = listing(dict.fromkeys(sample.file for sample in samples))
    try:
        updated, reach = blend(model, free, views, both_ends)
    except NoSolutionError as error:
        remedy = "Check the figures, or raise the reliability"
        raise NoSolutionError(
            f"The {name} in {files} cannot be used: {error}. {remedy}."
        ) from error

    step, table = _STEP_AND_TABLE[name]
    _describe(samples, reach, float(model[free].sum()), step, record)
    if not any(reach):
        return flow
    grid: dict[str, ArrayLike] = dict(zip(_DIMS, np.indices(model.shape, sparse=True), strict=True))
    change = SparseTable.of(flow.axes, grid, updated - model)
    text = f"The modelled pattern of {name} is updated with {files}."
    record.adjust(step, text, np.abs(change.values).sum() / 2)
    quoted = [
        cells(role).rename(**dict(zip(SOURCES[role].axes, _DIMS[1:], strict=True)))
        for role in dict.fromkeys(sample.role for sample in samples)
    ]
    label = f"the change in {name} from third-party data"
    record.derive(step, table, text, record.operand(label, change, sources=quoted, fitted=True))
    return SparseTable.of(flow.axes, grid, updated, np.where(free, Status.MODELLED, dense.status))


def _free(
    name: str, flow: Table, regions: Regions, source: Routes | None, immobile: Sequence[str]
) -> np.ndarray:
    """The cells that may change: no source gives them, not even as zero, and no rule fixes them."""
    places, names = regions.places, flow.axes["commodity"]
    free = (flow.values == 0) | ((flow.values > 0) & (flow.status == Status.MODELLED))
    free[codes_of(list(immobile), names)] = False
    if name == "trade":
        if source is not None:
            given = tuple(codes_of(source.lines[dim], flow.axes[dim]) for dim in _DIMS)
            free[given if source.model_missing else given[0]] = False
        return free
    origins = [*regions.inhabited, ABROAD]
    if name == "shopping":
        origins = _unsurveyed(source, regions.inhabited) if source else list(regions.inhabited)
    return free & np.outer(np.isin(places, origins), np.isin(places, regions.inhabited))


def _unsurveyed(source: Routes, homes: Sequence[str]) -> list[str]:
    """The homes that a source says nothing of, not even within a total for a wider area."""
    lines = source.as_flow()
    wider = lines[~lines["origin"].isin(homes)]
    if source.spans and len(wider):
        inside = source.spans.routes(wider["origin"], wider["destination"])["first"]
        surveyed = set(source.spans.region[inside])
        homes = [home for home in homes if home not in surveyed]
    return source.unlisted(homes)


def _describe(
    samples: Sequence[Sample], reach: Sequence[float], modelled: float, step: str, record: Record
) -> None:
    owners = np.repeat(np.arange(len(samples)), [len(sample.groups) for sample in samples])
    for sample, covered in zip(samples, np.bincount(owners, reach, len(samples)), strict=True):
        if not covered:
            text = f"{sample.file} is not used: it covers no {sample.flow} that is left to a model."
            record.warn(step, text)
            continue
        record.assume(
            step,
            f"{sample.file} is third-party data of unknown coverage, so only its pattern is used. "
            f"It bears on {amount(covered)} of {amount(modelled)} of modelled {sample.flow}, where "
            f"it counts {sample.weight:.3g} times as much as the model.",
        )
