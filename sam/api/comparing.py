"""Comparing two results or SAMs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.problems import Problems, flag, refuse
from sam.api.common import PAGE, PathLike, check_output
from sam.files import replacing

if TYPE_CHECKING:
    from sam.opening import SamSource, TableSource
    from sam.report.comparison import Comparison


def compare(
    old: "SamSource",
    new: "SamSource",
    *,
    shares: bool = False,
    mapping: "TableSource | None" = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "Comparison":
    """Say what changed between two results, two SAMs in files or DataFrames, or one of each.

    With `shares`, each side's figures are taken as shares of its own GDP. The comparison is
    written as a page to `report`, if given. `mapping` and the options are those of `audit`, and
    apply to each side that is not a result.
    """
    from sam.analyse.comparison.side import Side
    from sam.report.comparison import Comparison

    check_output(report, PAGE, overwrite, old, new, mapping)
    problems, sides = Problems(), []
    for source in (old, new):
        with problems.gathering():
            sides.append(Side.of(source, mapping, options))
    problems.raise_any()
    given = [name for name, value in {"mapping": mapping, **options}.items() if value is not None]
    if given and all(side.result for side in sides):
        raise refuse(
            flag(given[0]), "it applies to files, and both of these are results", "Leave it out"
        )
    found = Comparison.between(sides[0], sides[1], shares)
    if report is not None:
        from sam.report.comparison.page import page_of
        from sam.report.page import write_page

        with replacing(Path(report)) as draft:
            write_page(lambda: page_of(found), draft)
    return found
