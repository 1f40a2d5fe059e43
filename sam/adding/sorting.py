"""Sorts the labels of an axis into those to read, so that nothing is lost or counted twice.

The finest level of regions that leaves no gap is read. A label that matches nothing is asked about,
unless every region or industry has its figures without it. In a flow it is always asked about.
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd

from accounts.classifications import separate
from accounts.problems import InputError, Problem, amount, listing, refuse
from geography.regions import ABROAD
from sam.adding.axes import Axis
from sam.adding.choices import Choice
from sam.adding.known import Members, common_start
from sam.adding.matching import CODE, STANDARD, USER, Match, Matcher
from sam.adding.request import PLACES, Request, option
from sam.adding.words import is_total, says
from sam.read.cells.words import means, spelling
from sam.read.codes.labels import lookup
from sam.read.topics.places import NATIONAL_LABEL
from sam.sources.kind import Shape
from validation.precision import printed_steps, rounding_allowance

_MOST_LEVELS = 8
_MOST_ASKED = 12


@dataclass
class Sorted:
    axis: Axis
    kept: dict[str, Match] = field(default_factory=dict)
    beyond: dict[str, str] = field(default_factory=dict)
    """Ends of a flow that are no region, each with what the reader is to take it for."""

    sums: list[str] = field(default_factory=list)
    """Totals, and levels above or below those that are read."""

    strangers: dict[str, float] = field(default_factory=dict)
    """Labels that are left out although nothing explains them, and what each is worth."""

    @property
    def read(self) -> list[str]:
        return [*self.kept, *self.beyond]

    @property
    def reached(self) -> Members:
        return frozenset().union(*(own.members for own in self.kept.values()))


def sort_labels(choice: Choice, axis: Axis, matcher: Matcher, request: Request) -> Sorted:
    """The cells of the `choice` have their `value`. What cannot be told is asked."""
    assert axis.matches is not None
    result, known, rule = Sorted(axis), matcher.known, request.rule(axis.name)
    figures = _by_label(choice, axis)
    short = {label: rule.cut(label) for label in figures}
    wanted = (own for own in short.values() if own is not None) if rule.keep is None else rule.keep
    spelt = set(map(spelling, wanted)).difference(map(spelling, rule.ignore))
    labels = [label for label, own in short.items() if own is not None and spelling(own) in spelt]

    is_end = axis.name in PLACES and len(request.places) > 1
    stated = lookup({**{label: label for label in rule.same}, **rule.rename})
    found = {label: axis.matches.found[label] for label in labels if label in axis.matches.found}
    for label in (label for label in labels if label not in found):
        if target := stated(short[label] or ""):
            result.beyond[label] = target
        elif is_end and spelling(label) == NATIONAL_LABEL:
            result.beyond[label] = label
        elif is_end and says(label, "abroad"):
            result.beyond[label] = ABROAD
    if axis.name in PLACES and not request.kind.at_work and not is_end:
        # Extra-regio has no residents. A figure for it is left to the reader to refuse.
        found = {x: m for x, m in found.items() if m.members & known.needed or figures[x].any()}
    left = [x for x in labels if x not in (*found, *result.beyond) and figures[x].any()]
    if not is_end:
        left = _without_other_countries(left, found, known.needed) if axis.name in PLACES else left
    result.sums = [label for label in left if means(label.lstrip("_"), "total")]
    left = [label for label in left if label not in result.sums]
    if left and not axis.matches.standard:
        found |= matcher.alike(left, _lacking(found, known.needed))
    lacking = _lacking(found, known.needed)

    result.kept = _once_each(found, axis.matches.standard, figures, known.needed)
    result.sums += [label for label in found if label not in result.kept and figures[label].any()]
    elsewhere = set() if is_end else _of_other_levels(choice, axis, found)
    # One figure may equal the sum of its neighbours by chance, and be a region that is misspelt.
    step, is_sure = _step(figures), not lacking or len(figures) > 2
    for label in (label for label in left if label not in found):
        if label in elsewhere or _is_sum(label, figures, list(result.kept), step, is_sure):
            result.sums.append(label)
        else:
            result.strangers[label] = float(figures[label].sum())
    is_partial = any(own.finer for own in result.kept.values()) and axis.name != "factor"
    # A label that is mistyped on some lines has figures just where one of ours has none.
    absent = figures[list(result.kept)].isna()
    fills_a_gap = any(absent[figures[x].notna()].all().any() for x in result.strangers)
    if result.strangers and (lacking or is_end or is_partial or fills_a_gap):
        raise _unknown(choice, result, matcher, lacking, request)
    return result


def _by_label(choice: Choice, axis: Axis) -> pd.DataFrame:
    """A column for each label in the file's order, and a line for each of the other labels."""
    cells = choice.matched(but=axis)
    others = [cells[own.dimension.key] for own in choice.axes if own is not axis]
    lines = others or [np.zeros(len(cells), dtype=int)]
    sums = (
        cells["value"].groupby([*lines, cells[axis.dimension.key]], observed=True).sum(min_count=1)
    )
    table = sums.unstack()
    return table.set_axis(list(table.columns), axis="columns")[axis.dimension.labels(cells)]


def _lacking(found: Mapping[str, Match], needed: Members) -> Members:
    """Those of ours that no label gives, but for one that takes in other labels."""
    scopes = {own.members for own in found.values()}
    singles = frozenset().union(*(own for own in scopes if len(own) == 1))
    wider = [own for own in scopes if len(own) > 1]
    leaves = (own for own in wider if own.isdisjoint(singles) and not any(o < own for o in wider))
    standard = (own.members for own in found.values() if own.by == STANDARD)
    return needed.difference(singles, *leaves, *standard)


def _without_other_countries(
    labels: list[str], found: Mapping[str, Match], needed: Members
) -> list[str]:
    """If all our codes start with the same letters, codes that start otherwise lie elsewhere."""
    start = common_start(needed)[:2]
    if not re.fullmatch("[A-Z]{2}", start) or not any(x.startswith(start) for x in found):
        return labels
    return [
        x for x in labels if x.startswith(start) or not re.match(r"[A-Z]{2}[A-Z\d_-]*( |:|$)", x)
    ]


def _once_each(
    found: Mapping[str, Match],
    standard: Mapping[str, frozenset[Hashable]],
    figures: pd.DataFrame,
    needed: Members,
) -> dict[str, Match]:
    """The finest labels that leave no gap. Parts of one of ours give way to a figure for it all."""
    whole = {m.members for x, m in found.items() if not m.finer and figures[x].notna().any()}
    found = {x: m for x, m in found.items() if not (m.finer and m.members in whole)}
    if not standard and all(len(own.members) == 1 for own in found.values()):
        return found  # Whether two lines for one of ours may be added up is for the reader to say.
    # Each part gets an atom of its own, and so does a label that the user has sent to one of ours.
    parts = {label for label, own in found.items() if own.finer or own.by == USER}
    atoms: dict[str, set[Hashable]] = {}
    for label, own in found.items():
        for member in own.members if label in parts or len(own.members) == 1 else ():
            atoms.setdefault(member, set()).add((member, label) if label in parts else member)

    def scope(label: str) -> frozenset[Hashable]:
        members = found[label].members
        if label in parts:
            return frozenset((member, label) for member in members)
        if len(members) == 1:
            return members
        return frozenset().union(*(atoms.get(member, {member}) for member in members))

    scopes = {label: standard.get(label) or scope(label) for label in found}
    order = sorted(found, key=lambda label: (found[label].by != CODE, -len(label)))
    everything = next((scopes[x] for x in order if found[x].members >= needed), None)
    step, figures = _step(figures), figures[order]
    for label in () if standard else (x for x in order if x not in parts):
        # A line that only the wider place has is no gap in its parts, but a further detail.
        inside = figures[[x for x in order if _is_inside(x, label, scopes, order)]].notna()
        if inside.any(axis=None):
            figures = figures.assign(**{label: figures[label].where(inside.any(axis="columns"))})
    kept = separate(
        {label: scopes[label] for label in order},
        figures,
        lambda terms: float(rounding_allowance(step, terms)),
        whole=everything if len(needed) > 1 else None,
        must_cover=True,
    ).kept
    return {label: own for label, own in found.items() if label in kept}


def _is_inside(
    label: str, other: str, scopes: Mapping[str, frozenset[Hashable]], order: list[str]
) -> bool:
    """Of two for the same place, as a region of one area and that area, the earlier is inside."""
    if scopes[label] == scopes[other]:
        return order.index(label) < order.index(other)
    return scopes[label] < scopes[other]


def _step(figures: pd.DataFrame) -> float:
    """To which the figures were rounded."""
    return min(float(np.max(printed_steps(figures.to_numpy(float).ravel()), initial=0)), 1.0)


def _of_other_levels(choice: Choice, axis: Axis, found: Mapping[str, Match]) -> set[str]:
    """Places that a column such as `level` puts in a class of which we know none."""
    cells, key, labels = choice.matched(but=axis), axis.dimension.key, set()
    for other in choice.others if axis.name in PLACES else ():
        pairs = cells[[key, other.key]].drop_duplicates().astype(object)
        if pairs[other.key].nunique() <= min(_MOST_LEVELS, len(pairs) / 3):
            ours = set(pairs.loc[pairs[key].isin(list(found)), other.key])
            labels |= set(pairs.loc[~pairs[other.key].isin(ours), key])
    return labels


def _is_sum(label: str, figures: pd.DataFrame, kept: list[str], step: float, runs: bool) -> bool:
    """Whether it adds up all that are read or, with `runs`, some that stand next to it."""
    own, parts = figures[label].fillna(0).to_numpy(), figures[kept].fillna(0).to_numpy()
    if len(kept) > 1 and is_total(label) and own.sum() >= 0.9 * parts.sum():
        return True
    position = {name: number for number, name in enumerate(figures)}
    before = sum(position[name] < position[label] for name in kept)
    sums = [(parts.sum(axis=1, keepdims=True), np.array([len(kept)]))]
    for run in (parts[:, before:], parts[:, :before][:, ::-1]) if runs or is_total(label) else ():
        sums.append((run.cumsum(axis=1), np.arange(1, run.shape[1] + 1)))
    for summed, terms in sums:
        allowed = rounding_allowance(step, terms + 1)
        fits = np.abs(summed - own[:, None]) <= allowed + 1e-6 * np.abs(own)[:, None]
        if (fits.all(axis=0) & (terms > 1)).any():
            return True
    return False


def _unknown(
    choice: Choice, result: Sorted, matcher: Matcher, lacking: Members, request: Request
) -> InputError:
    axis, known, where = result.axis, matcher.known, choice.sheet.grid.name
    setting, strangers = f"map.{axis.name}", list(result.strangers)
    if axis.name not in (*PLACES, "industry", "commodity"):  # Most labels are not meant.
        lacking = lacking or known.needed
        return refuse(
            where,
            f"no label is known to be the {axis.name} {listing(sorted(lacking), 20)}",
            f"Say which of {listing(strangers, 20)} each is, as in "
            f"{option(f'{setting}.rename.LABEL', min(lacking))}",
        )
    names = {
        name: min(members)
        for own in (known.codes, *(aliases.members for aliases in known.aliases))
        for name, members in own.items()
        if len(members) == 1 and members <= lacking
    }
    problems = []
    for label in strangers[:_MOST_ASKED]:
        # Codes that look alike are seldom the same place.
        near = get_close_matches(label, names, 1, 0.7) if not re.search(r"\d", label) else []
        rename = option(f"{setting}.rename.{label}", names[near[0]] if near else "CODE")
        remedy = f"Say which it is with {rename}, or leave it out with "
        remedy += option(f"{setting}.ignore", label)
        if request.kind.shape is Shape.FLOW and axis.name in PLACES:
            remedy += ". The code may be abroad. If it stands for the flow's other end, give "
            remedy += option(f"{setting}.same", label)
        worth = amount(result.strangers[label])
        fault = f'"{label}", worth {worth}, is no {known.noun} of the project'
        cell = choice.sheet.where(axis.dimension, choice.cells, label)
        problems.append(Problem(cell, fault, remedy))
    if more := strangers[_MOST_ASKED:]:
        remedy = "Add a concordance for them to the project, and add will use it"
        problems.append(Problem(where, f"nor are {listing(more)}", remedy))
    return InputError(*problems)
