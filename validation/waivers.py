"""Gaps that someone has looked into and accepted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Waiver:
    identity: str
    where: str
    """As the audit prints it. A `*` stands for any text."""

    ceiling: float
    """The largest gap that is accepted, of either sign."""

    reason: str

    def covers(self, where: str, gap: float) -> bool:
        pattern = ".*".join(map(re.escape, self.where.split("*")))
        return abs(gap) <= self.ceiling and bool(re.fullmatch(pattern, where, re.IGNORECASE))


def waiver_for(where: str, gap: float, waivers: Sequence[Waiver]) -> Waiver | None:
    return next((waiver for waiver in waivers if waiver.covers(where, gap)), None)
