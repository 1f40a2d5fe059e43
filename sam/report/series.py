"""A series of years, as a page and in the terminal."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sam.project.years import in_runs
from sam.report.page import (
    CONFIDENTIAL,
    Block,
    Callout,
    Details,
    Items,
    Page,
    Section,
    Table,
    decimals_for,
    number,
)
from sam.report.plain import paragraph, table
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
    data: dict[str, Any] = {}
    if series.years:
        regions = [None, *sorted(series.regions, key=lambda code: series.regions[code].casefold())]
        data["regions"] = [_region(series, region) for region in regions]
        data["figures"] = list(_names(series).values())
        unit = series.unit or "the unit of the sources"
        note = f"In {unit}, at current prices. An orange point is a jump or a break."
        sections.append(Section("review", "Jumps and breaks", *_findings(series.findings)))
        sections.append(Section("figures", "Figures", note))
    banner = CONFIDENTIAL if series.confidential else ""
    return Page(
        series.name or "Series",
        "A series of years",
        sections,
        banner,
        ["series.js"] if data else [],
        data,
    )


def _findings(findings: tuple[SeriesFinding, ...]) -> Iterator[Block]:
    def listed(caption: str, own: tuple[SeriesFinding, ...]) -> Table:
        return Table(caption, ["What", "Why"], [[f.text, f.cause] for f in own])

    yield listed("The gravest first", findings[:_FIRST]) if findings else "None is found."
    if rest := findings[_FIRST:]:
        yield Details(f"{len(rest):,} more", listed("Further ones", rest))


def _region(series: Series, region: str | None) -> dict[str, Any]:
    """What series.js shows of a region, or of the whole country."""
    figures, names = _by_year(series, region), _names(series)
    odd = {(own.figure, own.year) for own in series.findings if own.region == (region or "")}
    decimals = decimals_for(figures.to_numpy().ravel())
    charts = [
        {
            "kind": "line",
            "description": f"{name} by year",
            "points": [
                {"year": y, "value": v, "text": number(v, decimals), "odd": (figure, y) in odd}
                for y, v in figures[figure].dropna().items()
            ],
        }
        for figure, name in names.items()
    ]
    rows = [
        [str(year), *(number(value, decimals) for value in row)] for year, row in figures.iterrows()
    ]
    name = COUNTRY if region is None else series.regions[region]
    return {"code": region, "name": name, "charts": charts, "rows": rows}
