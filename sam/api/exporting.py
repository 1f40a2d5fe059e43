"""Writing results for other tools."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sam.api.common import PathLike, Progress, logged, region_code

if TYPE_CHECKING:
    from sam.analyse.input_output.table import IOTable
    from sam.opening import SamSource, TableSource


def export(
    source: "SamSource | IOTable",
    *,
    format: str,
    out: PathLike,
    model: str | None = None,
    region: str | None = None,
    rates: str | None = None,
    mapping: "TableSource | None" = None,
    public: bool = False,
    arrays: bool = False,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> Path:
    """Write a result, or any SAM, in another format. Returns the file or folder.

    `model` and `region` choose the table of an input-output format. A `public` export leaves out
    confidential cells, and enough others to keep them hidden. An input-output table, in a file or
    as an `IOTable`, can be written in the input-output formats. With `arrays`, a GAMS, GDX or HAR
    file also gets a result's tables as named arrays over named sets.
    """
    from sam.api.tables import open_sam_or_table
    from sam.export import formats
    from sam.export.inputs import files_of
    from sam.export.job import Job

    inputs = tuple(files_of(source, mapping))
    formats.check_request(format, Path(out), overwrite, *inputs)
    sam, result, table = open_sam_or_table(source, mapping, options, warn)
    region = region_code(result, region)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "OUT"
    job = Job(sam, Path(out), result, None, name, model, region, overwrite, warn, inputs=inputs)
    formats.export(format, replace(job, rates=rates, table=table, arrays=arrays), public)
    return Path(out)
