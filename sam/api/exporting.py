"""Writing results for other tools."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sam.api.common import PathLike, Progress, logged

if TYPE_CHECKING:
    from sam.opening import SamSource, TableSource


def export(
    source: "SamSource",
    *,
    format: str,
    out: PathLike,
    model: str | None = None,
    region: str | None = None,
    rates: str | None = None,
    mapping: "TableSource | None" = None,
    public: bool = False,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> Path:
    """Write a result, or any SAM, in another format. Returns the file or folder.

    `model` and `region` choose the table of an input-output format. A `public` export leaves out
    confidential cells, and enough others to keep them hidden.
    """
    from sam.export import formats
    from sam.export.inputs import files_of
    from sam.export.job import Job
    from sam.opening import open_source

    inputs = tuple(files_of(source, mapping))
    formats.check_request(format, Path(out), overwrite, *inputs)
    sam, result = open_source(source, mapping, options, warn)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "OUT"
    job = Job(sam, Path(out), result, None, name, model, region, overwrite, warn, inputs=inputs)
    formats.export(format, replace(job, rates=rates), public)
    return Path(out)
