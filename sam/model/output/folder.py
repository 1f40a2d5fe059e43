"""A simulation's folder. It appears whole or not at all, and a user's own files in it are kept."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sam.export.cells import lines_of, write_frame
from sam.model.output.page import page_of
from sam.model.scenario import Scenario, Table
from sam.model.simulation import Simulation
from sam.read.side.simulated import CELLS, FORMAT
from sam.report.page import write_page
from sam.spreadsheet import guarded, with_notice

PAGE = "report.html"
check_replaceable = FORMAT.check_replaceable


def save(simulation: Simulation, path: Path) -> None:
    tables = {
        "results.csv": simulation.results,
        "levels.csv": simulation.levels.drop(columns="value"),
        "welfare.csv": simulation.welfare.reset_index(),
        "differences.csv": simulation.differences,
    }
    with FORMAT.writing(path) as (draft, record):
        for name, table in tables.items():
            if table is not None:
                shown = with_notice(table.map(guarded), simulation.about.traits.confidential)
                shown.to_csv(draft / name, index=False, lineterminator="\n")
        write_frame(lines_of(simulation.sam), draft / CELLS, ".csv")
        write_page(lambda: page_of(simulation), draft / PAGE)
        about = simulation.about
        details = {
            "status": "solved",
            "result": about.model_dump(include={"name", "year", "unit", "inputs"}),
            "traits": asdict(simulation.sam.traits),
            "confidential": bool(about.confidential),
            "inputs": dict(_hashes(simulation.scenario)),
            "convergence": asdict(simulation.convergence),
            "notes": simulation.notes,
        }
        record.update(details, scenario=_stated(simulation.scenario))


def withdraw(path: Path, scenario: Scenario, reason: str) -> None:
    """After a failure, replace an earlier simulation's files by a record that says why."""
    if FORMAT.record_in(path):
        with FORMAT.writing(path) as (_, record):
            record.update(status="failed", notes=reason.splitlines(), scenario=_stated(scenario))


def _stated(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(mode="json", by_alias=True, exclude_none=True)


def _hashes(scenario: Scenario, folder: Path = Path()) -> Iterator[tuple[str, str]]:
    """The SHA-256 of each file that a scenario and its baselines read."""
    given = (value for section in (scenario.parameters, *scenario.shocks) for _, value in section)
    tables = (table.file for table in given if isinstance(table, Table))
    for name in dict.fromkeys((scenario.path.name, *scenario.extends, *tables)):
        content = (scenario.path.parent / name).read_bytes()
        yield (folder / name).as_posix(), hashlib.sha256(content).hexdigest()
    if scenario.baseline and (baseline := scenario.load_baseline()):
        yield from _hashes(baseline, folder / Path(scenario.baseline).parent)
