"""A simulation as a page of charts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from sam.analyse.names import Names
from sam.model.outcome import WELFARE
from sam.model.output import story
from sam.model.output.words import assumptions, label, sentence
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
    decimals_for,
)
from sam.report.page.charts import bar_chart, signed

MOST_BARS, MOST_COLUMNS = 30, 16
_MOST_SHOCKS = 6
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

    def names(self, codes: pd.Series, axis: str = "region") -> list[str]:
        """Their names, with the code where two would share one."""
        known, nation = Names.of(self.simulation.about), self.simulation.scenario.nation
        names = {code: known.name(axis, code) for code in codes}
        names |= {nation: "Whole country"} if axis == "region" else {}
        uses = Counter(names.values())
        return [names[code] + f" ({code})" * (uses[names[code]] > 1) for code in codes]

    def by_name(self, measure: str, axis: str) -> pd.Series:
        """Of each region or each industry, from the greatest loss to the greatest gain."""
        lines = self.of(measure, regions=axis == "region", industries=axis == "industry")
        named = lines["value"].set_axis(self.names(lines[axis], axis))
        return named.sort_values(kind="stable")

    def charts(self, axis: str, measures: tuple[str, ...]) -> Iterator[Block]:
        figures, cut = [], False
        for measure in measures:
            if len(values := self.by_name(measure, axis)):
                id, title = f"{self.id}-{axis}-{measure}", self.title(measure)
                shown = values[values.abs().rank(method="first", ascending=False) <= MOST_BARS]
                figures.append(_bars(id, title, label(axis), shown, values))
                cut |= len(shown) < len(values)
        yield Grid(*figures)
        if cut:
            yield f"A chart has the {MOST_BARS} largest changes, and the table behind it has all."


def _bars(id: str, title: str, heading: str, shown: pd.Series, every: pd.Series) -> Figure:
    decimals = decimals_for(shown, 3)
    chart = bar_chart(shown.index, shown, (signed(value, decimals) for value in shown))
    behind = every.reset_index().set_axis([heading, "Change"], axis=1)
    return Figure(id, title, chart, Table.of(behind, title))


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
        sections.append(
            Section("notes", "Notes", Items(list(map(Names.of(about).in_text, simulation.notes))))
        )
    facts = ("A simulation", about.name, about.year, about.unit)
    subtitle = " · ".join(str(fact) for fact in facts if fact)
    return Page(simulation.title, subtitle, sections, CONFIDENTIAL if about.confidential else "")


def _summary(view: _View, beyond: _View | None, baseline: str) -> Iterator[Block]:
    simulation = view.simulation
    shocks, against = list(story.shocked(simulation)), f", against {baseline}" * bool(beyond)
    yield Grid(
        Grid(Heading(f"What was shocked{against}"), *_shocks(shocks)),
        Grid(Heading(f"Who gains and who loses{against}"), Items(list(_outcomes(beyond or view)))),
    )
    yield Heading("The whole economy: change from the benchmark")
    yield _facts(view, "%")
    if beyond:
        yield Heading(f"Less that of {baseline}")
        yield _facts(beyond, " points")
    text = f"{simulation.convergence} The new accounts pass the audit."
    text += " Read the results with the notes at the end." * bool(simulation.notes)
    yield Callout("good", "An equilibrium was found", text)
    stated = list(assumptions(simulation.scenario, Names.of(simulation.about)))
    yield Details("What the scenario states", Items(stated))


def _shocks(shocks: list[story.Shocked]) -> Iterator[Block]:
    yield Items(list(map(sentence, shocks))) if shocks else "Nothing was shocked."
    uneven = [shock for shock in shocks if shock.changes.nunique() > 1]
    for at, shock in enumerate(uneven):
        title = f"{label(shock.variable)}: the largest shocks"
        title += shock.unit and f", {shock.unit.strip()}"
        figure = _bars(
            f"shock-{at}", title, "Where", shock.changes.iloc[:_MOST_SHOCKS], shock.changes
        )
        yield figure if len(uneven) == 1 else Details(title, figure)


def _outcomes(view: _View) -> Iterator[str]:
    unit = "%" if view.id == "change" else " points"
    money = view.simulation.about.unit or "money"
    for what, measure, axis, own in (
        ("Regions' output", "output", "region", unit),
        ("Industries' output in the whole country", "output", "industry", unit),
        ("Employment", "employment_fte", "region", unit),
        (f"Households' welfare, in {money},", WELFARE[1], "region", ""),
    ):
        if len(changes := view.by_name(measure, axis)):
            yield story.gains_and_losses(what, axis, changes, own)


def _facts(view: _View, unit: str) -> Facts:
    return Facts(
        {
            name: signed(value, 2) + unit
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
    title = f"Output by region and industry, {view.unit}"
    cells = kept.pivot(index="industry", columns="region", values="value").loc[industries, regions]
    names = view.names(pd.Series(industries), "industry")
    values = cells.astype(object).where(cells.notna(), None).to_numpy().tolist()
    chart = {
        "kind": "tiles",
        "caption": title,
        "header": ["Industry", *view.names(pd.Series(regions))],
        "rows": [[name, *row] for name, row in zip(names, values, strict=True)],
        "reach": float(kept["value"].abs().max()) or 1.0,
        "decimals": 2,
    }
    note = "A cell is empty where the region lacks the industry."
    note += " These are the regions and industries that change most." * (len(kept) < len(lines))
    yield Figure("output-cells", title, chart, note=note)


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
