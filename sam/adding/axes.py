"""Tells which columns and rows of headings hold the axes of a source."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import pandas as pd

from accounts.problems import InputError, Problem, did_you_mean, listing, refuse
from sam.adding.known import Setting
from sam.adding.matching import NAME, USER, Matcher, Matches, by_standard
from sam.adding.request import PLACES, Request, ask, option
from sam.adding.sheet import Dimension, Sheet
from sam.adding.words import is_one_of, is_total, lists, says
from sam.formats.grid import column_letters
from sam.read.cells.words import is_period, mentions, spelling, words

_ESA_CODE = re.compile(r"[BDP]\.?\d")
_STARTS = ("home", "origin")
"""The ends that a flow is said to come from."""


class NotHereError(InputError):
    """A sheet lacks an axis that the source must have, so another sheet may be meant."""


@dataclass(frozen=True)
class Axis:
    name: str
    dimension: Dimension
    matches: Matches | None
    """`None` where the labels are left to the project's reader, as they stand."""


class AxisFinder:
    def __init__(self, request: Request, setting: Setting) -> None:
        self._request, self._setting = request, setting
        self.matchers = {axis: Matcher(known) for axis, known in setting.axes.items()}
        self._matches_of = cache(self._match_labels)  # The sheets of a workbook share their labels.

    def is_ours(self, label: str) -> bool:
        axes = ("region", *self._request.kind.axes, *self._request.kind.optional)
        return any(self.matchers[axis].knows(label) for axis in axes if axis in self.matchers)

    def find(self, sheet: Sheet, cells: pd.DataFrame) -> tuple[list[Axis], dict[str, str]]:
        """The axes that the sheet has, and the label of each on which it has just one."""
        request, kind = self._request, self._request.kind
        fixed, axes = request.table("fixed"), self._stated(sheet, cells)

        def free() -> list[Dimension]:
            taken = [axis.dimension for axis in axes]
            across = any(own.across for own in taken) or "value" in request.given
            others = (own for own in sheet.dimensions if own not in taken)
            return [own for own in others if not (own.across and across)]

        def lacking(names: tuple[str, ...] | list[str]) -> list[str]:
            return [n for n in names if n not in fixed and n not in (axis.name for axis in axes)]

        if ends := lacking(request.places):
            axes += self._places(sheet, cells, free(), ends, axes)
        has_bridge = not kind.bridge or kind.bridge in self._setting.project.sources
        for name in lacking((*kind.axes, *(kind.optional if has_bridge else ()))):
            if name in PLACES:
                continue
            unrelated = [d for d in free() if not any(_tells(cells, a.dimension, d) for a in axes)]
            if found := self._items(name, cells, free() if name in kind.axes else unrelated):
                axes.append(found)
            elif name in kind.axes:
                fixed[name] = self._only_label(sheet, name)
        for axis in axes:
            self._check_agreement(sheet, cells, axis, free())
        return axes, fixed

    def _match(self, name: str, dimension: Dimension, cells: pd.DataFrame) -> Matches | None:
        return self._matches_of(name, tuple(dimension.labels(cells)))

    def _match_labels(self, name: str, labels: tuple[str, ...]) -> Matches | None:
        rule, axis = self._request.rule(name), "region" if name in PLACES else name
        if axis not in self.matchers:
            return None
        ways = [self.matchers[axis].match(labels, rule)]
        if axis in ("industry", "commodity"):
            declared = self._setting.project.national.classification
            scheme = None if not declared else "nace" if declared == "nace2" else declared
            ways += by_standard(labels, self._setting.axes[axis], scheme)
        return max(ways, key=lambda way: len(way.found))

    def _stated(self, sheet: Sheet, cells: pd.DataFrame) -> list[Axis]:
        request = self._request
        stated = {name: column_of(sheet, own) for name, own in request.table("rows").items()}
        if across := request.given.get("columns"):
            rows = [own for own in sheet.dimensions if own.across][::-1]
            found = ((own, self._match(across, own, cells)) for own in rows)
            stated[across] = max(found, key=lambda own: own[1].strength if own[1] else (0, 0))[0]
        return [
            Axis(name, own, None if self._is_mapped(name) else self._match(name, own, cells))
            for name, own in stated.items()
        ]

    def _is_mapped(self, name: str) -> bool:
        rule = self._request.rule(name)
        return bool(rule.concordance or rule.covers or rule.vintages or rule.classification)

    def _axis(self, name: str, dimension: Dimension, cells: pd.DataFrame) -> Axis:
        return Axis(
            name, dimension, None if self._is_mapped(name) else self._match(name, dimension, cells)
        )

    def _places(
        self,
        sheet: Sheet,
        cells: pd.DataFrame,
        free: list[Dimension],
        ends: list[str],
        stated: list[Axis],
    ) -> list[Axis]:
        ways = {
            own: max(filter(None, (self._match(end, own, cells) for end in ends)), key=_strength)
            for own in free
        }
        ranked = [
            (way.strength, own)
            for own, way in ways.items()
            if len(way.found) > 1 or len(way.found) == len(own.labels(cells))
        ]
        needed = self._setting.axes["region"].needed
        for own in free if not ranked else ():  # All the names may be spelt in another way.
            if 1 < len(labels := own.labels(cells)) <= 2 * len(needed):
                alike = self.matchers["region"].alike(labels, needed)
                ranked += [((len(alike), 0), own)] if 2 * len(alike) > len(labels) else []
        chosen: list[Dimension] = []
        for _, dimension in sorted(ranked, key=lambda entry: entry[0], reverse=True):
            others = [*chosen, *(axis.dimension for axis in stated if axis.name in PLACES)]
            is_new = not any(self._are_twins(ends[0], cells, own, dimension) for own in others)
            if is_new and not (dimension.across and any(own.across for own in chosen)):
                chosen.append(dimension)
        if len(chosen) < len(ends):
            raise NotHereError(self._no_places(sheet, ends[-1], bool(chosen)))
        chosen = sorted(chosen[: len(ends)], key=lambda own: (own.across, own.position))
        order = _ends(sheet, chosen, ends) if len(ends) > 1 else ends
        return [self._axis(end, own, cells) for end, own in zip(order, chosen, strict=True)]

    def _are_twins(self, end: str, cells: pd.DataFrame, one: Dimension, other: Dimension) -> bool:
        """Whether two give the same place, as its code and its name or its parent do."""
        if not _tells(cells, one, other):
            return False
        ours, theirs = ((self._match(end, own, cells) or Matches({})).found for own in (one, other))
        pairs = cells[[one.key, other.key]].drop_duplicates().to_numpy()
        apart = sum(
            ours[a].members.isdisjoint(theirs[b].members)
            for a, b in pairs
            if a in ours and b in theirs
        )
        return 2 * apart <= len(pairs)

    def _no_places(self, sheet: Sheet, end: str, has_one: bool) -> Problem:
        file, codes = self._setting.project.regions.file, listing(self._setting.regions.areas, 3)
        if has_one:
            fault = f"only one column or row holds regions, and {self._request.kind.role} has two"
            return Problem(
                sheet.grid.name, fault, f"Name the other, as in {option(f'rows.{end}', 'HEADING')}"
            )
        return Problem(
            sheet.grid.name,
            f"no column or row holds the codes or names of the regions in {file} ({codes})",
            f"Add a column to {file} that has each region as this file spells it",
        )

    def _items(self, name: str, cells: pd.DataFrame, free: list[Dimension]) -> Axis | None:
        if name in ("item", "direction"):
            return next((Axis(name, own, None) for own in free if _holds(name, own, cells)), None)
        best: tuple[tuple[int, int], Dimension] | None = None
        for dimension in free:
            if not (matches := self._match(name, dimension, cells)) or not matches.found:
                continue
            labels = [label for label in dimension.labels(cells) if label and not is_total(label)]
            if matches.standard and all(map(is_period, labels)):  # 2013 is also a class of NACE.
                continue
            needed = self._setting.axes[name].needed
            reached = frozenset().union(*(own.members for own in matches.found.values()))
            is_headed = name in lists() and says(dimension.heading, name)
            is_meant = is_headed or any(own.by == USER for own in matches.found.values())
            # Codes such as F, M and T are sections of NACE, but also the sexes and their total.
            is_many = len(matches.found) >= max(len(labels) / 2, min(2, len(needed)))
            is_many &= not matches.standard or (len(labels) > 3 and dimension.across)
            is_whole = len(reached) >= len(needed) / 2 and len(matches.found) >= min(2, len(needed))
            is_required = name in self._request.kind.axes
            if (is_meant or is_many or is_whole or is_required) and (
                best is None or matches.strength > best[0]
            ):
                best = matches.strength, dimension
        return self._axis(name, best[1], cells) if best else None

    def _only_label(self, sheet: Sheet, name: str) -> str:
        labels = list(self._setting.axes[name].codes) if name in self._setting.axes else []
        if len(labels) == 1:
            return labels[0]
        fault = f"no column or row holds the {name} of each figure"
        remedy = (
            f"Name it, as in {option(f'rows.{name}', 'HEADING')}. If all are of one {name}, give "
            f"{option(f'fixed.{name}', labels[0] if labels else 'LABEL')}"
        )
        if name == "transaction" and not labels:
            remedy = "First declare who pays each, and to whom, under [transactions]"
        raise NotHereError(Problem(sheet.grid.name, fault, remedy))

    def _check_agreement(
        self, sheet: Sheet, cells: pd.DataFrame, axis: Axis, free: list[Dimension]
    ) -> None:
        """A file may number its regions in another way than we do. Its names then show that."""
        if axis.matches is None:
            return
        found, conflicts = axis.matches.found, list(axis.matches.conflicts)
        twins = [own for own in free if _tells(cells, axis.dimension, own)]
        for twin in twins if axis.name not in self._request.table("rows") else ():
            named = (self._match(axis.name, twin, cells) or axis.matches).found
            for label, name in cells[[axis.dimension.key, twin.key]].drop_duplicates().to_numpy():
                ours, theirs = found.get(label), named.get(name)
                if ours and theirs and ours.by != USER and theirs.by == NAME:
                    conflicts += [label] if theirs.members.isdisjoint(ours.members) else []
        for label in conflicts[:1]:
            code = listing(sorted(found[label].members), 3)
            raise refuse(
                sheet.where(axis.dimension, cells, label),
                f'"{label}" is {code} by its code, but another {axis.name} by its name',
                f"Say which column holds with {option(f'rows.{axis.name}', 'HEADING')}, or what "
                f"the label is with {option(f'map.{axis.name}.rename.{label}', 'CODE')}",
            )


def column_of(sheet: Sheet, name: str) -> Dimension:
    """The column of labels that a user calls by its heading or its letter."""
    columns = [own for own in sheet.dimensions if not own.across]
    for own in columns:
        if spelling(str(name)) in map(spelling, (own.heading, f"${column_letters(own.position)}")):
            return own
    headings = [own.name for own in columns]
    remedy = did_you_mean(str(name), headings, f"Its columns of labels are {listing(headings, 12)}")
    raise NotHereError(Problem(sheet.grid.name, f'there is no column "{name}"', remedy))


def _strength(way: Matches) -> tuple[int, int]:
    return way.strength


def _tells(cells: pd.DataFrame, one: Dimension, other: Dimension) -> bool:
    """Whether a label of one settles that of the other, as a code settles its name."""
    pairs = cells[[one.key, other.key]].drop_duplicates()
    return pairs[other.key].nunique() > 1 and not pairs[one.key].duplicated().any()


def _holds(name: str, dimension: Dimension, cells: pd.DataFrame) -> bool:
    labels = [label for label in dimension.labels(cells) if label]
    if name == "direction":
        return bool(labels) and all(is_one_of(label, lists()["direction"]) for label in labels)
    return 2 * sum(bool(_ESA_CODE.match(label)) for label in labels) > len(labels)


def _ends(sheet: Sheet, dimensions: list[Dimension], ends: list[str]) -> list[str]:
    """Which end of a flow each is. Only their headings can tell, and one of them is enough."""
    first, second = dimensions
    said: Mapping[int, str | None] = {
        0: _end_named(first.heading, ends),
        1: None if second.across else _end_named(second.heading, ends),
    }
    for position, end in said.items():
        if end and said[0] != said[1]:
            return ends if ends[position] == end else ends[::-1]
    other = "the header" if second.across else f'"{second.heading}"'
    doubt = f'nothing says whether "{first.name}" or {other} is the {ends[0]} of each flow'
    also = f", or else {option(f'rows.{ends[1]}', first.name)}"
    raise ask(sheet.grid.name, doubt, f"rows.{ends[0]}", [first.name], also)


def _end_named(heading: str, ends: list[str]) -> str | None:
    """The first that a heading mentions, so that a corner `home/workplace` names the rows."""
    start = next((end for end in ends if end in _STARTS), ends[0])
    meanings = {end: end for end in ends}
    meanings.setdefault("origin", start)
    meanings.setdefault("destination", next(end for end in ends if end != start))
    for wanted in (ends, list(meanings)):
        for word in re.findall(r"[^\W\d]+", words(heading)):
            if found := [meanings[own] for own in wanted if mentions(word, own)]:
                return found[0]
    return None
