"""The record of a balancing, as plain text."""

from collections.abc import Callable, Iterator, Sequence

from accounts.problems import amount
from accounts.record import Adjustment, Balancing
from sam.report.plain import paragraph, table

_SHOWN = 5


def balancing_summary(record: Balancing, named: Callable[[str], str] = str) -> Iterator[str]:
    for cell in record.overrides:
        change = f"from {amount(cell.before)} to {amount(cell.after)}"
        yield from paragraph(
            f"Set row {cell.row}, column {cell.column} {change}: {cell.reason}", ""
        )
    if not record.moved and not record.totals:
        yield "Every constraint already holds, so balancing changed nothing."
        return
    yield f"Balanced by {record.method}: the cells moved by {amount(record.moved)} in all."
    path = [f"{gap:.0e}" for gap in record.path]
    shown = path if len(path) <= 8 else [*path[:4], "...", *path[-3:]]
    yield f"The largest gap over its gross flows, step by step: {', '.join(shown)}"
    yield from _moves("Largest adjustments", record.largest[:_SHOWN], named)
    yield from _moves("Largest in standard deviations", record.most_surprising[:_SHOWN], named)
    yield from _moves("Totals that gave way", record.totals[:_SHOWN], named)
    yield from _moves(f"Fell to zero: {record.zeroed_count:,}", record.zeroed[: 4 * _SHOWN], named)
    if changed := sorted((t for t in record.by_table if t.moved), key=lambda t: -t.share):
        yield ""
        rows = [[t.table, f"{t.cells:,}", amount(t.moved), f"{t.share:.2%}"] for t in changed]
        yield from table(["Table", "cells", "moved", "mean"], rows[: 2 * _SHOWN])


def _moves(heading: str, moves: Sequence[Adjustment], named: Callable[[str], str]) -> Iterator[str]:
    if moves:
        yield ""
        rows = [
            [
                named(m.where),
                *map(amount, (m.before, m.after, m.after - m.before)),
                f"{m.deviations:.2f}",
            ]
            for m in moves
        ]
        yield from table([heading, "before", "after", "change", "deviations"], rows)
