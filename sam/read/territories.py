"""Reads region codes of other vintages, and NUTS codes of several levels and countries at once."""

import pandas as pd

from accounts.problems import did_you_mean, listing
from geography.regions import Regions
from geography.vintages import update
from sam.project.roles import ROLES, Shape
from sam.project.settings import setting
from sam.read.coded import CodedAxis, axes_of, look_at
from sam.read.context import STEP, Context
from sam.read.totals import AT_THE_WORKPLACE

_COUNTRY = 2
"""The length of a country's code, to which each level of NUTS adds one character."""

_PLACES = ("region", "home", "workplace", "market", "origin", "destination")


def align_places(context: Context, regions: Regions) -> None:
    """Work out what `vintages` and `classification = "nuts"` mean for the codes of each source."""
    for role, part, axis, rule in axes_of(context, list(ROLES)):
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
    if found.lacking and ROLES[coded.role].shape is not Shape.FLOW and source.missing != "zero":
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
    countries = {area[:_COUNTRY] for area in regions.areas}
    foreign = [code for code in coded.labels if code[:_COUNTRY] not in countries]
    if ROLES[coded.role].shape is Shape.FLOW:  # where they are ends of flows, not to be lost
        foreign = []
    coded = coded.without(foreign)
    ours = [code for code in coded.labels if code[:_COUNTRY] in countries]
    scopes = {code: _areas(code, regions) for code in ours}

    # Codes below our areas are needed only where the area itself has no figures.
    for area in regions.areas:
        below = [code for code in ours if not scopes[code] and code.startswith(area)]
        if area in scopes and coded.figures[area].notna().any():
            coded = coded.without(below) if below else coded
        elif below := [code for code in below if coded.figures[code].notna().any()]:
            level = [code for code in ours if code.startswith(area) and code != area]
            depth = min(map(len, below))
            summed = {code: area for code in level if len(code) == depth}
            coded = coded.without([c for c in (area, *level) if c not in summed]).renamed(summed)
            scopes[area] = frozenset([area])

    homeless = frozenset() if coded.role in AT_THE_WORKPLACE else regions.extra_regio
    idle = [
        code
        for code in coded.labels
        if code in scopes and scopes[code] <= homeless and not coded.figures[code].any()
    ]
    coded = coded.without(idle)
    known = {code: scopes[code] for code in coded.labels if scopes.get(code)}
    # Of codes for the same areas, as NL3, NL31 and NL310 may be, the longest is tried first.
    known = dict(sorted(known.items(), key=lambda entry: -len(entry[0])))
    nation = {code for code in known if len(code) == _COUNTRY and len(known) > 1}
    whole = known[min(nation)] if len(nation) == 1 and len(known[min(nation)]) > 1 else None
    kept = coded.choose(known, whole=whole)
    coded = coded.narrowed(known, kept)

    # A code that we do not know stays to be reported, unless a coarser one has taken it in.
    unknown = [code for code in coded.labels if code in scopes and not scopes[code]]
    coded = coded.without([code for code in unknown if code.startswith(tuple(kept))])
    coded = coded.renamed({code: min(known[code]) for code in kept if len(known[code]) == 1})
    coded.settle(members={code: known[code] - homeless for code in kept if len(known[code]) > 1})


def _areas(code: str, regions: Regions) -> frozenset[str]:
    below = frozenset(area for area in regions.areas if area.startswith(code))
    return regions.members.get(code) or below
