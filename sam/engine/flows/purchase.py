"""A buyer's flow to the markets, by the users of the national table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accounts.sparse import SparseTable
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL
from sam.engine.flows import routes


@dataclass(frozen=True)
class Purchase:
    """One sort of buyer's flow to markets, and which of the national table's users they are."""

    flow: SparseTable
    users: Table
    """By region and user, and perhaps commodity: shares of what each region buys."""

    def content(self, rates: Table) -> np.ndarray:
        """Each cell's value times the rate, by commodity and user, that applies to its buyer."""
        own = rates.take("user", self.users.axes["user"])
        by_buyer = self.users.dot(own, "user").array("region", "commodity").ravel()
        return self.flow.values * by_buyer[routes.ends(self.flow)[0]]

    @cached_property
    def at_markets(self) -> Table:
        """The purchases by market, commodity and user."""
        bought = routes.leaving(self.flow, "commodity") * self.users
        return routes.carry(self.flow, bought)


def or_visitors(users: Table) -> Table:
    """The same users, but buyers from abroad count as visitors."""
    labels = (*users.axes["user"], "visitors")
    users = users.transpose(
        "region", *(d for d in users.dims if d not in ("region", "user")), "user"
    )
    values = np.zeros((*users.values.shape[:-1], len(labels)))
    values[..., :-1] = users.values
    values[np.array(users.axes["region"]) == ABROAD] = np.array(labels) == "visitors"
    return Table(values, {**users.axes, "user": labels}, finite=True)


def bought_by(flow: SparseTable, user: str) -> Purchase:
    users = Table.full({"region": flow.axes["origin"], "user": (user,)}, 1)
    if user == "government":
        central = users.only("region", [NATIONAL]).pick(user=user)
        users = Table.stack(
            "user", {user: users.pick(user=user) - central, "central_government": central}
        )
    return Purchase(flow, or_visitors(users))
