"""The accounts of people, tourism and government, each with a row for every region."""

from collections.abc import Iterator, Mapping

import pandas as pd

from sam.analyse.names import words
from sam.report.page import Block, Details, Heading, Items, Section, Table
from sam.report.regional import unit_of
from sam.report.sections.subject import COUNTRY, Part, Subject
from validation.regional import TITLES, RegionalAccount

TITLE = "People, tourism and government"
_OPEN = 25
"""With more regions than this, a table is folded away."""

_MOST_COLUMNS = 8


def part(subject: Subject, texts: Mapping[str, pd.DataFrame]) -> Part:
    """`texts` has the figures of each account, as they are written."""
    blocks: list[Block] = []
    for name, account in subject.result.regional_accounts.items():
        blocks.append(Heading(TITLES[name]))
        if isinstance(account, str):
            blocks.append(f"There is no such account. {account}")
            continue
        tables = list(_tables(subject, TITLES[name], account, texts[name]))
        if name == "government" and (levels := subject.result.government_by_level) is not None:
            lines = levels[["revenue", "current_spending", "current_balance"]].reset_index()
            lines = lines.assign(region=lines["region"].map(subject.names)).rename(columns=words)
            tables.append(Table.of(lines, f"Government by level, {subject.unit}"))
        many = len(account.regions) > _OPEN
        blocks += [Details(f"{TITLES[name]} by region", *tables)] if many else tables
        meanings = [
            f"{words(figure)}: {text.removeprefix('Less: ')}."
            for figure, text in account.captions.items()
            if text != words(figure)
        ]
        blocks += [
            Items(account.notes),
            Details("What the columns mean", Items(meanings), printed=False),
        ]
    return Part(Section("regional", TITLE, *blocks, summary="All regions side by side"))


def _tables(
    subject: Subject, title: str, account: RegionalAccount, cells: pd.DataFrame
) -> Iterator[Table]:
    """A wide account is cut into several tables."""
    names = [subject.names.get(code, code) for code in account.regions] + [COUNTRY]
    count = -(-cells.shape[1] // _MOST_COLUMNS)
    width = -(-cells.shape[1] // count)
    for number in range(count):
        own = cells.iloc[:, number * width : (number + 1) * width]
        header = [_heading(name, unit_of(subject.result, account, name)) for name in own]
        yield Table(
            f"{title} by region" + f" ({number + 1} of {count})" * (count > 1),
            ["Region", *header],
            [[name, *row] for name, row in zip(names, own.to_numpy().tolist(), strict=True)],
            numeric=range(1, width + 1),
            strong=[len(names) - 1],
        )


def _heading(figure: str, unit: str) -> str:
    """Jobs that are counted in jobs need no unit."""
    return words(figure) + f", {unit}" * (unit not in ("", *figure.split("_")))
