"""The summary that the commands `multipliers` and `footprints` print."""

from collections.abc import Iterator
from textwrap import shorten

import pandas as pd

from accounts.problems import listing
from sam.analyse.effects.choices import TITLES
from sam.analyse.effects.circuit import ROUNDS
from sam.analyse.effects.footprints import Footprints
from sam.analyse.effects.multipliers import PARTS, Multipliers
from sam.analyse.effects.shocks import Impact
from sam.analyse.names import Names
from sam.report.intervals import with_margin
from sam.report.plain import paragraph, table
from sam.result.draws import Interval

MOST_ROWS = 40
"""Of a longer table, the rows with the largest first figure are shown."""

MOST_COLUMNS, MOST_INDUSTRIES = 8, 12
_LONGEST_NAME = 36
_WHERE = "Where the effect on {} arises"


def summary(found: Multipliers | Impact | Footprints) -> Iterator[str]:
    if isinstance(found, Footprints):
        yield f"Footprints of {found.account}, in {found.unit}\n"
        yield from _lines(_with_total(_named(found.table, found.names)), in_one_unit=True)
    else:
        yield from _impact(found) if isinstance(found, Impact) else _multipliers(found)
    if found.notes:
        yield "\nNotes:"
    for note in found.notes:
        yield from paragraph(note)


def _multipliers(found: Multipliers) -> Iterator[str]:
    whole = found.table
    rows, measures = _named(_largest(whole), found.names), measures_of(whole)
    yield f"{TITLES[found.kind]} multipliers: the effects of one more unit of demand"
    yield from _basis(found)
    yield from _lines(rows, measures[:MOST_COLUMNS])
    for parts, title in ((ROUNDS, "The rounds of the effect on {}"), (PARTS, _WHERE)):
        for name in (name for name in measures if f"{name}_{parts[0]}" in whole):
            yield f"\n{title.format(name.replace('_', ' '))}\n"
            yield from _lines(rows[[f"{name}_{part}" for part in parts]].set_axis(parts, axis=1))
    if len(rows) < len(whole):
        yield f"\nThese are the largest {len(rows)} of {len(whole):,} rows. --out writes them all."
    if len(measures) > MOST_COLUMNS:
        yield f"\nThese are {MOST_COLUMNS} of {len(measures):,} columns. --out writes them all."


def _impact(found: Impact) -> Iterator[str]:
    yield from paragraph(f"{TITLES[found.kind]} effects of {listing(found.changes)}", "")
    yield from _basis(found)
    measures = measures_of(found.table)
    yield from _lines(_with_total(_named(found.table, found.names), found.total), measures)
    if found.industries is not None and f"output_{ROUNDS[0]}" in found.table:
        yield "\nBy round\n"
        yield from _lines(by_round(found))
        yield "\nBy industry\n"
        industries = found.industries.groupby("industry", sort=False).sum()
        shown = _with_total(_named(industries, found.names), most=MOST_INDUSTRIES)
        yield from _lines(shown, measures_of(industries))
    place = listing(found.names.name("region", region) for region in found.place)
    yield f"\nHow the money leaves {place}\n" if place else "\nWhere the money ends\n"
    leakages = found.leakages.rename(lambda channel: channel.replace("_", " "))
    yield from _lines(_with_total(leakages), in_one_unit=True)


def _basis(found: Multipliers | Impact) -> Iterator[str]:
    units = [f"{name} is in {unit}" for name, unit in found.units.items() if "jobs" not in name]
    said = [*found.basis, *([f"The effect on {listing(units, 20)}."] if units else [])]
    yield from paragraph(" ".join(said), "")
    yield ""


def by_round(found: Impact) -> pd.DataFrame:
    """The direct, indirect and induced part of each measure, over all regions."""
    sums = found.table.sum()
    parts = {name: [sums[f"{name}_{own}"] for own in ROUNDS] for name in measures_of(found.table)}
    return pd.DataFrame(parts, pd.Index(ROUNDS, name="round"))


def measures_of(frame: pd.DataFrame) -> list[str]:
    """The columns that are neither parts of others nor the ends of their intervals."""
    ends = {f"{name}_{end}" for name in frame for end in ("low", "high", *ROUNDS, *PARTS)}
    return [name for name in frame if name not in ends]


def _named(frame: pd.DataFrame, names: Names) -> pd.DataFrame:
    """With each row's name after its code, where one is known."""

    def known(axis: str, code: str) -> list[str]:
        name = names.name(axis, code)
        return [shorten(name, _LONGEST_NAME, placeholder="...")] * bool(code and name != code)

    def named(label: str) -> str:
        if frame.index.name == "account" and label.startswith("activity:") and names.names:
            _, region, item = label.split(":", 2)
            return " ".join([label, ", ".join(known("region", region) + known("industry", item))])
        return " ".join([label, *known(str(frame.index.name), label)])

    return frame if frame.index.nlevels > 1 else frame.rename(lambda own: named(str(own)).rstrip())


def _largest(frame: pd.DataFrame, most: int = MOST_ROWS) -> pd.DataFrame:
    if len(frame) <= most:
        return frame
    return frame.iloc[(-frame.iloc[:, 0].abs()).to_numpy().argsort(kind="stable")[:most]]


def _with_total(
    frame: pd.DataFrame, total: pd.Series | None = None, most: int = MOST_ROWS
) -> pd.DataFrame:
    rows = _largest(frame, most)
    sums = {"Total": frame.sum() if total is None else total}
    if len(rows) < len(frame):
        others = (frame.sum() - rows.sum())[measures_of(frame)]
        sums = {f"{len(frame) - len(rows):,} others": others} | sums
    return pd.concat([rows, pd.DataFrame(sums).T]).rename_axis(frame.index.name)


def _lines(
    frame: pd.DataFrame, names: list[str] | None = None, in_one_unit: bool = False
) -> Iterator[str]:
    labels = frame.index.to_frame(index=False).astype(str).replace("", "(national)")
    shown = names or list(frame)
    largest = frame[shown].abs().max()
    columns = [_figures(frame, n, largest.max() if in_one_unit else largest[n]) for n in shown]
    rows = [[*names, *figures] for names, *figures in zip(labels.to_numpy(), *columns, strict=True)]
    header = [name if " " in name else name.replace("_", " ") for name in map(str, shown)]
    return table([*map(str, labels), *header], rows, labels.shape[1])


def _figures(frame: pd.DataFrame, name: str, largest: float) -> list[str]:
    """With four decimals below 10, more if all are small, and none from 10,000."""
    column = frame[name]
    decimals = next((places for places in range(4, 11) if largest >= 10.0 ** (2 - places)), 4)
    decimals -= sum(largest >= 10**digits for digits in range(1, 5))
    low, high = (frame.get(f"{name}_{end}", column).fillna(column) for end in ("low", "high"))
    return [with_margin(Interval(*own), decimals) for own in zip(column, low, high, strict=True)]
