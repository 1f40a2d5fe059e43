"""Keeps a product or an industry from counting twice, where one code takes in another.

In NACE, 10.1 is a part of 10. In a list that is merely numbered, 101 is no part of 10. Where such
lines do not add up to the wider one, the tables are tried both ways, and the balances decide.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from accounts.classifications import are_codes, scopes
from accounts.classifications.revisions import likeliest
from accounts.problems import listing
from sam.read.supply_use.blocks import Core, Joined
from sam.read.supply_use.layout import Layout, Role
from sam.read.supply_use.matching import labels_of
from sam.read.supply_use.outline import Outline
from sam.read.supply_use.panels import COLUMNS, ROWS


def nested(labels: Sequence[str]) -> tuple[dict[int, list[int]], bool]:
    """The labels whose codes take in others, narrowest first, and whether they surely are codes."""
    scheme = likeliest(labels)
    known = scopes(labels, scheme)
    if len(known) <= len(labels) / 2:
        return {}, False
    held = {
        n: [m for m, other in enumerate(labels) if other in known and known[other] < known[label]]
        for n, label in enumerate(labels)
        if label in known
    }
    holders = sorted((n for n in held if held[n]), key=lambda n: len(held[n]))
    return {n: held[n] for n in holders}, are_codes(labels, scheme)


def unnested(core: Core, supply: Joined) -> Iterator[tuple[Core, Joined]]:
    """The blocks without aggregates. The likelier way to read overlapping codes comes first."""
    use = core.use
    seen = set()
    products = _choices(use, ROWS, core.products, core.industries)
    industries = _choices(use, COLUMNS, core.industries, core.products)
    for rows, columns in ((r, c) for r in products for c in industries):
        if (key := (tuple(rows), tuple(columns))) not in seen:
            seen.add(key)
            lines = [supply.lines[core.products.index(row)] for row in rows]
            yield Core(use, rows, columns), replace(supply, lines=lines)


def _choices(use: Outline, axis: int, members: list[int], across: list[int]) -> list[list[int]]:
    holders, are_standard = nested(labels_of(list(use.headings(axis, members).values())))
    if not holders:
        return [members]
    everything = range(use.panel.values.shape[1 - axis])
    totals: set[int] = set()
    parts: set[int] = set()
    for holder, held in holders.items():
        own = [members[n] for n in held if n not in totals | parts]
        whole, pieces = (
            use.amounts(*((lines, everything) if axis == ROWS else (everything, lines))).sum(axis)
            for lines in ([members[holder]], own)
        )
        if (whole - pieces).agreement >= 0.5 or not whole.value.any():
            totals.add(holder)
        else:
            parts.update(n for n in held if n not in totals)
    flat = [line for n, line in enumerate(members) if n not in totals]
    within = [line for n, line in enumerate(members) if n not in totals | parts]
    # A total that takes in the narrower lines shows that they stand beside the wider.
    blocks = [set(block) for block in use.blocks(axis)]
    is_summed = any(block >= set(flat) for block in blocks)
    return [within, flat] if are_standard and not is_summed else [flat, within]


def unsettled(layout: Layout) -> Iterator[str]:
    """Codes that start alike, where only the products' own balances can tell, and they do not."""
    table = next(
        own
        for own in layout.tables
        if own.at(COLUMNS, Role.INDUSTRY) and own.at(ROWS, Role.PRODUCT)
    )
    rows = table.at(ROWS, Role.PRODUCT)
    labels = [table.lines[ROWS][row].label for row in rows]
    figures = table.cells([Role.PRODUCT], [Role.INDUSTRY])
    is_summed = any(row > rows[-1] for own in layout.tables for row in own.at(ROWS, Role.TOTAL))
    made = {
        own.lines[ROWS][row].label
        for own in layout.tables
        for row in own.at(ROWS, Role.PRODUCT)
        if own.figures[row, own.at(COLUMNS, Role.PRODUCER, Role.OUTPUT)].any()
    }
    for holder, held in () if is_summed or layout.is_symmetric else nested(labels)[0].items():
        if not (figures[held].any() or made & {labels[n] for n in held}):
            names = listing(f"product {labels[n]}" for n in held)
            yield (
                f'No sum shows whether "product {labels[holder]}" takes in {names}, whose code '
                "starts alike. It is taken not to. Printed totals would settle it."
            )
