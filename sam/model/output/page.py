"""A simulation as a page of charts."""

from collections.abc import Iterator
from dataclasses import dataclass

import altair as alt
import pandas as pd

from sam.model.outcome import WELFARE
from sam.model.output.words import assumptions, label
from sam.model.scenario import TOTAL
from sam.model.simulation import HEADLINES, Simulation, by_region
from sam.report.page import (
    CONFIDENTIAL,
    Block,
    Callout,
    Details,
    Facts,
    Figure,
    Grid,
    Heading,
    Items,
    Page,
    Section,
    Table,
    number,
)
from sam.report.page.bars import bars
from sam.report.sections.style import DIVERGING, LABELS, finished, source

MOST_BARS, MOST_COLUMNS = 30, 16
_NOISE = 7
"""Decimals beyond this are the solver's, and would fill a chart where nothing has changed."""

_FACTS = {
    "gdp_expenditure": "Real GDP",
    "employment_fte": "Employment",
    "consumer_price_index": "Consumer prices",
    "real_after_tax_wage": "Real wage after tax",
}
_TOTALS = {
    "Volumes": "gdp_expenditure gdp_income real_gdp_per_capita output value_added capital_stock "
    "private_consumption government_consumption investment fob_exports cif_imports",
    "Prices": "gdp_deflator consumer_price_index output_price investment_price "
    "government_price_index export_price_index_fob import_price_index_cif real_exchange_rate",
    "People": "population households working_age_population participation_rate employment_fte "
    "unemployment real_spending_per_household",
    "Wages and returns": "nominal_after_tax_wage real_after_tax_wage capital_rent "
    "net_rate_of_return expected_future_net_rate_of_return",
}
_MONEY = {
    "nominal_gdp": "GDP",
    "nominal_disposable_income": "Households' disposable income",
    "nominal_government_balance": "Government balance",
    "nominal_trade_balance": "Trade balance",
}
"""Incomes and balances are shown in money. At benchmark prices they would miss wages and taxes."""

_BY_INDUSTRY = ("output", "output_price", "employment_fte", "investment")
_WELFARE = (
    "The equivalent variation is the income that, at the old prices, would do as much for "
    "households as the change does. The compensating variation values it at the new prices. "
    "Both count the consumption and leisure of all households together, so they rise when more "
    "people live in a region. They leave out saving, public services and the cost of any deficit."
)


@dataclass(frozen=True)
class _View:
    """One set of results: changes from the benchmark, or differences from the baseline."""

    simulation: Simulation
    lines: pd.DataFrame
    id: str
    unit: str

    def of(self, measure: str, *, regions: bool, industries: bool) -> pd.DataFrame:
        """The lines of a measure that are, or are not, told apart on each axis."""
        lines = self.lines[self.lines["measure"] == measure]
        regional = lines["region"] != self.simulation.scenario.nation
        return lines[(regional == regions) & ((lines["industry"] != TOTAL) == industries)]

    def title(self, measure: str) -> str:
        money = self.simulation.about.unit or "in money"
        if measure in WELFARE:
            return f"Welfare ({label(measure).lower()}), {money}"
        return f"{label(measure)}, {self.unit}"

    def names(self, codes: pd.Series) -> list[str]:
        """The regions' names, unless two would share one."""
        names = [self.simulation.about.regions.get(code) or code for code in codes]
        return names if len(set(names)) == codes.nunique() else list(codes)

    def charts(self, axis: str, measures: tuple[str, ...]) -> Iterator[Block]:
        figures, cut = [], False
        for measure in measures:
            lines = self.of(measure, regions=axis == "region", industries=axis == "industry")
            if len(lines) > MOST_BARS:
                largest = lines["value"].abs().nlargest(MOST_BARS).index
                lines, cut = lines.loc[largest].sort_values("value", ascending=False), True
            if len(lines):
                labels = self.names(lines[axis]) if axis == "region" else list(lines[axis])
                id, title = f"{self.id}-{axis}-{measure}", self.title(measure)
                figures.append(bars(id, title, label(axis), labels, lines["value"], MOST_BARS))
        yield Grid(*figures)
        if cut:
            yield f"A chart has the {MOST_BARS} largest changes. The CSV files have them all."


def page_of(simulation: Simulation) -> Page:
    def view(lines: pd.DataFrame, value: str, id: str, unit: str) -> _View:
        lines = lines.assign(value=lines[value].round(_NOISE) + 0.0).dropna(subset="value")
        return _View(simulation, lines, id, unit)

    own, about = view(simulation.levels, "value", "change", "% change"), simulation.about
    regional = (*HEADLINES, WELFARE[1])
    name, beyond = simulation.baseline[0] if simulation.baseline else "", None
    if simulation.differences is not None:
        beyond = view(simulation.differences, "difference", "difference", "percentage points")
    welfare = Heading("Welfare"), _WELFARE, _welfare(own, "Changes in welfare")
    sections = [
        Section("summary", "Summary", *_summary(own, beyond, name)),
        Section("regions", "By region", *own.charts("region", regional), *welfare),
        Section("industries", "By industry", *own.charts("industry", _BY_INDUSTRY), *_tiles(own)),
        Section("nation", "The whole economy", _money(simulation), Grid(*_totals(own))),
    ]
    if beyond:
        blocks = (
            f"Each figure is this scenario's change less that of {name}.",
            Heading("By region"),
            *beyond.charts("region", regional),
            _welfare(beyond, "Differences in welfare"),
            Heading("By industry"),
            *beyond.charts("industry", _BY_INDUSTRY[:2]),
        )
        sections.append(Section("baseline", f"Against {name}", *blocks))
    if simulation.notes:
        sections.append(Section("notes", "Notes", Items(simulation.notes)))
    facts = ("A simulation", about.name, about.year, about.unit)
    subtitle = " · ".join(str(fact) for fact in facts if fact)
    return Page(simulation.title, subtitle, sections, CONFIDENTIAL if about.confidential else "")


def _summary(view: _View, beyond: _View | None, baseline: str) -> Iterator[Block]:
    simulation = view.simulation
    text = f"{simulation.convergence} The new accounts pass the audit."
    text += " Read the results with the notes at the end." * bool(simulation.notes)
    yield Callout("good", "An equilibrium was found", text)
    if beyond:
        yield Heading("Change from the benchmark")
    yield _facts(view, "%")
    if beyond:
        yield Heading(f"Less that of {baseline}")
        yield _facts(beyond, " points")
    yield Heading("What was assumed")
    yield Items(list(assumptions(simulation.scenario)))


def _facts(view: _View, unit: str) -> Facts:
    return Facts(
        {
            name: f"{'+' * (round(value, 2) > 0)}{number(value, 2)}{unit}"
            for measure, name in _FACTS.items()
            for value in view.of(measure, regions=False, industries=False)["value"]
        }
    )


def _welfare(view: _View, title: str) -> Block:
    """The nation comes last."""
    table = by_region(view.lines, WELFARE).reset_index()
    table = table.assign(region=view.names(table["region"])).rename(columns=label)
    caption = f"{title}, {view.simulation.about.unit or 'in money'}"
    shown = Table.of(table, caption, strong=[len(table) - 1])
    return shown if len(table) <= MOST_BARS else Details("Every region", shown)


def _tiles(view: _View) -> Iterator[Block]:
    """Output by region and industry, as shaded cells."""
    every = view.of("output", regions=True, industries=True)
    lines = every.loc[every["benchmark"] != 0, ["region", "industry", "value"]]
    sizes, kept = lines["value"].abs(), lines
    for axis, most in (("region", MOST_COLUMNS), ("industry", MOST_BARS)):
        kept = kept[kept[axis].isin(sizes.groupby(lines[axis]).max().nlargest(most).index)]
    if kept.empty:
        return
    regions, industries = (
        list(every[axis][every[axis].isin(kept[axis])].unique()) for axis in ("region", "industry")
    )
    reach = float(kept["value"].abs().max()) or 1.0
    stops = [reach * step / 2 for step in range(-2, 3)]
    colours = alt.Scale(domain=stops, range=DIVERGING, interpolate="lab")
    crowded = f"width < {8 * max(map(len, regions)) * len(regions)}"
    top = alt.Axis(
        title=None,
        ticks=False,
        domain=False,
        orient="top",
        labelAngle=alt.ExprRef(f"{crowded} ? 270 : 0"),
        labelAlign=alt.ExprRef(f"{crowded} ? 'left' : 'center'"),
        labelBaseline=alt.ExprRef(f"{crowded} ? 'middle' : 'bottom'"),
    )
    chart = (
        source("cells")
        .mark_rect()
        .encode(
            x=alt.X("region:N", scale=alt.Scale(domain=regions, paddingInner=0.04), axis=top),
            y=alt.Y(
                "industry:N", scale=alt.Scale(domain=industries, paddingInner=0.1), axis=LABELS
            ),
            color=alt.Color("value:Q", scale=colours, title=view.unit),
            tooltip=["region:N", "industry:N", alt.Tooltip("value:Q", format=",.3~r")],
        )
    )
    title = f"Output by region and industry, {view.unit}"
    rows = [{str(k): v for k, v in row.items()} for row in kept.to_dict("records")]
    behind = kept.pivot(index="industry", columns="region", values="value").loc[industries, regions]
    table = Table.of(behind.reset_index(names="Industry", allow_duplicates=True), title, 2)
    note = "A cell is empty where the region lacks the industry."
    note += " These are the regions and industries that change most." * (len(kept) < len(lines))
    chart = finished(chart, title, 20 * len(industries), cells=rows)
    yield Figure("output-cells", title, chart, table, note=note)


def _national(simulation: Simulation, lines: pd.DataFrame) -> pd.DataFrame:
    whole = (lines["region"] == simulation.scenario.nation) & (lines["industry"] == TOTAL)
    return lines[whole].set_index("measure")


def _totals(view: _View) -> Iterator[Table]:
    simulation = view.simulation
    changes = _national(simulation, view.lines)[["value"]].rename(columns={"value": "change"})
    if simulation.differences is not None:
        other = _national(simulation, simulation.differences)
        changes = changes.join(other[["baseline", "difference"]])
    for name, measures in _TOTALS.items():
        part = changes.reindex(measures.split()).dropna(subset="change").rename(index=label)
        yield Table.of(part.reset_index().rename(columns=label), f"{name}, {view.unit}", 2)


def _money(simulation: Simulation) -> Table:
    own = _national(simulation, simulation.levels)
    table = own[["benchmark"]].reindex(list(_MONEY)).dropna()
    if simulation.baseline:
        table["baseline"] = _national(simulation, simulation.baseline[1])["level"]
    table = table.assign(scenario=own["level"]).rename(index=_MONEY)
    caption = f"At current prices, {simulation.about.unit or 'in money'}"
    return Table.of(table.reset_index().rename(columns=label), caption)
