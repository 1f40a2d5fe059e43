"""A benchmark SAM as lists of cells, from which the SAM of an equilibrium is written."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts.index import PARTS, AccountIndex
from accounts.kinds import KINDS, PURCHASES
from accounts.matrix import SAM
from accounts.national import BUYER_TAX
from accounts.problems import Problem, Problems, amount, listing
from accounts.table import ratio
from geography.regions import ABROAD, NATIONAL
from sam.analyse.disposable import SAVED, pools_of
from sam.result.result import Result

PRODUCTION_TAX = "D.29-D.39"
CANCELLED = 1e-9
"""A sum this small beside its parts is what rounding leaves of zero."""

_DUST = 1e-16
"""So is a cell that is this share of all cells."""


class Cells(NamedTuple):
    """Payments between accounts, which are given by position. A pair may occur many times."""

    payer: np.ndarray
    receiver: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, payer: ArrayLike, receiver: ArrayLike, value: ArrayLike) -> "Cells":
        """Broadcast together, without the zeros."""
        ends = np.broadcast_arrays(payer, receiver, value)
        return cls(*(end[ends[-1] != 0] for end in ends))

    @classmethod
    def join(cls, *parts: "Cells") -> "Cells":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, chosen: np.ndarray) -> "Cells":
        return Cells(*(end[chosen] for end in self))

    def times(self, factor: ArrayLike) -> "Cells":
        return self._replace(value=self.value * factor)


class Books:
    """The SAM's accounts, and after them the spare ones that a scenario may be first to use."""

    def __init__(self, result: Result, spare: Sequence[tuple[str, str, str]] = ()) -> None:
        sam, about = result.sam, result.description
        self.regions, self.traits = tuple(about.regions), sam.traits
        self.name = str(result.path or about.name or "the result")
        self.notes: list[str] = []
        own = pd.DataFrame({part: np.asarray(getattr(sam.accounts, part)) for part in PARTS})
        every = pd.concat([own, _spare(own, spare)]).drop_duplicates()
        self.kind, self.region, self.item = (every[part].to_numpy(dtype=object) for part in PARTS)
        self.labels = pd.Index(self.kind + ":" + self.region + ":" + self.item, dtype=object)
        self.size, self._own = len(every), len(own)
        self._kinds = pd.Categorical(self.kind, list(KINDS))
        self.world = int(self.find("rest_of_world"))

        self.place = position(self.region, self.regions)
        """Of each account's region among `regions`. It is -1 if the account has none."""

        self.saved_pools = np.pad(pools_of(sam, *SAVED.values()), (0, self.size - self._own))
        """A mask of the pools of the transfers that are no part of disposable income."""

        sizes = np.abs(sam.values)
        self.cells = Cells(sam.columns, sam.rows, sam.values).only(sizes > _DUST * sizes.sum())

    def of(self, *kinds: str) -> np.ndarray:
        """A mask of the accounts that have one of these kinds."""
        return self._kinds.isin(kinds)

    def find(self, kind: str, region: ArrayLike = NATIONAL, item: ArrayLike = "") -> np.ndarray:
        """The positions of accounts, with -1 for one that there is not."""
        labels = np.asarray(f"{kind}:" + np.asarray(region, object) + ":", object)
        return position(labels + np.asarray(item, object), self.labels)

    def between(self, payers: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """A mask of the benchmark's cells, from two masks of accounts."""
        return np.asarray(payers[self.cells.payer] & receivers[self.cells.receiver])

    def take(self, payers: np.ndarray, receivers: np.ndarray) -> Cells:
        return self.cells.only(self.between(payers, receivers))

    def paid(self, cells: Cells) -> np.ndarray:
        return totals(cells.payer, cells.value, self.size)

    def received(self, cells: Cells) -> np.ndarray:
        return totals(cells.receiver, cells.value, self.size)

    def by_place(self, amounts: np.ndarray) -> np.ndarray:
        """Amounts by account, summed by region."""
        placed = self.place >= 0
        return totals(self.place[placed], amounts[placed], len(self.regions))

    def within_region(self, amounts: np.ndarray) -> np.ndarray:
        """Each account's share of its region's amount."""
        return ratio(amounts, self.by_place(amounts)[self.place]) * (self.place >= 0)

    def shares(self, cells: Cells) -> np.ndarray:
        """Of each cell in what its payer pays, whatever their signs."""
        sizes = cells.times(np.sign(cells.value))
        return ratio(sizes.value, self.paid(sizes)[cells.payer])

    def divided(
        self, cells: Cells, total: np.ndarray, growth: ArrayLike, otherwise: ArrayLike
    ) -> Cells:
        """Each account's new `total`, divided among its `cells` of the benchmark.

        They grow alike by `growth`, and share any further change by size. An account that has
        none of them pays the account `otherwise`.
        """
        grown = cells.times(np.broadcast_to(growth, self.size)[cells.payer])
        further = total - self.paid(grown)
        own = grown._replace(value=grown.value + self.shares(cells) * further[cells.payer])
        further[cells.payer] = 0
        return Cells.join(own, Cells.of(np.arange(self.size), otherwise, further))

    def tax_accounts(self, item: str) -> np.ndarray:
        """For each account, the account of one of the spare taxes in its region."""
        return self.find("tax", np.where(self.region == ABROAD, NATIONAL, self.region), item)

    def assume(self, accounts: np.ndarray, text: str) -> None:
        """Note a rule, if any of these accounts needs it."""
        if len(labels := self.labels[accounts].unique()):
            self.notes.append(f"{text}: {listing(labels, 4)}.")

    def refuse(self, cells: Cells, fault: str, remedy: str) -> None:
        """Raise a problem for each of these cells, if there are any."""
        problems = Problems()
        found = (
            Problem(
                f"{self.name}, {self.labels[payer]} to {self.labels[receiver]}",
                f"{amount(value)} is paid, but {fault}",
                remedy,
            )
            for payer, receiver, value in zip(*cells, strict=True)
        )
        problems.add_many(found, len(cells.value))
        problems.raise_any()

    def refuse_accounts(self, accounts: np.ndarray, fault: str, remedy: str) -> None:
        """Refuse the largest cell that each of these accounts pays, or else that it receives."""
        wrong = np.zeros(self.size, bool)
        wrong[accounts] = True
        if wrong.any():
            cells = self.cells.only(np.argsort(-np.abs(self.cells.value)))
            ends = np.concatenate([cells.payer, cells.receiver])
            found, first = np.unique(ends, return_index=True)
            self.refuse(cells.only(first[wrong[found]] % len(cells.value)), fault, remedy)

    def sam(self, cells: Cells) -> SAM:
        """On the benchmark's accounts, and any spare ones that the cells use."""
        cells = cells.only(np.abs(cells.value) > 0)
        used = np.arange(self.size) < self._own
        used[cells.payer] = used[cells.receiver] = True
        accounts = AccountIndex.of(*(list(p[used]) for p in (self.kind, self.region, self.item)))
        at = np.cumsum(used) - 1
        return SAM.from_cells(
            accounts, at[cells.receiver], at[cells.payer], cells.value, self.traits
        )


def position(labels: ArrayLike, among: Sequence[str] | pd.Index) -> np.ndarray:
    """Where each label stands, or -1."""
    labels = np.asarray(labels, dtype=object)
    return pd.Index(among, dtype=object).get_indexer(labels.ravel()).reshape(labels.shape)


def totals(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(groups, values, count).astype(float)


def net_totals(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Totals that are exactly zero where their parts cancel."""
    net = totals(groups, values, count)
    return np.where(np.abs(net) > CANCELLED * totals(groups, np.abs(values), count), net, 0.0)


def _spare(own: pd.DataFrame, more: Sequence[tuple[str, str, str]]) -> pd.DataFrame:
    places = dict.fromkeys([*own["region"][own["region"] != ABROAD], NATIONAL])
    factors = own["item"][own["kind"] == "factor_demand"].unique()
    buyers = own[own["kind"].isin(PURCHASES) & (own["region"] != ABROAD)]
    regional = (("tax", BUYER_TAX), ("tax", PRODUCTION_TAX), ("capital", ""))
    accounts = [
        *(
            (kind, NATIONAL, item)
            for kind in ("factor_market", "factor_supply")
            for item in factors
        ),
        *((kind, NATIONAL, "") for kind in ("firm", "government", "rest_of_world")),
        *((kind, place, item) for kind, item in regional for place in places),
        *(("market", *own) for own in zip(buyers["region"], buyers["item"], strict=True)),
    ]
    return pd.DataFrame([*accounts, *more], columns=list(PARTS))
