"""Keeps a product or an industry from counting twice, where one code takes in another.

In NACE, 10.1 is a part of 10. In a list that is merely numbered, 101 is no part of 10. Where such
lines do not add up to the wider one, the tables are tried both ways, and the balances decide.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

from accounts.classifications import are_codes, scopes
from accounts.classifications.revisions import likeliest
from accounts.problems import listing
from sam.read.supply_use.inference.blocks import Core, Joined, Pairs
from sam.read.supply_use.inference.matching import labels_of
from sam.read.supply_use.inference.outline import Outline
from sam.read.supply_use.layout import Layout, Role
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS


@lru_cache(maxsize=32)
def nested(*labels: str) -> tuple[dict[int, list[int]], bool]:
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


def unnested(core: Core, supply: Joined, producers: Pairs) -> Iterator[tuple[Core, Joined]]:
    """The blocks without aggregates. The likelier way to read overlapping codes comes first."""
    lines = dict(zip(core.products, supply.lines, strict=True))
    products = _choices(core.use, ROWS, core.products)
    if len(products) > 1:
        products.sort(key=lambda rows: not _is_printed(supply.outline, [lines[n] for n in rows]))
    for rows, columns in product(products, _choices(core.use, COLUMNS, core.industries)):
        idle = {producers.get(column) for column in core.industries if column not in columns}
        own = Joined(
            supply.outline,
            [lines[row] for row in rows],
            [column for column in supply.taken if column not in idle],
            supply.apart | {lines[row] for row in core.products if row not in rows},
        )
        yield Core(core.use, rows, columns, core), own


def _choices(use: Outline, axis: int, members: list[int]) -> list[list[int]]:
    holders, are_standard = nested(*labels_of(list(use.headings(axis, members).values())))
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
    if flat == within:
        return [flat]
    return [within, flat] if are_standard else [flat, within]


def _is_printed(outline: Outline, rows: Sequence[int]) -> bool:
    """Whether the table prints the total of just these rows."""
    everything = range(outline.panel.values.shape[1])
    total = outline.amounts(rows, everything).sum(0)
    others = (n for n in range(len(outline.panel.values)) if n not in rows)
    return any((outline.amounts([n], everything).sum(0) - total).is_zero.all() for n in others)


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
    for holder, held in () if is_summed or layout.is_symmetric else nested(*labels)[0].items():
        if not (figures[held].any() or made & {labels[n] for n in held}):
            names = listing(f"product {labels[n]}" for n in held)
            yield (
                f'No sum shows whether "product {labels[holder]}" takes in {names}, whose code '
                "starts alike. It is taken not to. Printed totals would settle it."
            )
