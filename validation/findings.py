"""What an audit returns. Every check has the same shape, and a failure is data, not an error."""

import math
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from validation.identities import Class, Identity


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

    reason: str = ""
    """Why it was skipped."""

    @property
    def name(self) -> str:
        return self.identity.name


@dataclass(frozen=True)
class Audit:
    """The outcome of every identity for one SAM."""

    identities: tuple[Check, ...]
    accounts: int
    total: float
    largest_gap: Gap
    """The account whose row total differs most from its column total."""

    precision: float
    """The step to which the figures were taken to be rounded: the largest, if it varies."""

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
        "gaps": [
            {"where": gap.where, "gap": _finite(gap.gap), "tolerance": _finite(gap.tolerance)}
            for gap in check.gaps
        ],
    }
