"""The errors that a draw gives to an observed flow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.table import ratio
from sam.inputs.routes import Routes
from sam.noise import Noise
from sam.sources import SOURCES


def with_errors(source: Routes, noise: Noise) -> Routes:
    """Each line must be of one route. A route that is not used stays so.

    A key that stands in for money is right as a count, which stays in the column `count`.
    """
    lines, within = source.lines, SOURCES[source.role].within
    values = lines["value"].to_numpy(float)
    for cause, sizes in noise.of_source(source.role).items():
        if cause.endswith("/stand_in"):
            lines = lines.assign(count=values)
        if cause.endswith("/rounding"):
            moved = values + noise.stream(cause).uniform(-0.5, 0.5, len(values)) * source.step
            moved = np.where(values >= source.step, moved, values)
        else:
            far, labels = pd.factorize(lines[source.ends[source.ends[1] != within]])
            stays = np.equal(*(lines[end].to_numpy(object) for end in source.ends))
            moved = values * noise.factors(np.where(stays, sizes.own, sizes.cell), len(far), cause)
            moved *= noise.factors(sizes.region, len(labels), cause, "region")[far]
            # Money can be wrong in its level. A key has none, but can be wrong in what stays.
            moved *= noise.factors(sizes.common, (), cause, "common") ** (stays | source.money)
        if within and not source.money:
            group = pd.factorize(lines[within])[0]
            moved *= ratio(np.bincount(group, values), np.bincount(group, moved))[group]
        noise.signal(cause, net_arrivals(source, moved - values))
        values = moved
    return replace(source, lines=lines.assign(value=values)) if noise else source


def net_arrivals(source: Routes, values: np.ndarray | pd.Series) -> pd.Series:
    """By place: the lines' values that end there, less those that start there."""
    sent, got = (
        pd.Series(np.asarray(values)).groupby(source.lines[end].to_numpy(object)).sum()
        for end in source.ends
    )
    return got.sub(sent, fill_value=0.0)
