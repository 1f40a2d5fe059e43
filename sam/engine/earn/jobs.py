"""How many jobs each region has, for the model of commuting."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

from accounts.record import Record
from accounts.table import Table
from sam.engine.earn import STEP
from sam.engine.fitting.regionalise import split_total
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.project import units

_JOBS_IN_PAY = 0.55
"""Of a region's pay per resident above the nation's, this power is more jobs. The rest is better
pay for each. See benchmarks/accuracy/README.md."""


def counted_jobs(inputs: Inputs) -> list[RegionalTotals]:
    """The sources that count the jobs of every industry, added up by region."""
    found = []
    role = "jobs" if inputs.given("jobs") else "regional_indicator"
    sources = inputs.project.sources.get(role, ())
    for source, totals in zip(sources, inputs.by_region(role), strict=True):
        if (
            source in inputs.project.sources.get("regional_indicator", ())
            and units.measure(source.unit) != "jobs"
        ):
            continue
        found.append(by_region_alone(totals))
    return found


def by_region_alone(totals: RegionalTotals) -> RegionalTotals:
    """As shares, for the regions that have a figure for every item."""
    items = prod(len(set(own.values())) for axis, own in totals.groups.items() if axis != "region")
    sums = totals.figures.groupby("region", as_index=False)["value"].agg(["sum", "size"])
    whole = sums[sums["size"] == items].rename(columns={"sum": "value"})
    figures = whole[["region", "value"]].assign(share=True)
    return replace(totals, groups={"region": totals.groups["region"]}, figures=figures)


def job_shares(pay: Table, residents: Table, counted: Sequence[RegionalTotals]) -> Table:
    """Each region's share of jobs. Where none are counted, they are guessed from its pay."""
    pay = pay.positive().shares("region", residents)
    per_head = pay.per(residents).map(lambda values: values**_JOBS_IN_PAY)
    guess = residents * per_head + pay * residents.map(lambda values: values == 0)
    return split_total(1.0, guess, counted, STEP, Record()).table
