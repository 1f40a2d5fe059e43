"""Regions' own inputs and products, in place of the national mix (Paniccià and Rosignoli, 2.2-3).

Each industry keeps its total in every region, and each national cell its sum over the regions.

Money or coefficients for some regions are met as they stand. For all regions, they give shares of
the national cell, as a key does. A figure that cannot be met stops the build, unless it is in money
and has a reliability. Coefficients are never added up or split, so they must cover whole regions.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from accounts.lineage import cells
from accounts.problems import Problem, Problems, amount, listing, refuse
from accounts.record import Record
from accounts.table import Table, mask
from geography.regions import Regions
from sam.engine.fitting.regionalise import Split, regionalise, sums_by_figure
from sam.engine.produce import STEP
from sam.inputs.totals import RegionalTotals
from sam.sources import SOURCES
from sam.sources.kind import Quantity
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance

ROLES = {
    "make": ("regional_supply", "output_coefficients"),
    "intermediate_use": ("regional_use", "input_coefficients"),
}
_TOTAL = {"make": "output", "intermediate_use": "inputs (output less value added and taxes)"}
_REMEDY = "Correct the figures, leave one to be modelled, or give the industry's regional_output"


def override(
    name: str,
    table: Table,
    output: Table,
    given: Sequence[RegionalTotals],
    regions: Regions,
    record: Record,
) -> Split:
    """The make or use table, moved to meet its sources. `output` is by area and industry."""
    sources = [_by_region(_in_money(t, output), regions) for t in given if len(t.figures)]
    if not sources:
        return Split(table, ())
    named = {label for totals in sources for label in totals.groups["industry"]}
    industries = table.axes["industry"]
    prior = table.take("industry", [label for label in industries if label in named])
    _check_room(name, prior, sources)
    split = regionalise(prior, sources, STEP, record, keep=("region", "industry"))
    _check_met(name, prior, split, sources)

    moved = split.table.regroup("industry", industries).transpose(*table.dims)
    whole = moved + table * mask("industry", industries, set(industries) - named)
    files = listing(totals.file for totals in sources)
    change = record.operand(
        f"fitting {name.replace('_', ' ')} to the regions' own figures",
        whole - table,
        sources=[cells(role).across("region", "commodity") for role in ROLES[name]],
        fitted=True,
    )
    text = f"The mix of commodities in {listing(prior.axes['industry'])} is fitted to {files}"
    record.derive(STEP, name, f"{text}, keeping regional totals and national cells.", change)
    record.adjust(STEP, f"{text}.", abs(whole - table).total)
    return Split(whole, split.targets)


def _in_money(totals: RegionalTotals, output: Table) -> RegionalTotals:
    if SOURCES[totals.role].quantity is not Quantity.RATE:
        return totals
    values = totals.figures["value"] * sums_by_figure(totals, output)
    return replace(totals, figures=totals.figures.assign(value=values), money=True, step=0.0)


def _by_region(totals: RegionalTotals, regions: Regions) -> RegionalTotals:
    counted = replace(totals, figures=totals.figures.assign(value=1.0)).by_region(regions)
    if counted.figures["value"].sum() < len(totals.figures):
        fault = "it has figures for only some of the areas that are merged into a region"
        raise refuse(totals.file, fault, "Give figures for whole regions")
    return totals.by_region(regions)


def _names(totals: RegionalTotals, lines: np.ndarray) -> list[str]:
    chosen = totals.figures[["commodity", "industry", "region"]].iloc[lines]
    return ["{} of {} in {}".format(*labels) for labels in chosen.to_numpy()]


def _check_room(name: str, prior: Table, sources: list[RegionalTotals]) -> None:
    """A figure needs a national cell to be part of, and a region in which the industry is."""
    lacks = {
        "is zero in the national table": abs(prior).sum("region"),
        f"has a figure, but the industry has no {_TOTAL[name]} there": abs(prior).sum("commodity"),
    }
    problems = Problems()
    for totals in sources:
        for fault, room in lacks.items():
            wrong = (sums_by_figure(totals, room) == 0) & (totals.figures["value"] != 0)
            faults = [f"{cell} {fault}" for cell in _names(totals, np.flatnonzero(wrong))]
            remedy = "Correct its labels, or leave it out"
            problems.add_many((Problem(totals.file, own, remedy) for own in faults), len(faults))
    problems.raise_any()


def _check_met(name: str, prior: Table, split: Split, sources: list[RegionalTotals]) -> None:
    """Figures with a reliability may be missed: balancing weighs them."""
    problems = Problems()
    for totals in (totals for totals in split.targets if not totals.reliability):
        wanted, got = totals.figures["value"].to_numpy(), sums_by_figure(totals, split.table)
        gaps = np.abs(got - wanted)
        slack = np.maximum(RELATIVE_TOLERANCE * np.abs(wanted), rounding_allowance(totals.step, 1))
        if (gaps > slack).any():
            worst = np.argmax(gaps - slack, keepdims=True)
            has = sums_by_figure(totals, prior.sum("commodity"))
            fault = (
                f"{_names(totals, worst)[0]} cannot be {amount(wanted[worst][0])}, given the "
                f"national cells and the industry's {_TOTAL[name]} in each region, here "
                f"{amount(has[worst][0])}"
            )
            problems.add(totals.file, fault, _REMEDY)
    problems.raise_any()
    wanted_rows, rows = (own.by("region", "industry") for own in (prior, split.table))
    gross = abs(prior).by("region", "industry").values
    for cell in rows.find(np.abs(rows.values - wanted_rows.values) > RELATIVE_TOLERANCE * gross):
        fault = (
            f"with these figures, the {_TOTAL[name]} of {cell['industry']} in {cell['region']} "
            f"would be {amount(rows.at(**cell))} and not {amount(wanted_rows.at(**cell))}"
        )
        problems.add(listing(totals.file for totals in sources), fault, _REMEDY)
    problems.raise_any()
