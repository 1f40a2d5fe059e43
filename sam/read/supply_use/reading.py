"""Reads a supply-use pair or an input-output table as one SAM that can be audited."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from accounts.problems import Problems, flag, listing, refuse
from sam.formats.document import Document
from sam.formats.numbers import Content, Numbers
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading
from sam.read.supply_use.accounts import Accounts, counted
from sam.read.supply_use.description import contents
from sam.read.supply_use.doubts import gdp_doubts, guesses, remarks
from sam.read.supply_use.finding import find_layout
from sam.read.supply_use.inference.sums import Amounts
from sam.read.supply_use.layout import ADJUSTMENTS, GOODS, Layout, Role, Table
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS
from validation.audit import Auditor
from validation.supply_use import PRODUCERS, Pair, PairAuditor, PairKind
from validation.waivers import Waiver

_OPTIONS = {"sheet", "year", "layout", "filter", "missing", "decimal", "separator", "encoding"}


@dataclass(frozen=True, eq=False, kw_only=True)
class PairReading(Reading):
    pair: Pair

    def auditor(self, waivers: Sequence[Waiver] = ()) -> Auditor:
        if self.sam.accounts.typed:  # A mapping has made it a SAM like any other.
            return super().auditor(waivers)
        return PairAuditor(self.sam, self.steps, self.printed, self.pair, waivers)


@dataclass(frozen=True, eq=False, kw_only=True)
class TablesReading(PairReading):
    """The reading of files, which also knows what each of their lines is."""

    layout: Layout
    tested: np.ndarray
    """A mask of the products, industries and margins."""

    gaps: Amounts
    """Of each of those."""

    doubts: tuple[str, ...]
    """The warnings that may move a figure, and that a layout file would settle."""


def read_tables(documents: Sequence[Document], options: Options) -> TablesReading:
    return read_laid_out(find_layout(documents, options), options)


def read_laid_out(layout: Layout, options: Options) -> TablesReading:
    for name in sorted(options.model_fields_set - _OPTIONS):
        if getattr(options, name) != Options.model_fields[name].default:
            raise refuse(flag(name), "it does not apply to national tables", "Leave it out")
    accounts = Accounts(layout)
    tested, gaps = _gaps(accounts)
    found, warnings = list(contents(accounts)), list(remarks(accounts))
    is_proved = bool(gaps.is_zero.all())
    if cells := [cell for t in layout.tables for cell in _withheld(t, options, is_proved)]:
        if options.missing == "zero":
            warnings.append(
                f"Suppressed or missing values were counted as zero: {listing(cells, 20)}."
            )
        else:
            found.insert(
                -1, f"{len(cells):,} cells are marked as empty. The sums show them to be zero."
            )
    if layout.other_years and not (options.year or options.sheet):
        others = listing(map(str, layout.other_years), 30)
        found.insert(
            len(layout.tables),
            f"This is {layout.year}. Other years, to choose with --year: {others}.",
        )
    doubts = (*guesses(layout), *layout.doubts, *gdp_doubts(accounts))
    return TablesReading(
        accounts.sam,
        accounts.steps,
        accounts.printed(),
        tuple(found),
        tuple(dict.fromkeys([*doubts, *warnings])),
        pair=accounts.pair,
        layout=layout,
        tested=tested,
        gaps=gaps,
        doubts=doubts,
    )


def _gaps(accounts: Accounts) -> tuple[np.ndarray, Amounts]:
    sam, pair = accounts.sam, accounts.pair
    kinds = (PairKind.PRODUCT, PairKind.ADJUSTMENT, PairKind.SECTOR, PairKind.MARGIN)
    tested = pair.of(*kinds) | (pair.of(*PRODUCERS) & (not pair.lacks))
    cells = Amounts.of(sam.values, np.broadcast_to(accounts.steps, sam.values.shape))
    receipts, payments = (
        Amounts(
            np.bincount(end, cells.value, len(tested))[tested],
            np.array([np.bincount(end, own, len(tested))[tested] for own in cells.spread]),
        )
        for end in (sam.rows, sam.columns)
    )
    return tested, receipts - payments


def _withheld(table: Table, options: Options, is_proved: bool) -> list[str]:
    """The cells that are marked as missing or suppressed. Whatever cannot be counted is refused."""
    panel, content = table.panel, table.panel.content
    if table.at(ROWS, Role.PRODUCT) and not table.figures[table.at(ROWS, *GOODS)].any():
        raise refuse(
            panel.name, "it has no figures for its products", "Give a table that is filled in"
        )
    unreadable = counted(table) & (content > Content.BLANK)
    sparse = table.at(ROWS, *ADJUSTMENTS)
    unreadable[sparse] &= content[sparse] != Content.MISSING
    marks = [Content.MISSING] if is_proved else []
    marks += [Content.MISSING, Content.SUPPRESSED] if options.missing == "zero" else []
    excused = unreadable & np.isin(content, marks)
    # Only a memorandum may hold a percentage.
    goods, totals = table.at(ROWS, *GOODS), table.at(COLUMNS, Role.TOTAL)
    unreadable[np.ix_(goods, totals)] = content[np.ix_(goods, totals)] == Content.PERCENT
    bad, problems = unreadable & ~excused, Problems()
    rows, columns = panel.places[bad].T
    numbers = Numbers(panel.grid, rows, columns, panel.values[bad], content[bad])
    remedy = "Enter the figure, or count all such cells as zero with --missing zero"
    problems.add_many(numbers.problems(bad[bad], remedy), bad.sum())
    problems.raise_any()
    return [panel.address(*cell) for cell in np.argwhere(excused)]
