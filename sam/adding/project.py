"""A project that may not be whole yet, read as it is and as it would be with a further source."""

import codecs
import os
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from accounts.problems import InputError, refuse
from sam.inputs import Inputs
from sam.project.checking import SettingsFile
from sam.project.loading import load_project
from sam.project.settings import FORMAT_VERSION, PROJECT_FILE, Project
from sam.project.sources import Source
from sam.read.cells.block import Located
from sam.read.inputs import read
from sam.read.store import Store
from sam.sources import SOURCES
from sam.sources.kind import Shape
from sam.sources.production import PRODUCTION_KEYS

Parts = Mapping[str, Collection[int]]
"""For some roles, the positions of some of their sources."""


class Unfinished:
    def __init__(self, project: Path, data: Path | None) -> None:
        self.file = project if project.is_file() else project / PROJECT_FILE
        remedy = 'Give the folder of a project, or start one with "spatial-sam init"'
        SettingsFile(PROJECT_FILE, FORMAT_VERSION, "docs/reference/settings.md", remedy).load(
            self.file, Project
        )
        content = self.file.read_bytes()
        self.encoding = "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8"
        self.text = content.decode(self.encoding)
        self.settings = checked(tomllib.loads(self.text))
        self.folder = self.file.parent
        self.data = self.folder / self.settings.data if data is None else data
        if not self.data.is_dir():
            fault = "there is no such folder of source files"
            raise refuse(str(self.data), fault, "Give the folder that holds them with --data")
        self.store = Store(self.folder, self.data)

    def frame(self) -> Inputs:
        """The regions and the national tables alone."""
        sources = {
            role: parts
            for role, parts in self.settings.sources.items()
            if SOURCES[role].shape is Shape.NATIONAL or role == "labour_types"
        }
        return read(self.settings.model_copy(update={"sources": sources}), self.store)

    def place_of(self, file: Path) -> dict[str, Any]:
        """How a setting names a file, which may be typed as it lies in the data folder."""
        file = file if file.exists() or not (self.data / file).exists() else self.data / file
        for resolve in (os.path.abspath, os.path.realpath):
            path = Path(resolve(file))
            if path.is_relative_to(resolve(self.data)):
                return {"file": path.relative_to(resolve(self.data)).as_posix()}
        with suppress(ValueError):  # On Windows no path leads from one drive to another.
            return {
                "file": Path(os.path.relpath(path, self.folder.resolve())).as_posix(),
                "in_project": True,
            }
        return {"file": path.as_posix()}

    def path_of(self, place: Mapping[str, Any]) -> Path:
        return (self.folder if place.get("in_project") else self.data) / str(place["file"])

    def starters(self) -> dict[str, dict[int, bool]]:
        """The sources that are a column of the file of regions, as a draft has them, and whether
        each is still blank."""
        regions = self.settings.regions
        return {
            role: {
                number: self._is_blank(source)
                for number, source in enumerate(self.settings.sources.get(role, ()))
                if (source.file, source.sheet) == (regions.file, regions.sheet) and source.value
            }
            for role in ("population", "regional_indicator")
        }

    def _is_blank(self, source: Source) -> bool:
        with suppress(InputError):
            table = Located(self.store.grid(source), source, [source.value or ""])
            return not table.labels(source.value or "").any()
        return False


def checked(settings: Mapping[str, Any]) -> Project:
    """Settings are checked as for a build, except that sources may be yet to come."""
    sources = settings["sources"]
    stand_ins: dict[str, Any] = {}
    if not any(sources.get(role) for role in PRODUCTION_KEYS):
        stand_ins["regional_indicator"] = {"file": "", "rows": {"region": "$A"}, "value": "$B"}
    if settings.get("transactions") and not sources.get("transactions"):
        rows = {"region": "$A", "transaction": "$B"}
        stand_ins["transactions"] = {"file": "", "rows": rows, "value": "$C"}
    project = load_project({**settings, "sources": {**sources, **stand_ins}})
    return without(project, dict.fromkeys(stand_ins, (0,)))


def without(project: Project, parts: Parts) -> Project:
    sources = {
        role: kept
        for role, found in project.sources.items()
        if (kept := tuple(own for n, own in enumerate(found) if n not in parts.get(role, ())))
    }
    return project.model_copy(update={"sources": sources})
