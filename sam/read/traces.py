"""Where the figures of each kind of source end up in a result's tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from accounts.confidential import Secret
from accounts.sparse import SparseTable
from geography.regions import ABROAD
from sam.project.roles import ROLES


@dataclass(frozen=True)
class Trace:
    """The cells of one table that add up to a source's figures."""

    table: str
    axes: Mapping[str, str] = field(default_factory=dict)
    """The table's name for an axis of the source, where the two differ."""

    only: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    pay: bool | None = None
    """Whether it is about labour or the other factors, unless the source names them."""

    at: Mapping[str, str] = field(default_factory=dict)
    """Axes on which the whole table lies at one label."""

    sign: float = 1.0

    def cells(
        self, table: SparseTable, labels: Mapping[str, tuple[str, ...]], labour: tuple[str, ...]
    ) -> np.ndarray:
        """A mask of the cells at some labels. An axis that the table lacks narrows nothing."""
        wanted = {}
        if self.pay is not None:
            wanted["factor"] = tuple(f for f in table.axes["factor"] if (f in labour) == self.pay)
        wanted |= {self.axes.get(axis, axis): own for axis, own in labels.items()}
        found = np.full(len(table), all(own in labels.get(a, [own]) for a, own in self.at.items()))
        for axis, own in (*wanted.items(), *self.only.items()):
            if axis in table.axes:
                found &= table.at(axis, own)
        return found


def _taxes(buyer: str) -> Trace:
    return Trace("final_taxes", only={"buyer": (buyer,)})


def _flow(role: str) -> tuple[Trace]:
    ends = dict(zip(ROLES[role].axes, ("origin", "destination"), strict=False))
    return (Trace(ROLES[role].table, ends),)


_VALUE_ADDED = (Trace("factor_payments"), Trace("production_taxes"))
_FROM, _TO = {"region": "origin"}, {"region": "destination"}

PURCHASES = ("shopping", "business_purchases", "government_purchases", "npish_purchases")
"""The flows in which what stays at home is whatever the other routes leave."""

TRACES: dict[str, tuple[Trace, ...]] = {
    "regional_indicator": _VALUE_ADDED,
    "regional_value_added": _VALUE_ADDED,
    "regional_gdp": _VALUE_ADDED,
    "regional_output": (Trace("make"),),
    "regional_compensation": (Trace("factor_payments", pay=True),),
    "compensation_received": (Trace("factor_income", pay=True),),
    "household_consumption": (
        *map(Trace, ("household_demand", "tourist_demand", "spending_abroad")),
        _taxes("household"),
    ),
    "government_consumption": (Trace("government_demand"), _taxes("government")),
    "npish_consumption": (Trace("npish_demand"), _taxes("npish")),
    "investment": (Trace("investment", _FROM), _taxes("capital")),
    "regional_exports": (Trace("exports"),),
    "regional_imports": (Trace("imports"),),
    "regional_margins": (Trace("margins"),),
    "household_surplus": (Trace("factor_income", only={"institution": ("household",)}, pay=False),),
    "income_from_abroad": (Trace("factor_supply", _TO, {"origin": (ABROAD,)}),),
    "transactions": (
        Trace("transactions", _FROM, at={"leg": "paid"}),
        Trace("transactions", _TO, at={"leg": "received"}),
    ),
    "commuting": (Trace("commuting", {"workplace": "origin", "home": "destination"}, pay=True),),
    **{role: _flow(role) for role in (*PURCHASES, "trade")},
    "tourism": (
        *_flow("tourism"),
        Trace("spending_abroad", {"home": "region"}, at={"destination": ABROAD}),
    ),
}
"""A mark can be followed on these kinds of source, and on no other."""

SPENT_AT_HOME = (
    *(trace for trace in TRACES["household_consumption"] if trace.table != "spending_abroad"),
    *(
        Trace(table, _FROM, {"destination": (ABROAD,)}, sign=-1.0)
        for table in ("tourism", "tourism_modelled")
    ),
)
"""Household consumption by the concept `residents_at_home`."""


def cells_of(
    secret: Secret, tables: Mapping[str, SparseTable], labour: tuple[str, ...]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each table that a confidential figure can lie in, and a mask of its cells there."""
    for trace in TRACES[secret.role]:
        if trace.table in tables:
            yield trace.table, trace.cells(tables[trace.table], secret.labels, labour)
