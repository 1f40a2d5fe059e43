"""Exports, imports and margins that differ from region to region.

Foreign trade follows Paniccià and Rosignoli (2.4), and margins Madsen and Jensen-Butler. Each
starts from the split at national rates, and keeps every national figure.

A source that covers every region is scaled to the national figure, which also removes the gap
between cif and fob values. Intermediate and final imports are each scaled to their own.

Purchasers' values and taxes stay as they are, so a higher margin leaves a lower basic value, and
takes at most all of it. Commodities that are immobile in trade keep national rates, because their
buyers have found their markets by them.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.lineage import Formula, cells
from accounts.national import National
from accounts.problems import amount, listing
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, mask
from sam.engine.fitting.ceilings import confine, excused, gaps, marked
from sam.engine.fitting.regionalise import Split, regionalise
from sam.engine.value import STEP
from sam.inputs.totals import RegionalTotals
from validation.precision import RELATIVE_TOLERANCE


def by_user(totals: RegionalTotals, national: National) -> RegionalTotals:
    """A source with any axis `use` turned into one of our users."""
    groups = dict(totals.groups)
    if not (of_use := groups.pop("use", None)):
        return totals
    groups["user"] = {
        user: of_use["intermediate" if user in national.industries else "final"]
        for user in national.users
    }
    return replace(totals, groups=groups, figures=totals.figures.rename(columns={"use": "user"}))


@dataclass(frozen=True)
class Recorded:
    """What a project records by region of exports, imports or margins."""

    sources: Sequence[RegionalTotals]
    immobile: Sequence[str]
    """What cannot be shipped keeps its national rates, by which its buyers found their markets."""

    ports: Collection[str] = ()
    """The commodities that are recorded at ports, and so follow output or demand all the same."""


def exports(
    prior: Table, output: Table, domestic: Table, recorded: Recorded, record: Record
) -> Split:
    """By region and commodity. `domestic` is the share of exports that draws on output."""
    if not recorded.sources:
        return Split(prior, ())
    whole = Table.full(prior.axes, 1) * prior.sum("region")
    ceiling = output.per(domestic.positive()) + whole * domestic.map(lambda share: share <= 0)
    split = _meet("Exports", "makes", prior, ceiling, recorded, record)
    return replace(split, table=marked(split.table, recorded.sources))


def imports(prior: Table, basic: Table, recorded: Recorded, record: Record) -> Split:
    """By market, commodity and user. `basic` is what each user buys there at basic prices."""
    if not recorded.sources:
        return Split(prior, ())
    return _meet("Imports", "uses", prior, basic, recorded, record)


def margins(
    prior: Table, basic: Table, services: Table | None, recorded: Recorded, record: Record
) -> Split:
    """By market, commodity, user and margin. `basic` is what they and taxes leave of a purchase.

    `services` is the output, by region and margin, that some margins are to follow.
    """
    if services is not None:
        recorded = replace(recorded, sources=[_key(services), *recorded.sources])
        named = listing(services.axes["margin"])
        record.assume(
            STEP, f"Each market's {named} margins follow its region's output of the services."
        )
    shares = prior.positive().per(prior.positive().sum("margin"))
    return _meet("Margins", "sells", prior, prior + basic.positive() * shares, recorded, record)


def note(name: str, change: Table, recorded: Recorded, record: Record, *also: Formula) -> Formula:
    """The term that takes a table from national rates to regional ones."""
    role = f"regional_{name}"
    record.derive(
        STEP, name, f"They are then fitted to {role if recorded.sources else 'regional margins'}."
    )
    text = f"change from the national rates of {name}"
    return record.operand(text, change, sources=[cells(role), *also], fitted=True)


def _key(output: Table) -> RegionalTotals:
    labels = pd.MultiIndex.from_product(list(output.axes.values()), names=output.dims)
    figures = labels.to_frame(index=False).assign(value=output.values.ravel(), share=True)
    groups = {dim: {label: label for label in axis} for dim, axis in output.axes.items()}
    name = "the output of margin services"
    return RegionalTotals("margins", name, groups, figures, False, Status.MODELLED, 0.0)


def _out_of_reach(split: Split, name: str, verb: str, record: Record) -> bool:
    """A lone source gives way where no split meets it. Several are left to the balancer."""
    if len(split.targets) != 1:
        return False
    (asked,) = split.targets
    gap = np.abs(gaps(asked, split.table)).sum()
    if gap <= RELATIVE_TOLERANCE * abs(split.table).total:
        return False
    text = f"{name} in {asked.file} give way to the commodities that each region {verb}."
    record.adjust(STEP, text, gap)
    record.warn(STEP, text)
    return True


def _meet(
    name: str, verb: str, prior: Table, ceiling: Table, recorded: Recorded, record: Record
) -> Split:
    """Fit to the sources, put the commodities of `ports` back, and move what exceeds a ceiling.

    An item with a negative cell, as after destocking, keeps its national rates.
    """
    sources, ports = recorded.sources, recorded.ports
    prior = prior.transpose("region", *(dim for dim in prior.dims if dim != "region"))
    split = regionalise(prior, sources, STEP, record)
    # Figures of zero for the only regions that have an item would scale it away.
    lost = abs(split.table).sum("region").map(np.logical_not)
    split = replace(split, table=split.table + prior * lost)
    gives_way = _out_of_reach(split, name, verb, record)
    wanted = split.table.without("commodity", ports) + prior.only("commodity", ports)
    if ports:
        text = f"{name} of {listing(ports)} follow what each region {verb}, whatever is recorded."
        record.adjust(STEP, text, (split.table - wanted).positive().total)

    commodities, immobile = prior.axes["commodity"], recorded.immobile
    free = mask("commodity", commodities, set(commodities).difference(ports, immobile))
    free *= (-prior).positive().sum("region").map(np.logical_not)
    ceiling = ceiling.transpose(*prior.dims).map(lambda top: np.maximum(top, prior.values))
    table = confine(wanted, prior, ceiling, free, sources)

    def report(moved: Table, text: str) -> None:
        by_place = moved.by("region", "commodity").positive()
        if by_place.total > RELATIVE_TOLERANCE * abs(prior).total:
            worst = by_place.find(by_place.values == by_place.values.max())[0]
            most = f"{amount(by_place.at(**worst))} of {worst['commodity']} in {worst['region']}"
            record.adjust(STEP, f"{text} The most that is moved is {most}.", by_place.total)

    beyond = f"{name} beyond what a region {verb} are moved to regions that have room."
    report((wanted - table) * free, beyond)
    held = f"{name} of what cannot be shipped, or has a negative use, keep their national rates."
    report((wanted - table) * free.map(np.logical_not), held)
    excuse, targets = f"{name} are corrected for what each region {verb}, as the notes say", []
    for totals in split.targets:
        unmet = 0 if gives_way else gaps(totals, split.table)
        targets += excused(totals, gaps(totals, table) - unmet, excuse)
    return Split(table, tuple(targets))
