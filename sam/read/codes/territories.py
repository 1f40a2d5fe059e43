"""Reads region codes of other vintages, and NUTS codes of several levels and countries at once.

The codes that have figures tell a source's vintage, territory by territory. Changes that the
project's own codes have not had are not applied. If a source has both old and new codes, the new
are read if they are complete, and else the old. Codes that outlived a moved border take the vintage
of the source's other codes. If those tell nothing, the figures stand, with a warning.

Codes of other countries are left out, but in a flow they must be renamed to `abroad` or ignored.
"""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from accounts.problems import did_you_mean, listing
from geography.regions import Regions
from geography.vintages import update
from sam.project.settings import setting
from sam.read.codes.coded import CodedAxis, axes_of, look_at
from sam.read.context import STEP, Context
from sam.sources import SOURCES
from sam.sources.kind import Shape

_COUNTRY = 2
"""The length of a country's code, to which each level of NUTS adds one character."""

_PLACES = ("region", "home", "workplace", "market", "origin", "destination")


def align_places(context: Context, regions: Regions) -> None:
    """Work out what `vintages` and `classification = "nuts"` mean for the codes of each source."""
    for role, part, axis, rule in axes_of(context, list(SOURCES)):
        nuts, where = rule.classification == "nuts", setting(f"sources.{role}")
        if not (nuts or rule.vintages):
            continue
        if axis not in _PLACES or role == "costs":
            fault = f'vintages and "nuts" cannot be used on its {axis}'
            context.problems.add(where, fault, "Use a concordance")
        elif unknown := set(rule.vintages).difference(context.project.concordances):
            fault = f'there is no concordance "{min(unknown)}"'
            remedy = did_you_mean(min(unknown), context.project.concordances, "Add it")
            context.problems.add(where, fault, remedy)
        elif coded := look_at(context, role, part, axis):
            with context.problems.gathering():
                if rule.vintages:
                    coded = _of_our_vintage(coded, regions)
                if nuts:
                    _settle_levels(coded, regions)
                else:
                    coded.settle()


def _revisions(context: Context, names: tuple[str, ...]) -> list[pd.DataFrame]:
    tables = [context.concordances[n].checked() for n in names if n in context.concordances]
    return [
        changes
        for table in tables
        for _, changes in (table.groupby("revision") if "revision" in table else [("", table)])
    ]


def _of_our_vintage(coded: CodedAxis, regions: Regions) -> CodedAxis:
    context, source = coded.context, coded.records.source
    found = update(coded.figures.notna(), _revisions(context, coded.rule.vintages), regions.members)
    for codes in found.mixed:
        fault = f"{listing(codes)} are of different vintages, and neither has all the figures"
        remedy = "Complete one set, or list the other under ignore"
        context.problems.add(coded.where(codes[0]), fault, remedy)
    if found.lacking and SOURCES[coded.role].shape is not Shape.FLOW and source.missing != "zero":
        fault = f"it lacks {listing(found.lacking)}, but has other codes of the same change"
        context.problems.add(coded.file, fault, 'Add the figures, or set missing = "zero"')
    if found.undated:
        context.record.warn(
            STEP,
            f"The borders of {listing(found.undated)} changed, but nothing tells the vintage of "
            f"{coded.file}. Its figures are taken as they stand.",
        )
    moves = [
        f"{code} as {' and '.join(shares)}"
        for code, shares in found.shares.items()
        if shares and shares != {code: 1.0}
    ]
    if moves:
        context.record.assume(STEP, f"{coded.file} is of another vintage: {listing(moves, 40)}.")
    if unused := [code for code, shares in found.shares.items() if not shares]:
        text = f"{coded.file} has codes of several vintages, so {listing(unused, 40)} are left out."
        context.record.assume(STEP, text)
    return coded.moved(found.shares)


def _settle_levels(coded: CodedAxis, regions: Regions) -> None:
    """Read the finest codes with all the figures, among those of the project's countries."""
    countries = tuple({area[:_COUNTRY] for area in regions.areas})
    if SOURCES[coded.role].shape is not Shape.FLOW:  # in a flow they are ends that must not be lost
        coded = coded.without([code for code in coded.labels if not code.startswith(countries)])
    coded = _up_to_areas(coded, regions)
    scopes = {code: _areas(code, regions) for code in coded.labels if code.startswith(countries)}
    homeless = frozenset() if SOURCES[coded.role].at_work else regions.extra_regio
    empty = [c for c, areas in scopes.items() if areas <= homeless and not coded.figures[c].any()]
    coded = coded.without(empty)

    # Of codes for the same areas, as NL3, NL31 and NL310 may be, the longest is tried first.
    codes = sorted(scopes.keys() - set(empty), key=lambda code: (-len(code), code))
    known = {code: scopes[code] for code in codes if scopes[code]}
    nations = [areas for code, areas in known.items() if len(code) == _COUNTRY and len(areas) > 1]
    kept = coded.choose(known, whole=nations[0] if len(nations) == 1 else None)
    coded = _without_strangers(coded, [code for code in codes if code not in known], known, kept)
    coded = coded.narrowed(known, kept)
    coded = coded.renamed({code: min(known[code]) for code in kept if len(known[code]) == 1})
    coded.settle(members={code: known[code] - homeless for code in kept if len(known[code]) > 1})


def _areas(code: str, regions: Regions) -> frozenset[str]:
    """Extra-regio may have no line in the file of regions, and then only its code places it."""
    below = frozenset(area for area in regions.areas if area.startswith(code))
    members = regions.members.get(code)
    return members | (below & regions.extra_regio) if members else below


def _up_to_areas(coded: CodedAxis, regions: Regions) -> CodedAxis:
    """Codes below our areas are added up where an area has no figures, and else left out."""
    below = defaultdict(list)
    for code in coded.labels:
        starts = (code[:length] for length in range(len(code), _COUNTRY - 1, -1))
        area = next((start for start in starts if start in regions.region_of), None)
        if area and area != code and code not in regions.members:
            below[area].append(code)
    given = coded.figures.notna()
    steps: dict[str, dict[str, float]] = {}
    for area, codes in below.items():
        steps |= {code: {} for code in codes}
        filled = [code for code in codes if given[code].any()]
        if filled and not (area in given and given[area].any()):
            depth = min(map(len, filled))
            steps |= {area: {}} | {code: {area: 1.0} for code in codes if len(code) == depth}
    return coded.moved(steps)


def _without_strangers(
    coded: CodedAxis, unknown: list[str], known: Mapping[str, frozenset[str]], kept: list[str]
) -> CodedAxis:
    """Codes that we lack are left out if a parent shows that others hold their figures.

    The rest stay, to be reported as unknown.
    """
    context, figures, spare = coded.context, coded.figures, []
    for code in unknown:
        parent = max((other for other in known if code.startswith(other)), key=len, default=None)
        parts = [other for other in kept if parent and known[other] & known[parent]]
        hint = did_you_mean(code, frozenset().union(*known.values()), "")
        if parent and any(code.startswith(part) for part in parts):
            spare.append(code)
            text = f'{coded.where(code)}: region "{code}" is unknown, so a coarser one is read.'
            context.record.warn(STEP, f"{text} {hint}".strip())
        elif parent and _adds_up(coded, parts, parent, figures[code].notna()):
            spare.append(code)
        elif set(code[_COUNTRY:]) == {"Z"}:
            spare.append(code)
            if not any(other != code and other.startswith(code) for other in unknown):
                fault = f'"{code}" is extra-regio, which the project does not have'
                remedy = "Name it under regions.extra_regio, or list its codes under ignore"
                context.problems.add(coded.where(code), fault, remedy)
    if spare:
        text = (
            f"In {coded.file}, {listing(spare, 40)} are left out: other codes hold their figures."
        )
        context.record.assume(STEP, text)
    return coded.without(spare)


def _adds_up(coded: CodedAxis, parts: list[str], parent: str, lines: pd.Series) -> bool:
    figures = coded.figures[lines]
    gaps = figures[parent] - figures[parts].sum(axis="columns")
    return bool((gaps.abs() <= coded.allowance(len(parts) + 1)).all())
