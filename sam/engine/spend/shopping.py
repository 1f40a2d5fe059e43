"""Everyday spending on its way from home to market."""

import numpy as np

from accounts.problems import listing
from accounts.record import Record
from accounts.table import Table
from geography.regions import Regions
from sam.engine.flows import gravity
from sam.engine.flows.fitting import Flow, settle
from sam.engine.flows.splitting import Key
from sam.engine.spend import STEP
from sam.inputs.routes import Routes
from sam.project.gravity import Gravity


def shops(make: Table, margins: Table, residents: Table, regions: Regions) -> Key:
    """A region draws shoppers by its output of margin services, or else by its residents."""
    distributes = (-margins).positive().by("commodity").map(np.sign)
    output = (make.by("region", "commodity") * distributes).by("region")
    return Key("shops", output.only("region", regions.inhabited).shares("region", residents))


def shopping_routes(
    flow: Flow, model: Gravity, record: Record
) -> tuple[Routes | None, Table | None]:
    """The observed routes, and the model's shares if any home is left to it."""
    source, geography = flow.source, flow.geography
    if model.is_fitted:
        model = settle(flow, model, STEP, record)
        source = source and flow.split(model, STEP, record)
    if source is None or source.model_missing:
        text = f"Shopping is modelled: {gravity.describe(model, geography, 'everyday spending')}."
        record.assume(STEP, text)
        record.derive(STEP, "shopping", text)
        return source, flow.shares(model, flow.size.sizes)
    if absent := source.unlisted(geography.regions.inhabited):
        record.warn(STEP, f"{source.file} leaves out {listing(absent)}, who so shop only at home.")
    return source, None
