"""Settles the commodities that a project's settings name, by their labels or by codes of NACE."""

from collections.abc import Mapping, Sequence

from accounts.classifications import Scheme, tradability
from accounts.national import National
from accounts.problems import listing
from sam.project.settings import Project, setting
from sam.read.codes.labels import Vocabulary, lookup
from sam.read.context import STEP, Context

_LISTS = {
    "commodities": ("immobile_in_trade", "immobile_in_shopping"),
    "demand": ("follow_output",),
    "tourism": ("lodging",),
}


def settle_commodities(
    context: Context, commodities: Vocabulary, national: National | None
) -> tuple[Project, Mapping[str, str]]:
    """The project, with commodities spelt as the tables spell them, and their classes in trade."""
    project, find = context.project, lookup(commodities.meanings)
    declared = _revision(project)
    scheme: Scheme = "nace2.1" if declared == "nace2.1" else "nace"
    known = tradability.coded(commodities.meanings, scheme, bool(project.national.classification))
    by_code: list[str] = []

    def settle(names: Sequence[str], where: str, taken: Sequence[str] = ()) -> tuple[str, ...]:
        found: list[str] = []
        for name in names:
            inside = None if find(name) else tradability.within(name, known, scheme)
            if inside is None:
                found += context.settle([name], commodities, setting(where))
                continue
            by_code.append(name)
            found += (own for own in inside if own not in taken)
            if not inside:
                context.warn(f'No commodity lies mostly within "{name}", which {where} names.')
        return tuple(dict.fromkeys(found))

    update = {}
    for section, lists in _LISTS.items():
        own = getattr(project, section)
        settled = {name: settle(getattr(own, name), f"{section}.{name}") for name in lists}
        update[section] = own.model_copy(update=settled)
    # A commodity that a group names itself goes to that one, and any other to the first that fits.
    taken = [label for g in project.trade.groups for label in map(find, g.commodities) if label]
    groups = []
    for group in project.trade.groups:
        members = settle(group.commodities, "trade.groups", taken)
        groups.append(group.model_copy(update={"commodities": members}))
        taken += members
    trade = project.trade.model_copy(update={"groups": tuple(groups)})
    project = project.model_copy(update={**update, "trade": trade})

    settings = {name: trade.within(trade.group_of(name)) for name in commodities.meanings}
    unclassed = [
        name
        for name, own in settings.items()
        if own.method == "scaled_gravity" and not own.kind
        if name not in project.commodities.immobile_in_trade
    ]
    classes = {
        name: tradability.class_of(known[name], scheme) for name in unclassed if name in known
    }
    made = national.make.by("commodity") if national else None
    if plain := [n for n in unclassed if n not in known and made and made.at(commodity=n)]:
        context.warn(
            f"{listing(plain)} cannot be read as codes of NACE, so they are traded as goods. "
            "Give each a class under trade.groups, or set national.classification."
        )
    if (classes or by_code) and not declared:
        text = "Commodities' codes are read as NACE Rev. 2, for want of national.classification."
        context.record.assume(STEP, text)
    return project, classes


def _revision(project: Project) -> str | None:
    """The project's own word, or that of a source of its commodities."""
    rules = (s.map.get("commodity") for sources in project.sources.values() for s in sources)
    stated = {rule.classification for rule in rules if rule} & {"nace2", "nace2.1"}
    return project.national.classification or (stated.pop() if len(stated) == 1 else None)
