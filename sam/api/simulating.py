"""Running the CGE model on a result."""

from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import NoSolutionError
from sam.api.common import PathLike, Progress, quietly

if TYPE_CHECKING:
    from sam.model.simulation import Simulation
    from sam.result.result import Result


def simulate(
    result: "PathLike | Result",
    scenario: PathLike,
    *,
    out: PathLike | None = None,
    progress: Progress = quietly,
) -> "Simulation":
    """Calibrate the model to a result or its folder, and solve the scenario in a file.

    The results are written to the folder `out`, if that is given. If there is no equilibrium,
    `NoSolutionError` is raised and no results are left there, not even those of an earlier run.
    """
    from sam.model.output import folder
    from sam.model.running import run
    from sam.model.scenario import load_scenario
    from sam.opening import open_result

    settings = load_scenario(Path(scenario))
    if out is not None:
        folder.check_replaceable(Path(out))
    try:
        simulation = run(open_result(result), settings, progress)
    except NoSolutionError as error:
        if out is not None:
            folder.withdraw(Path(out), settings, str(error))
        raise
    if out is not None:
        progress("Writing")
        folder.save(simulation, Path(out))
        simulation.path = Path(out)
    return simulation
