"""Where the national tables hold travel across the border."""

from accounts.national import National
from accounts.table import Table
from sam.project.methods import NationalSettings


def visitors_column(national: National, settings: NationalSettings) -> str:
    """The use of the national table that holds what visitors buy."""
    if national.use.pick(user="visitors").values.any():
        return "visitors"
    if settings.household_concept == "domestic":
        return "households"
    return "exports" if settings.trade_includes_travel else "visitors"


def known_travel(national: National) -> dict[str, Table]:
    """Visitors' spending and residents' spending abroad, by commodity, as far as they are known."""
    known = {}
    if national.travel is not None:
        known = {name: national.travel.pick(traveller=name) for name in ("inbound", "outbound")}
    if (visitors := national.use.pick(user="visitors")).values.any():
        known["inbound"] = visitors
    return {name: table for name, table in known.items() if table.total}
