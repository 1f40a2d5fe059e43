"""Reads a file of accepted gaps."""

from accounts.problems import Problems, did_you_mean
from sam.read.cells.small_table import SmallTable
from validation.identities import IDENTITIES
from validation.regional import TALLIES
from validation.waivers import Waiver


def read_waivers(small: SmallTable) -> tuple[Waiver, ...]:
    columns = ("identity", "where", "ceiling", "reason")
    if small.is_bare and small.grid.filled.sum() >= len(columns):
        return ()
    table, problems = small.columns(columns), Problems()
    ceilings = table.figures("ceiling", problems, "Give the largest gap")
    waivers = tuple(
        Waiver(identity.lower(), where, float(ceiling), reason)
        for identity, where, reason, ceiling in zip(
            *map(table.labels, ("identity", "where", "reason")), ceilings, strict=True
        )
    )
    known = [identity.name for identity in (*IDENTITIES, *TALLIES)]
    for line, waiver in enumerate(waivers):
        hint = did_you_mean(waiver.identity, known, "Use a name that the audit prints")
        for column, wrong, fault, remedy in (
            ("identity", waiver.identity not in known, f'"{waiver.identity}" is no identity', hint),
            ("where", not waiver.where, "it is blank", "Name the place, or write * for all"),
            ("ceiling", waiver.ceiling < 0, "it is negative", "Give the gap without its sign"),
            ("reason", not waiver.reason, "it is blank", "Say why the gap is accepted"),
        ):
            if wrong:
                problems.add(table.where(line, column), fault, remedy)
    problems.raise_any()
    return waivers
