"""From a benchmark and a scenario to an equilibrium and its measures."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, Problems, amount, listing
from accounts.table import ratio
from sam.model.benchmark import Benchmark
from sam.model.economy import Economy, Model, safe
from sam.model.equations import system
from sam.model.equilibrium import Equilibrium
from sam.model.measures import levels_of
from sam.model.mobility import closure_after_moving, moved
from sam.model.numerics import Closure, Dual, System, Variable, solve
from sam.model.outcome import Outcome
from sam.model.parameters import Parameters
from sam.model.scenario import Scenario
from sam.model.shocks import shocked, swapped
from sam.model.variables import FIXED, LIMITS, PER_CENT

WALRAS = 1e-8
"""The most that saving may differ from investment and the current account, as a share of output."""


def solve_scenario(
    benchmark: Benchmark,
    parameters: Parameters,
    scenario: Scenario,
    baseline: Outcome | None = None,
) -> Outcome:
    """Calibrate, close, shock and solve; then let households move, and solve again."""
    named = {name for shock in scenario.shocks for name in (shock.variable, *shock.along)}
    named |= {swap.free for swap in scenario.swaps if swap.free}
    model = Model.of(benchmark, parameters, tax_changes="product_tax_power" in named)
    equations = system(model, scenario.nation)
    start = {name: variable.start for name, variable in equations.variables.items()}
    closure, shocks = _closed(model, equations, scenario, baseline)
    solutions = [solve(closure, shocks)]
    now = _economy(model, solutions[-1].values)

    mobility = scenario.mobility
    if mobility.wage_sensitivity or mobility.unemployment_sensitivity:
        closure = closure_after_moving(closure, now, scenario)
        for _ in range(mobility.rounds):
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
    notes = (*_notes(now), *_doubts(model))
    if scenario.shocks and np.allclose(measures["level"], measures["benchmark"], 1e-12, 1e-9):
        notes = ("The shocks change none of the results.", *notes)
    return Outcome(
        equilibrium,
        measures,
        _series(equations, solutions[-1].values),
        tuple(solutions),
        notes,
    )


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
    model: Model, equations: System, scenario: Scenario, baseline: Outcome | None
) -> tuple[Closure, dict[str, np.ndarray]]:
    declared = equations.variables
    standard = equations.closure(*FIXED[scenario.closure])
    standard = standard.fix("investment_share", ~model.capital.responsive)
    series = _series(equations, {name: variable.start for name, variable in declared.items()})

    def whole(name: str, elements: np.ndarray, rest: np.ndarray) -> np.ndarray:
        array = np.array(rest)
        array[declared[name].exists] = elements
        return array

    fixed = swapped(scenario, series, {n: standard.fixed[n][declared[n].exists] for n in series})
    levels = shocked(scenario, series, fixed, baseline.variables if baseline else None, PER_CENT)
    _check_limits(scenario, levels, series)
    masks = {name: whole(name, mask, standard.fixed[name]) for name, mask in fixed.items()}
    shocks = {name: whole(name, s.to_numpy(), declared[name].start) for name, s in levels.items()}
    return Closure(equations, {**standard.fixed, **masks}), shocks


def _check_limits(
    scenario: Scenario, levels: Mapping[str, pd.Series], before: Mapping[str, pd.Series]
) -> None:
    problems, where = Problems(), scenario.where("shocks")
    for name, (least, most) in LIMITS.items():
        if name in levels:
            new = levels[name]
            for level in new[~new.between(least, most) & (new != before[name])].unique():
                remedy = f"Give {least:g} or more" if level < least else f"Give {most:g} or less"
                problems.add(where, f"they take {name} to {amount(level)}", remedy)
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


def _notes(now: Economy) -> tuple[str, ...]:
    """What a reader of the results should know about this solution."""
    own, capital = now.benchmark, now.model.capital
    cells = np.array([[f"{i} in {r}" for i in own.industries] for r in own.regions])
    chosen = ~np.isin(own.industries, now.model.parameters.fixed_investment_shares)
    invests = own.investment.value > 0
    found = {
        "Investment keeps its share of the total where the net return is not positive": (
            chosen & invests & ~capital.responsive
        ),
        "Gross investment turns negative": invests & (now["investment"].value < 0),
    }
    named = {text: cells[at].tolist() for text, at in found.items()}
    overworked = np.array(own.regions)[now["unemployment_rate"].value < -1e-9].tolist()
    named["Employment exceeds the labour force, so unemployment is negative"] = overworked
    return tuple(f"{text}: {listing(labels)}." for text, labels in named.items() if labels)


def _doubts(model: Model) -> Iterator[str]:
    """Parameters that can be used, but may not be what was meant."""
    own, capital = model.benchmark, model.capital
    earned = round(100 * float(own.capital.sum() / safe(capital.stock.sum())), 2)
    if own.capital.any() and not 1 < earned < 100:
        yield f"Capital earns {amount(earned)}% a year. Is capital_stock in the SAM's unit?"
    if 0 < capital.depreciation.max() < 1:
        yield "No capital loses as much as 1% a year. Is depreciation_rate in per cent?"
    if not np.allclose(model.labour_tax, own.incomes.labour_tax):
        yield (
            "taxes.labour_income_tax changes the benchmark, so the new SAM differs from the "
            "result by more than the shocks. To see a tax's effects, shock labour_income_tax_rate."
        )
