"""Adding a source to a project."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sam.api.common import PathLike, Progress, logged

if TYPE_CHECKING:
    from sam.adding.source import Added


def add(
    project: PathLike,
    file: PathLike,
    source: str,
    *,
    sheet: str | None = None,
    year: int | None = None,
    filter: Mapping[str, str | Sequence[str]] | None = None,
    settings: Mapping[str, Any] | None = None,
    replace: bool = False,
    data: PathLike | None = None,
    warn: Progress = logged,
) -> "Added":
    """Add a file of regional figures to a project, as a kind of `source` such as `population`.

    It finds the sheet, the columns, the year and the unit, and matches the labels to the project's.
    The settings are written only if the project can be read with them. What the file does not tell
    is asked in an `InputError`, and nothing is changed.

    `sheet`, `year` and `filter` choose among the file's figures. `settings` are any others of a
    source, by names such as `map.region.ignore`, and they stand whatever is found. With `replace`,
    the project's earlier sources of this kind become comments. `data` stands in for the project's
    folder of source files. `warn` is called with each warning.
    """
    from sam.adding.project import Unfinished
    from sam.adding.request import Request
    from sam.adding.source import add_source

    chosen = {"sheet": sheet, "year": year, "filter": filter or None}
    request = Request.of(source, chosen, settings or {})
    unfinished = Unfinished(Path(project), None if data is None else Path(data))
    return add_source(unfinished, Path(file), request, replace, warn)
