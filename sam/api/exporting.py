"""Writing results for other tools."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import did_you_mean, refuse
from sam.api.common import PathLike, Progress, quietly
from sam.api.projects import load
from sam.files import check_free, replacing

if TYPE_CHECKING:
    from sam.result.result import Result


def export(
    source: "PathLike | Result",
    *,
    format: str,
    out: PathLike,
    public: bool = False,
    overwrite: bool = False,
    warn: Progress = quietly,
) -> Path:
    """Write a result, or the result folder at a path, in another format. Returns the file.

    A `public` export leaves out confidential cells, and enough others to keep them hidden.
    """
    from sam.export.cells import write_cells

    writers, target = {"cells": write_cells}, Path(out)
    if format not in writers:
        remedy = did_you_mean(format, writers, f"Choose one of {', '.join(writers)}")
        raise refuse("--format", f'there is no format "{format}"', remedy)
    check_free(target, overwrite)
    result = load(source) if isinstance(source, str | os.PathLike) else source
    hidden = None
    if result.description.confidential and public:
        from sam.export.disclosure import disclose

        disclosure = disclose(result)
        hidden = disclosure.withheld
        warn(f"{hidden.sum():,} of {len(hidden):,} cells are withheld.")
        for text in disclosure.warnings:
            warn(text)
    elif result.description.confidential:
        warn(f"{target} holds confidential figures. To publish, export with --public.")
    with replacing(target) as draft:
        writers[format](result.sam, draft, hidden)
    return target
