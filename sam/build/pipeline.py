"""The steps of a build, in order."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from accounts.layout import TABLES
from accounts.problems import listing, refuse
from accounts.record import Balancing, Note, Record
from accounts.sparse import SparseTable
from accounts.table import Table
from sam.build import (
    balancing,
    confidential,
    institutions,
    maximum_entropy,
    memory,
    published_figures,
)
from sam.build.close import gather
from sam.build.controls import national_controls, regional_controls
from sam.build.earlier import Earlier, read_earlier
from sam.build.earn import earn
from sam.build.evidence import informed
from sam.build.produce import produce
from sam.build.reconcile import reconcile
from sam.build.spend import spend
from sam.build.trade import trade
from sam.build.trade_markets import Surroundings
from sam.build.value import value
from sam.partitions import Workers
from sam.project import units
from sam.project.settings import Project, setting
from sam.read.inputs import Inputs, read_inputs
from sam.result.result import Description, Result
from sam.result.tables import TRADE, Tables, Trade
from validation.controls import Control
from validation.households import Memorandum

PLAUSIBLE_SAVING = (-0.25, 0.5)
"""Households' saving rates outside this range get a warning."""


class _Built(NamedTuple):
    tables: Mapping[str, SparseTable]
    controls: tuple[Control, ...]
    population: dict[str, float]
    trade: Trade | None = None
    """Unless it is among the tables."""

    balancing: Balancing | None = None
    errors: Mapping[str, SparseTable] | None = None
    memorandum: Memorandum = Memorandum()


def run(
    project: Project,
    folder: Path,
    data: Path,
    progress: Callable[[str], None],
    workers: Workers | None = None,
) -> Result:
    """Build a project from the files in `data`, and audit it. Nothing is written.

    With `workers`, the trade table is made there and stays there.
    """
    record = Record()
    maximum_entropy.check(project)
    progress("Reading the sources")
    inputs = read_inputs(project, folder, data, record)
    if workers:
        _check_partitioned(inputs)
    memory.check(inputs, workers is not None, progress)
    earlier = read_earlier(inputs, folder, record)
    published = inputs.national
    inputs = replace(inputs, national=reconcile(published, record))
    published_figures.keep(inputs, published, record)
    if project.maximum_entropy:
        progress("Regionalising by maximum entropy")
        built = _Built(*maximum_entropy.build(inputs, published, record), population={})
        return _result(inputs, built, earlier, record, progress)
    progress("Producing: output, inputs and value added by region")
    production = produce(inputs, record, earlier)
    progress("Earning: income from workplace to home")
    income = earn(inputs, production, record)
    progress("Spending: shopping, tourism and other purchases")
    spending = spend(inputs, production, income, record)
    progress("Valuing: margins, taxes and foreign trade")
    markets = value(inputs, production, spending, record)
    progress("Trading: flows between regions")
    tables: Mapping[str, SparseTable] = gather(
        inputs, production, income, spending, markets, record
    )
    around = Surroundings(inputs, production, markets, spending.rates.domestic, income.population)
    sales = trade(inputs, around, record, workers)
    if _has_trade_samples(inputs):
        sales = Trade.of(informed(inputs, TRADE, sales.whole(), record))

    targets = (*production.targets, *income.targets, *spending.targets, *markets.targets)
    population, memorandum = _persons(inputs, income.population), income.memorandum
    del production, income, spending, markets, around
    every = (*national_controls(inputs, published), *regional_controls(inputs, targets))
    controls = tuple(control for control in every if len(control.figures))
    balanced, errors = None, None
    if balancing.is_needed(inputs, tables, controls):
        progress("Balancing: all tables together, by reliability")
        outcome = balancing.balance(inputs, tables, sales, controls, record, earlier)
        tables, sales, balanced, errors = outcome

    tables = institutions.divide(inputs, dict(tables), record)
    built = _Built(tables, controls, population, sales, balanced, errors, memorandum)
    return _result(inputs, built, earlier, record, progress)


def _has_trade_samples(inputs: Inputs) -> bool:
    return any(sample.flow == TRADE for sample in inputs.samples)


def _check_partitioned(inputs: Inputs) -> None:
    """Refuse on a cluster what needs the whole trade table in one process."""
    project = inputs.project
    needs = {
        "maximum_entropy": project.maximum_entropy,
        "balancing.standard_errors": project.balancing.standard_errors,
        **{f"sources.{own.role}": True for own in inputs.samples if own.flow == TRADE},
    }
    if name := next((name for name, asked in needs.items() if asked), None):
        fault = "it needs the whole trade table in one process"
        raise refuse(setting(name), fault, "Remove it, or build without --scheduler")


def _result(
    inputs: Inputs,
    built: _Built,
    earlier: Earlier | None,
    record: Record,
    progress: Callable[[str], None],
) -> Result:
    project = inputs.project
    tables, controls, population, sales, balanced, errors, memorandum = built
    filled = {name: tables[name] for name in TABLES if len(tables.get(name, ()))}
    used = Tables(filled, sales) if sales else Tables.of(filled)
    secrets = confidential.follow(inputs, used, record)

    progress("Auditing")
    description = Description(
        name=project.name,
        year=project.year,
        unit=project.unit,
        regions={code: inputs.regions.names.get(code, code) for code in inputs.regions.codes},
        parents=inputs.regions.levels,
        map=inputs.regions.map,
        population=population,
        memorandum=memorandum,
        traits=inputs.traits,
        settings=inputs.project.model_dump(mode="json", by_alias=True),
        inputs={**inputs.files, **(earlier.files if earlier else {})},
        notes=tuple(dict.fromkeys(record.notes)),
        waivers=inputs.waivers,
        balancing=balanced,
        confidential=secrets,
    )
    estimates = inputs.estimates if len(inputs.estimates) else None
    result = Result(description, used, controls, estimates, inputs.sources, record.lineage, errors)
    return result.noting(*_implausible_saving(result.balances))


def _persons(inputs: Inputs, shares: Table | None) -> dict[str, float]:
    """Each region's population, if a source counts the whole country in persons."""
    if not units.is_understood(inputs.project.unit):  # figures per head would be of unknown size
        return {}
    for source, totals in zip(
        inputs.project.sources.get("population", ()), inputs.totals["population"], strict=True
    ):
        whole = len(totals.figures) == len(set(totals.groups["region"].values()))
        if shares and whole and units.measure(source.unit or "persons") == "persons":
            total = totals.figures["value"].sum()
            return {code: shares.at(region=code) * total for code in inputs.regions.inhabited}
    return {}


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
