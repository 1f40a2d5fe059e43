"""What an audit returns. Every check has the same shape, and a failure is data, not an error."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from accounts import display
from accounts.matrix import SAM, SplitSAM
from accounts.problems import amount
from validation.identities import Class, Identity
from validation.plausibility import Doubt
from validation.review import Review
from validation.suspects import Suspect


class Outcome(StrEnum):
    PASSED = "passed"
    WITHIN_ROUNDING = "within_rounding"
    WAIVED = "waived"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Gap:
    """One place where an identity is not exact."""

    where: str
    gap: float
    """The left side less the right. For a rule on cells, the offending value."""

    tolerance: float
    waiver: str = ""
    """Why it is accepted, if it is."""


@dataclass(frozen=True)
class Check:
    """The outcome of one identity."""

    identity: Identity
    status: Outcome
    tested: int = 0
    """For how many accounts, regions, figures or cells it was tested."""

    failed: int = 0
    gaps: tuple[Gap, ...] = ()
    """The largest gaps that decided the status."""

    waived: tuple[Gap, ...] = ()
    """The largest gaps that a waiver excuses."""

    reason: str = ""
    """Why it was skipped."""

    @property
    def name(self) -> str:
        return self.identity.name


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The outcome of every identity for one SAM."""

    split: SplitSAM
    cells: int
    """How many are not zero."""

    total: float
    """Of all cells."""

    identities: tuple[Check, ...]
    by_account: pd.DataFrame
    """Each account's `row_total`, `column_total`, `gap` and `tolerance`."""

    balances: pd.DataFrame | None
    """Each region's way from GDP to saving, if the accounts have kinds.

    A figure that the SAM cannot tell is NaN.
    """

    precision: float
    """The step to which the figures were taken to be rounded: the largest, if it varies."""

    suspects: tuple[Suspect, ...] = ()
    warnings: tuple[Doubt, ...] = ()
    """What is odd, but breaks no identity."""

    found: tuple[str, ...] = ()
    """What was read from where."""

    review: Review | None = None
    """That of a result, if one was audited."""

    _in_names: Callable[[str], str] = str
    """Puts the names that a result knows into a message."""

    def __repr__(self) -> str:
        return f"<Audit of {self.accounts:,} accounts: {'passed' if self.passed else 'failed'}>"

    def _repr_html_(self) -> str:
        worst = self.largest_gap
        about = {
            "Accounts": f"{self.accounts:,}",
            "Total of all cells": amount(self.total),
            "Largest gap, row less column": f"{amount(worst.gap)} in {worst.where}",
        }
        failed = [(c.name, g.where, g.gap, g.tolerance) for c in self.failures for g in c.gaps]
        waived = [(c.name, g.where, g.gap, g.waiver) for c in self.identities for g in c.waived]
        slips = [(s.address, s.row, s.column, s.found, s.suggested) for s in self.suspects]
        counts = [(class_, *(own[o] for o in Outcome)) for class_, own in self.counts().items()]
        tables = (
            ("Suspects, likeliest first", slips, ("cell", "row", "column", "found", "suggested")),
            ("Failures", failed, ("identity", "where", "gap", "tolerance")),
            ("Waivers", waived, ("identity", "where", "gap", "reason")),
            ("Identities", counts, ("class", *(o.replace("_", " ") for o in Outcome))),
        )
        return display.card(
            f"Audit {'passed' if self.passed else 'FAILED'}",
            display.facts(about),
            *(
                display.frame(heading, pd.DataFrame(rows, columns=columns), index=False)
                for heading, rows, columns in tables
            ),
            display.lines("Warnings", map(str, self.warnings)),
        )

    @property
    def sam(self) -> SAM:
        return self.split.whole()

    @property
    def accounts(self) -> int:
        return len(self.split.accounts)

    @property
    def largest_gap(self) -> Gap:
        """The account whose row total differs most from its column total."""
        worst = self.by_account.iloc[np.argmax(self.by_account["gap"].abs().to_numpy())]
        return Gap(worst.name, float(worst["gap"]), float(worst["tolerance"]))

    @property
    def passed(self) -> bool:
        """Whether no identity failed."""
        return not self.failures

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.identities if check.status is Outcome.FAILED)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.identities}[name]

    def counts(self) -> dict[Class, Counter[Outcome]]:
        """For each class of identity, how many ended in each way."""
        return {
            class_: Counter(c.status for c in self.identities if c.identity.class_ is class_)
            for class_ in Class
        }

    def to_dict(self) -> dict[str, Any]:
        """What `audit --json` prints. A value that is not finite becomes `None`."""
        return {
            "passed": self.passed,
            "accounts": self.accounts,
            "total": _finite(self.total),
            "precision": self.precision,
            "largest_gap": {
                "account": self.largest_gap.where,
                "gap": _finite(self.largest_gap.gap),
            },
            "identities": [_check_as_dict(check) for check in self.identities],
            "suspects": [asdict(s) | {"also": list(map(asdict, s.also))} for s in self.suspects],
            "warnings": list(map(asdict, self.warnings)),
            "found": list(self.found),
        }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _check_as_dict(check: Check) -> dict[str, Any]:
    return {
        "name": check.name,
        "class": check.identity.class_.value,
        "status": check.status.value,
        "tested": check.tested,
        "failed": check.failed,
        "reason": check.reason,
        "gaps": list(map(_gap_as_dict, check.gaps)),
        "waived": [_gap_as_dict(gap) | {"reason": gap.waiver} for gap in check.waived],
    }


def _gap_as_dict(gap: Gap) -> dict[str, Any]:
    return {"where": gap.where, "gap": _finite(gap.gap), "tolerance": _finite(gap.tolerance)}
