"""Makes the industries and products of all sources meet, where they are NACE, CPA or ISIC codes."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from accounts.classifications import Scheme, Scope, are_codes, meet, scopes
from accounts.classifications.codes import everything, left_out
from accounts.problems import listing
from sam.project.roles import ROLES, Shape
from sam.project.sources import Recode
from sam.read.coded import CodedAxis, axes_of, look_at
from sam.read.context import STEP, Context
from sam.read.labels import Vocabulary, lookup

_NATIONAL = [name for name, role in ROLES.items() if role.shape is Shape.NATIONAL]
_REGIONAL = [name for name in ROLES if name not in _NATIONAL]
_AXES = {"commodity": ("commodity",), "industry": ("industry", "supplier", "user")}
_PATTERNS = ("commuting", "labour_types", *(name for name, role in ROLES.items() if role.informs))
"""Sources whose figures for a group of industries hold for each of them."""

_NAMES = {"nace": "NACE Rev. 2", "isic": "ISIC Rev. 4"}

Scopes = Mapping[str, Scope]


def _scheme(rule: Recode) -> Scheme | None:
    return None if rule.classification == "nuts" else rule.classification


def _has_concordance(rule: Recode) -> bool:
    return bool(rule.concordance or rule.covers)


def align_national(context: Context) -> dict[str, Scheme | None]:
    """Give all national tables one list of commodities and one of industries, without overlaps.

    Returns the classification of each of the two, if it is a standard one.
    """
    if context.project.national.layout == "symmetric":
        both = [axis for axes in _AXES.values() for axis in axes]
        return dict.fromkeys(_AXES, _align(context, both, "value_added"))
    return {
        "commodity": _align(context, _AXES["commodity"], "supply"),
        "industry": _align(context, _AXES["industry"], "value_added"),
    }


def _align(context: Context, axes: Sequence[str], defining: str) -> Scheme | None:
    """Align some axes of the national tables, with the spellings of the `defining` one."""
    roles = sorted(_NATIONAL, key=lambda role: role != defining)
    found = [entry for entry in axes_of(context, roles) if entry[2] in axes]
    scheme = next(filter(None, (_scheme(rule) for *_, rule in found)), None)
    if not scheme:
        own = [look_at(context, *entry[:3]) for entry in found if entry[0] == defining]
        labels = [label for coded in own if coded for label in coded.labels]
        if any(_has_concordance(rule) for *_, rule in found) or not are_codes(labels):
            return None
        scheme = "nace"

    settings, tables = context.project.national, []
    for role, part, axis, rule in found:
        if _has_concordance(rule) and not _scheme(rule):
            continue
        if coded := look_at(context, role, part, axis):
            labels = [x for x in coded.labels if x not in settings.margins + settings.product_taxes]
            codes = scopes(labels, scheme)
            kept = coded.choose(codes, whole=everything(scheme))
            if _has_concordance(rule):
                coded.narrowed(codes, kept).settle()
            else:
                tables.append((coded, codes, kept))
    groups = _common_groups(context, tables)
    for coded, codes, kept in tables:
        _regroup(coded, codes, kept, groups).settle()
    return scheme


def _common_groups(
    context: Context, tables: Sequence[tuple[CodedAxis, Scopes, list[str]]]
) -> dict[str, Scope]:
    """The finest groups that every table has figures for, by name.

    Zeros and the spending of travellers are no reason to merge what other tables tell apart.
    """
    chosen: dict[str, Scope] = {}
    for with_figures in (True, False):
        taken = frozenset().union(*chosen.values())
        for coded, codes, kept in tables:
            for label in kept if coded.role != "travel" else ():
                if coded.figures[label].any() == with_figures and taken.isdisjoint(codes[label]):
                    chosen[label] = chosen.get(label, frozenset()) | codes[label]
    group_of, _ = meet(chosen, chosen)
    spelt = [(label, own) for _, codes, _ in tables for label, own in codes.items()]
    groups = {}
    for _, labels in pd.Series(list(group_of)).groupby(list(group_of.values()), sort=False):
        whole = frozenset().union(*(chosen[label] for label in labels))
        widest = {chosen[x]: x for x in labels if not any(chosen[x] < chosen[y] for y in labels)}
        names = [label for label, own in spelt if own == whole]
        name = next((n for n in names if n in chosen), " + ".join(sorted(widest.values())))
        groups[name] = whole
        if finer := [label for label in labels if chosen[label] != whole]:
            text = f'{listing(finer)} count as "{name}", as not all national tables set them apart.'
            context.record.assume(STEP, text)
    return groups


def _regroup(coded: CodedAxis, codes: Scopes, kept: list[str], groups: Scopes) -> CodedAxis:
    """A table by the common groups. A printed aggregate is preferred to the sum of its parts."""
    names: dict[str, str] = {}
    for name, whole in groups.items():
        parts = [label for label in kept if codes[label] <= whole]
        if len(parts) > 1:
            summed = coded.figures[parts].sum(axis="columns")
            for label in (label for label, own in codes.items() if own == whole):
                gaps = (coded.figures[label].fillna(0) - summed).abs()
                parts = [label] if gaps.max() <= coded.allowance(len(parts) + 1) else parts
        names |= dict.fromkeys(parts, name)
    strays = [
        label
        for label in kept
        if coded.figures[label].any() and not any(codes[label] <= own for own in groups.values())
    ]
    return coded.narrowed(codes, [*names, *strays]).renamed(names)


def warn_of_overlaps(context: Context, file: str, labels: Sequence[str]) -> None:
    """Labels that are not all codes are read as they stand, although the codes may overlap."""
    codes = scopes(labels)
    if len(codes) < len(labels) and are_codes(codes):
        pairs = ((a, b) for a, b in combinations(codes, 2) if not codes[a].isdisjoint(codes[b]))
        if pair := next(pairs, None):
            context.record.warn(
                STEP,
                f'"{pair[0]}" and "{pair[1]}" in {file} overlap if they are codes of NACE or ISIC. '
                "If so, set classification, or they are counted twice.",
            )


def same_activity(commodities: Sequence[str], industries: Sequence[str]) -> np.ndarray:
    """Which commodity is each industry's own: that of the same label, or of the same code."""
    codes = scopes(commodities) if are_codes(commodities) else {}
    names = {own: label for label, own in codes.items()}
    theirs = scopes(industries) if are_codes(industries) else {}
    own = [x if x in commodities else names.get(theirs.get(x, frozenset())) for x in industries]
    return np.asarray(np.equal.outer(np.array(commodities, object), np.array(own, object)))


def align_regional(
    context: Context,
    vocabularies: Mapping[str, Vocabulary | None],
    schemes: Mapping[str, Scheme | None],
) -> None:
    """Work out which of the project's labels each code of a regional source stands for."""
    for role, part, axis, rule in axes_of(context, _REGIONAL):
        scheme, vocabulary = _scheme(rule), vocabularies.get(axis)
        summed = axis in context.project.sources[role][part].sum
        if not scheme and (_has_concordance(rule) or not (schemes.get(axis) or summed)):
            continue
        if not (coded := look_at(context, role, part, axis)):
            continue
        meets = vocabulary is not None and not (summed or _has_concordance(rule))
        if not scheme:
            find = lookup(vocabulary.meanings if vocabulary else {})
            if all(map(find, coded.labels)) or not are_codes(coded.labels):
                continue
            scheme = schemes.get(axis) or "nace"
            text = f"The {axis} labels of {coded.file} are taken to be codes of {_NAMES[scheme]}."
            context.record.assume(STEP, text)
        if meets and vocabulary:
            _meet_project(coded, scheme, vocabulary, schemes[axis] or scheme)
        else:
            codes = scopes(coded.labels, scheme)
            coded.narrowed(codes, coded.choose(codes, whole=everything(scheme))).settle()


def _meet_project(
    coded: CodedAxis, scheme: Scheme, vocabulary: Vocabulary, project_scheme: Scheme
) -> None:
    codes, ours = scopes(coded.labels, scheme), scopes(vocabulary.meanings, project_scheme)
    totals = ROLES[coded.role].shape is Shape.TOTALS
    kept = coded.choose(codes, whole=everything(scheme), must_cover=totals)
    less = _remainders(coded, codes, kept) if totals else {}
    theirs = {label: codes[label] for label in kept}
    for label, parts in less.items():
        theirs[label] = codes[label].difference(*(codes[part] for part in parts))
        theirs |= {part: codes[part] for part in parts}
    coded = coded.narrowed(codes, list(theirs))
    if scheme != project_scheme:  # the two agree on divisions only
        theirs, ours = _by_division(theirs, scheme), _by_division(ours, scheme)

    members = {
        label: frozenset(name for name, own in ours.items() if not own.isdisjoint(found))
        for label, found in theirs.items()
    }
    coded = coded.without([x for x in members if not (members[x] or coded.figures[x].any())])
    members = {label: found for label, found in members.items() if found}
    if not (totals or coded.role in _PATTERNS):  # other figures can be added up, but not split
        single = {label: min(found) for label, found in members.items() if len(found) == 1}
        for label in members.keys() - single.keys():
            fault = f'"{label}" takes in {listing(sorted(members[label]))}'
            remedy = "Split it with a weighted concordance"
            coded.context.problems.add(coded.where(label), fault, remedy)
        coded.without([label for label in members if label not in single]).renamed(single).settle()
        return
    # What the source lacks of one of our labels is a missing figure, under the code that it lacks.
    covered = frozenset().union(*theirs.values())
    for name in frozenset().union(*members.values()) if totals else ():
        for code in left_out(ours[name], covered, scheme):
            members[code] = members.get(code, frozenset()) | {name}
    coded.settle(members=members, less=less)


def _remainders(coded: CodedAxis, codes: Scopes, kept: Sequence[str]) -> dict[str, list[str]]:
    """The parts that can be taken out of each aggregate, as `C` out of `B-E`, to keep both."""
    given, less = coded.figures.notna(), {}
    for label in kept:
        parts: list[str] = []
        inside = [
            part for part in codes if codes[part] < codes[label] and coded.figures[part].any()
        ]
        for part in sorted(inside, key=lambda part: len(codes[part])):
            apart = all(codes[part].isdisjoint(codes[other]) for other in parts)
            if apart and (given[part] | ~given[label]).all():
                parts.append(part)
        if parts:
            less[label] = parts
    return less


def _by_division(codes: Scopes, scheme: Scheme) -> dict[str, Scope]:
    widened = {}
    for label, own in codes.items():
        divisions = {number // 1000 for number in own}
        widened[label] = frozenset(n for n in everything(scheme) if n // 1000 in divisions)
    return widened
