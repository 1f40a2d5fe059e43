"""Net commuting, shopping, tourism and trade, and the main flows between regions."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import altair as alt
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from accounts.gdp import MEASURES
from accounts.matrix import SAM
from geography.regions import ABROAD, NATIONAL
from sam.report.page import Block, Figure, Grid, Section, Table, decimals_for, number
from sam.report.sections import maps
from sam.report.sections.choice import Choice, ScriptedSection, chooser
from sam.report.sections.style import BLUE, GREY, LABELS, ORANGE, Rows, finished, source
from sam.report.sections.subject import COUNTRY, NotApplicable, Subject
from validation.figures import NET_FLOWS
from validation.subkinds import SUBKINDS, subkinds_of
from validation.terms import Side

if TYPE_CHECKING:
    from sam.report.sections.outlines import Outlines

TITLE = "Flows between regions"

FLOWS = {
    "commuting": ("Workplace", "Home", "Pay that residents earn outside, less pay to outsiders."),
    "shopping": ("Home", "Shop", "Outsiders' everyday spending here, less residents' outside."),
    "tourism": ("Home", "Destination", "Visitors' spending here, less residents' outside."),
    "trade": ("Market", "Producer", "Sales to other regions and abroad, less purchases from them."),
}
"""For each flow: the place that pays, the place that receives, and what its balance is."""

_MAIN = 8
_MOST_BARS = 24


class Flows:
    """The figures of all four flows, from the very cells that make up the balances."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.balances = subject, subject.balances
        self.regions = subject.choices(self.balances.index.drop(NATIONAL, errors="ignore"))
        if len(self.regions) < 2:
            raise NotApplicable("There are fewer than two regions.")
        self._codes = list(subject.sam.accounts.region.categories)
        self.routes = dict(self._routes())
        self.untold = [flow for flow in FLOWS if self.balances[f"net_{flow}"].isna().any()]

    @cached_property
    def outlines(self) -> "Outlines | None":
        if not (self.subject.of and self.subject.of.description.map.shapes):
            return None
        from sam.report.sections.outlines import outlines

        drawn = outlines(self.subject.of.description.map)
        return drawn if drawn.shapes else None

    def net(self, flow: str) -> pd.DataFrame:
        """Each region's balance, the largest first. Only a positive GDP has shares."""
        self._require(flow)
        b, column = self.balances, f"net_{flow}"
        gdp = b["gdp_market_place"]
        table = pd.DataFrame(
            {
                "name": b.index.map(self.subject.names),
                "net": b[column],
                "interregional": b[f"{column}_interregional"],
                "foreign": b[f"{column}_foreign"],
                "share": 100 * b[column] / gdp.where(gdp > 0),
            }
        )
        shown = (table.index != NATIONAL) | (table["net"] != 0)
        return table[shown].sort_values("net", ascending=False, kind="stable")

    def main(self, flow: str, region: str | None) -> Rows:
        """The largest flows of the country, or into and out of one region."""
        self._require(flow)
        payers, receivers, values = self.routes[flow]
        own = np.arange(len(values))
        if region is not None:
            at = self._codes.index(region)
            own = np.flatnonzero((payers == at) | (receivers == at))
        many = region is None and len(self.regions) > _MOST_BARS
        own, codes = own[: _MOST_BARS if many else _MAIN], self._codes
        decimals, names = decimals_for(values[own], 4), self.subject.names
        return [
            {
                "payer": codes[payers[route]],
                "receiver": codes[receivers[route]],
                "route": f"{names[codes[payers[route]]]} → {names[codes[receivers[route]]]}",
                "value": float(values[route]),
                "text": number(values[route], decimals),
            }
            for route in own
        ]

    def _require(self, flow: str) -> None:
        if flow in self.untold:
            raise NotApplicable(f"This SAM cannot tell {flow} from other flows.")

    def _routes(self) -> Iterator[tuple[str, tuple[np.ndarray, np.ndarray, np.ndarray]]]:
        """For each flow: paying regions, receiving regions and amounts, the largest first."""
        sam = self.subject.sam
        region, count = sam.accounts.region, len(sam.accounts.region.categories)
        group = subkinds_of(sam.core) * count + region.codes
        pieces = sam.each(partial(_grouped, group, len(SUBKINDS) * count))
        cells = sum(pieces, next(pieces)).tocoo()
        (own, receiver), (other, payer) = np.divmod(cells.row, count), np.divmod(cells.col, count)
        inland = ~region.categories.isin([NATIONAL, ABROAD])
        crossing = (receiver != payer) & inland[receiver] & inland[payer]
        for flow in FLOWS:
            sign = sum(
                term.sign
                * (np.isin(SUBKINDS, term.own)[own] & np.isin(SUBKINDS, term.other)[other])
                for term in NET_FLOWS[f"net_{flow}"].terms
                if term.side is Side.RECEIPTS
            )
            sums = np.bincount(payer * count + receiver, cells.data * sign * crossing)
            order = np.argsort(-np.abs(sums), kind="stable")[: np.count_nonzero(sums)]
            yield flow, (*np.divmod(order, count), sums[order])


def _grouped(group: np.ndarray, count: int, sam: SAM) -> csr_array:
    """The cells added up by the groups of their two accounts."""
    adder = csr_array((np.ones(len(group)), group, np.arange(len(group) + 1)), (len(group), count))
    return adder.T.tocsr() @ (sam.matrix @ adder)


def net_chart(flows: Flows, flow: str, region: str | None) -> alt.LayerChart:
    """A map of the balances with the main flows, or without boundaries a bar for each region."""
    net, unit = flows.net(flow), flows.subject.unit
    decimals = decimals_for(net["net"])
    net["text"] = [number(value, decimals) for value in net["net"]]
    if flows.outlines:
        main = flows.main(flow, region)
        return maps.chart(flows.outlines, net, main, region is not None, f"net {flow}", unit)
    largest = net[net["net"].abs().rank(method="first", ascending=False) <= _MOST_BARS]
    rows = largest.rename(columns={"net": "value"})[["name", "value", "text"]].to_dict("records")
    colour = alt.ColorValue(BLUE, condition={"test": "datum.value < 0", "value": ORANGE})
    return _bars(rows, "name", colour, unit, f"Net {flow} by region")


def main_chart(flows: Flows, flow: str, region: str | None) -> alt.LayerChart:
    rows, unit = flows.main(flow, region), flows.subject.unit
    return _bars(rows, "route", alt.ColorValue(GREY), unit, f"The main flows of {flow}")


def _bars(
    rows: Rows, label: str, colour: alt.ColorValue, unit: str, description: str
) -> alt.LayerChart:
    order = alt.EncodingSortField("value", op="max", order="descending")
    bars = source("bars").encode(y=alt.Y(f"{label}:N", sort=order, axis=LABELS))
    tooltip = [alt.Tooltip(f"{label}:N", title="Where"), alt.Tooltip("text:N", title="Amount")]
    layers = alt.layer(
        bars.mark_bar(size=16).encode(
            x=alt.X("value:Q", title=unit), color=colour, tooltip=tooltip
        ),
        bars.transform_calculate(right="max(0, datum.value)")
        .mark_text(align="left", dx=5, fontSize=12, aria=False)
        .encode(x="right:Q", text="text:N"),
    )
    return finished(layers, description, 24 * max(len(rows), 1), bars=rows)


def part(subject: Subject) -> ScriptedSection:
    flows = Flows(subject)
    told = [flow for flow in FLOWS if flow not in flows.untold]
    if not told:
        raise NotApplicable("This SAM cannot tell the flows apart.")
    present = [f for f in told if len(flows.routes[f][2]) or flows.net(f)["net"].any()]
    choices = [_choice(flows, present, region) for region in (None, *flows.regions)]
    control, data = chooser("flows-of", "Main flows of", choices, 0)
    shown = zip(present, choices[0].tables, strict=True)
    intro = "A balance is receipts less payments, with other regions and with abroad. "
    intro += "Arrows follow the money, from the region that pays to the one that receives."
    if flows.outlines:
        intro += " The wider the arrow, the larger the flow. Choose a region to see its own."
    else:
        intro += " There are no boundaries to draw, so charts stand in for maps."
    if absent := [flow for flow in told if flow not in present]:
        intro += f" No {' or '.join(absent)} crosses a region's border."
    if flows.untold:
        intro += f" This SAM cannot tell {' or '.join(flows.untold)} from other flows."
    figures = Grid(*(block for flow, main in shown for block in _figures(flows, flow, main)))
    return ScriptedSection(Section("flows", TITLE, intro, control, figures), {"flows-of": data})


def _choice(flows: Flows, present: list[str], region: str | None) -> Choice:
    name = COUNTRY if region is None else flows.subject.names[region]
    charts, tables = {}, []
    for flow in present:
        main, (payer, receiver, _) = flows.main(flow, region), FLOWS[flow]
        if flows.outlines:
            charts[f"net-{flow}"] = maps.overlay(flows.outlines, main, zoom=region is not None)
        else:
            charts[f"main-{flow}"] = {"bars": main}
        caption = f"largest flows of {flow}, {flows.subject.unit}"
        tables.append(
            Table(
                f"{name}: {caption if main else f'no {flow} with other regions'}",
                [f"{payer} → {receiver.lower()}", "Amount"],
                [[route["route"], route["text"]] for route in main],
                numeric=(1,),
                id=f"routes-{flow}",
            )
        )
    return Choice(name, charts, tables)


def _figures(flows: Flows, flow: str, main: Table) -> Iterator[Block]:
    net, unit, note = flows.net(flow), flows.subject.unit, FLOWS[flow][2]
    note += f" Shares are of {MEASURES['gdp_market_place']}."
    decimals = decimals_for(net["net"])
    table = Table(
        f"Net {flow}, {unit}",
        ["Region", "Net", "With other regions", "With abroad", "% of GDP"],
        [
            [name, *(number(value, decimals) for value in values), number(share, 1)]
            for name, *values, share in net.itertuples(index=False)
        ],
        numeric=range(1, 5),
    )
    chart = net_chart(flows, flow, None)
    if flows.outlines:
        note += maps.caveats(flows.outlines, net)
        title = f"Net {flow}, % of the region's GDP"
        yield Grid(Figure(f"net-{flow}", title, chart, table, note=note), main)
        return
    if len(net) > _MOST_BARS:
        note += f" The chart has the {_MOST_BARS} largest balances, and the table has all."
    yield Figure(f"net-{flow}", f"Net {flow}, {unit}", chart, table, note=note)
    yield Figure(
        f"main-{flow}", f"Main flows of {flow}, {unit}", main_chart(flows, flow, None), main
    )
