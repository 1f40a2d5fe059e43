"""Brings region codes of an earlier vintage up to date, through any number of revisions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from geography.concordance import Concordance, common_partition


@dataclass
class Update:
    shares: dict[str, dict[str, float]]
    """The part of each of a source's codes that goes to each current one. Some go nowhere."""

    mixed: list[list[str]] = field(default_factory=list)
    """Old and new codes of one territory, where neither set has all the figures."""

    lacking: list[str] = field(default_factory=list)
    """Old codes that the source does not list, although it has others that were merged with them."""

    undated: list[str] = field(default_factory=list)
    """Codes that outlived a change of their borders, where nothing tells the source's vintage."""


def update(
    given: pd.DataFrame, revisions: Sequence[pd.DataFrame], current: Iterable[str]
) -> Update:
    """Apply those changes that a source has not had, and that the `current` codes have.

    `given` has a column for each of the source's codes, true on the lines where it has a figure.
    Each revision lists changes by `source`, `target` and `weight`. Where a source has both the old
    and the new codes of a territory, only one set is used: the new, if it has all the figures.
    """
    result, current = Update({code: {code: 1.0} for code in given}), set(current)
    for links in revisions:
        links = links.assign(weight=links["weight"] / Concordance(links).weight_sums())
        links = links[links["weight"] > 0]
        steps = _steps(given, links, current, result)
        for code, shares in result.shares.items():
            result.shares[code] = {}
            for old, share in shares.items():
                for new, part in steps.get(old, {old: 1.0}).items():
                    result.shares[code][new] = result.shares[code].get(new, 0.0) + share * part
        moves = [(old, new) for old in given for new in steps.get(old, [old])]
        olds, news = [old for old, _ in moves], [new for _, new in moves]
        given = given[olds].T.groupby(news).any().T
    return result


def _steps(
    given: pd.DataFrame, links: pd.DataFrame, current: set[str], result: Update
) -> dict[str, dict[str, float]]:
    """Where one revision sends each code that it concerns."""
    abolished = set(links["source"]) - set(links["target"])
    created = set(links["target"]) - set(links["source"])

    def lines(codes: set[str]) -> pd.Series:
        return given[given.columns.intersection(list(codes))].any(axis="columns")

    steps: dict[str, dict[str, float]] = {}
    territory, _ = common_partition(zip(links["source"], links["target"], strict=True))
    for _, changes in links.groupby(links["source"].map(territory)):
        before, after = set(changes["source"]), set(changes["target"])
        old, new = lines(before - after), lines(after - before)
        if current & (before - after):  # the project has not had this change
            if old.any():
                steps |= {code: {} for code in after - before}
            continue
        if old.any() and new.any():
            whole = given.reindex(columns=list(after - before), fill_value=False).all(
                axis="columns"
            )
            is_old = bool((old & ~whole).any())
            if is_old and (new & ~old).any():
                result.mixed.append(sorted(before ^ after))
        elif old.any() or new.any():
            is_old = bool(old.any())
        elif before < after or after < before:  # the code that tells them apart has no figures
            is_old = before < after
        else:
            is_old = bool(lines(abolished).any() and not lines(created).any())
            if lines(before).any() and len(before) > 1 and not (is_old or lines(created).any()):
                result.undated += sorted(before)
        steps |= {code: {} for code in before ^ after}
        if is_old and lines(before).any():
            result.lacking += sorted(before.difference(given.columns))
            for code, own in changes.groupby("source"):
                steps[str(code)] = own.groupby("target")["weight"].sum().to_dict()
        else:
            steps = {code: step for code, step in steps.items() if code not in after}
    return steps
