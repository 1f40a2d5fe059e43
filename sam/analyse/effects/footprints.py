"""A satellite account, shared among the final buyers whose demand brings it about."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from accounts import display
from accounts.national import ASSETS
from accounts.problems import amount, did_you_mean, listing, refuse
from accounts.table import ratio
from geography.regions import ABROAD
from sam.analyse import quantities
from sam.analyse.effects.choices import Choices
from sam.analyse.effects.spending import Spending
from sam.analyse.input_output.rates import users_of
from sam.analyse.names import Names
from sam.result.quantities import JOBS
from sam.result.result import Result

_USE_OF = {
    "households": "residence",
    "npish": "npish",
    **dict.fromkeys(("government", "central_government"), "government"),
    **dict.fromkeys(ASSETS, "investment"),
    "exports": "exports",
    "visitors": "visitors",
}
_OTHER = "discrepancy"


@dataclass(frozen=True, eq=False)
class Footprints:
    account: str
    unit: str
    table: pd.DataFrame
    """By region: the account by place of `production` and of `purchase`, and then by final use at
    the buyer's place. Households' is `residence`. Each of the three adds up to the same total.
    """

    notes: tuple[str, ...]
    names: Names = field(default_factory=Names)

    def _repr_html_(self) -> str:
        return display.card(
            f"Footprints of {self.account}, {self.unit}",
            display.frame("By region", self.table),
            display.lines("Notes", self.notes),
        )


def footprints(result: Result, account: str | None, rates: str | None) -> Footprints:
    """Each final purchase times the type I multiplier of the account that it is paid to."""
    name = _chosen(result, account)
    spending = Spending(result, Choices(rates=rates))
    table = _table(spending, name)

    def difference(other: Spending) -> str:
        own, pooled = (found["residence"].sum() for found in (_table(other, name), table))
        return f"households' footprint is {amount(own)} and not {amount(pooled)}"

    output = spending.output()
    notes = [
        *_left_out(spending, name),
        *(text for about, text in quantities.gaps(result, output) if about == name),
        *spending.pooling(difference),
    ]
    if _OTHER in table:
        notes.append(f'"{_OTHER}" belongs to accounts whose sales add up to zero.')
    return Footprints(name, spending.units[name], table, tuple(notes), spending.names)


def _chosen(result: Result, account: str | None) -> str:
    known = list(quantities.units_of(result))
    declared = [name for name in known if name != JOBS] or known
    if not known:
        where = str(result.path or result.description.name or "result")
        raise refuse(where, "it has no satellite account", "Add [sources.satellite], and build it")
    if account is None and len(declared) > 1:
        raise refuse("--account", "there are several", f"Choose one of {listing(known, 20)}")
    if account is not None and account not in known:
        remedy = did_you_mean(str(account), known, f"Choose one of {listing(known, 20)}")
        raise refuse("--account", f'there is no satellite account "{account}"', remedy)
    return account or declared[0]


def _table(spending: Spending, name: str) -> pd.DataFrame:
    sam, accounts, circuit = spending.sam, spending.sam.accounts, spending.circuit()
    regions = np.asarray(accounts.region, dtype=object)
    held = np.zeros(len(accounts))
    held[spending.endogenous] = circuit.solver.solve(circuit.measures[name], transpose=True)

    # Foreign businesses are final buyers here, for what they make is made abroad.
    final = ~spending.endogenous | (regions == ABROAD)
    cells = coo_array(sam.matrix + spending.rates.cells if spending.rates else sam.matrix)
    bought = final[cells.col] & ~final[cells.row] & (held != 0)[cells.row]
    seller, buyer = cells.row[bought], cells.col[bought]
    use = np.array([_USE_OF.get(user, _OTHER) for user in users_of(accounts)], dtype=object)
    exported = use[buyer] == "exports"
    lines = pd.DataFrame(
        {
            "market": regions[np.where(exported, buyer, seller)],
            "home": regions[buyer],
            "use": use[buyer],
            "amount": cells.data[bought] * held[seller],
        }
    )
    by_use = lines.groupby(["home", "use"])["amount"].sum().unstack()
    uses = [*dict.fromkeys(_USE_OF.values()), _OTHER]
    table = pd.concat(
        [
            (spending.measures[name] * spending.totals).groupby(regions).sum().rename("production"),
            lines.groupby("market")["amount"].sum().rename("purchase"),
            by_use.reindex(columns=uses),
        ],
        axis="columns",
    )
    table = table.reindex(accounts.region.categories).fillna(0.0).rename_axis("region")
    if table[_OTHER].abs().sum() <= 1e-9 * table["production"].abs().sum():
        del table[_OTHER]
    return table[table.index.isin(regions[accounts.of_kind("activity")]) | table.any(axis=1)]


def _left_out(spending: Spending, name: str) -> list[str]:
    sam, subkind = spending.sam, spending.has_subkind
    buyers = subkind("market", "business_purchase", "household_purchase", "tourist_purchase")
    buyers |= subkind("government_purchase", "npish_purchase")
    imports = (subkind("rest_of_world") @ sam.matrix) @ buyers
    share = ratio(imports, spending.output().sum())
    return [
        f"The footprints hold only the {name} of production in the country. They leave out what is"
        " embodied in imports and in residents' purchases abroad, which are worth"
        f" {amount(imports)}, or {share:.0%} of the country's output. So they understate the"
        " footprint of consumption.",
        *[f"They leave out any {name} that households cause themselves."] * (name != JOBS),
        "Investment is a final use of its own, and is not passed on to those whom it serves.",
    ]
