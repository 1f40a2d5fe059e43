"""From a result and a scenario to a simulation: calibrate, solve, and audit the new accounts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from accounts.confidential import NOTICE
from accounts.matrix import SAM
from accounts.problems import NoSolutionError, Problems, listing, refuse
from sam.estimate.maximum_entropy import benchmark_of
from sam.model.calibration.benchmark import Benchmark
from sam.model.calibration.delivered_sam import delivered_sam
from sam.model.calibration.general import calibrate
from sam.model.calibration.regionalised import regionalised
from sam.model.equilibrium import Equilibrium
from sam.model.outcome import KEYS, Outcome, changes
from sam.model.parameters import Parameters, read_parameters
from sam.model.scenario import TOTAL, Mobility, Scenario
from sam.model.simulation import Convergence, Simulation
from sam.model.system.solving import solve_scenario
from sam.result.result import Result
from validation.audit import Auditor


@dataclass(frozen=True)
class _Calibrated:
    benchmark: Benchmark
    parameters: Parameters
    sam: Callable[[Equilibrium], SAM]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Solved:
    model: _Calibrated
    outcome: Outcome
    levels: pd.DataFrame
    baseline: tuple[str, pd.DataFrame] | None
    notes: tuple[str, ...]
    """Its own, and those that only its baseline has."""


def run(result: Result, scenario: Scenario, progress: Callable[[str], None]) -> Simulation:
    solved = _solve(result, scenario, progress, ())
    model, outcome = solved.model, solved.outcome
    progress("Auditing")
    audit = Auditor(model.sam(outcome.equilibrium), 0.0).run()
    if not audit.passed:
        failed = (f"{check.name} for {check.gaps[0].where}" for check in audit.failures)
        raise NoSolutionError(f"The new equilibrium fails the audit: {listing(failed)}.")
    convergence = Convergence(
        unknowns=outcome.solutions[-1].unknowns,
        residual=max(solution.residual for solution in outcome.solutions),
        iterations=sum(solution.iterations for solution in outcome.solutions),
        steps=sum(solution.steps for solution in outcome.solutions),
        solutions=len(outcome.solutions),
    )
    notice = [NOTICE] if result.description.confidential else []
    notes = (*notice, *solved.notes, *model.notes, *model.parameters.notes)
    about, levels = result.description, solved.levels
    return Simulation(
        scenario, about, levels, audit, convergence, notes, solved.baseline, _shocks=outcome.shocks
    )


def _solve(
    result: Result, scenario: Scenario, progress: Callable[[str], None], above: tuple[Path, ...]
) -> _Solved:
    """`above` are the scenarios that have this one as their baseline, at any remove."""
    chain, baseline, earlier = (*above, scenario.path.resolve()), None, None
    model = _calibrated(result, scenario, "margins")
    if other := scenario.load_baseline():
        if other.path.resolve() in chain:
            fault = f"{other.path.name} would be its own baseline"
            raise refuse(scenario.where("baseline"), fault, "Break the circle")
        earlier = _solve(
            result, other.model_copy(update={"nation": scenario.nation}), progress, chain
        )
        baseline = other.name, earlier.levels
    progress(f"Solving {scenario.name}")
    try:
        outcome = solve_scenario(
            model.benchmark, model.parameters, scenario, earlier.outcome if earlier else None
        )
    except NoSolutionError as error:
        raise NoSolutionError(f"{scenario.path.name}: {error}") from None
    levels = outcome.levels
    if scenario.reference_margins:
        start = levels[KEYS].merge(_reference(result, scenario), how="left")["benchmark"]
        levels = levels.assign(benchmark=start.fillna(levels["benchmark"]))
    notes = outcome.notes
    if other and earlier:
        notes += tuple(f"In {other.name}: {own}" for own in earlier.notes if own not in notes)
    return _Solved(model, outcome, changes(levels), baseline, notes)


def _reference(result: Result, scenario: Scenario) -> pd.DataFrame:
    """The measures in the benchmark that changes are taken from."""
    model = _calibrated(result, scenario, "reference_margins")
    still = scenario.model_copy(update={"shocks": (), "mobility": Mobility()})
    return solve_scenario(model.benchmark, model.parameters, still).levels


def _calibrated(result: Result, scenario: Scenario, setting: str) -> _Calibrated:
    """`setting` names the margins of the benchmark."""
    # Regionalising merged accounts again would not give the SAM that merging them gave.
    merged = any(note.step == "aggregate" for note in result.description.notes)
    if merged or "national_use" not in result.tables:
        _refuse_regionalising(scenario)
        own = calibrate(result)
        about = own.benchmark
        parameters = _parameters(scenario, about.regions, about.industries, about.commodities)
        return _Calibrated(about, parameters, own.sam, own.notes)

    table = benchmark_of(result, getattr(scenario, setting))
    axes = table.production.flows.axes
    parameters = _parameters(scenario, axes["region"], axes["industry"], axes["commodity"])
    made = regionalised(result, table, parameters)
    return _Calibrated(made.benchmark, parameters, partial(delivered_sam, result, made))


def _refuse_regionalising(scenario: Scenario) -> None:
    """Any other SAM has its own margins and taxes, so these settings would do nothing."""
    given = {
        "margins": scenario.margins,
        "reference_margins": scenario.reference_margins,
        "taxes.gst_share": scenario.taxes.gst_share,
        "taxes.gst_exempt": scenario.taxes.gst_exempt,
        "taxes.untaxed": scenario.taxes.untaxed,
        "parameters.import_entry": scenario.parameters.import_entry,
    }
    problems = Problems()
    for setting in filter(given.get, given):
        fault = "only a result of maximum entropy that was not aggregated takes this setting"
        problems.add(scenario.where(setting), fault, "Remove it")
    problems.raise_any()


def _parameters(
    scenario: Scenario,
    regions: tuple[str, ...],
    industries: tuple[str, ...],
    commodities: tuple[str, ...],
) -> Parameters:
    if scenario.nation in regions:
        fault = f'"{scenario.nation}" is the code of a region, so it cannot be that of the total'
        raise refuse(scenario.where("nation"), fault, "Choose another")
    if TOTAL in (*industries, *commodities):
        fault = f'it has an industry or commodity "{TOTAL}", which is what results call a total'
        raise refuse("the result", fault, "Rename it in the project, and build again")
    return read_parameters(
        scenario, regions=regions, industries=industries, commodities=commodities
    )
