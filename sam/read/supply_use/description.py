"""What was found in national tables, in sentences."""

from collections.abc import Iterator

import numpy as np

from accounts.matrix import SAM
from accounts.problems import amount, listing
from sam.read.supply_use.accounts import Accounts
from sam.read.supply_use.inference.sums import Amounts
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
    COMPONENTS,
    FINAL_USES,
    GOODS,
    OTHER_SUPPLY,
    Layout,
    Role,
    Table,
)
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Axis, meaning_of
from validation.supply_use import PairKind

_TITLES = {
    "Adjustments": ADJUSTMENTS,
    "Imports": (Role.IMPORTS,),
    "Margins": (Role.MARGIN,),
    "Taxes on products": (Role.TAX,),
    "Final uses": FINAL_USES,
    "Value added": COMPONENTS,
    "Totals, not counted": (Role.TOTAL,),
    "Left out, as parts of other lines or as memoranda": (Role.IGNORED,),
}


def contents(accounts: Accounts) -> Iterator[str]:
    layout, pair = accounts.layout, accounts.pair
    for table in layout.tables:
        yield f"Read {_holds(table, layout)} from {table.panel.name}, {_extent(table)}."
    keys = {key.heading: key.label for table in layout.tables for key in table.panel.keys}
    yield from (f'Read the rows with "{label}" in "{name}".' for name, label in keys.items())
    yield _size(accounts)
    yield from _valuation(layout)
    for title, roles in _TITLES.items():
        lines = (line for *_, line in layout.each() if line.role in roles)
        if names := dict.fromkeys(f'"{accounts.name(line)}"' for line in lines):
            yield f"{title}: {listing(names, 12)}."
    for roles in (FINAL_USES, COMPONENTS):
        if sums := _by_role(layout, roles):
            yield f"These are taken for {sums}."
    if turned := [line.label for *_, line in layout.each() if line.sign < 0]:
        yield f"Counted with the other sign: {listing(dict.fromkeys(turned))}."
    approaches = pair.gdp(accounts.sam).items()
    gdp = ", ".join(
        f"{amount(cells @ accounts.sam.values)} by {name}" for name, cells in approaches
    )
    printed = printed_gdp(layout)
    yield f"GDP is {gdp}." + (f" {printed[0]} prints {amount(printed[1])}." if printed else "")


def _holds(table: Table, layout: Layout) -> str:
    has_goods, has_industries = table.at(ROWS, *GOODS), table.at(COLUMNS, Role.INDUSTRY)
    if not has_goods:
        return "value added"
    if has_industries:
        return "an input-output table" if layout.is_symmetric else "use"
    return "final uses" if table.at(COLUMNS, *FINAL_USES) else "supply"


def _extent(table: Table) -> str:
    panel = table.panel
    if panel.is_long:
        return "with a line for each figure"
    blocks = (
        ("products", ROWS, table.at(ROWS, Role.PRODUCT)),
        ("industries", COLUMNS, table.at(COLUMNS, Role.INDUSTRY, Role.PRODUCER)),
    )
    return "with " + " and ".join(
        f"{noun} in {('rows', 'columns')[axis ^ panel.is_turned]} "
        f"{panel.place(axis, lines[0])} to {panel.place(axis, lines[-1])}"
        for noun, axis, lines in blocks
        if lines
    )


def _size(accounts: Accounts) -> str:
    pair = accounts.pair
    if pair.is_symmetric:
        sectors = pair.of(PairKind.SECTOR).sum()
        return f"This is an input-output table of {sectors:,} sectors, and not a SAM."
    products, industries = (pair.of(part).sum() for part in (PairKind.PRODUCT, PairKind.INDUSTRY))
    pooled = ", but not which industry makes which product" * bool(pair.of(PairKind.OUTPUT).any())
    return f"Found {products:,} products and {industries:,} industries{pooled}."


def _valuation(layout: Layout) -> Iterator[str]:
    if layout.has(ROWS, Role.TAX):
        yield "Use has a row of taxes on products, so its products are at basic prices."
    if includes_imports(layout) and layout.is_symmetric:
        yield "Its flows include imports."
    elif layout.has(ROWS, Role.IMPORTS):
        yield "Use has a row of imports, so its products are domestic output."
    if not any(line.role is Role.TAX for *_, line in layout.each()):
        yield "The tables show no taxes on products, so GDP is their value added."


def includes_imports(layout: Layout) -> bool:
    """Whether each product's use is of imports and domestic output together."""
    return any(
        line.role is Role.IMPORTS and (axis == COLUMNS or line.by_product)
        for _, axis, _, line in layout.each()
    )


def _by_role(layout: Layout, roles: tuple[Role, ...]) -> str:
    def total(role: Role) -> float:
        if role in FINAL_USES:
            return layout.total((*GOODS, *OTHER_SUPPLY), [role])
        return layout.total([role], [Role.INDUSTRY])

    present = [role for role in roles if layout.has(ROWS, role) or layout.has(COLUMNS, role)]
    return ", ".join(f"{role} {amount(total(role))}" for role in present)


def printed_gdp(layout: Layout) -> tuple[str, float] | None:
    """The cell and the figure: the largest of the first line that is headed as GDP."""
    for table, axis, number, line in layout.each():
        if line.role in (Role.IGNORED, Role.TOTAL):
            along = Axis.USE_ROWS if axis == ROWS else Axis.USE_COLUMNS
            meaning = meaning_of(table.panel.headings[axis][number], along)
            figures = table.panel.figures.take(number, axis)
            if meaning and meaning.path == "memo/gdp" and (figures > 0).any():
                other = int(figures.argmax())
                cell = (number, other) if axis == ROWS else (other, number)
                return table.panel.address(*cell), float(figures[other])
    return None


def gaps_in_words(sam: SAM, tested: np.ndarray, gaps: Amounts) -> str:
    failing = np.count_nonzero(~gaps.is_zero)
    worst = int(np.argmax(np.abs(gaps.value)))
    return (
        f"{failing or 'Some'} of the {len(gaps.value):,} balances fail. The largest gap is "
        f"{amount(gaps.value[worst])}, in {sam.accounts.labels[tested][worst]}."
    )
