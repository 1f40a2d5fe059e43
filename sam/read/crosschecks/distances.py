"""Whether the costs of travel are costs, in the unit that the models of flows expect."""

from collections.abc import Iterator

import numpy as np

from accounts.problems import amount, listing
from sam.project.gravity import Gravity
from sam.project.trade import PARAMETERS
from sam.read.cells.words import mentions
from sam.read.crosschecks.known import Known
from sam.read.register import Reading

STEEPEST, FLATTEST = 20.0, 0.2
"""Decay times cost: above this on every route nobody travels, and below it nothing deters."""

WIDEST_KM = 20_000
"""No two places on earth are further apart."""


def costs_are_of_routes(reading: Reading, _: Known) -> Iterator[str]:
    """Name zeros and large numbers that may stand for no route at all."""
    if reading.role != "costs":
        return
    records, grid = reading.recoded, reading.recoded.grid
    lines = records.frame[grid.filled[records.frame["row"], records.frame["column"]]]
    own = lines["origin"].str.casefold() == lines["destination"].str.casefold()
    cost, between = lines["value"], lines[~own]
    dearest = lines["origin"].map(between.groupby("origin")["value"].max())
    printed = (cost / records.factor).abs()
    nines = np.isclose(np.log10(printed + 1) % 1, 0, atol=1e-9) & (printed >= 999)
    bar = "Write a dash where there is no route"
    for odd, fault, remedy in (
        (~own & (cost == 0), "is zero, so the route between two regions is free", bar),
        (~own & nines & (cost > 5 * cost[~own & ~nines].median()), "looks like a mark", bar),
        (own & (cost > dearest), "within a region exceeds all others from it", "Correct it"),
    ):
        if odd.any():
            first, *more = (line for _, line in lines[odd].head(100).iterrows())
            cells = listing(grid.address(line["row"], line["column"]) for line in more)
            also = f" So it is in {cells}." if more else ""
            yield f"{records.where(first)}: this cost {fault}.{also} {remedy}."


def costs_are_in_kilometres(reading: Reading, known: Known) -> Iterator[str]:
    """Some models count on it. A source that states its scale is taken to suit them."""
    source = reading.raw.source
    if reading.role != "costs" or "scale" in source.model_fields_set:
        return
    unit = source.unit or (source.value if mentions(source.value or "", "other_cost") else None)
    if unit and not mentions(unit, "kilometres") and (models := _in_kilometres(known)):
        yield (
            f'The costs in {source.file} are in "{unit}", but the parameters of {listing(models)} '
            "are taken to be for kilometres. Convert the costs with scale, or give parameters for "
            "their unit and set scale = 1."
        )


def _in_kilometres(known: Known) -> list[str]:
    """The models in use that have a default for kilometres, or a reach as `init` writes one."""
    project, models = known.project, []
    for name, model in _travel_models(known).items():
        by_default = "decay" not in (*model.model_fields_set, *model.fit) and not model.mean_cost
        if by_default or model.deterrence == "power":
            models.append(name)
    trade = project.trade
    groups = (trade.within(group) for group in (None, *trade.groups))
    scaled = any(own.method == "scaled_gravity" and own.reach is None for own in groups)
    by_default = "trade" in _decays(known) and "decay" not in trade.model_fields_set
    return [*models, "trade"] if scaled or by_default else models


def _travel_models(known: Known) -> dict[str, Gravity]:
    """Those that are in use."""
    models = {}
    for name in ("commuting", "shopping", "tourism"):
        model, source = getattr(known.project, name), known.flows.get(name)
        if model.share > 0 and (source is None or source.model_missing):
            models[name] = model
    return models


def somebody_travels(known: Known) -> Iterator[str]:
    """Hold the costs against the decay of each model that uses them, unless their unit is sure."""
    project, geography = known.project, known.geography
    given = project.sources.get("costs")
    count = len(geography.regions.inhabited)
    on_a_plane = project.regions.x and not project.boundaries
    if geography.costs is None or count < 2 or not (given or on_a_plane):
        return
    at = np.isin(geography.regions.places, geography.regions.inhabited)
    costs = geography.costs[np.ix_(at, at)]
    further = (costs - np.diag(costs)[:, None])[~np.eye(count, dtype=bool)]
    if np.isinf(further).all():
        return
    file = given[0].file if given else project.regions.file
    if not given and costs.max() > WIDEST_KM:
        yield (
            f"The coordinates in {file} put two regions {amount(costs.max())} km apart. "
            'If they are in metres, set coordinate_unit = "m" under [regions].'
        )
        return
    remedy = (
        "Check that the decay is for the unit of the costs, or convert them with scale"
        if given
        else 'Check coordinate_unit, and give degrees as "latitude" and "longitude"'
    )
    decays = _decays(known)
    what = f"the {'costs' if given else 'coordinates'} in {file}"
    if steep := [name for name, decay in decays.items() if decay * further.min() > STEEPEST]:
        yield (
            f"At {what} and a decay of {decays[steep[0]]:g}, next to nobody leaves any region in "
            f"the model of {listing(steep)}. {remedy}."
        )
    elif decays.get("commuting") and decays["commuting"] * costs.max() < FLATTEST:
        yield (
            f"At {what} and a decay of {decays['commuting']:g}, distance deters next to nobody "
            f"from commuting. {remedy}."
        )


def _decays(known: Known) -> dict[str, float]:
    """Those of the models that are in use, and whose decay is given for a unit of cost."""
    project, decays = known.project, {}
    for name, model in _travel_models(known).items():
        is_given = "decay" not in model.fit and model.mean_cost is None
        if is_given and model.deterrence == "exponential":
            decays[name] = model.decay
    trade = project.trade
    is_given = not trade.fit and trade.mean_cost is None and "trade" not in known.flows
    if is_given and "decay" in PARAMETERS[trade.method] and isinstance(trade.decay, float):
        decays["trade"] = trade.decay
    return decays
