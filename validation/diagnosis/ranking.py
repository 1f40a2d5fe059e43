"""Turns explanations into suspects, one for each cell."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from validation.diagnosis.evidence import Evidence
from validation.diagnosis.search import Explanation, Slip
from validation.diagnosis.sheet import Sheet
from validation.suspects import Cause, Change, Suspect

_LISTED = 1e-4
"""A cell is listed if it is at least this likely, relative to the likeliest."""

_RIVAL = 0.05
"""Another slip raises a doubt if it is at least this likely, relative to the suspect."""

_OTHER_END = 0.25
"""The cell that a value was moved to is ranked as if it were this much less likely."""

_IN_WORDS = {
    Cause.WRONG: "a wrong value",
    Cause.MISSING: "a missing value",
    Cause.DOUBLED: "a doubled value",
    Cause.SPURIOUS: "a stray value",
    Cause.SWAPPED_DIGITS: "swapped digits",
    Cause.DECIMAL_POINT: "a slipped decimal point",
    Cause.SIGN: "a wrong sign",
    Cause.TRANSPOSED: "a value on the wrong side of the diagonal",
    Cause.COLUMN_OFF: "a value one column off",
    Cause.ROW_OFF: "a value one row off",
    Cause.TOTAL: "a wrong printed total",
}


@dataclass
class _Case:
    """A slip as its likeliest explanation has it, and all the explanations that have it."""

    slip: Slip
    probability: float = 0.0
    explanations: set[int] = field(default_factory=set)

    @property
    def cell(self) -> tuple[int, int]:
        return self.slip.rows[0], self.slip.columns[0]


def rank(
    explanations: Sequence[Explanation], sheet: Sheet, evidence: Evidence, imbalance: float
) -> Iterator[Suspect]:
    """The cells more likely wrong than not, by their share of `imbalance`; then by probability."""
    cases = _cases(explanations)
    by_cell = defaultdict(list)
    for case in cases:
        by_cell[case.cell].append(case)
    chances = {cell: sum(case.probability for case in own) for cell, own in by_cell.items()}
    least = _LISTED * max(chances.values(), default=0)

    ranked: list[tuple[float, Suspect]] = []
    for cell, (case, *_) in by_cell.items():
        if (chance := min(chances[cell], 1.0)) < least:
            continue
        slip = case.slip
        changes = np.subtract(slip.suggested, slip.found)
        relief = evidence.relief(np.array(slip.rows), np.array(slip.columns), changes)
        first, *also = _changes(slip, sheet)
        suspect = Suspect(
            **vars(first),
            cause=slip.cause,
            share=float(np.clip(relief / imbalance, 0, 1)),
            probability=chance,
            also=tuple(also),
            doubt=_doubt(case, cases, sheet),
        )
        ranked.append((1 + suspect.share if chance > 0.5 else chance, suspect))
        ranked += [
            (_OTHER_END * chance, replace(suspect, **vars(other), also=(first,))) for other in also
        ]

    listed = set()
    for _, suspect in sorted(ranked, key=lambda entry: -float(f"{entry[0]:.6g}")):
        if (suspect.row, suspect.column) not in listed:
            listed.add((suspect.row, suspect.column))
            yield suspect


def _cases(explanations: Sequence[Explanation]) -> list[_Case]:
    """Likeliest first."""
    cases: dict[object, _Case] = {}
    for number, explanation in enumerate(explanations):
        for slip in explanation.slips:
            case = cases.setdefault((slip.cause, slip.rows, slip.columns), _Case(slip))
            case.probability += explanation.probability
            case.explanations.add(number)
    return sorted(cases.values(), key=lambda case: -float(f"{case.probability:.6g}"))


def _changes(slip: Slip, sheet: Sheet) -> list[Change]:
    return list(map(sheet.change, slip.rows, slip.columns, slip.found, slip.suggested))


def _doubt(case: _Case, cases: Sequence[_Case], sheet: Sheet) -> str:
    """Name the likeliest slip that concerns the same accounts and never goes with this one."""
    accounts = {*case.slip.rows, *case.slip.columns} - {sheet.size}
    for rival in cases:
        if rival.probability < _RIVAL * case.probability:
            break
        slip = rival.slip
        # Any slip in a cell is also a wrong value there.
        vaguer = rival.cell == case.cell and slip.cause is Cause.WRONG
        if vaguer or rival.explanations & case.explanations:
            continue
        if accounts & {*slip.rows, *slip.columns}:
            other = _changes(slip, sheet)[0]
            ends = (("row", other.row), ("column", other.column))
            place = ", ".join(f'{end} "{label}"' for end, label in ends if label)
            address = f" ({other.address})" if other.address else ""
            return (
                f"The gaps cannot tell this from {_IN_WORDS[slip.cause]}: {place}{address} "
                f"may be {other.suggested:,.12g} and not {other.found:,.12g}."
            )
    return ""
