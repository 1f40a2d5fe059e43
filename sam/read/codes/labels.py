"""Turns the labels of a source into the project's own."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, did_you_mean, listing
from geography.concordance import Concordance
from sam.project.sources import Recode
from sam.read.cells.block import spelling
from sam.read.cells.column import LabelColumn, first_lines, group_numbers, spread
from sam.read.cells.records import Records
from sam.read.codes.concordances import Links


@dataclass(frozen=True)
class Vocabulary:
    """The labels that an axis accepts, and what each stands for."""

    noun: str
    home: str
    """Where the labels are listed, for messages."""

    meanings: Mapping[str, str]
    barred: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The fault and the remedy for labels that exist but cannot be used here."""

    otherwise: str = "Add it there, map it with rename or a concordance, or list it under ignore"
    """The remedy for an unknown label that is like none of these."""

    @classmethod
    def of(cls, noun: str, home: str, labels: Iterable[str]) -> "Vocabulary":
        return cls(noun, home, {label: label for label in labels})

    def fault(self, label: str) -> tuple[str, str]:
        if label in self.barred:
            return self.barred[label]
        remedy = did_you_mean(label, self.meanings, self.otherwise)
        return f'{self.noun} "{label}" is not in {self.home}', remedy


class DerivedRecode(Recode):
    """A rule, with what its `classification` and `vintages` mean for the labels of one source."""

    shares: Mapping[str, Mapping[str, float]] = {}
    """The part of a label that goes to each other label, `rename` included."""

    members: Mapping[str, frozenset[str]] | None = None
    """Which of our labels each of those overlaps, where they may be coarser than ours."""

    less: Mapping[str, list[str]] = {}
    """For an aggregate that stands for its remainder, the parts to take out of it."""


def lookup(known: Mapping[str, Any]) -> Callable[[str], Any]:
    """Finds a label as written or, where that leaves no doubt, in another letter case."""

    @cache
    def loose() -> dict[str, Any]:
        counts = Counter(map(spelling, known))
        return {spelling(label): known[label] for label in known if counts[spelling(label)] == 1}

    return lambda label: known[label] if label in known else loose().get(spelling(label))


def one_spelling(labels: Iterable[str], distinct: Iterable[str] = ()) -> list[str]:
    """Labels that differ only in letter case, spelt as the first is, unless both are `distinct`."""
    first: dict[str, str] = {}
    apart = set(distinct)
    spelt = ((x, first.setdefault(spelling(x), x)) for x in labels)
    return [x if x in apart and usual in apart else usual for x, usual in spelt]


def mapped(labels: pd.Series, known: Mapping[str, str]) -> pd.Series:
    """Each label's meaning, and a missing value where it has none."""
    return LabelColumn.of(labels).map(lookup(known)).to_series(labels.index).rename(labels.name)


def resolve(records: Records, axis: str, vocabulary: Vocabulary, problems: Problems) -> Records:
    """Replace the labels on an axis by their meanings. Unknown ones are reported and dropped."""
    meanings = records.labels(axis).map(lookup(vocabulary.meanings))
    unknown = meanings.where(lambda meaning: meaning is None)
    if unknown.any():
        firsts = records.frame[unknown].drop_duplicates(axis)
        records.report(firsts, problems, lambda line: vocabulary.fault(line[axis]), axis)
    return records.relabelled(axis, meanings).only(~unknown)


def recode(
    records: Records,
    axis: str,
    rule: Recode,
    concordances: Mapping[str, Links],
    problems: Problems,
) -> Records:
    """Apply `rename` and `concordance`. Labels listed under `same` pass untouched."""
    find = lookup({**{label: label for label in rule.same}, **rule.rename})
    renamed = records.labels(axis).where(lambda label: find(label) is not None)
    if isinstance(rule, DerivedRecode) and rule.shares:
        records, lines = _shared_out(records, axis, rule.shares)
        renamed = renamed[lines]
    else:
        records = records.relabelled(axis, records.labels(axis).map(_or_itself(find)))
    if not rule.concordance:
        return records

    files, frame = [concordances[name] for name in rule.concordance], records.frame
    done, rest = records.only(renamed), records.only(~renamed)
    for links in files:
        table = links.checked()
        if "revision" in table:
            fault = "it lists changes by revision"
            problems.add(links.file.file, fault, "Name it under vintages, not concordance")
            return records.with_frame(frame.iloc[:0])
        if "region" in table and "region" not in frame:
            fault = "its weights differ by region, but the source has no region axis"
            problems.add(links.file.file, fault, f"Use other weights for {records.grid.name}")
            return records.with_frame(frame.iloc[:0])
        spelt = _or_itself(lookup({code: code for code in table["source"].tolist()}))
        rest = rest.relabelled(axis, rest.labels(axis).map(spelt))
        recoded, rest = _linked(rest, axis, Concordance(table))
        done = done.followed_by(recoded)
    report_unlinked(rest, axis, files, problems)
    return done


def _linked(records: Records, axis: str, concordance: Concordance) -> tuple[Records, Records]:
    """The lines that a concordance recodes, and the rest. It is applied to each label once."""
    axes = dict.fromkeys([axis, *concordance.keys[1:]])
    keys = group_numbers(map(records.labels, axes), len(records.frame))
    firsts = first_lines(keys)
    distinct = records.frame.take(firsts)[list(axes)].assign(value=1.0, key=np.arange(len(firsts)))
    moves = concordance.apply(distinct, axis)[0]
    counts = np.bincount(moves["key"].to_numpy(int), minlength=len(firsts))
    lines, parts = spread(keys, counts)
    targets, shares = LabelColumn.coded(parts, moves[axis].tolist()), moves["value"].to_numpy()
    return records.split(lines, axis, targets, shares[parts]), records.only(counts[keys] == 0)


def _or_itself(find: Callable[[str], str | None]) -> Callable[[str], str]:
    return lambda label: label if (found := find(label)) is None else found


def _shared_out(
    records: Records, axis: str, shares: Mapping[str, Mapping[str, float]]
) -> tuple[Records, np.ndarray]:
    """A line for each part of each figure, and the line that each came from."""
    column = records.labels(axis)
    moves = [shares.get(label, {label: 1.0}) for label in column.labels]
    lines, parts = spread(column.codes, np.array(list(map(len, moves)), dtype=int))
    targets = LabelColumn.coded(parts, (target for own in moves for target in own))
    share = np.array([share for own in moves for share in own.values()], dtype=float)[parts]
    return records.split(lines, axis, targets, share), lines


def report_unlinked(records: Records, axis: str, files: list[Links], problems: Problems) -> None:
    """Name each label that a concordance leaves out, with the value that would be lost."""
    if (frame := records.frame).empty:
        return
    worth = frame.groupby(axis)["value"].sum()
    known = {code for links in files for code in links.frame["source"]}
    names = listing(links.file.file for links in files)

    def describe(line: dict[str, Any]) -> tuple[str, str]:
        label, otherwise = line[axis], "Add it there, or list it under ignore"
        fault = f'{axis} "{label}", worth {amount(worth[label])}, is not in {names}'
        if label in known:
            return f'{fault} for region "{line["region"]}"', otherwise
        hint = did_you_mean(label, known, "")
        return fault, f"{otherwise}. {hint}" if hint else otherwise

    records.report(frame.drop_duplicates(axis), problems, describe, axis)
