"""Reads a file of accepted gaps."""

from accounts.problems import Problems, did_you_mean
from sam.project.sources import Block
from sam.read.block import Located
from sam.read.grid import Grid
from sam.read.numbers import Content, read_numbers
from validation.identities import IDENTITIES
from validation.waivers import Waiver


def read_waivers(grid: Grid, block: Block | None = None) -> tuple[Waiver, ...]:
    columns = ("identity", "where", "ceiling", "reason")
    if grid.filled.any(axis=1).sum() == 1 and grid.filled.sum() >= len(columns):
        return ()
    block = block or Block(file=grid.name)
    table, problems = Located(grid, block, columns), Problems()
    ceilings = read_numbers(grid, table.rows, table.column["ceiling"], block.decimal)
    unusable = ceilings.content != Content.NUMBER
    problems.add_many(ceilings.problems(unusable, "Give the largest gap"), int(unusable.sum()))
    waivers = tuple(
        Waiver(identity.lower(), where, float(ceiling), reason)
        for identity, where, reason, ceiling in zip(
            *map(table.labels, ("identity", "where", "reason")), ceilings.values, strict=True
        )
    )
    known = [identity.name for identity in IDENTITIES]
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
