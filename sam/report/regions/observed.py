"""How much of each figure on a region's page a source gives."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts import esa
from accounts.sparse import SparseTable
from geography.regions import ABROAD
from sam.report.regions import bridge
from sam.report.regions.routes import FLOWS, Routes, share_of
from sam.report.sections.subject import Subject
from sam.report.sums import on_axes, sizes_by


class _Cells(NamedTuple):
    """Those of a table or a quantity that a figure is made of, and their axis of regions."""

    table: str
    axis: str = "region"
    only: str = ""


def _at(axis: str, *tables: str, only: str = "") -> tuple[_Cells, ...]:
    return tuple(_Cells(table, axis, only) for table in tables)


def _both_ends(*tables: str, only: str = "") -> tuple[_Cells, ...]:
    return *_at("origin", *tables, only=only), *_at("destination", *tables, only=only)


_PRIVATE, _TRAVEL = ("tourism", "tourism_modelled"), ("business_travel", "government_travel")
_TAXES = _at("region", "product_taxes", "export_taxes", "input_taxes", "final_taxes")
_CONSUMED = _at("region", "household_demand", "tourist_demand", "spending_abroad")
_SURPLUS, _TRANSFERS = _at("region", "factor_income", only="capital"), _both_ends("transactions")
_MADE_OF = {
    "value_added": _at("region", "factor_payments", "production_taxes"),
    "pay_at_workplace": _at("region", "factor_payments", only="labour"),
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
        f"net_{who}_purchases": _both_ends(f"{who}_purchases", only="crossing")
        for who in ("business", "government", "npish")
    },
    "government_consumption": _at("region", "government_demand"),
    "investment": _at("destination", "investment"),
    "D.1": _at("region", "factor_income", only="labour"),
    **dict.fromkeys(("B.2g+B.3g", "B.2n+B.3n", "government_surplus"), _SURPLUS),
    "net_capital_income": (*_SURPLUS, *_TRANSFERS),
    **dict.fromkeys(
        ("net_transfers", "current_transfers", "other_revenue", "other_spending"), _TRANSFERS
    ),
    **{
        figure: _both_ends("transactions", only=code)
        for code, figures in {
            "D.4": ("D.4 received", "D.4 paid"),
            "D.5": ("D.5", "taxes_on_income"),
            "D.61": ("D.61", "social_contributions"),
            "D.62": ("D.62", "benefits"),
            "D.7": ("D.7 received", "D.7 paid"),
            "D.8": ("D.8", "pension_adjustment"),
        }.items()
        for figure in figures
    },
    "in_commuters": _at("origin", "commuters", only="crossing"),
    "out_commuters": _at("destination", "commuters", only="crossing"),
    **{
        f"{who}{how}": _at("destination", *tables, only=who)
        for who in ("domestic", "inbound")
        for how, tables in (
            ("", (*_PRIVATE, *_TRAVEL)),
            ("_surveyed", (_PRIVATE[0], *_TRAVEL)),
            ("_modelled", _PRIVATE[1:]),
        )
    },
    **{name: _at("destination", name) for name in _TRAVEL},
    "surveyed_tourism": (_Cells("tourism", "origin"), _Cells("tourism", "destination", "crossing")),
    "spent_elsewhere": _at("origin", *_PRIVATE, only="away"),
    "spent_abroad": (*_at("origin", *_PRIVATE, only="outbound"), _Cells("spending_abroad")),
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
    **dict.fromkeys(
        ("saving", "private_saving", "government_saving"),
        ("disposable_income", *bridge.CONSUMPTION),
    ),
    "current_account": bridge.ACCOUNTS["border"][:-1],
    **dict.fromkeys(("B.5g", "B.5n"), _PRIMARY),
    **dict.fromkeys(("B.6g", "B.6n", "B.7g", "B.7n"), _DISPOSABLE),
    **dict.fromkeys(("B.8g", "B.8n"), (*_DISPOSABLE, "P.3")),
    "revenue": (*_REVENUE, "government_surplus", "other_revenue"),
    "current_spending": ("benefits", "government_consumption", "other_spending"),
    "current_balance": ("revenue", "current_spending"),
    "net_fiscal_balance": ("revenue", "current_spending", "government_investment"),
}
"""Such a figure takes the mean of its parts' shares, weighted by their sizes."""


class Observed(dict[str, np.ndarray]):
    """By figure, its observed share on each page. It is missing where that cannot be told."""

    def __init__(self, subject: Subject, routes: Routes, balances: pd.DataFrame) -> None:
        self._subject, self._routes, self._balances = subject, routes, balances
        self._sizes: dict[_Cells, np.ndarray] = {}

    def __missing__(self, figure: str) -> np.ndarray:
        self[figure] = found = self._share(figure).astype(np.float32)
        return found

    def of_flow(self, flow: str, foreign: bool = False) -> np.ndarray:
        """Of its routes, as the review has it. A balance also takes in its `foreign` tables."""
        sizes = self._routes.sizes(flow, foreign)
        whole, seen = self._by_page((sizes.sum(1) + sizes.sum(2)).T, self._routes.places).T
        return share_of(seen, whole)

    def _share(self, figure: str) -> np.ndarray:
        pages, result = self._subject.pages, self._subject.of
        unknown = np.full(len(pages), np.nan)
        if result is None:
            return unknown
        if (flow := figure.removeprefix("net_")) in FLOWS and flow != figure:
            return self.of_flow(flow, foreign=True)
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
        if cells not in self._sizes:
            result = self._subject.result
            quantity = result.quantities.get(cells.table)
            counted = quantity.table if quantity and not quantity.satellite else None
            table = result.tables.others.get(cells.table, counted)
            if table is None or cells.axis not in table.axes:
                return np.zeros((len(self._subject.pages), 2))
            labour = result.description.traits.labour
            only = partial(_chosen, cells.only, labour) if cells.only else None
            self._sizes[cells] = self._by_page(
                sizes_by(table, cells.axis, only=only).T, table.axes[cells.axis]
            )
        return self._sizes[cells]

    def _by_page(self, array: np.ndarray, codes: Sequence[str]) -> np.ndarray:
        pages = self._subject.pages
        placed = on_axes(array, (codes, [code for code in pages if code is not None]))
        return np.concatenate([placed.sum(axis=0, keepdims=True), placed])[-len(pages) :]


def _chosen(only: str, labour: Sequence[str], table: SparseTable) -> np.ndarray:
    match only:
        case "labour" | "capital":
            return table.at("factor", labour) == (only == "labour")
        case "inbound" | "domestic":
            return table.at("origin", [ABROAD]) == (only == "inbound")
        case "outbound":
            return table.at("destination", [ABROAD])
        case code if code.startswith("D."):
            # A transaction that has no ESA code may be any of them.
            found = np.zeros(len(table), bool)
            for axis in ("transaction", "payer_item", "receiver_item"):
                found |= table.at(axis, [n for n in table.axes[axis] if esa.is_under(n, code)])
            return found if found.any() else ~found
    crossing = table.codes["origin"] != table.codes["destination"]
    return crossing if only == "crossing" else crossing & ~table.at("destination", [ABROAD])
