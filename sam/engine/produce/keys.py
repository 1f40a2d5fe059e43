"""The first split of each industry over the areas, for wherever no source says more.

Where a key is missing or all zero for an industry, the area's share of the other industries stands
in. Regional GDP is turned into value added at the national ratio. An industry with negative value
added in an area still produces there, in proportion to the size of its loss.
"""

from collections.abc import Sequence

import numpy as np

from accounts.national import National
from accounts.problems import listing, refuse
from accounts.record import Record
from accounts.table import Table, ratio
from geography.regions import Regions
from sam.engine.fitting.regionalise import cell_codes, figure_of_cells, regionalise, usable
from sam.engine.produce import STEP
from sam.inputs.totals import RegionalTotals


def general_key(sources: Sequence[RegionalTotals], national: National, regions: Regions) -> Table:
    """By area and industry: each area's share of the industries that the sources do locate."""
    axes = {"region": regions.areas, "industry": national.industries}
    even = Table.full(axes, 1 / len(regions.areas))
    weight = national.make.by("industry")
    held, whole = np.zeros(len(regions.areas)), np.zeros(len(regions.areas))
    for totals in sources:
        totals = usable(totals, STEP, Record())
        located = _located(totals, even, regions)
        base = weight if totals.role == "regional_output" else national.value_added
        shares = abs(regionalise(even * base, [totals], STEP, Record()).table).shares(
            "region", even
        )
        held += (shares * located * weight).by("region").values
        whole += (located * weight).by("region").values

    unknown = {
        regions.region_of[a] for a, known in zip(regions.areas, whole, strict=True) if not known
    }
    if len(unknown) > 1:
        raise refuse(
            sources[0].file,
            f"no source says how production is divided among {listing(sorted(unknown))}",
            "Add a regional_indicator, such as jobs, that gives each of them",
        )
    size = ratio(held, whole)
    size[whole == 0] = max(1 - size.sum(), 1e-6) / max((whole == 0).sum(), 1)
    return (even * Table(size, {"region": regions.areas})).shares("region")


def _located(totals: RegionalTotals, cells: Table, regions: Regions) -> Table:
    """Ones where a source has a figure that lies within a single region."""
    spans: dict[str, set[str]] = {}
    for area, group in totals.groups["region"].items():
        spans.setdefault(group, set()).add(regions.region_of[area])
    within = [group for group, own in spans.items() if len(own) == 1]
    figures = totals.figures[totals.figures["region"].isin(within)]
    if figures.empty:
        return Table.full(cells.axes)
    found = figure_of_cells(figures, totals.groups, cells.axes, cell_codes(cells))
    return Table((found >= 0).reshape(cells.values.shape), cells.axes)
