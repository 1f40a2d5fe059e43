"""Parts of a result's money that its tables do not tell apart. They are kept as quantities."""

from collections.abc import Mapping
from dataclasses import dataclass

from accounts.problems import amount, listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from sam.engine.close.saving import STEP
from sam.engine.close.visitors import direct_effects
from sam.engine.flows import routes
from sam.engine.flows.purchase import Purchase
from sam.engine.national.rates import Rates
from sam.engine.people.counts import counted
from sam.engine.spend.step import Spending
from sam.inputs import Inputs
from sam.result.quantities import Quantity
from sam.result.tables import Tables
from validation.regional import government, tourism


@dataclass(frozen=True)
class Visitors:
    """What the tourism account needs of the earlier steps."""

    purchases: Mapping[str, Purchase]
    rates: Rates
    by_trip: Table | None

    @classmethod
    def of(cls, spending: Spending, at_markets: Mapping[str, Purchase]) -> "Visitors":
        private = {name: at_markets[name] for name in tourism.PRIVATE}
        return cls(private | dict(spending.travel), spending.rates, spending.by_trip)


def memoranda(
    inputs: Inputs, visitors: Visitors, tables: Tables, jobs: Quantity | None, record: Record
) -> dict[str, Quantity]:
    found: dict[str, Table | None] = {government.INVESTMENT: _investment(inputs, tables, record)}
    if any(map(inputs.given, tourism.SOURCES)):
        purchases, staff = visitors.purchases, jobs.table if jobs else None
        found |= direct_effects(purchases, visitors.rates, inputs.national, tables, staff)
        found[tourism.BY_TRIP] = visitors.by_trip
        for role in filter(purchases.__contains__, tourism.TRAVEL):
            found[role] = purchases[role].flow.by("origin", "destination")
    money = inputs.project.unit or "money"
    return {
        name: Quantity(
            SparseTable.from_dense(own), jobs.unit if jobs and name == tourism.JOBS else money
        )
        for name, own in found.items()
        if own is not None
    }


def _investment(inputs: Inputs, tables: Tables, record: Record) -> Table | None:
    """Government's. A figure for several regions is split by all their investment."""
    if not inputs.given(government.INVESTMENT) or "investment" not in tables:
        return None
    whole = routes.leaving(tables["investment"])
    if (own := counted(inputs, government.INVESTMENT, whole.positive())) is None:
        return None
    for cell in whole.find(own.table.values > whole.values * (1 + 1e-9)):
        record.warn(
            STEP,
            f"Government invests {amount(own.table.at(**cell))} in {cell['region']} by {own.file}, "
            f"which is more than all investment there, {amount(whole.at(**cell))}.",
        )
    if lacking := [c["region"] for c in whole.find(~own.known & (whole.values > 0))]:
        record.warn(
            STEP, f"{own.file} leaves out {listing(lacking)}, where government so invests nothing."
        )
    return own.table
