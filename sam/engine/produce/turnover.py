"""Output from value added and turnover (Paniccià and Rosignoli, 15 and 16).

Without the survey's own value added, the ratio is to the build's, so output follows turnover. What
the survey leaves out has the industry's mean ratio, and so has a figure that is zero. A loss counts
without its sign. Several parts of the two sources are paired in order, and a later pair overrides
an earlier one. Where output would fall below value added, the national ratio is used.

The paper also multiplies by the ratio of jobs in local units to jobs in enterprises. That is left
out, because it cancels in a ratio of two figures of one survey.
"""

from collections.abc import Sequence

import numpy as np

from accounts.national import National
from accounts.problems import listing, refuse
from accounts.record import Record
from accounts.table import Table, ratio
from sam.engine.fitting.regionalise import cell_codes, figure_of_cells, sums_by_figure
from sam.engine.produce import STEP
from sam.inputs.totals import RegionalTotals
from sam.project.settings import setting

ROLES = TURNOVER, SURVEY = "regional_turnover", "survey_value_added"

IMPLAUSIBLE = 10
"""A ratio this many times above or below its industry's gets a warning."""


def output_shares(
    activity: Table,
    value_added: Table,
    turnovers: Sequence[RegionalTotals],
    surveys: Sequence[RegionalTotals],
    national: National,
    record: Record,
) -> Table:
    """Each area's share of an industry's output: that of value added, times turnover's ratio to it.

    Taking shares stands for the national ratio of output to turnover.
    """
    if surveys and len(surveys) != len(turnovers):
        fault = f"it has {len(surveys)} parts, and {TURNOVER} has {len(turnovers)}"
        remedy = f"Give one part of {TURNOVER} for each, in the same order"
        raise refuse(setting(f"sources.{SURVEY}"), fault, remedy)
    if not turnovers:
        return activity
    factors = Table.full(activity.axes, 1)
    for part, turnover in enumerate(turnovers):
        if surveys:
            added = _surveyed(turnover, surveys[part])
        else:
            added = sums_by_figure(turnover, abs(value_added))
        ratios = _ratios(turnover, added, activity, record)
        known = ratios.map(lambda values: values > 0)
        own = ratios.per((ratios * activity).sum("region").per((known * activity).sum("region")))
        odd = (own.values > IMPLAUSIBLE) | ((own.values > 0) & (own.values < 1 / IMPLAUSIBLE))
        if odd.any():
            which = listing(f"{cell['industry']} in {cell['region']}" for cell in own.find(odd))
            text = f"The ratio of turnover in {turnover.file} to value added is over {IMPLAUSIBLE}"
            record.warn(STEP, f"{text} times above or below the industry's for {which}.")
        factors = own + factors * known.map(lambda values: 1 - values)
        base = f"that in {surveys[part].file}" if surveys else "value added"
        text = f"Output is value added times the ratio of turnover in {turnover.file} to {base}"
        record.assume(STEP, f"{text}, scaled to the nation's. Elsewhere the ratio is the mean.")
    return _leaving_inputs(national, activity, factors, value_added, record)


def _leaving_inputs(
    national: National, activity: Table, factors: Table, value_added: Table, record: Record
) -> Table:
    """The shares, with the national ratio wherever turnover's would leave nothing for inputs."""
    output = national.make.by("industry")
    inputless = (output - national.value_added).map(lambda values: values <= 0)
    held = first = Table.full(activity.axes, 1) * inputless
    while True:
        free = held.map(lambda values: 1 - values)
        weights = activity * factors * free
        left = (activity * free).sum("region")
        shares = activity * held + weights.per(weights.sum("region")) * left
        short = (value_added - shares * output).map(lambda values: values > 0) * free
        if not short.values.any():
            break
        held += short
    if passed := held.find((held - first).values > 0):
        which = listing(f"{cell['industry']} in {cell['region']}" for cell in passed)
        text = f"Turnover would put output below value added for {which}"
        record.warn(STEP, f"{text}, so the national ratio is used there.")
    return shares


def _surveyed(turnover: RegionalTotals, survey: RegionalTotals) -> np.ndarray:
    """The survey's value added for each figure of turnover."""
    axes = list(turnover.groups)
    if turnover.groups != survey.groups:
        fault = f"its regions and industries are not grouped as those of {turnover.file}"
        raise refuse(survey.file, fault, "Give both for the same groups, as one survey does")
    lines = turnover.figures[axes].merge(survey.figures, on=axes, how="left")
    if len(absent := lines[lines["value"].isna()]):
        which = listing(", ".join(labels) for labels in absent[axes].to_numpy())
        fault = f"it has no value added for {which}, for which {turnover.file} has turnover"
        raise refuse(survey.file, fault, "Add the figures, or leave out their turnover")
    return np.abs(lines["value"].to_numpy(float))


def _ratios(turnover: RegionalTotals, added: np.ndarray, activity: Table, record: Record) -> Table:
    """By area and industry, and zero where there is none."""
    ratios = ratio(turnover.figures["value"].to_numpy(float), added)
    if (lacking := (ratios == 0) & (sums_by_figure(turnover, activity) > 0)).any():
        which = listing(map(", ".join, turnover.figures[list(turnover.groups)][lacking].to_numpy()))
        text = f"Turnover in {turnover.file} or its value added is zero for {which}"
        record.warn(STEP, f"{text}, so the industry's mean ratio is used.")
    found = figure_of_cells(turnover.figures, turnover.groups, activity.axes, cell_codes(activity))
    return Table(np.append(ratios, 0)[found].reshape(activity.values.shape), activity.axes)
