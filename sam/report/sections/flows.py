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
from sam.report.intervals import in_parts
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
        decimals = decimals_for(table["net"])
        table["text"] = [number(value, decimals) for value in table["net"]]
        if draws := self.subject.draws:
            found = draws.intervals(column)
            lines = [
                (*in_parts(own, decimals), own.grade, own.low, own.high) for own in found.values()
            ]
            drawn = pd.DataFrame(lines, list(found), ["text", "span", "grade", "low", "high"])
            table = table.drop(columns="text").join(
                drawn.replace("-", "\N{MINUS SIGN}", regex=True)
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
    if flows.outlines:
        if "span" in net:
            net["text"] += (", 90% interval " + net["span"]).where(net["span"] != "", "")
        main = flows.main(flow, region)
        return maps.chart(flows.outlines, net, main, region is not None, f"net {flow}", unit)
    largest = net[net["net"].abs().rank(method="first", ascending=False) <= _MOST_BARS]
    fields = ["name", "value", "text", "low", "high"]
    rows = largest.rename(columns={"net": "value"}).filter(fields).to_dict("records")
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
    drawn = bool(rows) and "high" in rows[0]
    line = bars.mark_rule(strokeWidth=1.5, color="currentColor", aria=False)
    layers = alt.layer(
        bars.mark_bar(size=16).encode(
            x=alt.X("value:Q", title=unit), color=colour, tooltip=tooltip
        ),
        *[line.encode(x="low:Q", x2="high:Q")] * drawn,
        bars.transform_calculate(right=f"max(0, datum.{'high' if drawn else 'value'})")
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
    graded = {"span": "90% interval", "grade": "Grade"} if "span" in net else {}
    table = Table(
        f"Net {flow}, {unit}",
        ["Region", "Net", *graded.values(), "With other regions", "With abroad", "% of GDP"],
        [
            [
                *(row[column] for column in ("name", "text", *graded)),
                *(number(row[part], decimals) for part in ("interregional", "foreign")),
                number(row["share"], 1),
            ]
            for row in net.to_dict("records")
        ],
        numeric=range(1, 7),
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
