"""Brings region codes of an earlier vintage up to date, through any number of revisions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geography.concordance import Concordance, common_partition

Steps = dict[str, dict[str, float]]


@dataclass
class Update:
    shares: Steps
    """The part of each of a source's codes that goes to each current one. Some go nowhere."""

    mixed: list[list[str]] = field(default_factory=list)
    """Old and new codes of one territory, where neither set has all the figures."""

    lacking: list[str] = field(default_factory=list)
    """Old codes that the source does not list, although it has others of the same change."""

    undated: list[str] = field(default_factory=list)
    """Codes that outlived a change of their borders, where nothing tells the source's vintage."""


def update(
    given: pd.DataFrame, revisions: Sequence[pd.DataFrame], current: Iterable[str]
) -> Update:
    """Apply those changes that a source has not had, and that the `current` codes have.

    `given` has a column for each of the source's codes, true on the lines where it has a figure.
    Each revision lists changes by `source`, `target` and `weight`. Where a source has both the old
    and the new codes of a territory, only one set is used: that of `current`, if it is complete.
    """
    result, current = Update({code: {code: 1.0} for code in given}), set(current)
    behind: bool | None = None
    beyond_current = False
    for links in revisions:
        links = links.assign(weight=links["weight"] / Concordance(links).weight_sums())
        links = links[links["weight"] > 0]
        abolished, created = _ends(links)
        beyond_current |= bool(current & abolished) and not current & created
        if _lines(given, created).any():
            behind = False
        elif _lines(given, abolished).any():
            behind = True
        elif not behind:
            behind = None

        steps: Steps = {}
        territory, _ = common_partition(zip(links["source"], links["target"], strict=True))
        for _, changes in links.groupby(links["source"].map(territory)):
            old, new = _ends(changes)
            if not (beyond_current or current & old):
                steps |= _steps(changes, _is_old(given, changes, behind, result), given, result)
            elif _lines(given, old).any() or not _lines(given, new).any():
                steps |= {code: {} for code in new - current}
        result.shares = {code: compose(shares, steps) for code, shares in result.shares.items()}
        moves = {(before, after) for before in given for after in steps.get(before, [before])}
        befores, afters = [move[0] for move in moves], [move[1] for move in moves]
        given = given[befores].T.groupby(np.array(afters, dtype=object)).any().T
    return result


def compose(
    shares: Mapping[str, float], steps: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """Where some shares end up after a further step. A code without a step stays."""
    composed: dict[str, float] = {}
    for code, share in shares.items():
        for target, part in steps.get(code, {code: 1.0}).items():
            composed[target] = composed.get(target, 0.0) + share * part
    return composed


def _ends(changes: pd.DataFrame) -> tuple[set[str], set[str]]:
    """The codes that some changes abolish, and those that they create."""
    before, after = set(changes["source"]), set(changes["target"])
    return before - after, after - before


def _lines(given: pd.DataFrame, codes: set[str]) -> pd.Series:
    """Where any of some codes has a figure."""
    return given.reindex(columns=list(codes), fill_value=False).any(axis="columns")


def _is_old(
    given: pd.DataFrame, changes: pd.DataFrame, behind: bool | None, result: Update
) -> bool:
    """Whether to read one territory by its old codes. `behind` is what the others suggest."""
    abolished, created = _ends(changes)
    old, new = _lines(given, abolished), _lines(given, created)
    if old.any() and new.any():
        complete = given.reindex(columns=list(created), fill_value=False).all(axis="columns")
        if (old & ~complete).any() and (new & ~old).any():
            result.mixed.append(sorted(abolished | created))
        return bool((old & ~complete).any())
    if old.any() or new.any():
        return bool(old.any())
    if not _lines(given, set(changes["source"])).any():
        return False
    if behind is None and not (abolished or created) and len(changes) > 1:
        result.undated += sorted(set(changes["source"]))
    return bool(created) if behind is None else behind


def _steps(changes: pd.DataFrame, is_old: bool, given: pd.DataFrame, result: Update) -> Steps:
    """Where the codes of one territory go. Those of the vintage that is not read go nowhere."""
    abolished, created = _ends(changes)
    steps: Steps = {code: {} for code in (created if is_old else abolished)}
    if is_old:
        result.lacking += sorted(set(changes["source"]).difference(given.columns))
        for code, own in changes.groupby("source"):
            steps[str(code)] = dict(own.groupby("target")["weight"].sum())
    return steps
