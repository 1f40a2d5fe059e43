"""Finds the confidential figures of the sources."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from accounts.confidential import Secret
from accounts.problems import did_you_mean, listing, refuse
from geography.regions import ABROAD, NATIONAL, Regions
from sam.project.settings import setting
from sam.read.cells.block import Located, spelling
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary
from sam.read.context import Context
from sam.read.topics.places import NATIONAL_LABEL
from sam.read.topics.totals import Members, members_of
from sam.sources import SOURCES, markable

_PLACES = ("region", "home", "workplace", "market", "origin", "destination")
_MOST_LETTERS = 3
"""A word this short may be several flags of one letter, as `cp` is."""


def read_marks(
    context: Context,
    parts: Mapping[str, list[Records]],
    regions: Regions,
    items: Mapping[str, Vocabulary],
) -> list[Secret]:
    """Every figure that a source marks. A mark that cannot be followed is a problem."""
    places = regions.members | {ABROAD: frozenset([ABROAD]), NATIONAL_LABEL: frozenset([NATIONAL])}
    known: dict[str, tuple[Vocabulary, Members]] = {
        axis: (vocabulary, {label: frozenset([label]) for label in vocabulary.meanings})
        for axis, vocabulary in items.items()
    }
    known |= dict.fromkeys(
        _PLACES, (Vocabulary.of("region", context.project.regions.file, places), places)
    )
    _check_followed(context)
    marks: list[Secret] = []
    for role in markable():
        for records in parts.get(role, ()):
            if records.source.has_marks:
                with context.problems.gathering():
                    marked = _by_labels(records, setting(f"sources.{role}")) | _by_flags(records)
                    chosen = records.with_frame(records.frame[marked])
                    marks += _secrets(context, role, chosen, regions, known)
    return marks


def _check_followed(context: Context) -> None:
    for role, sources in context.project.sources.items():
        for source in (source for source in sources if source.has_marks):
            where = setting(f"sources.{role}")
            if role not in markable():
                fault = "a confidential figure of this kind of source cannot be followed"
                remedy = (
                    f"Give figures that may be published. Marks work on {', '.join(markable())}"
                )
                context.problems.add(where, fault, remedy)
            elif role == "commuting" and "market" in set(source.axes).difference(source.sum):
                fault = "a confidential route cannot be followed through a factor market"
                context.problems.add(where, fault, 'List "market" under sum')


def _by_labels(records: Records, where: str) -> np.ndarray:
    frame, source = records.frame, records.source
    axes = [axis for axis in source.axes if axis not in source.sum]
    marked = np.zeros(len(frame), dtype=bool)
    for entry in source.confidential:
        chosen = np.ones(len(frame), dtype=bool)
        for axis, labels in entry.items():
            if axis not in axes:
                fault = f'confidential names the axis "{axis}", which the source does not keep'
                raise refuse(where, fault, f"Use {', '.join(axes)}, or confidential_flags")
            present = {label: spelling(label) for label in frame[axis].unique()}
            for label in labels:
                if spelling(label) not in present.values():
                    remedy = did_you_mean(label, present, "Give the label as map leaves it")
                    raise refuse(records.grid.name, f'it has no {axis} "{label}" to mark', remedy)
            chosen &= frame[axis].map(present).isin(set(map(spelling, labels))).to_numpy()
        if not chosen.any():
            named = ", ".join(label for labels in entry.values() for label in labels)
            fault = f"it has no figure for {named} to mark"
            raise refuse(records.grid.name, fault, "Correct the entry under confidential")
        marked |= chosen
    return marked


def _by_flags(records: Records) -> np.ndarray:
    source, rows = records.source, records.frame["row"].to_numpy(int)
    marked = np.zeros(len(rows), dtype=bool)
    for name, flags in source.confidential_flags.items():
        block = source.model_copy(update={"header_row": [row + 1 for row in records.header_rows]})
        found = records.grid.labels(rows, Located(records.grid, block, [name]).column[name])
        chosen = [text for text in set(found) if _holds(text, flags)]
        if not chosen:
            fault = f'no figure that is read has the flag {listing(flags)} in "{name}"'
            seen = listing(sorted(set(found) - {""})) or "none"
            raise refuse(records.grid.name, fault, f"Correct confidential_flags: it has {seen}")
        marked |= np.isin(found, chosen)
    return marked


def _holds(text: str, flags: Sequence[str]) -> bool:
    words = re.findall(r"\w+", spelling(text))
    letters = "".join(word for word in words if len(word) <= _MOST_LETTERS and word.isalpha())
    return not {spelling(text), *words, *letters}.isdisjoint(map(spelling, flags))


def _secrets(
    context: Context,
    role: str,
    records: Records,
    regions: Regions,
    known: Mapping[str, tuple[Vocabulary, Members]],
) -> Iterator[Secret]:
    """One for each marked cell of the file, in the project's labels."""
    axes = [
        axis for axis in (*SOURCES[role].axes, *SOURCES[role].optional) if axis in records.frame
    ]
    for axis in (axis for axis in axes if axis not in known):
        fault = f"its confidential figures cannot be placed on the axis {axis}"
        raise refuse(records.grid.name, fault, "Mend any other problem, or list it under sum")
    for axis, other in zip(axes[:2], axes[1::-1], strict=True):
        if rule := records.source.map.get(axis):
            frame = records.frame
            same = frame[axis].map(spelling).isin(set(map(spelling, rule.same)))
            records = records.with_frame(
                frame.assign(**{axis: frame[axis].mask(same, frame[other])})
            )
    members = {}
    for axis in axes:
        records, members[axis] = members_of(context, records, axis, *known[axis])
    for _, lines in records.frame.groupby(["row", "column"]):
        labels = {
            axis: tuple(sorted({own for label in lines[axis] for own in members[axis][label]}))
            for axis in axes
        }
        for axis in labels.keys() & set(_PLACES):
            labels[axis] = tuple(dict.fromkeys(regions.region_of.get(a, a) for a in labels[axis]))
        yield Secret(role, records.grid.name, records.where(lines.iloc[0]), labels)
