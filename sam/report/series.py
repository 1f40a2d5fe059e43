"""A series of years, as a page and in the terminal."""

from collections.abc import Iterator

import altair as alt
import pandas as pd

from sam.project.years import in_runs
from sam.report.page import (
    CONFIDENTIAL,
    Block,
    Callout,
    Details,
    Figure,
    Grid,
    Items,
    Page,
    Section,
    Table,
    decimals_for,
    number,
)
from sam.report.plain import paragraph, table
from sam.report.sections.choice import Choice, chooser
from sam.report.sections.style import BLUE, ORANGE, Rows, finished, source
from sam.report.sections.subject import COUNTRY
from sam.series import Series
from validation.review.series import WATCHED, SeriesFinding

_FIRST = 10
_NET = {"net_commuting": "Net commuting", "net_tourism": "Net tourism", "saving": "Saving"}
_IN_TERMINAL = ("value_added", "D.1", "household_consumption_residence", "investment", "saving")


def _names(series: Series) -> dict[str, str]:
    names = {figure: name for figure, (name, _) in WATCHED.items()} | _NET
    return {
        f: name
        for f, name in names.items()
        if any(f in own.figures and own.figures[f].any() for own in series.years)
    }


def _by_year(series: Series, region: str | None) -> pd.DataFrame:
    rows = {
        own.year: own.figures.sum(min_count=1)
        if region is None
        else own.figures.reindex([region]).iloc[0]
        for own in series.years
    }
    return pd.DataFrame(rows).T.reindex(columns=list(_names(series)))


def _verdict(series: Series) -> str:
    built = (
        f"Built {in_runs(own.year for own in series.years)}" if series.years else "No year is built"
    )
    return built + f"; {in_runs(series.failures)} FAILED" * bool(series.failures)


def series_summary(series: Series) -> Iterator[str]:
    yield ", ".join(filter(None, (series.name, series.unit))) or "Series"
    yield f"\n{_verdict(series)}."
    for year, why in series.failures.items():
        yield from paragraph(f"{year}: {why}")
    if series.years:
        figures = _by_year(series, None).filter(_IN_TERMINAL)
        decimals, names = decimals_for(figures.to_numpy().ravel()), _names(series)
        rows = [
            [str(year), *(f"{value:,.{decimals}f}" for value in row)]
            for year, row in figures.iterrows()
        ]
        yield ""
        yield from table(["Year", *(names[f].replace(" ", "\n", 1) for f in figures)], rows)
    if filled := [own.year for own in series.years if own.filled]:
        yield f"\nSome sources are filled in {in_runs(filled)}. status.csv says which."
    if series.findings:
        yield "\nJumps and breaks, the gravest first:"
    for rank, finding in enumerate(series.findings[:_FIRST], 1):
        yield from paragraph(str(finding), f"  {rank}. ")
    if (more := len(series.findings) - _FIRST) > 0:
        yield f"  and {more:,} more, in series.html"


def page_of(series: Series) -> Page:
    status = series.status.reset_index().astype(str)
    years = Table(
        "Each year", ["Year", "Status", "Filled sources", "Fault"], status.to_numpy().tolist()
    )
    verdict = Callout(
        "good" if series.passed else "bad",
        _verdict(series),
        "Each year's folder has a report of its own.",
    )
    sections = [
        Section("years", "Years", verdict, Items(series.warnings), Details("Each year", years))
    ]
    data = {}
    if series.years:
        regions = [None, *sorted(series.regions, key=lambda code: series.regions[code].casefold())]
        choices = [_choice(series, region) for region in regions]
        control, data["region"] = chooser("region", "Region", choices, 0)
        figures = (
            Figure(id, name, _chart(name, choices[0].charts[id]["points"]))
            for id, name in zip(choices[0].charts, _names(series).values(), strict=True)
        )
        unit = series.unit or "the unit of the sources"
        note = f"In {unit}, at current prices. An orange point is a jump or a break."
        sections.append(Section("review", "Jumps and breaks", *_findings(series.findings)))
        sections.append(
            Section("figures", "Figures", control, note, Grid(*figures), *choices[0].tables)
        )
    banner = CONFIDENTIAL if series.confidential else ""
    return Page(
        series.name or "Series",
        "A series of years",
        sections,
        banner,
        ("sections/choice.js",),
        data,
    )


def _findings(findings: tuple[SeriesFinding, ...]) -> Iterator[Block]:
    def listed(caption: str, own: tuple[SeriesFinding, ...]) -> Table:
        return Table(caption, ["What", "Why"], [[f.text, f.cause] for f in own])

    yield listed("The gravest first", findings[:_FIRST]) if findings else "None is found."
    if rest := findings[_FIRST:]:
        yield Details(f"{len(rest):,} more", listed("Further ones", rest))


def _choice(series: Series, region: str | None) -> Choice:
    figures, names = _by_year(series, region), _names(series)
    odd = {(own.figure, own.year) for own in series.findings if own.region == (region or "")}
    decimals = decimals_for(figures.to_numpy().ravel())
    charts = {
        f"chart-{n}": {
            "points": [
                {"year": year, "value": round(value, decimals), "odd": (figure, year) in odd}
                for year, value in figures[figure].dropna().items()
            ]
        }
        for n, figure in enumerate(figures)
    }
    name = COUNTRY if region is None else series.regions[region]
    rows = [
        [str(year), *(number(value, decimals) for value in row)] for year, row in figures.iterrows()
    ]
    return Choice(
        name,
        charts,
        [Table(name, ["Year", *names.values()], rows, range(1, len(names) + 1), id="by-year")],
    )


def _chart(name: str, points: Rows) -> alt.LayerChart:
    line = source("points").encode(
        x=alt.X("year:O", title=None, axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        y=alt.Y("value:Q", title=None, axis=alt.Axis(tickCount=4)),
    )
    colour = alt.ColorValue(BLUE, condition={"test": "datum.odd", "value": ORANGE})
    tooltip = [
        alt.Tooltip("year:O", title="Year"),
        alt.Tooltip("value:Q", title="Amount", format=","),
    ]
    dots = line.mark_circle(size=60, opacity=1).encode(color=colour, tooltip=tooltip)
    return finished(
        alt.layer(line.mark_line(color=BLUE, aria=False), dots),
        f"{name} by year",
        140,
        points=points,
    )
