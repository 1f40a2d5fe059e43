"""Puts figures for the nation, or for wider areas, into the regions where people live."""

from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import Regions
from sam.inputs.sectors import Institutions


def in_regions(table: Table, regions: Regions, key: Table) -> Table:
    """Amounts for regions alone. Those of a wider code are split among its regions by a key."""
    found = table.take("region", regions.places)
    for code in table.axes["region"][len(regions.places) :]:
        inside = mask("region", regions.places, regions.homes_in(code))
        shares = (key.positive() * inside).shares("region", inside).marked(Status.MODELLED)
        found += shares * table.pick(region=code)
    return found


def published(flow: str, institutions: Institutions, regions: Regions, key: Table) -> Table | None:
    """One line of the household accounts, if they have it."""
    table = institutions.households
    if table is None or flow not in table.axes["flow"]:
        return None
    return in_regions(table.pick(flow=flow), regions, key)


def as_shares(regional: Table | None, total: float, default: Table) -> Table:
    """Regional figures as shares of a national total.

    Figures that mostly cancel would be blown up or turned round by scaling, so each of them takes
    a part of the gap by its size.
    """
    if regional is None or not abs(regional).total:
        return default
    if abs(regional.total) > abs(regional).total / 2:
        return regional.per(regional.total)
    if not total:
        return by_size(regional)
    return (regional + by_size(regional) * (total - regional.total)).per(total)


def by_size(table: Table) -> Table:
    return abs(table).per(abs(table).total)
