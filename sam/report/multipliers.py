"""The summary that the command `multipliers` prints."""

from collections.abc import Iterator

import pandas as pd

from accounts.problems import amount, listing
from sam.analyse.effects.circuit import TITLES
from sam.analyse.effects.multipliers import PARTS, Multipliers
from sam.analyse.effects.shocks import Impact
from sam.report.intervals import with_margin
from sam.report.plain import paragraph, table
from sam.result.draws import Interval

MOST_ROWS = 40
"""Of a longer table, the rows with the largest first figure are shown."""

MOST_COLUMNS = 8


def summary(found: Multipliers | Impact) -> Iterator[str]:
    yield from _impact(found) if isinstance(found, Impact) else _multipliers(found)
    if found.notes:
        yield "\nNotes:"
    for note in found.notes:
        yield from paragraph(note)


def _multipliers(found: Multipliers) -> Iterator[str]:
    whole = found.table
    split = [name for name in whole if all(f"{name}_{part}" in whole for part in PARTS)]
    rows = _largest(whole)
    yield f"{TITLES[found.kind]} multipliers: the effects of one more unit of demand\n"
    measures = split or _measures(whole)
    yield from _lines(rows, measures[:MOST_COLUMNS])
    for name in split:
        yield f"\nWhere the effect on {name.replace('_', ' ')} arises\n"
        yield from _lines(rows[[f"{name}_{part}" for part in PARTS]].set_axis(PARTS, axis=1))
    if len(rows) < len(whole):
        yield f"\nThese are the largest {len(rows)} of {len(whole):,} rows. --out writes them all."
    if len(measures) > MOST_COLUMNS:
        yield f"\nThese are {MOST_COLUMNS} of {len(measures):,} columns. --out writes them all."


def _impact(found: Impact) -> Iterator[str]:
    shocks = listing(f"{amount(value)} to {label}" for label, value in found.shock.items())
    yield from paragraph(f"{TITLES[found.kind]} effects of {shocks}", "")
    yield ""
    yield from _lines(_with_total(found.table, found.total), _measures(found.table))
    place = listing(region or "the national accounts" for region in found.place)
    yield f"\nHow the money leaves {place}\n" if place else "\nWhere the money ends\n"
    yield from _lines(_with_total(found.leakages))


def _measures(frame: pd.DataFrame) -> list[str]:
    """The columns that are not the ends of others' intervals."""
    ends = {f"{name}_{end}" for name in frame for end in ("low", "high")}
    return [name for name in frame if name not in ends]


def _largest(frame: pd.DataFrame) -> pd.DataFrame:
    if len(frame) <= MOST_ROWS:
        return frame
    return frame.iloc[(-frame.iloc[:, 0].abs()).to_numpy().argsort(kind="stable")[:MOST_ROWS]]


def _with_total(frame: pd.DataFrame, total: pd.Series | None = None) -> pd.DataFrame:
    rows = _largest(frame)
    sums = {"Total": frame.sum() if total is None else total}
    if len(rows) < len(frame):
        others = (frame.sum() - rows.sum())[_measures(frame)]
        sums = {f"{len(frame) - len(rows):,} others": others} | sums
    return pd.concat([rows, pd.DataFrame(sums).T]).rename_axis(frame.index.name)


def _lines(frame: pd.DataFrame, names: list[str] | None = None) -> Iterator[str]:
    """Each column has four decimals, or more if its figures are small."""
    labels = frame.index.to_frame(index=False).astype(str).replace("", "(national)")
    shown = names or list(frame)
    columns = [_figures(frame, name) for name in shown]
    rows = [[*names, *figures] for names, *figures in zip(labels.to_numpy(), *columns, strict=True)]
    header = [name if " " in name else name.replace("_", " ") for name in map(str, shown)]
    return table([*map(str, labels), *header], rows, labels.shape[1])


def _figures(frame: pd.DataFrame, name: str) -> list[str]:
    column = frame[name]
    largest = column.abs().max()
    decimals = next((places for places in range(4, 11) if largest >= 10.0 ** (2 - places)), 4)
    low, high = (frame.get(f"{name}_{end}", column).fillna(column) for end in ("low", "high"))
    return [with_margin(Interval(*own), decimals) for own in zip(column, low, high, strict=True)]
