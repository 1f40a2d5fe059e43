"""Turns the labels of a source into the project's own."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from accounts.problems import Problems, amount, did_you_mean, listing
from geography.concordance import Concordance
from sam.project.sources import Recode
from sam.read.cells.block import spelling
from sam.read.cells.records import Records, each_label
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
    counts = Counter(map(spelling, known))
    loose = {spelling(label): known[label] for label in known if counts[spelling(label)] == 1}
    return lambda label: known[label] if label in known else loose.get(spelling(label))


def one_spelling(labels: Iterable[str], distinct: Iterable[str] = ()) -> list[str]:
    """Labels that differ only in letter case, spelt as the first is, unless both are `distinct`."""
    first: dict[str, str] = {}
    apart = set(distinct)
    spelt = ((x, first.setdefault(spelling(x), x)) for x in labels)
    return [x if x in apart and usual in apart else usual for x, usual in spelt]


def mapped(labels: pd.Series, known: Mapping[str, str]) -> pd.Series:
    """Each label's meaning, and a missing value where it has none."""
    return each_label(labels, lookup(known))


def resolve(records: Records, axis: str, vocabulary: Vocabulary, problems: Problems) -> Records:
    """Replace the labels on an axis by their meanings. Unknown ones are reported and dropped."""
    frame = records.frame
    meanings = mapped(frame[axis], vocabulary.meanings)
    unknown = frame[meanings.isna()].drop_duplicates(axis)
    records.report(unknown, problems, lambda line: vocabulary.fault(line[axis]), axis)
    return records.with_frame(frame.assign(**{axis: meanings})[meanings.notna()])


def recode(
    records: Records,
    axis: str,
    rule: Recode,
    concordances: Mapping[str, Links],
    problems: Problems,
) -> Records:
    """Apply `rename` and `concordance`. Labels listed under `same` pass untouched."""
    frame = records.frame
    renamed = mapped(frame[axis], {**{label: label for label in rule.same}, **rule.rename})
    if isinstance(rule, DerivedRecode) and rule.shares:
        frame = _shared_out(frame.assign(_renamed=renamed.notna()), axis, rule.shares)
        renamed = frame[axis].where(frame.pop("_renamed"))
    else:
        frame = frame.assign(**{axis: renamed.where(renamed.notna(), frame[axis])})
    if not rule.concordance:
        return records.with_frame(frame)

    files = [concordances[name] for name in rule.concordance]
    done, rest = [frame[renamed.notna()]], frame[renamed.isna()]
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
        spelt = mapped(rest[axis], dict(zip(table["source"], table["source"], strict=True)))
        rest = rest.assign(**{axis: spelt.where(spelt.notna(), rest[axis])})
        recoded, rest = Concordance(table).apply(rest, axis)
        done.append(recoded)
    report_unlinked(records.with_frame(rest), axis, files, problems)
    return records.with_frame(pd.concat(done).astype({axis: object}))


def _shared_out(
    frame: pd.DataFrame, axis: str, shares: Mapping[str, Mapping[str, float]]
) -> pd.DataFrame:
    moves = [
        (label, *move)
        for label in frame[axis].unique()
        for move in shares.get(label, {label: 1.0}).items()
    ]
    links = pd.DataFrame(moves, columns=[axis, "_target", "_share"], dtype=object)
    lines = frame.merge(links, on=axis, how="left")
    value = lines["value"] * lines["_share"].astype(float)
    return lines.assign(**{axis: lines["_target"]}, value=value)[frame.columns]


def report_unlinked(records: Records, axis: str, files: list[Links], problems: Problems) -> None:
    """Name each label that a concordance leaves out, with the value that would be lost."""
    frame = records.frame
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
