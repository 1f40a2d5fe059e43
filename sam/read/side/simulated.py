"""The folder of a simulation, as far as the engine knows it: a SAM with a record beside it."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from accounts.matrix import Traits
from accounts.problems import refuse
from sam.read.matrix.reading import Reading
from sam.result.sealed import Format, Sealed

RECORD, CELLS = "simulation.json", "sam.csv"
FORMAT = Format("simulation", RECORD, version=1, remedy="Restore it, or run the simulation again")


def is_simulation(source: object) -> bool:
    """Whether this is the path of a simulation's folder, sound or damaged."""
    if not isinstance(source, str | os.PathLike) or not Path(source).is_dir():
        return False
    return Path(source, RECORD).exists() and not Path(source, "datapackage.json").exists()


def reading_of(path: Path, read: Callable[[bytes, str], Reading]) -> Reading:
    """The new equilibrium, with what its labels do not tell, such as which factors are labour.

    `read` is given the content and the name of the file of cells.
    """

    def equilibrium(folder: Sealed) -> Reading:
        record = folder.record
        if record["status"] != "solved":
            raise refuse(str(path), "its simulation found no equilibrium", "Run it again")
        reading = read(folder.read(CELLS), CELLS)
        stated = record["traits"] | {"confidential": record["confidential"]}
        sam = replace(reading.sam, traits=TypeAdapter(Traits).validate_python(stated))
        changed = folder.faults(name for name in record["files"] if name != CELLS)
        warnings = (*reading.warnings, *map(str, changed))
        return replace(reading, sam=sam, steps=0.0, warnings=warnings)

    return FORMAT.open(path, equilibrium)
