"""Everyday spending on its way from home to market."""

import numpy as np

from accounts.problems import listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from sam.build import routes
from sam.build.produce import Production
from sam.build.purchases import to_markets
from sam.build.tourism import STEP
from sam.read.inputs import Inputs


def shop(
    inputs: Inputs, production: Production, everyday: Table, residents: Table, record: Record
) -> SparseTable:
    source, model = inputs.flows.get("shopping"), inputs.project.shopping
    default = None
    if source is None or source.model_missing:
        text = f"Shopping is modelled: {routes.describe(model, inputs, 'everyday spending')}."
        record.assume(STEP, text)
        record.derive(STEP, "shopping", text)
        distributes = (-inputs.national.margins).positive().by("commodity").map(np.sign)
        shops = (production.make.by("region", "commodity") * distributes).by("region")
        draw = shops.only("region", inputs.regions.inhabited).shares("region", residents)
        default = routes.mostly_staying(inputs, model, draw)
    elif absent := source.unlisted(inputs.regions.inhabited):
        record.warn(STEP, f"{source.file} leaves out {listing(absent)}, who so shop only at home.")
    return to_markets(inputs, "shopping", everyday, default, residents, record)
