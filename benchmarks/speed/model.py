"""Times the CGE model on Robson's economy and on the UK: `model.py DATA_FOLDER`.

"Solve" is the calibration of the nests, the closure, Newton's method from the benchmark and all
the measures, in processor time. The others are by the clock. `sam.simulate` also reads the
parameters, makes the benchmark from the result, and builds and audits the new SAM. Each is the
least of three runs. The command adds Python's start-up, loading the result and writing the folder.
"""

import sys
import tempfile
import time
from pathlib import Path

from measure import fastest, spatial_sam

import sam

THESIS_SECONDS, UK_SECONDS = 1, 10

DEARER_IMPORTS = '[[shocks]]\nvariable = "import_price"\npercent = {}'
LOST_CAPITAL = '[[shocks]]\nvariable = "capital_stock"\nregion = "TLI"\npercent = {}'
THESIS = {
    "SIM101, no margins": 'extends = "SIM101.toml"',
    "SIM201, no margins": 'extends = "SIM201.toml"',
    "SIM201, all margins": 'extends = "SIM201.toml"\nmargins = "destination_and_source"',
    "BSLN7, all margins": 'extends = "BSLN7.toml"',
}
UK = {
    "London loses 10% of its capital, short run": LOST_CAPITAL.format(-10),
    "London loses 50% of its capital, short run": LOST_CAPITAL.format(-50),
    "imports cost 10% more, long run": 'closure = "long_run"\n' + DEARER_IMPORTS.format(10),
    "imports cost 100% more, long run": 'closure = "long_run"\n' + DEARER_IMPORTS.format(100),
}


def seconds_to_solve(name: str, folder: Path, scenario: Path) -> float:
    result, solving, began = sam.load(folder), [], {}

    def note(step: str) -> None:
        began[step.split()[0]] = time.process_time()
        if step == "Auditing":
            solving.append(began["Auditing"] - began["Solving"])

    whole, simulation = fastest(lambda: sam.simulate(result, scenario, progress=note))
    out = folder.with_name("simulation")
    command = spatial_sam("simulate", folder, "--scenario", scenario, "--out", out)
    found = simulation.convergence
    print(
        f"| {name} | {found.unknowns:,} | {found.iterations} | {found.residual:.0e}"
        f" | {min(solving):.2f} s | {whole:.2f} s | {command} |",
        flush=True,
    )
    return min(solving)


def slowest(economy: str, result: Path, scenarios: dict[str, str], folder: Path) -> float:
    scenario, seconds = folder / "timed.toml", []
    for name, settings in scenarios.items():
        scenario.write_text(f"format_version = 1\n{settings}\n", encoding="utf-8")
        seconds.append(seconds_to_solve(f"{economy}: {name}", result, scenario))
    return max(seconds)


def thesis(scratch: Path) -> bool:
    project, result = scratch / "robson", scratch / "robson-result"
    sam.build(sam.init(project, example="robson-2006"), out=result)
    return slowest("Robson, 5 x 25", result, THESIS, project / "scenarios") < THESIS_SECONDS


def uk(scratch: Path, data: Path) -> bool:
    """The twelve ITL1 regions, with extra-regio beside them, by twenty sections."""
    built = sam.build(sam.init(scratch / "uk", example="uk-2019"), data=data / "uk-2019")
    result = scratch / "uk-result"
    sam.aggregate(built, out=result, regions="itl1", industries="sections", commodities="sections")
    return slowest("UK, 12 x 20", result, UK, scratch) < UK_SECONDS


if __name__ == "__main__":
    print("| Scenario | Equations | Iterations | Residual | Solve | simulate | Command | Memory |")
    with tempfile.TemporaryDirectory() as temporary:
        met = [thesis(Path(temporary)), uk(Path(temporary), Path(sys.argv[1]))]
    sys.exit(None if all(met) else "A target was missed.")
