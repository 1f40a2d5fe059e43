"""What the functions share."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import refuse
from sam.export.inputs import files_of
from sam.files import check_free, replacing

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Progress = Callable[[str], None]


def quietly(step: str) -> None:
    """The default progress report: none."""


def check_step(precision: float | None) -> None:
    if precision is not None and not 0 <= precision < float("inf"):
        raise refuse("--precision", f"{precision} is not a step", "Give zero or a positive number")


def check_table_file(out: PathLike | None, overwrite: bool, *inputs: object) -> None:
    if out is not None:
        if Path(out).suffix.lower() not in (".csv", ".xlsx"):
            raise refuse(str(out), "its name tells no format", "End it in .csv or .xlsx")
        check_free(Path(out), overwrite, *files_of(*inputs))


def write_tables(tables: "Mapping[PathLike | None, pd.DataFrame]") -> None:
    from sam.spreadsheet import write_table

    with ExitStack() as drafts:
        for file, table in tables.items():
            if file is not None:
                draft = drafts.enter_context(replacing(Path(file)))
                write_table(table.reset_index(), draft, Path(file).suffix)
