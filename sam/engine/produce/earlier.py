"""A later year from an earlier one's coefficients and variances (Paniccià and Rosignoli, 2.7).

The cells of `make` and `intermediate_use` are brought to this year's totals by least squares with
the earlier variances, or by RAS without them. This year's regional cells and coefficients are met
afterwards. Mixes of final demand are not carried over, nor are the variances of other tables.

An industry that is new to a region starts from the national mix, as does a national cell that is
new or has changed sign. A cell that was zero in one region only stays zero. A cell that the
constraints had fixed has the preset's reliability. Standard errors are converted between multiples
of one currency, but not for inflation.
"""

import numpy as np

from accounts.problems import NoSolutionError, listing
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table
from sam.balance.reliability import DEFAULT, PRESETS, deviation
from sam.engine.fitting.regionalise import cell_name, margin_by
from sam.engine.produce import STEP
from sam.inputs.earlier import Earlier
from sam.project.methods import BalancingSettings
from sam.solver.methods import solve
from sam.solver.problem import Problem


def carry_over(
    name: str,
    table: Table,
    output: Table,
    earlier: Earlier,
    settings: BalancingSettings,
    record: Record,
) -> Table:
    """Earlier coefficients times this year's output (49, 50), brought to the sums of `table`.

    `table` has the national mix, which stands in wherever the earlier result says nothing.
    """
    table = table.transpose("region", "industry", "commodity")
    carried = earlier.coefficients[name] * output
    same_sign = (carried.sum("region") * table.sum("region")).map(lambda values: values > 0)
    active = (abs(carried) * same_sign).sum("commodity") * abs(table).sum("commodity")
    known = (active.map(lambda values: values > 0) * same_sign).array(*table.dims) > 0
    prior = np.where(known, carried.array(*table.dims), table.values).ravel()

    deviations, method = DEFAULT * np.abs(prior), "ras"
    if earlier.errors:
        errors = (earlier.errors[name].array(*table.dims) * known).ravel() * (prior != 0)
        usual = deviation(prior, PRESETS[settings.preset].get(name, DEFAULT), settings.proportional)
        deviations, method = np.where(errors > 0, errors, usual), "stone_byron"
    sums = [margin_by(table, by) for by in (("region", "industry"), ("industry", "commodity"))]
    what = name.replace("_", " ")
    problem = Problem(prior, deviations, sums, lambda number: cell_name(table, number))
    try:
        values = solve(problem, method).values
    except NoSolutionError as error:
        raise NoSolutionError(
            f"The zeros in the {what} table of {earlier.name} leave no way to meet this year's "
            f"regional totals and national cells. Build this year without earlier_result. {error}"
        ) from error

    result = Table(values.reshape(table.values.shape), table.axes, Status.MODELLED)
    how = "least squares with its variances" if earlier.errors else "RAS"
    text = (
        f"The {what} table starts from the coefficients of {earlier.name}, and is brought to this "
        f"year's regional totals and national cells by {how}."
    )
    record.adjust(STEP, text, np.abs(values - prior).sum())
    if (fresh := ~known & (table.values != 0)).any():
        which = listing(table.axes["industry"][n] for n in np.flatnonzero(fresh.any(axis=(0, 2))))
        record.assume(
            STEP, f"New cells of {which} in the {what} table start from the national mix."
        )
    change = record.operand(f"the earlier year's mix in {what}", result - table, fitted=True)
    record.derive(STEP, name, text, change)
    return result
