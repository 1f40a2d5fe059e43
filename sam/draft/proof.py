"""Shows that the tables hold enough for a build, and that it reads them as the audit did."""

import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np

from accounts.national import National
from accounts.problems import InputError, amount, refuse
from sam.project.loading import load_project
from sam.read.context import Context
from sam.read.store import Store
from sam.read.supply_use.description import gaps_in_words
from sam.read.supply_use.doubts import lacks_for_final_uses
from sam.read.supply_use.layout import COMPONENTS, Role
from sam.read.supply_use.reading import TablesReading
from sam.read.supply_use.sheets.panels import ROWS
from sam.read.topics.national import read_national
from validation.precision import rounding_allowance

_FAR = 0.1
"""Gaps of a larger share of the figures than this are no office's."""

_COARSEST = 1e-5
"""No table is rounded to a larger share of its GDP than this, unless its digits say so."""


def check_enough(reading: TablesReading, is_stated: bool) -> None:
    layout = reading.layout
    if any(table.panel.is_regional for table in layout.tables):
        raise refuse(layout.name, "it is a table of several regions", "Give the national tables")
    if layout.is_symmetric and reading.gaps.misfit > _FAR / 2 and reading.gaps.agreement < 0.5:
        fault = (
            "its rows do not add up to its columns, as those of an input-output table would. If it "
            "is a use table, the supply table is missing"
        )
        raise refuse(layout.name, fault, "Give that too, or see the gaps with audit")
    if not layout.has(ROWS, *COMPONENTS):
        raise refuse(layout.name, "the use table has no value added", "Give the whole use table")
    if lacking := lacks_for_final_uses(layout):
        remedy = (
            "Give supply and use tables, or a table whose rows of them run under final uses too"
        )
        raise refuse(layout.name, f"{lacking}, so GDP cannot be worked out", remedy)
    if reading.doubts and not is_stated:
        return
    if not layout.has(ROWS, Role.SURPLUS, Role.VALUE_ADDED):
        fault = "its value added has no row for operating surplus"
        raise refuse(layout.name, fault, "Give the table that has all the parts of value added")
    if is_stated and reading.gaps.misfit > _FAR:
        gaps = gaps_in_words(reading.sam, reading.tested, reading.gaps)
        fault = f"with this layout the tables are far from balancing. {gaps.rstrip('.')}"
        raise refuse(layout.name, fault, "Correct the layout file")


def precision_for(project: str, data: Path, reading: TablesReading) -> tuple[str, list[str]]:
    """The line that `[national]` needs for the tables' gaps, if any, and a warning of them."""
    store = Store(data, data)
    if reading.gaps.is_zero.all():
        with suppress(InputError):
            _check_same(_read(project, store, None), reading)
            return "", []
    national = _read(project, store, float(np.abs(reading.sam.values).sum()))
    _check_same(national, reading)
    step = _step_that_explains(national)
    if step <= _COARSEST * national.gdp:
        return f"\nprecision = {step:g}  # the tables' small gaps pass as rounding to this step", [
            f"The tables' small gaps are taken as rounding to {step:g}. A build spreads them."
        ]
    gaps = gaps_in_words(reading.sam, reading.tested, reading.gaps)
    return "\n# balance = true  # CHECK: the tables have gaps, which this lets the build close", [
        f"{gaps} Correct the tables, or set balance = true under [national]."
    ]


def _read(project: str, store: Store, precision: float | None) -> National:
    settings = tomllib.loads(project)
    settings["national"] |= {} if precision is None else {"precision": precision}
    context = Context(load_project(settings), store)
    _, national = read_national(context)
    context.problems.raise_any()
    assert national is not None
    return national


def _check_same(national: National, reading: TablesReading) -> None:
    found = float(reading.pair.gdp(reading.sam)["income"] @ reading.sam.values)
    if abs(national.gdp - found) > 1e-6 * abs(found):
        fault = (
            f"a build would read GDP as {amount(national.gdp)}, and the audit as {amount(found)}"
        )
        raise refuse(reading.layout.name, fault, "Write the project by hand, from an example")


def _step_that_explains(national: National) -> float:
    """The least of 1, 2, 5, 10 and so on, or of their tenths, whose rounding leaves such gaps."""
    n = national
    bought, sold = (own.map(lambda values: values != 0) for own in (n.of_industries(n.use), n.use))
    needs = [
        np.abs(gaps.values) / rounding_allowance(1, count.by(*gaps.dims).values)
        for gaps, count in (
            (n.commodity_gaps(), sold),
            (n.industry_gaps(), bought),
            (n.margins.by("margin"), n.margins.map(lambda values: values != 0)),
        )
    ]
    need = max(float(np.concatenate(needs).max()), 1e-12)
    power = 10 ** np.floor(np.log10(need))
    return float(next(times * power for times in (1, 2, 5, 10) if times * power >= need))
