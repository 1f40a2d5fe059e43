"""What the functions share."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from accounts.confidential import NOTICE
from accounts.problems import refuse
from sam.export.inputs import files_of
from sam.files import check_free, replacing

if TYPE_CHECKING:
    import pandas as pd

    from sam.result.result import Result

PathLike = str | os.PathLike[str]
Progress = Callable[[str], None]

TABLE = (".csv", ".xlsx")
PAGE = (".html",)

TABLE_OPTIONS = ("sheet", "range", "filter", "fill_down", "encoding", "separator", "decimal")
"""The options for reading a file that mean something for any table."""


def quietly(step: str) -> None:
    """The default progress report: none."""


def logged(warning: str) -> None:
    """The default for warnings: the logger `sam`, which prints to standard error unless set up."""
    logging.getLogger("sam").warning(warning)


def region_code(result: "Result | None", region: str | None) -> str | None:
    """The code of the one region that `--region` names. Only a result knows names."""
    if result is None or region is None:
        return region
    from sam.analyse.names import Names

    code, *more = Names.of(result).find("region", region, result.description.regions, "--region")
    if more:
        remedy = "Give one of them, or first merge them with aggregate --regions"
        raise refuse("--region", f'"{region}" has {1 + len(more)} regions', remedy)
    return code


def notice_of(confidential: bool, warn: Progress) -> tuple[str, ...]:
    """Warn that what is made from some figures is confidential. Returns the note that says so."""
    if confidential:
        warn(NOTICE)
    return (NOTICE,) if confidential else ()


def check_step(precision: float | None) -> None:
    if precision is not None and not 0 <= precision < float("inf"):
        raise refuse("--precision", f"{precision} is not a step", "Give zero or a positive number")


def check_draws(draws: int, seed: int) -> None:
    for option, number, usual in (("--draws", draws, 100), ("--seed", seed, 1)):
        if not isinstance(number, Integral) or number < 0:
            raise refuse(
                option, f"{number} is not a count", f"Give a whole number, such as {usual}"
            )


def check_output(
    out: PathLike | None, endings: Sequence[str], overwrite: bool, *inputs: object
) -> None:
    """Refuse a file of another format, an input or a part of one, and any other unless asked.

    With no `endings`, any name serves.
    """
    if out is None:
        return
    if endings and Path(out).suffix.lower() not in endings:
        raise refuse(str(out), "its name tells no format", f"End it in {' or '.join(endings)}")
    check_free(Path(out), overwrite, *files_of(*inputs))


def beside(out: PathLike, name: str) -> Path:
    """The file of a second table: `shock.leakages.csv` beside `shock.csv`."""
    return Path(out).with_suffix(f".{name}{Path(out).suffix}")


def write_tables(tables: "Mapping[PathLike | None, pd.DataFrame]", confidential: bool) -> None:
    from sam.spreadsheet import with_notice, write_table

    with ExitStack() as drafts:
        for file, table in tables.items():
            if file is not None:
                draft = drafts.enter_context(replacing(Path(file)))
                write_table(
                    with_notice(table.reset_index(), confidential), draft, Path(file).suffix
                )
