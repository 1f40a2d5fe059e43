"""The absolute values of a result's cells by place, and those of the cells that a source gives.

Every array here has these two along its first axis.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from accounts import esa
from accounts.catalogue import flows
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from geography.regions import ABROAD
from sam.report.regions.markets import Market
from sam.report.sections.subject import Subject
from sam.report.sums import on_axes, sizes_by


class Only(NamedTuple):
    """Some cells of a table. What is left blank keeps them all."""

    factor: str = ""
    """Either "labour" or "capital"."""

    codes: tuple[str, ...] = ()
    """Of transactions, in ESA. One that has no code counts as D.7."""

    payer: str = ""
    receiver: str = ""


ALL, LABOUR, CAPITAL = Only(), Only("labour"), Only("capital")


class Sizes:
    def __init__(
        self, subject: Subject, places: Sequence[str], markets: Mapping[str, Market | None]
    ) -> None:
        self._result, self._places, self._markets = subject.of, places, markets
        self.by_region = cache(self._by_region)
        self.by_route = lru_cache(maxsize=4)(self._by_route)
        """Few are kept, for each is a square of all places."""

    def of_flow(self, flow: str, foreign: bool = False) -> np.ndarray:
        """By the place that pays and the place that receives, where they differ.

        `foreign` adds the tables that hold no more than a flow's dealings with abroad.
        """
        only = LABOUR if flow == "commuting" else ALL
        sizes = np.sum([self.by_route(name, only) for name in flows()[flow]], axis=0)
        sizes = sizes.swapaxes(1, 2) if flow == "trade" else sizes
        abroad = self._places.index(ABROAD)
        match foreign and flow:
            case "commuting":
                sizes += self.by_route("factor_supply", only)
            case "tourism":
                sizes[:, :, abroad] += self.by_region("spending_abroad", only)
            case "trade":
                sizes[:, :, abroad] += self.by_region("imports", only)
                sizes[:, :, abroad] += self.by_region("re_exports", only)
                sizes[:, abroad] += self.by_region("exports", only)
        return sizes * ~np.eye(len(self._places), dtype=bool)

    def _by_region(self, name: str, only: Only) -> np.ndarray:
        return self._by_places(name, only, "region")

    def _by_route(self, name: str, only: Only) -> np.ndarray:
        if market := self._markets.get(name):
            return self._placed(market.routes[1:], market.places, market.places)
        return self._by_places(name, only, *ENDS)

    def _by_places(self, name: str, only: Only, *axes: str) -> np.ndarray:
        table = self._table(name)
        if table is None or not table.axes.keys() >= set(axes):
            return np.zeros((2, *[len(self._places)] * len(axes)))
        table = table if only == ALL else table.select(self._chosen(table, only))
        return self._placed(sizes_by(table, *axes), *(table.axes[axis] for axis in axes))

    def _placed(self, sizes: np.ndarray, *labels: Sequence[str]) -> np.ndarray:
        return np.array([on_axes(own, *((old, self._places) for old in labels)) for own in sizes])

    def _table(self, name: str) -> SparseTable | None:
        """A table of money, or else a quantity."""
        if self._result is None:
            return None
        quantity = self._result.quantities.get(name)
        counted = quantity.table if quantity and not quantity.satellite else None
        return self._result.tables.others.get(name, counted)

    def _chosen(self, table: SparseTable, only: Only) -> np.ndarray:
        assert self._result
        if only.factor:
            return table.at("factor", self._result.description.traits.labour) == (only == LABOUR)
        chosen = np.isin(self._esa_codes, only.codes)
        for axis, party in (("payer", only.payer), ("receiver", only.receiver)):
            if party:
                chosen &= table.at(axis, [party])
        return chosen

    @cached_property
    def _esa_codes(self) -> np.ndarray:
        """Of each transaction, by its own name or by that of an account at either end."""
        table = self._table("transactions")
        assert table is not None
        found = np.full(len(table), "D.7")
        for axis in ("transaction", "payer_item", "receiver_item"):
            for code in ("D.2", "D.3", "D.4", "D.5", "D.6", "D.7", "D.8", "D.9"):
                under = [label for label in table.axes[axis] if esa.is_under(label, code)]
                found[table.at(axis, under)] = code
        return found
