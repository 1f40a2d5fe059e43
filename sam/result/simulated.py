"""The folder of a simulation, as far as the engine knows it: a SAM with a record beside it."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from accounts.matrix import Traits
from accounts.problems import refuse
from sam.read.matrix.reading import Reading

FORMAT_VERSION = 1
RECORD, CELLS = "simulation.json", "sam.csv"
SOFTWARE = "spatial-sam"


def record_of(folder: object) -> dict[str, Any] | None:
    """The record of a simulation, if this is the path of one."""
    try:
        record = json.loads(Path(folder, RECORD).read_text("utf-8"))  # type: ignore[arg-type]
        return record if record["software"]["name"] == SOFTWARE else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def reading_of(folder: Path, record: dict[str, Any], read: Callable[[Path], Reading]) -> Reading:
    """The new equilibrium, with what its labels do not tell, such as which factors are labour."""
    where = str(folder / RECORD)
    try:
        newer, solved = record["format_version"] > FORMAT_VERSION, record["status"] == "solved"
        traits = TypeAdapter(Traits).validate_python(record["traits"]) if solved else None
    except (ValueError, LookupError, TypeError) as error:
        remedy = "Run the simulation again, or upgrade spatial-sam"
        raise refuse(where, "it is damaged, or of a newer format", remedy) from error
    if newer:
        raise refuse(where, "its format is newer than this program's", "Upgrade spatial-sam")
    if traits is None:
        raise refuse(str(folder), "its simulation found no equilibrium", "Run it again")
    reading = read(folder / CELLS)
    secret = ("This simulation is made from confidential figures. Do not publish it.",)
    warnings = (*reading.warnings, *secret * bool(record.get("confidential")))
    return replace(reading, sam=replace(reading.sam, traits=traits), steps=0.0, warnings=warnings)
