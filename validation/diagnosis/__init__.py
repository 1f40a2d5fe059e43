"""Finds the slips that best explain a SAM's gaps.

`evidence` measures the gaps and `blocks` looks for a run of cells in another unit. For the gaps
that remain, `candidates` lists what may have slipped, `expectations` says what each cell would
plausibly hold, `search` combines slips into explanations, and `ranking` reports them by cell.
"""

import numpy as np

from accounts.matrix import SAM
from validation.diagnosis.blocks import find_block
from validation.diagnosis.candidates import list_candidates
from validation.diagnosis.evidence import Evidence
from validation.diagnosis.ranking import rank
from validation.diagnosis.search import Search
from validation.diagnosis.sheet import Sheet
from validation.printed import Printed
from validation.suspects import Suspect

__all__ = ["diagnose"]

SUSPECTS_KEPT = 10


def diagnose(
    sam: SAM,
    steps: float | np.ndarray = 0.0,
    printed: Printed | None = None,
    excused: np.ndarray | None = None,
) -> tuple[Suspect, ...]:
    """The likely causes of the gaps and of the printed totals that disagree, likeliest first.

    `steps` is the printed step of all cells or of each. `excused` masks the accounts whose gaps
    need no explaining. There are no suspects if all is within tolerance, or a value is not finite.
    """
    with np.errstate(over="ignore"):
        if not sam.values.size or not np.isfinite(2 * np.abs(sam.values).sum()):
            return ()
    sheet = Sheet(sam, steps, printed or Printed())
    evidence = Evidence.of(sheet, excused)
    imbalance = evidence.imbalance
    suspects = []
    if block := find_block(sheet, evidence):
        suspects.append(block.suspect(sheet, evidence))
        sheet = block.mend(sheet)
        evidence = Evidence.of(sheet, excused)
    if evidence.failing.any():
        search = Search(sheet, evidence, list_candidates(sheet, evidence))
        suspects += rank(search.run(), sheet, evidence, imbalance)
    return tuple(suspects[:SUSPECTS_KEPT])
