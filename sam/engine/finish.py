"""Makes a result of the computed tables, and audits it."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from accounts.confidential import Secret
from accounts.problems import listing
from accounts.record import Note
from accounts.sparse import SparseTable
from sam.engine.earn.jobs import counted_jobs
from sam.engine.pipeline import Computed
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.project import units
from sam.project.sources import Source
from sam.result.result import Description, Result
from sam.result.tables import Tables
from sam.sources import cells_of
from validation.review.rates import PLAUSIBLE_SAVING


def finish(inputs: Inputs, computed: Computed) -> Result:
    project, regions, labour = inputs.project, inputs.regions, inputs.traits.labour
    notes = (
        *inputs.notes,
        *computed.record.notes,
        *_unreached(inputs.marks, computed.tables, labour),
    )
    population = {}
    # Figures per head would be of unknown size in a unit that is not understood.
    if computed.population and units.is_understood(project.unit):
        persons = _persons(project.sources["population"], inputs.totals["population"])
        if persons is not None:
            population = {
                code: computed.population.at(region=code) * persons for code in regions.inhabited
            }
    description = Description(
        name=project.name,
        year=project.year,
        unit=project.unit,
        regions={code: regions.names.get(code, code) for code in regions.codes},
        names={axis: own for axis, own in inputs.names.items() if axis != "parent"},
        parents=regions.levels,
        parent_names=inputs.names.get("parent", {}),
        map=regions.map,
        population=population,
        jobs=_jobs(counted_jobs(inputs), regions.codes),
        memorandum=computed.memorandum,
        traits=inputs.traits,
        settings=project.model_dump(mode="json", by_alias=True),
        inputs=dict(inputs.files),
        notes=tuple(dict.fromkeys(notes)),
        waivers=inputs.waivers,
        rules=project.rules,
        last_year=inputs.last_year,
        balancing=computed.balancing,
        confidential=inputs.marks,
    )
    estimates = inputs.estimates if len(inputs.estimates) else None
    result = Result(
        description,
        computed.tables,
        computed.controls,
        estimates,
        inputs.sources,
        computed.record.lineage,
        computed.errors,
    )
    result.quantities = dict(computed.quantities)
    return result.noting(*_implausible_saving(result.balances))


def _persons(sources: Sequence[Source], parts: Sequence[RegionalTotals]) -> float | None:
    """The population, if a source counts the whole country in persons."""
    for source, totals in zip(sources, parts, strict=True):
        whole = len(totals.figures) == len(set(totals.groups["region"].values()))
        if whole and units.measure(source.unit or "persons") == "persons":
            return totals.figures["value"].sum()
    return None


def _jobs(counted: Sequence[RegionalTotals], regions: Sequence[str]) -> dict[str, float]:
    """Of the regions that some source counts on their own."""
    jobs: dict[str, float] = {}
    for totals in counted:
        group = pd.Series(totals.groups["region"]).reindex(regions).drop_duplicates(keep=False)
        jobs |= group.map(totals.figures.set_index("region")["value"]).dropna().to_dict()
    return jobs


def _unreached(marks: Sequence[Secret], tables: Tables, labour: tuple[str, ...]) -> list[Note]:
    """A warning of the confidential figures that reach no cell."""
    reached = tables.pieces().collect(partial(_reached, marks, labour))
    empty = [
        mark.where for mark, *by_piece in zip(marks, *reached, strict=True) if not any(by_piece)
    ]
    text = f"No payment stands for the confidential {listing(empty)}. A zero cannot be hidden."
    return [Note("warning", "audit", text)] if empty else []


def _reached(
    marks: Sequence[Secret], labour: tuple[str, ...], tables: Mapping[str, SparseTable]
) -> list[bool]:
    return [any(cells.any() for _, cells in cells_of(mark, tables, labour)) for mark in marks]


def _implausible_saving(balances: pd.DataFrame) -> list[Note]:
    saving = balances["household_saving"]
    income = saving + balances["household_consumption_residence"]
    rates = (saving / income)[income != 0]
    odd = rates[~rates.between(*PLAUSIBLE_SAVING) | (income[income != 0] < 0)]
    if odd.empty:
        return []
    which = listing(f"{region} ({rate:.0%})" for region, rate in odd.items())
    text = f"Households' saving rate is implausible in {which}. Check their income and consumption."
    return [Note("warning", "audit", text)]
