"""How much of each table is observed, adjusted and modelled, and the largest adjustments."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.catalogue import TABLES
from accounts.record import Adjustment, Balancing
from accounts.sparse import SparseTable
from accounts.status import STATUS_NAMES
from accounts.table import ratio
from sam.analyse.names import words
from sam.report.page import (
    Block,
    Details,
    Facts,
    Figure,
    Heading,
    Section,
    Table,
    decimals_for,
    number,
)
from sam.report.sections.subject import Part, Subject
from sam.report.sums import one_status, runs

TITLE = "Observed, modelled and adjusted"

STATUSES = list(map(words, STATUS_NAMES))
_MEANING = (
    "A figure is observed if a source gives it, or the total or share of the route that it is part "
    "of. It is adjusted if it was observed and then moved to fit other figures, modelled if it "
    "comes from a key, a national coefficient or a default model, and suppressed if its source "
    "withholds it. A figure worked out from others takes the weakest status among them."
)
_LARGEST = 15


def part(subject: Subject, amounts: pd.DataFrame) -> Part:
    tables, sizes, percentages = subject.result.tables, amounts.sum(axis=1), shares(amounts)
    decimals = decimals_for(sizes, 6)
    lines = dict(zip(amounts.index, percentages.to_numpy().tolist(), strict=True))
    rows = [
        [
            words(name),
            TABLES[name].meaning,
            number(tables.cells(name)),
            number(sizes[name], decimals),
            *(number(share, 1) for share in own),
        ]
        for name, own in lines.items()
    ]
    header = ["Table", "Content", "Cells", "Absolute value", *(f"{s}, %" for s in STATUSES)]
    table = Table(f"The tables, {subject.unit}", header, rows, range(2, len(header)))
    bars = [
        {"label": words(name), "parts": own, "text": _given(*own[:2])}
        for name, own in lines.items()
    ]
    chart = {"kind": "shares", "keys": STATUSES, "rows": bars}
    blocks = (
        _MEANING,
        Facts({f"{name}, all tables": f"{own:.1f}%" for name, own in overall(amounts).items()}),
        Figure("statuses", "Each table by status, % of its value", chart, table),
        *_adjustments(subject),
    )
    summary = "Each table by status, and the largest adjustments"
    return Part(Section("status", TITLE, *blocks, summary=summary))


def _given(observed: float, adjusted: float) -> str:
    return f"{observed:.1f}% observed" + f", {adjusted:.1f}% adjusted" * (adjusted > 0)


def amounts_of(subject: Subject) -> pd.DataFrame:
    """The sum of absolute values, by table and status."""
    tables = subject.result.tables
    pieces = tables.pieces().collect(_by_status)
    sums = {
        name: sum(piece[name] for piece in pieces if name in piece)
        for name in tables
        if TABLES[name].path
    }
    return pd.DataFrame(np.array(list(sums.values())), list(sums), STATUSES)


def shares(amounts: pd.DataFrame) -> pd.DataFrame:
    parts = 100 * ratio(amounts, amounts.to_numpy().sum(axis=1, keepdims=True))
    return pd.DataFrame(parts, amounts.index, amounts.columns)


def overall(amounts: pd.DataFrame) -> dict[str, float]:
    """The percentage of all tables' value that has each status."""
    sums = amounts.to_numpy().sum(axis=0)
    return dict(zip(STATUSES, (100 * ratio(sums, sums.sum())).tolist(), strict=True))


def _by_status(tables: Mapping[str, SparseTable]) -> dict[str, np.ndarray]:
    found = {name: np.zeros(len(STATUSES)) for name in tables}
    for name, table in tables.items():
        for run in runs(table):
            if (status := one_status(run)) is None:
                found[name] += np.bincount(run.status, np.abs(run.values), len(STATUSES))
            else:
                found[name][status] += np.abs(run.values).sum()
    return found


def _adjustments(subject: Subject) -> Iterator[Block]:
    result = subject.result
    notes = [note for note in result.notes if note.kind == "adjustment"]
    notes.sort(key=lambda note: -abs(note.size or 0))
    yield Heading("The largest adjustments")
    if not notes and not result.balancing:
        yield "Nothing was adjusted."
    decimals = decimals_for((note.size or 0 for note in notes), 6)
    rows = [
        [subject.named(n.text), words(n.step), "" if n.size is None else number(n.size, decimals)]
        for n in notes
    ]
    header = ["Adjustment", "Step", "Money moved"]
    if rows:
        caption = f"Adjustments made in the build, {subject.unit}"
        yield Table(caption, header, rows[:_LARGEST], (2,), id="adjustments")
    if rest := rows[_LARGEST:]:
        yield Details(
            f"{len(rest)} more", Table(f"Smaller ones, {subject.unit}", header, rest, (2,))
        )
    if result.balancing:
        yield from _balancing(subject, result.balancing)


def _balancing(subject: Subject, balancing: Balancing) -> Iterator[Block]:
    unit = subject.unit

    def moves(caption: str, adjustments: Sequence[Adjustment]) -> Iterator[Table]:
        rows = [
            (subject.naming.labelled(a.where), a.before, a.after, a.after - a.before)
            for a in adjustments
        ]
        if rows:
            frame = pd.DataFrame(rows, columns=["Where", "Before", "After", "Change"])
            yield Table.of(frame, f"{caption}, {unit}", decimals_for(frame["Change"], 4))

    if balancing.overrides:
        rows = [
            (*map(subject.naming.labelled, (o.row, o.column)), o.before, o.after, o.reason)
            for o in balancing.overrides
        ]
        frame = pd.DataFrame(rows, columns=["Row", "Column", "Before", "Set to", "Reason"])
        yield Table.of(frame, f"Cells set by hand, {unit}")
    yield from moves("The cells that balancing moved most", balancing.largest)
    yield from moves("Uncertain totals that gave way", balancing.totals)
    changes = [(words(c.table), c.cells, c.moved, f"{c.share:.2%}") for c in balancing.by_table]
    by_table = pd.DataFrame(changes, columns=["Table", "Cells", "Moved", "Share of its value"])
    zeroed = f"The largest of {balancing.zeroed_count:,} cells that fell to zero"
    yield Details(
        "More on balancing",
        Table.of(by_table, f"What balancing moved in each table, {unit}"),
        *moves("The largest moves for their reliability", balancing.most_surprising),
        *moves(zeroed, balancing.zeroed),
    )
