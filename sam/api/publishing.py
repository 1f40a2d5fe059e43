"""Writing the tables that an office publishes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import refuse
from sam.api.common import PathLike, Progress, logged

if TYPE_CHECKING:
    from sam.result.result import Result


def publish(
    result: "Result | PathLike",
    *,
    out: PathLike,
    region: str | Sequence[str] | None = None,
    public: bool = False,
    round: float | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
) -> Path:
    """Write a result's tables to publish, as workbooks and tidy CSV. Returns the folder.

    Each `region` is a code, a name, a parent or a level of parents. Without one, every region has
    its tables. Money is rounded to the step `round`, so that it adds up as printed. A `public`
    release withholds confidential figures, and enough others to keep them hidden.
    """
    from sam.export import publication
    from sam.opening import open_result

    if round is not None and not 0 < round < float("inf"):
        raise refuse("--round", f"{round:g} is not a step", "Give a positive number")
    publication.folder.check_free(Path(out), overwrite)
    regions = [region] if isinstance(region, str) else list(region or ())
    publication.publish(open_result(result), Path(out), regions, public, round, warn)
    return Path(out)
