"""What was found in a pair, and what a reader should doubt, in sentences."""

from collections.abc import Iterator, Sequence

from accounts.matrix import SAM
from accounts.problems import amount, listing
from sam.read.supply_use.table import COLUMNS, SortedTable
from sam.read.supply_use.vocabulary import MEMO, PRIVATE
from validation.supply_use import Pair, PairKind

_TITLES = {
    PairKind.ADJUSTMENT: "Adjustments",
    PairKind.IMPORTS: "Imports",
    PairKind.MARGIN: "Margins",
    PairKind.TAX: "Taxes on products",
    PairKind.FINAL_USE: "Final uses",
    PairKind.VALUE_ADDED: "Value added",
}
_EASILY_MISTAKEN = {
    "imports": ("imports", "If it is a tax, head it D21"),
    f"{PRIVATE}/S14": ("households' consumption", "If it is not, head it with its ESA code"),
}


def contents(tables: Sequence[SortedTable], sam: SAM, pair: Pair) -> Iterator[str]:
    products, industries = (pair.of(part).sum() for part in (PairKind.PRODUCT, PairKind.INDUSTRY))
    pooled = ", but not which industry makes which product" * bool(pair.of(PairKind.OUTPUT).any())
    yield f"Found {products:,} products and {industries:,} industries{pooled}."
    axes = [axis for table in tables for axis in zip(table.lines, table.sortings, strict=True)]
    parts = [lines[n] for lines, sorting in axes for n in sorting.parts]
    totals = [lines[n] for lines, sorting in axes for n in sorted(sorting.totals)]
    within = [lines[n] for lines, sorting in axes for held in sorting.within.values() for n in held]
    memoranda = [line for lines, _ in axes for line in lines if line.meaning.path == MEMO]
    lists = {
        title: [line for line in parts if line.meaning.part is part]
        for part, title in _TITLES.items()
    }
    lists["Totals, checked and not counted"] = totals
    lists["Left out, as parts of other lines or as memoranda"] = within + memoranda
    for title, lines in lists.items():
        if names := dict.fromkeys(f'"{line.name}"' for line in lines):
            yield f"{title}: {listing(names, 12)}."
    if turned := [name for table in tables for name in table.turned]:
        yield f"Printed as positive, and deducted: {listing(turned)}."
    gdp = (f"{amount(cells @ sam.values)} by {name}" for name, cells in pair.gdp(sam).items())
    yield f"GDP is {', '.join(gdp)}."


def doubts(table: SortedTable) -> Iterator[str]:
    yield from filter(None, (grid.warning for grid in table.panel.grids))
    yield from table.panel.warnings
    yield from _beside_the_whole(table)
    place = f"in the {table.title} table"
    for lines, sorting in zip(table.lines, table.sortings, strict=True):
        for line in (lines[n] for n in sorting.parts if lines[n].guessed):
            if (part := line.meaning.part) in _TITLES:
                yield f'"{line.name}" was put under "{_TITLES[part]}" by its place alone.'
            else:
                yield f"Only the {table.title} table has {line.name}."
        for n in sorting.unexplained:
            yield (
                f'"{lines[n].name}" {place} was not checked: no lines add up to it in even half '
                "of its cells."
            )
        for n, held in sorting.within.items():
            if len(held) > 1 and n in sorting.parts:
                names = listing(lines[part].name for part in held)
                yield f'{names} do not add up to "{lines[n].name}" {place}, which stands for them.'


def _beside_the_whole(table: SortedTable) -> Iterator[str]:
    """A column headed only "Imports" seems to hold them all, so another may be a tax on them."""
    columns = [table.lines[COLUMNS][n] for n in table.sortings[COLUMNS].parts]
    for path, (noun, remedy) in _EASILY_MISTAKEN.items():
        names = [line.name for line in columns if line.meaning.path == path]
        whole = next((name for name in names if name.isalpha()), None)
        for name in (name for name in names if whole and name != whole):
            yield f'"{name}" in {table.panel.name} is added to "{whole}" as {noun}. {remedy}.'
