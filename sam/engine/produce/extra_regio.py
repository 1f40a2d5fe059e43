"""The industries of extra-regio, which is oil rigs, embassies and bases and no usual region."""

from collections.abc import Mapping, Sequence

import numpy as np

from accounts.classifications import are_codes, scopes
from accounts.problems import did_you_mean, listing, refuse
from accounts.record import Record
from accounts.table import Table, mask
from geography.regions import Regions
from sam.engine.produce import STEP
from sam.inputs.totals import RegionalTotals
from sam.project.settings import setting

_MOST = 0.99
"""The largest share of an industry that extra-regio starts with."""


def with_own_industries(
    key: Table,
    weights: Mapping[str, float],
    value_added: Table,
    sources: Sequence[RegionalTotals],
    regions: Regions,
    record: Record,
) -> Table:
    """A key of shares by area and industry, in which extra-regio has only the stated industries.

        share[extra-regio, i] = its value added * weight[i] / national value added[i]

    The other areas divide the rest of each industry as before. A source by industry prevails later.
    """
    offshore = [area for area in regions.areas if regions.region_of[area] in regions.extra_regio]
    added, outside = abs(value_added), mask("region", regions.areas, offshore)
    size = (key * outside * added).by("region")
    if not size.total:
        return key
    if not weights:
        if not _given_by_industry(sources, offshore):
            text = "No source gives the industries of extra-regio, so it has the national mix"
            record.assume(STEP, f"{text}. State them under production.extra_regio.")
        return key
    record.assume(STEP, f"Unless a source says otherwise, extra-regio has only {listing(weights)}.")
    first, *others = (_shares_within(added, name) * weight for name, weight in weights.items())
    own = (size * sum(others, first).shares("industry")).per(added)
    own = own.per(own.sum("region").map(lambda shares: np.maximum(shares / _MOST, 1)))
    inland = (key - key * outside).shares("region")
    return own + inland - inland * own.sum("region")


def _given_by_industry(sources: Sequence[RegionalTotals], areas: list[str]) -> bool:
    return any(
        totals.figures["region"].isin([totals.groups["region"].get(a) for a in areas]).any()
        for totals in sources
        if "industry" in totals.groups
    )


def _shares_within(added: Table, name: str) -> Table:
    """The shares of value added of the industries that a label or a code stands for."""
    industries = added.axes["industry"]
    meant = [name] if name in industries else []
    if not meant and are_codes(industries) and (code := scopes([name]).get(name)):
        meant = [label for label, own in scopes(industries).items() if own & code]
    if not meant:
        remedy = did_you_mean(name, industries, f"Choose among {listing(industries)}")
        raise refuse(setting("production.extra_regio"), f'there is no industry "{name}"', remedy)
    return (added * mask("industry", industries, meant)).shares("industry")
