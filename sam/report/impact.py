"""The effects of a shock as a page, for a reader who is no economist."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from accounts.problems import listing
from sam.analyse.effects.choices import TITLES
from sam.analyse.effects.circuit import RECEIVED
from sam.analyse.effects.shocks import JOBS_AT_HOME, PAY_AT_HOME, Impact
from sam.analyse.names import with_currency
from sam.report.multipliers import by_round, measures_of
from sam.report.page import (
    CONFIDENTIAL,
    Block,
    Chart,
    Details,
    Facts,
    Figure,
    Grid,
    Heading,
    Items,
    Page,
    Section,
    Table,
    decimals_for,
    number,
    tag,
)
from sam.report.page.charts import bar_chart
from sam.report.page.outlines import Outlines, outlines
from sam.result.quantities import JOBS
from sam.result.result import Description

_MEASURES = {
    JOBS: "Jobs",
    JOBS_AT_HOME: "Jobs by home",
    "value_added": "Value added",
    "income": "Pay",
    PAY_AT_HOME: "Pay by home",
    "output": "Output",
}
_AT_HOME = {JOBS: JOBS_AT_HOME, "income": PAY_AT_HOME}
_ROUNDS = {
    "direct": "Direct: where the change first arrives",
    "indirect": "Indirect: at suppliers, and theirs",
    "induced": "Induced: through spending out of income",
}
_CHANNELS = {
    "trade": "Suppliers in other regions",
    "commuting": "Pay of commuters",
    "shopping": "Shopping in other regions",
    "tourism": "Trips to other regions",
    "business_purchases": "Firms' purchases in other regions",
    "public_purchases": "Public purchases in other regions",
    "capital_income": "Profits that go elsewhere",
    "factor_income": "Pay and profits that go elsewhere",
    "transfers": "Transfers to other regions",
    "abroad": "Imports and other payments abroad",
    "taxes": "Taxes",
    "saving": "Saving",
    "not_respent": "Income that is not followed further",
}
_COUNTED = {
    "type1": "This counts suppliers, and their suppliers. It leaves out what workers spend.",
    "type2": "This counts suppliers, and their suppliers, and what workers spend of their pay.",
    "sam": "This counts suppliers, and their suppliers, and what is spent of pay and profits.",
}
_LIMITS = (
    "This is an estimate, and no forecast. Prices and wages stay as they are, nobody who loses a "
    "job finds another, and every new job can be filled. So lasting effects are usually smaller."
)
_MOST_CHANGES = 5
_LEAST_SHARE = 0.005
"""A channel with less of the shock than this gets no bar."""


def page_of(found: Impact, about: Description | None, unit: str | None, confidential: bool) -> Page:
    view = _View(found, unit or "")
    places = [view.region(code) for code in found.place if code]
    place = "".join(places) if len(places) < 2 else f"the {len(places):,} regions of the change"
    drawn = outlines(about.map) if about and len(about.map.points) > 1 else None
    sections = [
        Section("answer", "The answer", *view.answer(place)),
        Section("regions", "Where it is felt", *view.regions(drawn)),
        Section("industries", "In which industries", *view.industries()),
        Section("leakages", "Where the money leaves", *view.leakages(place)),
        Section("method", "How far to trust it", *view.method()),
    ]
    single = len(found.changes) == 1
    title = _sentence(found.changes[0]) if single else f"{len(found.changes):,} changes together"
    facts = ("An estimate of the effects", *((about.name, about.year) if about else ()))
    subtitle = " · ".join(str(fact) for fact in facts if fact)
    data = {"map": drawn.for_page()} if drawn else {}
    return Page(title, subtitle, sections, CONFIDENTIAL * confidential, data=data)


@dataclass(frozen=True)
class _View:
    found: Impact
    unit: str

    @property
    def main(self) -> str:
        """The measure that a reader asks about first."""
        table = self.found.table
        return JOBS if JOBS in table and table[JOBS].any() else "value_added"

    @property
    def measures(self) -> list[str]:
        known = measures_of(self.found.table)
        return [
            name
            for name in dict.fromkeys([*_MEASURES, *known])
            if name in known and name != RECEIVED
        ]

    def region(self, code: str) -> str:
        return self.found.names.name("region", code) if len(self.found.table) > 1 or code else "All"

    def title(self, name: str) -> str:
        unit = "" if name in (JOBS, JOBS_AT_HOME) else self.found.units.get(name, self.unit)
        return ", ".join(filter(None, [_MEASURES.get(name, name), unit]))

    def answer(self, place: str) -> Iterator[Block]:
        found, totals = self.found, self.found.table.sum()
        parts = [
            self._change(name, totals[name]) for name in dict.fromkeys([self.main, "value_added"])
        ]
        text = f"In all, this means about {' and '.join(parts)}."
        local = found.table[self.main].reindex(found.place).sum()
        if place and totals[self.main] and 0 < (share := local / totals[self.main]) < 0.995:
            text += f" Of the effect on {_MEASURES[self.main].lower()}, {share:.0%} is in {place}."
        yield tag("p", text, class_="callout plain answer")
        if (count := len(found.changes)) > 1:
            changes = Items(list(map(_sentence, found.changes)))
            yield changes if count <= _MOST_CHANGES else Details(f"The {count:,} changes", changes)
        at_work = [name for name in self.measures if name in measures_of(self._industries)]
        yield Facts({self.title(name): _signed(totals[name]) for name in at_work})
        if (ends := found.total) is not None:
            low, high = sorted((ends[f"{self.main}_{end}"] for end in ("low", "high")), key=abs)
            yield (
                f"With the errors in the regional figures, the effect on"
                f" {_MEASURES[self.main].lower()} lies between {_signed(low)} and {_signed(high)}"
                " in nine cases out of ten. That leaves out the errors of the method itself."
            )
        yield _COUNTED[found.kind]
        rounds = by_round(found)[at_work]
        rounds = rounds[rounds.any(axis="columns")].rename(_ROUNDS)
        yield self._table(rounds, "Round", "How the effects come about")

    def regions(self, drawn: Outlines | None) -> Iterator[Block]:
        table = self.found.table[self.measures].sort_values(self.main, key=abs, ascending=False)
        work = self.main if self.main == JOBS or PAY_AT_HOME not in table else "income"
        views = {work: "by place of work", _AT_HOME.get(work, ""): "by place of residence"}
        views = {name: f"{self.title(work)}, {own}" for name, own in views.items() if name in table}
        names = {code: self.region(code) for code in table.index}
        largest = table[list(views)].abs().max(axis=None)
        if drawn and largest:
            charts = (_circles(drawn, table[name], names, largest) for name in views)
            maps = zip(views.items(), charts, strict=True)
            yield Grid(*(Figure(f"map-{name}", title, chart) for (name, title), chart in maps))
            off = [
                names[code] for code in table.index[table[work] != 0] if code not in drawn.points
            ]
            yield "The area of a circle is the size of the effect." + (
                f" Not on the map: {listing(off)}." if off else ""
            )
        elif len(table) > 1:
            named = table.rename(names)
            yield Grid(
                *(self._bars(f"by-{n}", own, "Region", named[n], 12) for n, own in views.items())
            )
        table = table.rename(names)
        yield self._table(table, "Region", "The effects by region", most=8)
        if len(table) > 9:
            yield Details(
                f"All {len(table):,} regions", self._table(table, "Region", "All regions")
            )

    def industries(self) -> Iterator[Block]:
        sums = self._industries.groupby("industry", sort=False).sum()
        sums = sums[[name for name in self.measures if name in sums]]
        sums = sums.sort_values(self.main, key=abs, ascending=False)
        sums = sums.rename(lambda code: self.found.names.name("industry", code) or "Own staff")
        title = f"{self.title(self.main)}: the industries that are most affected"
        yield self._bars("by-industry", title, "Industry", sums[self.main], most=10)

    def leakages(self, place: str) -> Iterator[Block]:
        net, whole = self.found.leakages["net"], sum(self.found.shock.values())
        gross = sum(map(abs, self.found.shock.values()))
        net = net[net.abs() > 1e-9 * gross].sort_values(key=abs, ascending=False)
        if net.empty:
            yield "The changes cancel out."
            return
        net = net.rename(lambda name: _CHANNELS.get(name) or _sentence(name.replace("_", " ")))
        size, where = with_currency(_rounded(abs(whole)), self.unit), place or "the economy"
        yield (
            f"The change takes {size} of spending out of {where}. In the end, that money would"
            " have gone these ways, so this is where it is missed."
            if whole < 0
            else f"The change brings {size} into {where}. In the end, that money goes these ways."
        )
        title = ", ".join(filter(None, ["What leaves, less what comes back", self.unit]))
        large = int((net.abs() >= _LEAST_SHARE * net.abs().sum()).sum())
        yield self._bars("by-channel", title, "Way", net.rename("Amount"), large)

    def method(self) -> Iterator[Block]:
        found = self.found
        yield _LIMITS
        yield Items([f"The method is that of {TITLES[found.kind]} multipliers.", *found.basis])
        if found.notes:
            yield Heading("Notes for the analyst")
            yield Items(found.notes)

    @property
    def _industries(self) -> pd.DataFrame:
        assert self.found.industries is not None
        return self.found.industries

    def _bars(self, id: str, title: str, heading: str, values: pd.Series, most: int) -> Figure:
        """The table behind has every line."""
        shown = values.iloc[:most]
        chart = bar_chart(shown.index, shown, map(_signed, shown))
        return Figure(id, title, chart, self._table(values.to_frame(), heading, title))

    def _change(self, name: str, value: float) -> str:
        if name == JOBS:
            return f"{_rounded(abs(value))} {'fewer' if value < 0 else 'more'} jobs"
        size = with_currency(_rounded(abs(value)), self.unit)
        return f"{size} {'less' if value < 0 else 'more'} {_MEASURES[name].lower()}"

    def _table(self, frame: pd.DataFrame, heading: str, caption: str, most: int = 0) -> Table:
        """With a total. Each column has the decimals that its own unit needs."""
        lines = list(frame.iterrows())
        if most and len(lines) > most + 1:
            lines[most:] = [(f"{len(lines) - most:,} others", frame[most:].sum())]
        lines.append(("Total", frame.sum()))
        places = {name: decimals_for([*frame[name], frame[name].sum()], 3) for name in frame}
        rows = [[str(label), *(number(own[n], places[n]) for n in frame)] for label, own in lines]
        header = [heading, *(self.title(name) for name in frame)]
        return Table(caption, header, rows, range(1, len(header)), strong=[len(rows) - 1])


def _circles(drawn: Outlines, effects: pd.Series, names: dict[str, str], largest: float) -> Chart:
    """`largest` gets the largest circle, so that two maps can share their scale."""
    ranked = effects[effects.index.isin(drawn.points) & (effects != 0)]
    circles = [
        {"code": code, "share": value / largest, "name": names[str(code)], "text": _signed(value)}
        for code, value in ranked.sort_values(key=abs, ascending=False).items()
    ]
    return {"kind": "map", "description": f"A map of {effects.name}", "circles": circles}


def _rounded(value: float) -> str:
    """To three digits at most, for such an estimate can bear no more."""
    return number(float(f"{value:.3g}") if abs(value) >= 100 else value, decimals_for([value], 2))


def _signed(value: float) -> str:
    return f"{'+' * bool(value > 0)}{_rounded(value)}"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
