"""Everyday spending on its way from home to market."""

from dataclasses import replace

import numpy as np

from accounts.problems import listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from sam.build import routes
from sam.build.flow_fitting import Flow, settle
from sam.build.produce import Production
from sam.build.purchases import to_markets
from sam.build.splitting import Key
from sam.build.tourism import STEP
from sam.project.gravity import Gravity
from sam.read.inputs import Inputs


def shop(
    inputs: Inputs, production: Production, everyday: Table, residents: Table, record: Record
) -> SparseTable:
    source = inputs.flows.get("shopping")
    model: Gravity = inputs.project.shopping
    distributes = (-inputs.national.margins).positive().by("commodity").map(np.sign)
    shops = (production.make.by("region", "commodity") * distributes).by("region")
    draw = shops.only("region", inputs.regions.inhabited).shares("region", residents)
    if model.is_fitted:
        mobile = everyday.without("commodity", inputs.traits.immobile_in_shopping).positive()
        size = Key("everyday spending", mobile.by("region"))
        flow = Flow(inputs, "shopping", size, Key("shops", draw))
        model = settle(flow, model, STEP, record)
        if source is not None:
            source = flow.split(model, STEP, record)
            inputs = replace(inputs, flows={**inputs.flows, "shopping": source})
    default = None
    if source is None or source.model_missing:
        text = f"Shopping is modelled: {routes.describe(model, inputs, 'everyday spending')}."
        record.assume(STEP, text)
        record.derive(STEP, "shopping", text)
        default = routes.mostly_staying(inputs, model, draw)
    elif absent := source.unlisted(inputs.regions.inhabited):
        record.warn(STEP, f"{source.file} leaves out {listing(absent)}, who so shop only at home.")
    return to_markets(inputs, "shopping", everyday, default, residents, record)
