"""Starting a project."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from accounts.problems import refuse
from sam import examples
from sam.api.common import PathLike, Progress, logged
from sam.files import check_empty, fill


def init(
    project: PathLike,
    *,
    example: str | None = None,
    tables: PathLike | Sequence[PathLike] = (),
    sheet: str | None = None,
    filter: Mapping[str, str | Sequence[str]] | None = None,
    data: PathLike | None = None,
    country: str | None = None,
    year: int | None = None,
    regions: int | None = None,
    industries: int | None = None,
    commodities: int | None = None,
    seed: int | None = None,
    warn: Progress = logged,
) -> Path:
    """Write a commented project into a new or empty folder, and return the folder.

    It is an `example`, by default three-regions, or is drafted from supply and use `tables` in one
    file or two, of the year or sheet that `sheet` names. Where a column tells several tables apart,
    `filter` gives its heading and the label of the one to read.

    `data` becomes the project's folder of source files. `country` and `year` are for an example
    that is a template. `regions`, `industries`, `commodities` and `seed` are for the example
    `synthetic`, an invented economy of any size.
    """
    target = Path(project)
    check_empty(target)
    sizes = {"regions": regions, "industries": industries, "commodities": commodities}
    parameters = {"country": country, "year": year, "seed": seed, **sizes}
    given = {name: value for name, value in parameters.items() if value is not None}
    if paths := [tables] if isinstance(tables, str | os.PathLike) else tables:
        from sam import draft
        from sam.read.matrix.options import check_options

        for name in (*given, *["example"] * bool(example), *["data"] * bool(data)):
            raise refuse(f"--{name}", "it does not go with --tables", "Leave it out")
        options = check_options({"sheet": sheet, "filter": filter})
        files = draft.files(target.resolve().name, list(map(Path, paths)), options, warn)
    elif sheet is not None or filter:
        option = "--filter" if filter else "--sheet"
        raise refuse(option, "it goes only with --tables", "Leave it out")
    else:
        files = examples.files(example or "three-regions", given)
    if data is not None:
        quoted = json.dumps(Path(data).resolve().as_posix(), ensure_ascii=False)
        line = f"\ndata = {quoted}".encode()
        files["project.toml"] = re.sub(rb'\ndata = "[^"]*"', lambda _: line, files["project.toml"])
    fill(target, files, last="project.toml")
    return target
