"""Makes the industries and products of all sources meet, where they are NACE, CPA or ISIC codes.

All national tables get the finest groups that each of them has figures for. Where spellings differ,
commodities take that of `supply` and industries that of `value_added`. If parts miss their
aggregate, a national table takes the aggregate where its printed totals bear that out. If a table
has only some parts, as `C` beside `B-E`, a national table takes the aggregate, and regional totals
take both.

A regional source with `F41` and `F42` alone does not stand for `F`: division 43 is a missing
figure. In flows other than commuting, finer codes are added up, and coarser ones need a weighted
concordance.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from accounts.classifications import Scheme, Scope, are_codes, meet, scopes
from accounts.classifications.codes import everything, left_out
from accounts.classifications.revisions import (
    REVISIONS,
    ambiguous,
    by_division,
    likeliest,
    shown_revision,
)
from accounts.classifications.standards import STANDARDS
from accounts.problems import listing
from sam.project.settings import setting
from sam.project.sources import Recode
from sam.read.codes.coded import CodedAxis, axes_of, look_at
from sam.read.codes.labels import Vocabulary, lookup
from sam.read.codes.revisions import check_revision
from sam.read.context import STEP, Context
from sam.sources import SOURCES
from sam.sources.kind import Shape

_NATIONAL = [name for name, role in SOURCES.items() if role.shape is Shape.NATIONAL]
_REGIONAL = [name for name in SOURCES if name not in _NATIONAL]
_AXES = {"commodity": ("commodity",), "industry": ("industry", "supplier", "user")}
_PATTERNS = ("commuting", "labour_types", *(name for name, role in SOURCES.items() if role.informs))
"""Sources whose figures for a group of industries hold for each of them."""

_NAME = re.compile(r"[^\W\d]{5}")
_SCHEMES: Mapping[str | None, Scheme] = {
    "nace": "nace",
    "nace2": "nace",
    "nace2.1": "nace2.1",
    "isic": "isic",
}
"""The scheme that each choice of `classification` is read in."""

_ACROSS_REVISIONS = (
    "NACE Rev. 2.1 meets Rev. 2 by whole divisions, with division 45 (motor trade) counted in 46 "
    "and 47, and in 95 too where both lists set that apart. Smaller moves, such as the development "
    "of building projects from 41 to 68, are passed over."
)

Scopes = Mapping[str, Scope]
_Entry = tuple[str, int, str, Recode]


def _scheme(rule: Recode) -> Scheme | None:
    return _SCHEMES.get(rule.classification)


def _has_concordance(rule: Recode) -> bool:
    return bool(rule.concordance or rule.covers)


def _sharing(axis: str, layout: str | None) -> list[str]:
    """The axes of the national tables that share the list of commodities, or that of industries."""
    return [own for name in (_AXES if layout == "symmetric" else [axis]) for own in _AXES[name]]


def _national_axes(context: Context, axis: str) -> list[_Entry]:
    """Those that share a list, starting with the table that defines it."""
    layout = context.project.national.layout
    defining = "supply" if axis == "commodity" and layout != "symmetric" else "value_added"
    roles = sorted(_NATIONAL, key=lambda role: role != defining)
    return [entry for entry in axes_of(context, roles) if entry[2] in _sharing(axis, layout)]


def declared_schemes(settings: Mapping[str, Any]) -> dict[str, Scheme | None]:
    """What the settings that a result has stored declare its commodities and industries to be."""
    layout, sources = settings.get("national", {}).get("layout"), settings.get("sources", {})
    declared = [
        (axis, _SCHEMES[rule["classification"]])
        for role in _NATIONAL
        for source in sources.get(role, ())
        for axis, rule in source["map"].items()
        if rule["classification"] in _SCHEMES and not (rule["concordance"] or rule["covers"])
    ]
    return {
        name: next((scheme for axis, scheme in declared if axis in _sharing(name, layout)), None)
        for name in _AXES
    }


def align_national(context: Context) -> dict[str, Scheme | None]:
    """Give all national tables one list of commodities and one of industries, without overlaps.

    Returns the classification of each of the two, if it is a standard one.
    """
    if context.project.national.layout == "symmetric":
        return dict.fromkeys(_AXES, _align(context, _national_axes(context, "industry")))
    return {axis: _align(context, _national_axes(context, axis)) for axis in _AXES}


def _declared(context: Context, found: Sequence[_Entry]) -> Scheme | None:
    """What one national table declares holds for all. Rev. 2.1 cannot be mixed with the others."""
    declared = {
        scheme: role
        for role, *_, rule in found
        if (scheme := _scheme(rule)) and not (scheme == "nace2.1" and _has_concordance(rule))
    }
    if "nace2.1" in declared and len(declared) > 1:
        context.problems.add(
            setting(f"sources.{declared['nace2.1']}"),
            "it is in NACE Rev. 2.1, and another national table is not",
            "Give all national tables one classification, or recode this one with a concordance",
        )
    return next(iter(declared), None)


def _align(context: Context, found: Sequence[_Entry]) -> Scheme | None:
    """Align some axes of the national tables, with the spellings of the first table."""
    scheme = _declared(context, found)
    if not scheme:
        first = [look_at(context, *entry[:3]) for entry in found if entry[0] == found[0][0]]
        labels = [label for coded in first if coded for label in coded.labels]
        if any(_has_concordance(rule) for *_, rule in found) or not are_codes(labels):
            return None
        scheme = "nace"

    settings, tables = context.project.national, []
    looked = [
        coded
        for role, part, axis, rule in found
        if (_scheme(rule) or not _has_concordance(rule))
        and (coded := look_at(context, role, part, axis))
    ]
    listed = [label for coded in looked for label in coded.labels]
    for coded in looked:
        labels = [x for x in coded.labels if x not in settings.margins + settings.product_taxes]
        own = (_scheme(coded.rule) or scheme) if _has_concordance(coded.rule) else scheme
        codes = scopes(labels, own, beside=listed)
        kept = coded.choose(codes, whole=everything(own))
        if _has_concordance(coded.rule):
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
    codes = scopes(labels, scheme := likeliest(labels))
    if (len(codes) < len(labels) or scheme != "nace") and are_codes(codes, scheme):
        pairs = ((a, b) for a, b in combinations(codes, 2) if not codes[a].isdisjoint(codes[b]))
        if pair := next(pairs, None):
            context.record.warn(
                STEP,
                f'"{pair[0]}" and "{pair[1]}" in {file} overlap if they are codes of NACE or ISIC. '
                "If so, set classification, or they are counted twice.",
            )


def same_activity(commodities: Sequence[str], industries: Sequence[str]) -> np.ndarray:
    """Which commodity is each industry's own: that of the same label, or of the same code."""
    scheme = likeliest([*commodities, *industries])
    codes, theirs = (
        scopes(labels, scheme) if are_codes(labels, scheme) else {}
        for labels in (commodities, industries)
    )
    names = {own: label for label, own in codes.items()}
    own = [x if x in commodities else names.get(theirs.get(x, frozenset())) for x in industries]
    return np.asarray(np.equal.outer(np.array(commodities, object), np.array(own, object)))


def align_regional(
    context: Context,
    vocabularies: Mapping[str, Vocabulary | None],
    schemes: Mapping[str, Scheme | None],
) -> None:
    """Work out which of the project's labels each code of a regional source stands for."""
    project_schemes: dict[str, Scheme] = {}
    for role, part, axis, rule in axes_of(context, _REGIONAL):
        scheme, vocabulary = _scheme(rule), vocabularies.get(axis)
        summed = axis in context.project.sources[role][part].sum
        if not scheme and (_has_concordance(rule) or not (schemes.get(axis) or summed)):
            continue
        if not (coded := look_at(context, role, part, axis)):
            continue
        ours = vocabulary.meanings if vocabulary else {}
        meets = vocabulary is not None and not (summed or _has_concordance(rule))
        if not scheme and all(map(lookup(ours), coded.labels)):
            if meets:
                _check_same_letters(coded, schemes[axis] or "nace", ours)
            continue
        if not (scheme or any(are_codes(coded.labels, own) for own in REVISIONS)):
            continue
        scheme = scheme or (schemes[axis] if meets else None) or likeliest(coded.labels)
        if meets:
            scheme = check_revision(coded, scheme, ours, [rule])
        if not rule.classification:
            name = STANDARDS[scheme].name
            text = f"The {axis} labels of {coded.file} are taken to be codes of {name}."
            context.record.assume(STEP, text)
        if not meets:
            codes = scopes(coded.labels, scheme)
            coded.narrowed(codes, coded.choose(codes, whole=everything(scheme))).settle()
            continue
        if axis not in project_schemes:
            assumed = schemes[axis] or ("isic" if scheme == "isic" else "nace")
            project_schemes[axis] = _check_national(context, axis, assumed, ours)
        _meet_project(coded, scheme, ours, project_schemes[axis])


def _defining_axis(context: Context, axis: str) -> CodedAxis | None:
    """The project's commodities or industries, where a national table prints them as they are."""
    role, part, own, rule = _national_axes(context, axis)[0]
    return None if _has_concordance(rule) else look_at(context, role, part, own)


def _check_national(context: Context, axis: str, scheme: Scheme, ours: Collection[str]) -> Scheme:
    """The revision of the national tables matters only once a source meets them by its codes."""
    coded, rules = _defining_axis(context, axis), [e[3] for e in _national_axes(context, axis)]
    return check_revision(coded, scheme, ours, rules) if coded else scheme


def _check_same_letters(coded: CodedAxis, scheme: Scheme, ours: Collection[str]) -> None:
    """A source with the project's own labels is read as it stands. Bare letters may deceive."""
    if ambiguous(label for label in coded.labels if not _NAME.search(label)):
        national = _defining_axis(coded.context, coded.axis)
        shown = national and shown_revision(national.names(), national.title)
        check_revision(coded, shown or scheme, ours, [])


def _meet_project(
    coded: CodedAxis, scheme: Scheme, labels: Collection[str], project_scheme: Scheme
) -> None:
    codes = scopes(coded.labels, scheme, beside=labels)
    ours = scopes(labels, project_scheme, beside=coded.labels)
    totals = SOURCES[coded.role].shape is Shape.TOTALS
    kept = coded.choose(codes, whole=everything(scheme), must_cover=totals)
    less = _remainders(coded, codes, kept) if totals else {}
    theirs = {label: codes[label] for label in kept}
    for label, parts in less.items():
        theirs[label] = codes[label].difference(*(codes[part] for part in parts))
        theirs |= {part: codes[part] for part in parts}
    coded = coded.narrowed(codes, list(theirs))
    if scheme != project_scheme:
        if "nace2.1" in (scheme, project_scheme):
            coded.context.record.assume(STEP, f"In {coded.file}, {_ACROSS_REVISIONS}")
        theirs, ours = (
            by_division(theirs, scheme, ours.values()),
            by_division(ours, project_scheme, theirs.values()),
        )
        scheme = "nace"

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
