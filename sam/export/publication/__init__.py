"""The tables that an office publishes from a result.

    areas -> tables of exact figures -> rounded together -> a release -> workbooks and CSV

Each table is made of sums of the SAM's cells. In a public release, a sum is withheld if it differs
in any of the rival SAMs that protect the confidential figures. So all that is printed, in all the
tables together, is as true of each rival as of the result.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from accounts.problems import counted, listing, refuse
from sam.export.companions import ENDING, write_list
from sam.export.disclosure import Disclosure, disclose
from sam.export.publication import flows, folder, gdp, households, macro, regional, supply_use
from sam.export.publication.areas import Areas
from sam.export.publication.books import Books
from sam.export.publication.figures import Payments
from sam.export.publication.grades import add_intervals
from sam.export.publication.measures import Measures
from sam.export.publication.release import CONFIDENTIAL, Printed, Release
from sam.export.publication.rounding import rounded
from sam.export.publication.table import Table
from sam.files import replacing
from sam.result.result import Result
from validation.regional import TITLES
from validation.regional.people import COMMUTERS

_ALIKE = (
    "Money is at current prices. A sum has the weakest status of its parts, even where it agrees "
    "with an official total."
)
_LEFT_OUT = (
    "To protect confidential figures, this release has no accounts of people, tourism or "
    "government, no transfers in kind and no grades."
)


def publish(
    result: Result,
    out: Path,
    regions: Sequence[str],
    public: bool,
    step: float | None,
    warn: Callable[[str], None],
) -> None:
    areas, marked = Areas.of(result.description, regions), bool(result.description.confidential)
    if failed := [check.name for check in result.audit.failures]:
        where = str(result.path or result.description.name)
        raise refuse(
            where, f"it fails its audit ({listing(failed)})", "Mend it, and build it again"
        )
    measures = Measures.of(result, step)
    disclosure = disclose(result) if public and marked else None
    tables = _tables(result, areas, measures, disclosure)
    printed = [Printed.of(*own) for own in zip(tables, rounded(tables), strict=True)]
    about, notes = result.description, [_ALIKE, *_remarks(result, disclosure)]
    release = Release(about.name, about.year, printed, notes, marked and not public)
    # The list tells the marked figures from their companions, so it lies outside the release.
    listed = out.resolve().with_name(out.resolve().name + ENDING)
    with ExitStack() as drafts:
        if disclosure:
            draft = drafts.enter_context(replacing(listed))
            write_list(disclosure.marked, disclosure.companions, draft)
        folder.write(release, drafts.enter_context(replacing(out)))
    for text in _warnings(release, out, listed, public, disclosure):
        warn(text)


def _tables(
    result: Result, areas: Areas, measures: Measures, disclosure: Disclosure | None
) -> list[Table]:
    payments, money = Payments(result, areas, disclosure), measures.money
    books = Books(result, payments)
    tables = [
        *gdp.tables(books, areas, money),
        *households.tables(payments, result.description, measures, disclosure is not None),
        # What is no sum of the SAM's cells has no rival, and so cannot be shown to be safe.
        *(() if disclosure else regional.tables(result, areas, measures)),
        *flows.in_money(payments, money),
    ]
    if COMMUTERS in result.quantities and not disclosure:
        tables += flows.commuters(result.quantities[COMMUTERS].table, areas, measures.counts)
    if result.draws and not disclosure:
        add_intervals(tables, result, result.draws, areas)
    return [*tables, *supply_use.tables(books, areas.chosen, money), *macro.tables(payments, money)]


def _remarks(result: Result, disclosure: Disclosure | None) -> list[str]:
    if disclosure:
        return [_LEFT_OUT]
    lacking = (name for name, own in result.regional_accounts.items() if isinstance(own, str))
    return [
        f"There is no {TITLES[own].lower()} account, for no source gives it." for own in lacking
    ]


def _warnings(
    release: Release, out: Path, listed: Path, public: bool, disclosure: Disclosure | None
) -> list[str]:
    if disclosure:
        withheld = sum(int((table.status == CONFIDENTIAL).sum()) for table in release.tables)
        return [
            f"The tables withhold {counted(withheld, 'figure')}. {_LEFT_OUT}",
            *disclosure.warnings,
            f"{listed} lists the figures of the sources that must stay unpublished.",
        ]
    texts = []
    if release.confidential:
        texts.append(f"{out} holds confidential figures. To publish it, add --public.")
    elif public:
        texts.append("No figure of this result is marked as confidential, so none is withheld.")
    if doubted := sum(g.grade == "D" for table in release.tables for g in table.grades.values()):
        texts.append(f"The grade D, too uncertain to use, is on {counted(doubted, 'figure')}.")
    return texts
