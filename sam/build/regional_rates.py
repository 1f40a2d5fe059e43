"""Exports, imports and margins that differ from region to region.

Foreign trade follows Paniccià and Rosignoli (2.4), and margins Madsen and Jensen-Butler. Each
starts from the split at national rates, and keeps every national figure.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.lineage import Formula, cells, figure
from accounts.problems import amount, listing
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, mask
from sam.build.ceilings import confine, excused, gaps, marked
from sam.build.rates import STEP
from sam.build.regionalise import Split, regionalise
from sam.read.inputs import Inputs
from sam.read.totals import Totals
from validation.precision import RELATIVE_TOLERANCE


def sources_of(inputs: Inputs, role: str) -> list[Totals]:
    """A role's sources by our regions, with any axis `use` turned into one of our users."""
    national, found = inputs.national, []
    for totals in inputs.totals[role]:
        totals = totals.by_region(inputs.regions)
        if "use" in (groups := dict(totals.groups)):
            of_use = groups.pop("use")
            groups["user"] = {
                user: of_use["intermediate" if user in national.industries else "final"]
                for user in national.users
            }
            figures = totals.figures.rename(columns={"use": "user"})
            totals = replace(totals, groups=groups, figures=figures)
        found.append(totals)
    return found


def exports(inputs: Inputs, prior: Table, output: Table, domestic: Table, record: Record) -> Split:
    """By region and commodity. `domestic` is the share of exports that draws on output."""
    sources = sources_of(inputs, "regional_exports")
    if not sources:
        return Split(prior, ())
    whole = Table.full(prior.axes, 1) * prior.sum("region")
    ceiling = output.per(domestic.positive()) + whole * domestic.map(lambda share: share <= 0)
    ports = inputs.project.foreign_trade.exports_follow_output
    split = _meet(inputs, "Exports", "makes", prior, ceiling, sources, ports, record)
    return replace(split, table=marked(split.table, sources))


def imports(inputs: Inputs, prior: Table, basic: Table, record: Record) -> Split:
    """By market, commodity and user. `basic` is what each user buys there at basic prices."""
    sources = sources_of(inputs, "regional_imports")
    if not sources:
        return Split(prior, ())
    ports = inputs.project.foreign_trade.imports_follow_demand
    return _meet(inputs, "Imports", "uses", prior, basic, sources, ports, record)


def margins(inputs: Inputs, prior: Table, basic: Table, makers: Table, record: Record) -> Split:
    """By market, commodity, user and margin. `basic` is what they and taxes leave of a purchase."""
    sources = sources_of(inputs, "regional_margins")
    if named := inputs.project.margins.follow_output:
        services = (-inputs.national.margins).positive().take("margin", named)
        output = (makers * services).by("region", "margin").take("region", inputs.regions.codes)
        sources.insert(0, _key(output))
        text = f"Each market's {listing(named)} margins follow its region's output of the services."
        record.assume(STEP, text)
    if not sources:
        return Split(prior, ())
    shares = prior.positive().per(prior.positive().sum("margin"))
    ceiling = prior + basic.positive() * shares
    return _meet(inputs, "Margins", "sells", prior, ceiling, sources, (), record)


def note(inputs: Inputs, name: str, change: Table, record: Record) -> Formula:
    """The term that takes a table from national rates to regional ones."""
    role = f"regional_{name}"
    sources = [cells(role)]
    sources += [figure("make")] * (name == "margins" and bool(inputs.project.margins.follow_output))
    method = f"They are then fitted to {role if inputs.given(role) else 'regional margins'}."
    record.derive(STEP, name, method)
    text = f"change from the national rates of {name}"
    return record.operand(text, change, sources=sources, fitted=True)


def _key(output: Table) -> Totals:
    labels = pd.MultiIndex.from_product(list(output.axes.values()), names=output.dims)
    figures = labels.to_frame(index=False).assign(value=output.values.ravel(), share=True)
    groups = {dim: {label: label for label in axis} for dim, axis in output.axes.items()}
    name = "the output of margin services"
    return Totals("regional_margins", name, groups, figures, False, Status.MODELLED, 0.0)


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
    inputs: Inputs,
    name: str,
    verb: str,
    prior: Table,
    ceiling: Table,
    sources: Sequence[Totals],
    ports: Collection[str],
    record: Record,
) -> Split:
    """Fit to the sources, put the commodities of `ports` back, and move what exceeds a ceiling.

    What cannot be shipped keeps its national rates, by which its buyers have found their markets.
    So does an item with a negative cell, as after destocking, which no total can be shared by.
    """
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

    commodities, immobile = prior.axes["commodity"], inputs.traits.immobile_in_trade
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
