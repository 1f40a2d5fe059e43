"""Starting a project."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from accounts.problems import refuse
from sam import examples
from sam.api.common import PathLike, Progress, logged, quietly
from sam.files import check_empty, fill


def init(
    project: PathLike,
    *,
    example: str | None = None,
    tables: PathLike | Sequence[PathLike] = (),
    boundaries: PathLike | None = None,
    sheet: str | None = None,
    filter: Mapping[str, str | Sequence[str]] | None = None,
    layout: PathLike | None = None,
    missing: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    data: PathLike | None = None,
    country: str | None = None,
    level: int | None = None,
    year: int | None = None,
    regions: int | None = None,
    industries: int | None = None,
    commodities: int | None = None,
    seed: int | None = None,
    warn: Progress = logged,
    progress: Progress = quietly,
) -> Path:
    """Write a commented project into a new or empty folder, and return the folder.

    It is an `example`, by default three-regions, or is drafted from national `tables`: a supply and
    a use table or an input-output table, in one file or several. `year`, `sheet` and `filter` pick
    among several tables, and `progress` is told what each block was taken for. Where a doubt would
    move a figure, no project is written. A layout file is written beside its folder, and the error
    names it. Correct that file, and pass it back as `layout`. `missing`, `separator`, `decimal` and
    `encoding` are as for `audit`. A map of `boundaries` gives the list of regions. In
    Eurostat's NUTS map, `country` and `level` choose them.

    `data` becomes the project's folder of source files. `country` and `year` fill in an example
    that is a template. `regions`, `industries`, `commodities` and `seed` are for the example
    `synthetic`, an invented economy of any size.
    """
    target = Path(project)
    check_empty(target)
    sizes = {"regions": regions, "industries": industries, "commodities": commodities}
    parameters = {"country": country, "year": year, "seed": seed, **sizes}
    given = {name: value for name, value in parameters.items() if value is not None}
    reading = {"sheet": sheet, "filter": filter or None, "layout": layout, "missing": missing}
    reading |= {"separator": separator, "decimal": decimal, "encoding": encoding}
    if level is not None and boundaries is None:
        raise refuse("--level", "it goes only with --boundaries", "Leave it out")
    if paths := [tables] if isinstance(tables, str | os.PathLike) else tables:
        from sam import draft
        from sam.draft.regions import regions_from_map
        from sam.read.matrix.options import check_options

        for name in (*given, *["example"] * bool(example), *["data"] * bool(data)):
            if name != "year" and not (name == "country" and boundaries):
                raise refuse(f"--{name}", "it does not go with --tables", "Leave it out")
        if layout in ("square", "long"):
            raise refuse("--layout", "here it names a layout file", "Give one, or leave it out")
        options = check_options({**reading, "year": year})
        mapped = regions_from_map(Path(boundaries), country, level, warn) if boundaries else None
        files = draft.files(target, list(map(Path, paths)), mapped, options, warn, progress)
    elif options_given := [
        name for name, value in (reading | {"boundaries": boundaries}).items() if value is not None
    ]:
        raise refuse(f"--{options_given[0]}", "it goes only with --tables", "Leave it out")
    else:
        files = examples.files(example or "three-regions", given)
    if data is not None:
        quoted = json.dumps(Path(data).resolve().as_posix(), ensure_ascii=False)
        line = f"\ndata = {quoted}".encode()
        files["project.toml"] = re.sub(rb'\ndata = "[^"]*"', lambda _: line, files["project.toml"])
    fill(target, files, last="project.toml")
    return target
