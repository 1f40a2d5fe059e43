"""Commuting, shopping, tourism and trade by route, from the very cells of the balances."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geography.regions import ABROAD, NATIONAL
from sam.report.page import decimals_for, number
from sam.report.page.outlines import Outlines, outlines
from sam.report.regions.bridge import written
from sam.report.regions.markets import Market, market
from sam.report.regions.sizes import Sizes
from sam.report.sections.subject import NotApplicable, Subject
from sam.report.sums import on_axes, rows_of
from validation.figures import NET_FLOWS
from validation.subkinds import SUBKINDS, subkinds_of
from validation.terms import Side


class Flow(NamedTuple):
    balance: str
    incoming: tuple[str, str]
    outgoing: tuple[str, str]
    """What the money that comes in or goes out is, and what the other place is to it."""


FLOWS = {
    "commuting": Flow(
        "Pay that residents earn outside, less pay to outsiders.",
        ("Pay that residents earn elsewhere", "Workplace"),
        ("Pay to workers who live elsewhere", "Home"),
    ),
    "shopping": Flow(
        "Outsiders' everyday spending here, less residents' outside.",
        ("Outsiders' everyday spending here", "Home"),
        ("Residents' everyday spending elsewhere", "Place of purchase"),
    ),
    "tourism": Flow(
        "Visitors' spending here, less residents' outside.",
        ("Spending here by visitors from elsewhere", "Origin"),
        ("Residents' spending on trips elsewhere", "Destination"),
    ),
    "trade": Flow(
        "Sales to other regions and abroad, less purchases from them.",
        ("Sales", "Market"),
        ("Purchases", "Supplier"),
    ),
}

MANY = 24
"""More regions than this do not fit in one chart of bars, and may hide outliers."""

_MAIN = 8
_MOST_ROUTES = 32_000
"""Of each flow, a page holds so many routes in each direction, shared among the regions."""


class Routes:
    """Each flow is a square of `places`, with those that pay down the rows."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.balances = subject, subject.balances
        self.regions = [code for code in subject.pages if code]
        self.places = list(dict.fromkeys([*subject.sam.accounts.region.categories, ABROAD]))
        self._inland = ~np.isin(self.places, (NATIONAL, ABROAD))
        self.markets: dict[str, Market | None] = {
            name: market(subject.of.tables, name) if subject.of else None
            for name in ("trade", "shopping")
        }
        self.amounts, self.sizes = self._amounts(), Sizes(subject, self.places, self.markets)
        self.untold = [flow for flow in FLOWS if self.balances[f"net_{flow}"].isna().any()]
        self.present = [f for f in FLOWS if f not in self.untold and self.amounts[f].any()]

    @cached_property
    def outlines(self) -> Outlines | None:
        if not (self.subject.of and self.subject.of.description.map.shapes):
            return None
        drawn = outlines(self.subject.of.description.map)
        return drawn if drawn.polygons else None

    def net(self, flow: str) -> pd.DataFrame:
        """Each region's balance, the largest first. Only a positive GDP has shares."""
        self.require(flow)
        b, column, draws = self.balances, f"net_{flow}", self.subject.draws
        net, gdp = b[column].to_numpy(), b["gdp_market_place"].to_numpy()
        decimals, drawn = decimals_for(net), draws.intervals(column) if draws else {}
        texts = [written(v, drawn.get(c), decimals) for c, v in zip(b.index, net, strict=True)]
        table = {
            "name": [self.subject.names[code] for code in b.index],
            "net": net,
            **{end: b[f"{column}_{end}"].to_numpy() for end in ("interregional", "foreign")},
            "share": 100 * net / np.where(gdp > 0, gdp, np.nan),
            **dict(zip(("text", "span", "grade"), zip(*texts, strict=True), strict=True)),
        }
        for end in ("low", "high") if drawn else ():
            table[end] = [getattr(drawn[code], end) for code in b.index]
        order = [at for at in np.argsort(-net, kind="stable") if net[at] or b.index[at]]
        return pd.DataFrame(table, b.index).iloc[order]

    def main(self, flow: str, region: str | None) -> list[dict[str, Any]]:
        """The largest flows between regions: of the country, or into and out of one region."""
        self.require(flow)
        counted = np.outer(self._inland, self._inland)
        if region is not None:
            own = np.array(self.places) == region
            counted &= own | own[:, np.newaxis]
        amounts = (self.amounts[flow] * counted).ravel()
        most = MANY if region is None and len(self.regions) > MANY else _MAIN
        routes = np.flatnonzero(np.abs(amounts) >= np.sort(np.abs(amounts))[-most:][0])
        routes = routes[amounts[routes] != 0]
        routes = routes[np.argsort(-np.abs(amounts[routes]), kind="stable")[:most]]
        decimals, names = decimals_for(amounts[routes], 4), self.subject.names
        ends = ([self.places[at] for at in divmod(route, len(self.places))] for route in routes)
        return [
            {
                "payer": payer,
                "receiver": receiver,
                "route": f"{names[payer]} → {names[receiver]}",
                "value": value,
                "text": number(value, decimals),
            }
            for (payer, receiver), value in zip(ends, amounts[routes].tolist(), strict=True)
        ]

    def partners(self, flow: str) -> dict[str, Any]:
        """Each place's largest routes, and its sums of the money that comes in and goes out."""
        amounts, (whole, seen) = self.amounts[flow], self.sizes.of_flow(flow, foreign=True)
        kept, depth = amounts != 0, max(10, _MOST_ROUTES // len(amounts))
        if depth < len(amounts):
            sizes = np.abs(amounts)
            down, across = (
                np.partition(sizes, -depth, axis).take([-depth], axis) for axis in (0, 1)
            )
            kept &= (sizes >= down) | (sizes >= across)
        payers, receivers = np.nonzero(kept)
        sides = [
            {
                "counts": np.count_nonzero(amounts, axis=axis).astype(np.int32),
                "totals": amounts.sum(axis=axis),
                "observed": share_of(seen.sum(axis=axis), whole.sum(axis=axis)),
            }
            for axis in (0, 1)
        ]
        return {
            "ends": [receivers.astype(np.int16), payers.astype(np.int16)],
            "values": amounts[kept].astype(np.float32),
            "observed": share_of(seen[kept], whole[kept]),
            "sides": sides,
            "depth": depth,
        }

    def require(self, flow: str) -> None:
        if flow in self.untold:
            raise NotApplicable(f"This SAM cannot tell {flow} from other flows.")

    def _amounts(self) -> dict[str, np.ndarray]:
        """A result's trade between regions comes from its table, which may lie in pieces."""
        sam, count, trade = self.subject.sam.core, len(self.places), self.markets["trade"]
        place = sam.accounts.region.codes.astype(np.int16)
        place[sam.accounts.of_kind("rest_of_world")] = abroad = self.places.index(ABROAD)
        flow_of, sign = _flows_by_subkinds()
        if trade:
            sign[SUBKINDS.index("product"), SUBKINDS.index("market")] = 0
        subkind, sums = subkinds_of(sam), np.zeros(len(FLOWS) * count**2)
        present = np.bincount(subkind, minlength=len(sign)) > 0
        for own in np.flatnonzero(sign.any(axis=1) & present):
            receivers = np.flatnonzero(subkind == own)
            rows = rows_of(sam.matrix, receivers)
            signs = sign[own].astype(np.int8)[subkind].take(rows.indices)
            cells = np.flatnonzero(signs != 0)
            payers = rows.indices[cells]
            route = (flow_of[own].take(subkind[payers]) * count + place[payers]) * count
            route += np.repeat(place[receivers], np.diff(rows.indptr))[cells]
            sums += np.bincount(route, rows.data[cells] * signs[cells], len(sums))
        squares = sums.reshape(-1, count, count) * ~np.eye(count, dtype=bool)
        amounts = dict(zip(FLOWS, squares, strict=True))
        if trade:
            sales = on_axes(trade.routes[0].T, *[(trade.places, self.places)] * 2)
            sales[abroad] = sales[:, abroad] = 0
            np.fill_diagonal(sales, 0)
            amounts["trade"] += sales
        return amounts


def share_of(seen: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Missing where there is nothing."""
    return (seen / np.where(whole > 0, whole, np.nan)).astype(np.float32)


def colour_limit(shares: pd.Series) -> float:
    """The end of a colour scale. Among many regions, a few outliers must not bleach the rest."""
    sizes = np.abs(shares.dropna().to_numpy())
    if not sizes.any():
        return 1.0
    usual = np.quantile(sizes, 0.95) if len(sizes) > MANY else 0
    return float(f"{usual:.2g}") or float(sizes.max())


def _flows_by_subkinds() -> tuple[np.ndarray, np.ndarray]:
    """By the subkinds of a cell's receiver and payer: the flow that it counts in, and its sign."""
    flow_of, sign = (np.zeros((len(SUBKINDS),) * 2, kind) for kind in (np.intp, float))
    for at, flow in enumerate(FLOWS):
        for term in (t for t in NET_FLOWS[f"net_{flow}"].terms if t.side is Side.RECEIPTS):
            cells = np.ix_(*([SUBKINDS.index(s) for s in end] for end in (term.own, term.other)))
            flow_of[cells] = at
            sign[cells] += term.sign
    return flow_of, sign
