"""How much of each figure on a region's page a source gives."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts.specs import ENDS
from geography.regions import ABROAD
from sam.report.regions import bridge
from sam.report.regions.routes import FLOWS, Routes, share_of
from sam.report.regions.sizes import ALL, CAPITAL, LABOUR, Only
from sam.report.sections.subject import Subject
from sam.report.sums import on_axes


class _Cells(NamedTuple):
    """Those of a table or a quantity that a figure is made of, and their axis of regions."""

    table: str
    axis: str = "region"
    only: Only = ALL
    routes: str = "all"
    """One of `Observed._routes_among`."""


def _at(axis: str, *tables: str, only: Only = ALL, routes: str = "all") -> tuple[_Cells, ...]:
    return tuple(_Cells(table, axis, only, routes) for table in tables)


def _net(*tables: str, only: Only = ALL) -> tuple[_Cells, ...]:
    return tuple(cells for end in ENDS for cells in _at(end, *tables, only=only, routes="net"))


def _paid(payer: str, *codes: str) -> tuple[_Cells, ...]:
    return _at("origin", "transactions", only=Only(codes=codes, payer=payer))


def _received(receiver: str, *codes: str) -> tuple[_Cells, ...]:
    return _at("destination", "transactions", only=Only(codes=codes, receiver=receiver))


_PRIVATE, _TRAVEL = ("tourism", "tourism_modelled"), ("business_travel", "government_travel")
_TAXES = _at("region", "product_taxes", "export_taxes", "input_taxes", "final_taxes")
_CONSUMED = _at("region", "household_demand", "tourist_demand", "spending_abroad")
_SURPLUS = _at("region", "factor_income", only=CAPITAL)
_MADE_OF = {
    "value_added": _at("region", "factor_payments", "production_taxes"),
    "pay_at_workplace": _at("region", "factor_payments", only=LABOUR),
    "taxes_on_production": _at("region", "production_taxes"),
    **dict.fromkeys(("product_taxes", "taxes_on_products", "net_taxes"), _TAXES),
    **dict.fromkeys(("household_consumption_residence", "P.3"), _CONSUMED),
    "household_consumption_market": _at("destination", "shopping", *_PRIVATE),
    **{
        f"{who}_consumption_residence": _at("region", f"{who}_demand")
        for who in ("government", "npish")
    },
    **{
        f"{who}_consumption_market": _at("destination", f"{who}_purchases")
        for who in ("government", "npish")
    },
    **{
        f"net_{who}_purchases": _net(f"{who}_purchases")
        for who in ("business", "government", "npish")
    },
    "government_consumption": _at("region", "government_demand"),
    "investment": _at("destination", "investment"),
    "D.1": _at("region", "factor_income", only=LABOUR),
    **dict.fromkeys(("B.2g+B.3g", "B.2n+B.3n", "government_surplus"), _SURPLUS),
    "net_capital_income": (
        *_net("commuting", "factor_supply", only=CAPITAL),
        *_net("transactions", only=Only(codes=("D.4",))),
    ),
    "net_transfers": _net("transactions", only=Only(codes=("D.5", "D.6", "D.7", "D.8"))),
    "current_transfers": _net("transactions", only=Only(codes=("D.5", "D.6", "D.7"))),
    **{f"{code} received": _received("household", code) for code in ("D.4", "D.7")},
    **{f"{code} paid": _paid("household", code) for code in ("D.4", "D.7")},
    "D.5": _paid("household", "D.5"),
    "taxes_on_income": (*_paid("household", "D.5"), *_paid("firm", "D.5")),
    **dict.fromkeys(("D.61", "social_contributions"), _paid("household", "D.6")),
    **dict.fromkeys(("D.62", "benefits"), _received("household", "D.6")),
    **dict.fromkeys(("D.8", "pension_adjustment"), _received("household", "D.8")),
    "other_revenue": _received("government", "D.4", "D.7"),
    "other_spending": _paid("government", "D.4", "D.7"),
    "in_commuters": _at("origin", "commuters", routes="crossing"),
    "out_commuters": _at("destination", "commuters", routes="crossing"),
    **{
        f"{who}{how}": _at("destination", *tables, routes=who)
        for who in ("domestic", "inbound")
        for how, tables in (
            ("", (*_PRIVATE, *_TRAVEL)),
            ("_surveyed", (_PRIVATE[0], *_TRAVEL)),
            ("_modelled", _PRIVATE[1:]),
        )
    },
    **{name: _at("destination", name) for name in _TRAVEL},
    "tourists_spending": _at("destination", *_PRIVATE),
    "spent_elsewhere": _at("origin", *_PRIVATE, routes="away"),
    "spent_abroad": (*_at("origin", *_PRIVATE, routes="outbound"), _Cells("spending_abroad")),
    "direct_value_added": _at("region", "tourism_value_added"),
    "direct_jobs": _at("region", "tourism_jobs"),
    **{
        name: _at("region", name)
        for name in (
            "jobs",
            "employed_residents",
            "unemployed",
            "labour_force",
            "government_investment",
        )
    },
}

_PRIMARY = ("D.1", "B.2g+B.3g", "B.2n+B.3n", "D.4 received", "D.4 paid")
_DISPOSABLE = (*_PRIMARY, "D.5", "D.61", "D.62", "D.7 received", "D.7 paid")
_REVENUE = ("taxes_on_products", "taxes_on_production", "taxes_on_income", "social_contributions")
_SUMS_OF = {
    **dict.fromkeys(("gdp_market_place", "gdp"), ("value_added", "product_taxes")),
    "expenditure": bridge.EXPENDITURE,
    "primary_income": ("gdp_market_place", *bridge.INCOMES),
    "disposable_income": ("primary_income", "current_transfers"),
    **dict.fromkeys(("saving", "private_saving"), ("disposable_income", *bridge.CONSUMPTION)),
    "current_account": bridge.ACCOUNTS["border"][:-1],
    **dict.fromkeys(("B.5g", "B.5n"), _PRIMARY),
    **dict.fromkeys(("B.6g", "B.6n", "B.7g", "B.7n"), _DISPOSABLE),
    **dict.fromkeys(("B.8g", "B.8n"), (*_DISPOSABLE, "P.3")),
    "revenue": (*_REVENUE, "government_surplus", "other_revenue"),
    "current_spending": ("benefits", "government_consumption", "other_spending"),
    **dict.fromkeys(("current_balance", "government_saving"), ("revenue", "current_spending")),
    "net_fiscal_balance": ("revenue", "current_spending", "government_investment"),
}
"""Such a figure takes the mean of its parts' shares, weighted by their sizes."""


class Observed(dict[str, np.ndarray]):
    """By figure, its observed share on each page. It is missing where that cannot be told."""

    def __init__(self, subject: Subject, routes: Routes, balances: pd.DataFrame) -> None:
        self._subject, self._routes, self._balances = subject, routes, balances
        abroad = np.array(routes.places) == ABROAD
        inbound, crossing = abroad[:, np.newaxis], ~np.eye(len(abroad), dtype=bool)
        self._routes_among = {
            "all": np.ones_like(crossing),
            **dict.fromkeys(("crossing", "net"), crossing),
            "away": crossing & ~abroad,
            "outbound": abroad,
            "inbound": inbound,
            "domestic": ~inbound,
        }

    def __missing__(self, figure: str) -> np.ndarray:
        self[figure] = found = self._share(figure).astype(np.float32)
        return found

    def of_flow(self, flow: str, net: bool = False) -> np.ndarray:
        """Of its routes, as the review has it. Its `net` balance takes in all trade with abroad."""
        sizes = self._routes.sizes.of_flow(flow, foreign=net)
        whole, seen = self._by_page((sizes.sum(1) + sizes.sum(2)).T, self._routes.places, net).T
        return share_of(seen, whole)

    def _share(self, figure: str) -> np.ndarray:
        pages, result = self._subject.pages, self._subject.of
        unknown = np.full(len(pages), np.nan)
        if result is None:
            return unknown
        if (flow := figure.removeprefix("net_")) in FLOWS and flow != figure:
            return self.of_flow(flow, net=True)
        if figure in _MADE_OF:
            whole, seen = np.sum([self._of(cells) for cells in _MADE_OF[figure]], axis=0).T
            return share_of(seen, whole)
        if figure in _SUMS_OF:
            sizes = np.array(
                [self._values.get(part, np.zeros(len(pages))) for part in _SUMS_OF[figure]]
            )
            shares = np.nan_to_num([self[part] for part in _SUMS_OF[figure]])
            return share_of((sizes * shares).sum(axis=0), sizes.sum(axis=0))
        for account in result.accounts_shown.values():
            if ratio := account.ratios.get(figure):
                return np.fmin(self[ratio.top], self[ratio.bottom])
        return unknown

    @cached_property
    def _values(self) -> dict[str, np.ndarray]:
        """The size of every figure on each page."""
        result, found = self._subject.result, dict[str, np.ndarray]()
        accounts = (account.sums for account in result.accounts_shown.values())
        for table in (*accounts, result.households, self._balances):
            values = self._by_page(np.nan_to_num(table.to_numpy(float)), table.index.tolist())
            found |= zip(table.columns.tolist(), np.abs(values.T), strict=True)
        return found

    def _of(self, cells: _Cells) -> np.ndarray:
        """By page: the size of the cells, and of those that a source gives."""
        if cells.axis in ENDS:
            routes = self._routes.sizes.by_route(cells.table, cells.only)
            other_end = 2 if cells.axis == "origin" else 1
            sizes = routes.sum(other_end, where=self._routes_among[cells.routes])
        else:
            sizes = self._routes.sizes.by_region(cells.table, cells.only)
        return self._by_page(sizes.T, self._routes.places, cells.routes == "net")

    def _by_page(self, array: np.ndarray, codes: Sequence[str], net: bool = False) -> np.ndarray:
        """In the country's `net` figures the regions cancel, and only abroad is left."""
        pages = self._subject.pages
        placed = on_axes(array, (codes, [code for code in pages if code is not None]))
        country = array[codes.index(ABROAD)] if net else placed.sum(axis=0)
        return np.vstack([country, placed])[-len(pages) :]
