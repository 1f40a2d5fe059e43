"""How much of each table is observed, adjusted and modelled, and the largest adjustments."""

from collections.abc import Iterator, Mapping, Sequence

import altair as alt
import numpy as np
import pandas as pd

from accounts.catalogue import TABLES
from accounts.record import Adjustment, Balancing
from accounts.sparse import SparseTable
from accounts.status import STATUS_NAMES
from accounts.table import ratio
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
from sam.report.sections.choice import ScriptedSection
from sam.report.sections.style import BLUE, LABELS, ORANGE, PALE, PURPLE, finished, source
from sam.report.sections.subject import Subject, words

TITLE = "Observed, modelled and adjusted"

_STATUSES = list(map(words, STATUS_NAMES))
_MEANING = (
    "A figure is observed if a source gives it, or the total or share of the route that it is part "
    "of. It is adjusted if it was observed and then moved to fit other figures, modelled if it "
    "comes from a key, a national coefficient or a default model, and suppressed if its source "
    "withholds it. A figure worked out from others takes the weakest status among them."
)
_LARGEST = 15


def chart(subject: Subject) -> alt.LayerChart:
    return _chart(_shares(_amounts(subject)))


def _chart(shares: pd.DataFrame) -> alt.LayerChart:
    rows = [
        {"table": words(name), "status": status, "order": order, "share": share}
        for name, own in shares.iterrows()
        for order, (status, share) in enumerate(own.items())
        if share > 0
    ]
    colours = alt.Scale(domain=_STATUSES, range=[BLUE, ORANGE, PALE, PURPLE])
    legend = alt.Legend(title=None, orient="top", columns=2)
    title = "% of the table's absolute value"
    bars = (
        source("shares")
        .mark_bar()
        .encode(
            x=alt.X("share:Q", title=title, scale=alt.Scale(domain=[0, 100], nice=False)),
            y=alt.Y("table:N", sort=None, axis=LABELS),
            color=alt.Color("status:N", scale=colours, legend=legend),
            order="order:Q",
            tooltip=[
                alt.Tooltip("table:N", title="Table"),
                alt.Tooltip("status:N", title="Status"),
                alt.Tooltip("share:Q", title="%", format=".1f"),
            ],
        )
    )
    return finished(alt.layer(bars), "The status of each table", 20 * len(shares), shares=rows)


def part(subject: Subject) -> ScriptedSection:
    amounts, tables = _amounts(subject), subject.result.tables
    sizes, overall = amounts.sum(axis=1), _shares(amounts.sum().to_frame().T).iloc[0]
    decimals = decimals_for(sizes, 6)
    rows = [
        [
            words(name),
            TABLES[name].meaning,
            number(tables.cells(name)),
            number(sizes[name], decimals),
            *(number(share, 1) for share in own),
        ]
        for name, own in _shares(amounts).iterrows()
    ]
    header = ["Table", "Content", "Cells", "Absolute value", *(f"{s}, %" for s in _STATUSES)]
    table = Table(f"The tables, {subject.unit}", header, rows, range(2, len(header)))
    blocks = (
        _MEANING,
        Facts({f"{status}, all tables": f"{share:.1f}%" for status, share in overall.items()}),
        Figure("statuses", "Each table by status, % of its value", _chart(_shares(amounts)), table),
        *_adjustments(subject),
    )
    return ScriptedSection(Section("status", TITLE, *blocks))


def _amounts(subject: Subject) -> pd.DataFrame:
    """The sum of absolute values, by table and status."""
    tables = subject.result.tables
    pieces = tables.pieces().collect(_by_status)
    sums = {
        name: sum(piece[name] for piece in pieces if name in piece)
        for name in tables
        if TABLES[name].path
    }
    return pd.DataFrame.from_dict(sums, "index", columns=_STATUSES)


def _by_status(tables: Mapping[str, SparseTable]) -> dict[str, np.ndarray]:
    return {
        name: np.bincount(table.status, np.abs(table.values), len(_STATUSES))
        for name, table in tables.items()
    }


def _shares(amounts: pd.DataFrame) -> pd.DataFrame:
    shares = 100 * ratio(amounts, amounts.to_numpy().sum(axis=1, keepdims=True))
    return pd.DataFrame(shares, amounts.index, amounts.columns)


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
            (subject.named(a.where), a.before, a.after, a.after - a.before) for a in adjustments
        ]
        if rows:
            frame = pd.DataFrame(rows, columns=["Where", "Before", "After", "Change"])
            yield Table.of(frame, f"{caption}, {unit}", decimals_for(frame["Change"], 4))

    if balancing.overrides:
        rows = [
            (subject.named(o.row), subject.named(o.column), o.before, o.after, o.reason)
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
