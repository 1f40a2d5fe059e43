"""A comparison as a page."""

from collections.abc import Iterable, Iterator

import pandas as pd

from sam.analyse.comparison.changes import Changes
from sam.analyse.comparison.revisions import NATION
from sam.report.comparison import lists
from sam.report.page import (
    CONFIDENTIAL,
    Block,
    Callout,
    Details,
    Grid,
    Heading,
    Items,
    Page,
    Section,
    Table,
)
from sam.report.page.charts import bars

MOST_SHOWN, MOST_FOLDED = 15, 100
_CODES = ("file", "where", "setting")
_CHARTED = ("gdp_market_place", "gdp", "saving")
_MOVED = (
    '"Moved" adds up the revisions of the cells whatever their signs, so it shows what a total '
    'hides. "Cells" counts them.'
)


def page_of(found: Changes) -> Page:
    by = found.tables.index.name
    parts = (
        ("inputs", "Inputs and settings", lists.inputs, ()),
        ("audit", "Audit", lists.audit, ()),
        ("accounts", "Accounts", lists.accounts, ()),
        ("causes", "Revisions by cause", lists.causes, ()),
        ("bridge", "From GDP to saving", lists.bridge, _bridge_charts(found)),
        ("people", "People, tourism and government", lists.regional_accounts, ()),
        ("regions", "By region", lists.regions, _moved_chart(found, found.regions)),
        ("tables", f"By {by}", lists.tables, _moved_chart(found, found.tables)),
        ("cells", "By cell", lists.cells, ()),
    )
    sections = [Section("summary", "Summary", *_summary(found))]
    for id, title, part, charts in parts:
        if tables := list(_tables(part(found, MOST_SHOWN), part(found, MOST_FOLDED))):
            sections.append(Section(id, title, *charts, *tables))
    subtitle = f"From {found.old.name} to {found.new.name}"
    return Page("What changed", subtitle, sections, CONFIDENTIAL if found.confidential else "")


def _summary(found: Changes) -> Iterator[Block]:
    if found.old.passed and not found.new.passed:
        yield Callout("bad", "The audit now fails", lists.headline(found))
    elif found.same_figures:
        yield Callout("good", "The same figures", lists.headline(found))
    else:
        yield Callout("warning", "Figures are revised", lists.headline(found))
    yield Items([f"{age}: {text}" for age, text in lists.sides(found).items()])
    yield Heading("How they were compared")
    yield Items([*found.notes, lists.threshold(found)])


def _tables(short: Iterable[lists.Listing], long: Iterable[lists.Listing]) -> Iterator[Block]:
    for first, more in zip(short, long, strict=True):
        yield _table(first)
        if len(more.frame) > len(first.frame):
            yield Details(f"Show {len(more.frame):,} lines", _table(more))


def _table(own: lists.Listing) -> Table:
    numeric = range(own.labels, own.frame.shape[1])
    rows = [
        [
            text.replace("-", "\N{MINUS SIGN}") if at in numeric else text
            for at, text in enumerate(row)
        ]
        for row in own.frame.to_numpy()
    ]
    header = [name.capitalize() for name in own.frame]
    code = [at for at, name in enumerate(own.frame) if name in _CODES]
    return Table(own.caption, header, rows, numeric, code=code)


def _bridge_charts(found: Changes) -> Iterator[Block]:
    revised, figures = lists.headline_revisions(found), []
    for column in _CHARTED:
        name = lists.HEADLINES[column]
        lines = lists.ranked(revised[(revised["figure"] == name) & (revised["region"] != NATION)])
        labels = [lists.region_name(found, code) for code in lines["region"]]
        if labels:
            title = lists.with_unit(found, f"The largest revisions of {name}")
            figures.append(bars(f"{column}-chart", title, "Region", labels, lines["change"]))
    yield Grid(*figures)
    yield from lists.terms(found)


def _moved_chart(found: Changes, sums: pd.DataFrame) -> Iterator[Block]:
    by = str(sums.index.name)
    labels = [lists.region_name(found, own) if by == "region" else own for own in sums.index]
    title = lists.with_unit(found, f"How much moved, by {by}")
    yield bars(f"{by}-chart", title, by.capitalize(), labels, sums["moved"])
    pays = f" A cell counts for the {by} that pays it and for the one that receives it."
    yield _MOVED + pays * (by in ("region", "account"))
