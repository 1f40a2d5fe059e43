"""From a benchmark and a scenario to an equilibrium and its measures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, Problems, amount
from accounts.table import ratio
from sam.model.calibration.benchmark import Benchmark
from sam.model.equilibrium import Equilibrium
from sam.model.numerics import Closure, Dual, System, Variable, solve
from sam.model.outcome import KEYS, Outcome
from sam.model.parameters import Parameters
from sam.model.scenario import TOTAL, Scenario
from sam.model.shocks import Masks, Variables, shocked, swapped
from sam.model.system.economy import Economy, Model
from sam.model.system.equations import system
from sam.model.system.measures import levels_of
from sam.model.system.mobility import closure_after_moving, moved
from sam.model.system.notes import notes_of
from sam.model.system.variables import FIXED, LIMITS, PER_CENT
from sam.read.store import Store

WALRAS = 1e-8
"""The most that saving may differ from investment and the current account, as a share of output."""


def solve_scenario(
    benchmark: Benchmark,
    parameters: Parameters,
    scenario: Scenario,
    baseline: Outcome | None = None,
) -> Outcome:
    """Calibrate, close, shock and solve; then let households move, and solve again."""
    named = scenario.shocked | scenario.freed
    model = Model.of(benchmark, parameters, tax_changes="product_tax_power" in named)
    equations = system(model, scenario.nation)
    start = {name: variable.start for name, variable in equations.variables.items()}
    files = Store(scenario.path.parent, scenario.path.parent)
    closure, shocks, moves = _closed(model, equations, scenario, baseline, files)
    solutions = [solve(closure, shocks)]
    now = _economy(model, solutions[-1].values)

    if scenario.mobility.applies:
        closure = closure_after_moving(closure, now, scenario)
        for _ in range(scenario.mobility.rounds):
            levels = solutions[-1].values
            shocks = {
                name: np.where(closure.fixed[name], level, levels[name])
                for name, level in moved(now, scenario).items()
            }
            solutions.append(solve(closure, shocks, start=levels))
            now = _economy(model, solutions[-1].values)

    equilibrium = _equilibrium(now)
    _check_walras(equilibrium)
    measures = levels_of(_economy(model, start), now, scenario.nation)
    after = _series(equations, solutions[-1].values)
    unreported = sorted(scenario.freed.difference(measures["measure"].unique()))
    lines = (_lines(closure, name, after[name], scenario.nation) for name in unreported)
    freed = pd.concat([measures[:0], *lines])
    stayed = np.allclose(solutions[0].values["population"], now["population"].value, 1e-10, 0)
    return Outcome(
        equilibrium,
        pd.concat([measures, freed], ignore_index=True),
        after,
        tuple(solutions),
        (*files.warnings, *notes_of(scenario, now, measures, freed, moved=not stayed)),
        moves,
    )


def _lines(closure: Closure, name: str, levels: pd.Series, nation: str) -> pd.DataFrame:
    """The free elements of a variable, as lines of measures. Each user has a measure."""
    variable, labels = closure.system.variables[name], levels.index.to_frame(index=False)
    keys = (
        name + "_" + labels["user"] if "user" in labels else name,
        labels.get("region", nation),
        labels.get("industry", labels.get("commodity", TOTAL)),
    )
    figures = {"benchmark": variable.start[variable.exists], "level": levels.to_numpy()}
    lines = pd.DataFrame(dict(zip(KEYS, keys, strict=True)) | figures)
    return lines[~closure.fixed[name][variable.exists]]


def _economy(model: Model, levels: Mapping[str, np.ndarray]) -> Economy:
    return Economy(model, {name: Dual(level) for name, level in levels.items()})


def _series(equations: System, levels: Mapping[str, np.ndarray]) -> dict[str, pd.Series]:
    """The elements that exist, with their labels."""
    return {
        name: pd.Series(levels[name][variable.exists], _index(variable))
        for name, variable in equations.variables.items()
    }


def _index(variable: Variable) -> pd.Index:
    if not variable.axes:
        return pd.RangeIndex(np.count_nonzero(variable.exists))
    levels, names = list(map(list, variable.axes.values())), list(variable.axes)
    index = pd.MultiIndex(levels, np.nonzero(variable.exists), names=names, verify_integrity=False)
    return index if len(names) > 1 else index.get_level_values(0)


def _closed(
    model: Model, equations: System, scenario: Scenario, baseline: Outcome | None, files: Store
) -> tuple[Closure, dict[str, np.ndarray], dict[str, pd.DataFrame]]:
    declared = equations.variables
    standard = equations.closure(*FIXED[scenario.closure])
    standard = standard.fix("investment_share", ~model.capital.responsive)
    series = _series(equations, {name: variable.start for name, variable in declared.items()})

    def whole(name: str, elements: np.ndarray, rest: np.ndarray) -> np.ndarray:
        array = np.array(rest)
        array[declared[name].exists] = elements
        return array

    fixed = swapped(scenario, series, {n: standard.fixed[n][declared[n].exists] for n in series})
    earlier = baseline.variables if baseline else None
    levels = shocked(scenario, files, series, fixed, earlier, PER_CENT)
    _check_limits(scenario, levels, series, fixed)
    masks = {name: whole(name, mask, standard.fixed[name]) for name, mask in fixed.items()}
    shocks = {name: whole(name, s.to_numpy(), declared[name].start) for name, s in levels.items()}
    moves = {}
    for name, after in levels.items():
        before = (
            (earlier or series).get(name, series[name]).reindex(after.index).fillna(series[name])
        )
        differs = fixed[name] & ~np.isclose(before, after, rtol=1e-9, atol=0)
        moves[name] = pd.DataFrame({"before": before, "after": after})[differs]
    return Closure(equations, {**standard.fixed, **masks}), shocks, moves


def _check_limits(scenario: Scenario, levels: Variables, before: Variables, fixed: Masks) -> None:
    problems, where = Problems(), scenario.where("shocks")
    for name, (least, most) in LIMITS.items():
        if name in levels:
            new = levels[name]
            for level in new[~new.between(least, most) & (new != before[name])].unique():
                remedy = f"Give {least:g} or more" if level < least else f"Give {most:g} or less"
                problems.add(where, f"they take {name} to {amount(level)}", remedy)
    people, young_and_old = "population", "non_working_age_population"
    if fixed[people].all() and fixed[young_and_old].all():
        now = {**before, **levels}
        for region in now[people].index[now[people] <= now[young_and_old]]:
            fault = f"they leave no one of working age in {region}"
            problems.add(where, fault, f"Keep {young_and_old} below {people}")
    problems.raise_any()


def _equilibrium(now: Economy) -> Equilibrium:
    own, network = now.benchmark, now.model.network
    part, value, tax = network.edges(now.priced, now.quantity)
    duty = np.zeros(own.nests.node_count)
    duty[own.nests.goods.imports] = 1 - 1 / (1 + now["import_duty_rate"].value / 100)
    surplus = own.incomes.surplus @ now.surplus.value
    return Equilibrium(
        benchmark=own,
        price=network.node_prices(now.priced),
        edge_value=value * (1 - duty[part]),
        edge_tax=tax + value * duty[part],
        volume={n: ratio(now.quantity[n].value, d.value) for n, d in network.demands.items()},
        output=now.sales.value,
        labour=now["wage"].value[:, None] * now.labour,
        capital=(now["capital_rent"] * now.capital).value,
        production_taxes=now.production_taxes.value,
        mark_up=now.sales.value * now.mark_up_rate,
        pay=own.incomes.pay * np.outer(now.hours.value, now.wages.value),
        labour_tax=(now.earnings * now.labour_tax_rate).value,
        surplus_tax=surplus * own.incomes.surplus_tax,
        lump_sum=now.lump_sum.value,
        transfer_index=float(now["consumer_price_index"].value),
        variables={name: level.value for name, level in now.levels.items()},
        imports=(now.border_price * now.imports).value,
    )


def _check_walras(equilibrium: Equilibrium) -> None:
    gap = equilibrium.excess_saving
    if not abs(gap) <= WALRAS * equilibrium.output.sum():
        raise NoSolutionError(
            f"The solution breaks Walras's law: saving exceeds investment and the current account "
            f"by {amount(gap)}. Audit the result that the model was calibrated to."
        )
