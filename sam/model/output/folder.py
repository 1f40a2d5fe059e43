"""A simulation's folder. It appears whole or not at all, and a user's own files in it are kept."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from altair.utils.schemapi import debug_mode

from accounts.problems import refuse
from sam.export.cells import write_frame
from sam.files import keep_additions, replacing
from sam.model.output.page import page_of
from sam.model.scenario import Scenario, Table
from sam.model.simulation import Simulation
from sam.result.simulated import CELLS, FORMAT_VERSION, RECORD, SOFTWARE, record_of
from sam.spreadsheet import guarded

PAGE = "report.html"


def check_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but an earlier simulation or an empty folder."""
    if path.exists() and not (path.is_dir() and (record_of(path) or not any(path.iterdir()))):
        fault = "it exists, and is not a simulation that spatial-sam wrote"
        raise refuse(str(path), fault, "Choose a new folder with --out")


def save(simulation: Simulation, path: Path) -> None:
    check_replaceable(path)
    tables = {
        "results.csv": simulation.results,
        "levels.csv": simulation.levels.drop(columns="value"),
        "welfare.csv": simulation.welfare.reset_index(),
        "differences.csv": simulation.differences,
    }
    with replacing(path) as draft:
        draft.mkdir()
        for name, table in tables.items():
            if table is not None:
                table.map(guarded).to_csv(draft / name, index=False, lineterminator="\n")
        write_frame(simulation.sam.to_frame(), draft / CELLS, ".csv")
        with debug_mode(False):  # Altair would check each piece of each chart against its schema.
            page_of(simulation).write(draft / PAGE)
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
        _finish(draft, path, simulation.scenario, details)


def withdraw(path: Path, scenario: Scenario, reason: str) -> None:
    """After a failure, replace an earlier simulation's files by a record that says why."""
    if record_of(path):
        with replacing(path) as draft:
            draft.mkdir()
            _finish(draft, path, scenario, {"status": "failed", "notes": reason.splitlines()})


def _finish(draft: Path, earlier: Path, scenario: Scenario, details: dict[str, Any]) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "software": {"name": SOFTWARE, "version": version(SOFTWARE)},
        **details,
        "scenario": scenario.model_dump(mode="json", by_alias=True, exclude_none=True),
        "files": sorted([RECORD, *(file.name for file in draft.iterdir())]),
    }
    text = json.dumps(record, indent=1, ensure_ascii=False)
    (draft / RECORD).write_bytes(text.encode(errors="replace") + b"\n")
    if before := record_of(earlier):
        keep_additions(earlier, before.get("files", ()), draft)


def _hashes(scenario: Scenario, folder: Path = Path()) -> Iterator[tuple[str, str]]:
    """The SHA-256 of each file that a scenario and its baselines read."""
    given = (value for section in (scenario.parameters, *scenario.shocks) for _, value in section)
    tables = (table.file for table in given if isinstance(table, Table))
    for name in dict.fromkeys((scenario.path.name, *scenario.extends, *tables)):
        content = (scenario.path.parent / name).read_bytes()
        yield (folder / name).as_posix(), hashlib.sha256(content).hexdigest()
    if scenario.baseline and (baseline := scenario.load_baseline()):
        yield from _hashes(baseline, folder / Path(scenario.baseline).parent)
