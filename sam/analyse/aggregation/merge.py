"""Merges regions, industries, commodities and institutions, in a result or any SAM.

A merged result keeps the levels of parents that cut through no group. A group is immobile, or
extra-regio, if all its members are. Nothing stays immobile in shopping once extra-regio joins an
inhabited region, or NPISH join households. Settings, notes and the record of balancing stay as they
are, for they describe the build. A gross flow across a merged region's border has no interval.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from accounts.classifications import Scheme, are_codes, revisions
from accounts.classifications.sections import section_name
from accounts.matrix import SAM
from accounts.problems import Problems, did_you_mean, listing, refuse
from accounts.record import Note
from geography.map import RegionMap
from sam.analyse.aggregation import fold as folding
from sam.analyse.aggregation import groups as grouping
from sam.analyse.aggregation.accounts import merge_plain, regroup, regrouped_traits
from sam.analyse.aggregation.groups import Grouping, Groups
from sam.analyse.aggregation.tables import regroup_control, regroup_table, regroup_tables
from sam.read.codes.activities import declared_schemes
from sam.result.result import Description, Result

CONFIDENTIAL_REMEDY = (
    "Merge in the project file and build again, so that the protection is worked out for the "
    "groups; or, for internal use, aggregate an export of its cells"
)


def aggregate(
    source: Result | SAM,
    *,
    regions: Grouping | None = None,
    industries: Grouping | None = None,
    commodities: Grouping | None = None,
    institutions: Grouping | None = None,
    fold: str | None = None,
    region: str | None = None,
) -> Result | SAM:
    """Merge accounts by the groupings, then fold. Without a fold a result stays a result."""
    options = {
        "regions": regions,
        "industries": industries,
        "commodities": commodities,
        "institutions": institutions,
    }
    given = {name: own for name, own in options.items() if own is not None}
    sam = source.sam if isinstance(source, Result) else source
    _check_request(sam, bool(given), fold, region)
    if not sam.accounts.typed:
        for name, own in given.items():
            sam = merge_plain(sam, grouping.plain_groups(sam, f"--{name}", own))
        return sam
    groups = groups_of(source, given)
    if fold:
        return folding.fold(regroup(sam, groups) if given else sam, fold, region)
    return _regroup_result(source, groups) if isinstance(source, Result) else regroup(sam, groups)


def groups_of(source: Result | SAM, given: Mapping[str, Grouping]) -> Groups:
    """The groups that the options of `aggregate` ask for, with the faults of all at once."""
    sam = source.sam if isinstance(source, Result) else source
    about = source.description if isinstance(source, Result) else None
    levels, codes = (about.parents, about.regions) if about else ({}, {})
    schemes = declared_schemes(about.settings if about else {})
    readers = {
        "regions": lambda sam, own: grouping.region_groups(sam, own, levels, codes),
        "industries": lambda sam, own: grouping.industry_groups(sam, own, schemes["industry"]),
        "commodities": lambda sam, own: grouping.commodity_groups(sam, own, schemes["commodity"]),
        "institutions": grouping.institution_groups,
    }
    problems = Problems()
    found: dict[str, Any] = {}
    for name, own in given.items():
        with problems.gathering():
            found[name] = readers[name](sam, own)
    problems.raise_any()
    return Groups(**found)


def _check_request(sam: SAM, regrouping: bool, fold: str | None, region: str | None) -> None:
    if fold is not None and fold not in folding.FOLDS:
        remedy = did_you_mean(fold, folding.FOLDS, f"Choose one of {listing(folding.FOLDS)}")
        raise refuse("--fold", f'there is no fold "{fold}"', remedy)
    if (fold == "region") != (region is not None):
        fault = "one region is kept by --fold region and --region together"
        raise refuse("--region", fault, "Give both, or neither")
    if not (regrouping or fold):
        remedy = "Give --regions, --industries, --commodities, --institutions or --fold"
        raise refuse("aggregate", "nothing is to be merged or folded", remedy)
    if fold and not sam.accounts.typed:
        raise refuse("--fold", "the accounts have labels only", "Give them kinds with --mapping")
    if fold and folding.REST_OF_COUNTRY in sam.accounts.labels:
        fault = "it is one region already, with the rest of the country as an account"
        raise refuse("--fold", fault, "Fold the SAM of all regions")


def _regroup_result(result: Result, groups: Groups) -> Result:
    about = result.description
    if about.confidential:
        fault = "it has confidential figures, whose protection would not hold for merged cells"
        raise refuse(str(result.path or about.name), fault, CONFIDENTIAL_REMEDY)
    controls, lost = [], []
    for control in result.controls:
        if kept := regroup_control(control, result.tables, groups, about.waivers):
            controls.append(kept)
        else:
            lost.append(control.rule.name)
    update = {
        "traits": regrouped_traits(about.traits, groups),
        "rules": (),
        "notes": (*about.notes, *_notes(groups, lost)),
        "names": _names(about, groups),
        **(_geography(about, groups.regions) if groups.regions else {}),
    }
    tables = regroup_tables(result.tables, groups)
    about = about.model_copy(update=update)
    lineage = result.lineage.merged(tables)
    merged = Result(about, tables, tuple(controls), result.estimates, result.sources, lineage)
    merged.quantities = {
        name: replace(own, table=regroup_table(own.table, groups))
        for name, own in result.quantities.items()
    }
    draws = result.draws
    merged.draws = draws.merged(groups.regions) if draws and groups.regions else draws
    return merged


def _names(about: Description, groups: Groups) -> dict[str, dict[str, str]]:
    """A code keeps its name only if it is merged with no other. Sections get theirs."""
    names, schemes = about.names, declared_schemes(about.settings)
    kept = {}
    for axis, group_of in (("commodity", groups.commodities), ("industry", groups.industries)):
        merged = {label for old, new in group_of.items() if old != new for label in (old, new)}
        kept[axis] = {code: own for code, own in names.get(axis, {}).items() if code not in merged}
        if merged:
            kept[axis] = _section_names(group_of, schemes[axis]) | kept[axis]
    return {axis: own for axis, own in kept.items() if own}


def _section_names(group_of: Mapping[str, str], declared: Scheme | None) -> dict[str, str]:
    """None, unless codes of a standard were merged, and each into its section."""
    scheme = declared or revisions.likeliest(group_of)
    sections = revisions.sections(group_of, scheme)
    merges = len(set(sections.values())) < len(sections)
    if merges and (declared or are_codes(sections)) and sections.items() <= group_of.items():
        return {section: section_name(section, scheme) for section in sections.values()}
    return {}


def _notes(groups: Groups, lost: list[str]) -> list[Note]:
    merged = ", ".join(
        f"{len(own):,} {name} into {len(set(own.values())):,}"
        for name, own in vars(groups).items()
        if own
    )
    texts = [
        f"Merged {merged or 'nothing'}. The settings, the other notes and the record of balancing "
        "speak of the accounts as they were built."
    ]
    if lost:
        names = listing(dict.fromkeys(lost), 20)
        texts.append(f"These sources no longer check the merged tables: {names}.")
    return [Note("assumption", "aggregate", text) for text in texts]


def _geography(about: Description, group_of: Mapping[str, str]) -> dict[str, object]:
    """A level of parents is kept if it cuts through no group."""
    members = defaultdict(list)
    for code in about.regions:
        members[group_of[code]].append(code)
    parents, named = {}, {}
    for level, parent in about.parents.items():
        pairs = dict.fromkeys((group_of[code], parent.get(code, code)) for code in about.regions)
        if len(pairs) == len(members):
            parents[level] = dict(pairs.keys())
        if all(group == code for group, code in pairs):
            named = about.parent_names
    return {
        "regions": {
            group: about.regions[group] if codes == [group] else named.get(group, group)
            for group, codes in members.items()
        },
        "parents": parents,
        "memorandum": about.memorandum.merged(group_of),
        "map": _merged_map(about.map, group_of),
        "population": _added(about.population, members),
        "jobs": _added(about.jobs, members),
    }


def _added(counts: Mapping[str, float], members: Mapping[str, Sequence[str]]) -> dict[str, float]:
    return {
        group: sum(counts.get(code, 0.0) for code in codes)
        for group, codes in members.items()
        if not counts.keys().isdisjoint(codes)
    }


def _merged_map(chart: RegionMap, group_of: Mapping[str, str]) -> RegionMap:
    if not chart.shapes:
        return chart.merged(group_of)
    from geography.boundaries import map_of_groups

    return map_of_groups(chart, group_of)
