"""Why a figure is uncertain, and what to collect next."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sam.api.common import PathLike, Progress, logged, notice_of

if TYPE_CHECKING:
    from sam.result.advice import Advice
    from sam.result.result import Result


def advise(
    result: "Result | PathLike",
    *,
    figure: str | None = None,
    region: str | Sequence[str] | None = None,
    warn: Progress = logged,
) -> "Advice":
    """Split the variance of a figure among its causes, and rank the sources that would narrow it.

    The result must have draws. Without a `figure`, it is done for the headline ones. With some
    codes, names or parents as `region`, it is for their sum, and otherwise for every region.
    """
    from sam.opening import open_result

    result = open_result(result)
    found = result.advice(figure, region or None)
    notice_of(bool(result.description.confidential), warn)
    return found
