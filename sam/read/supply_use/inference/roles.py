"""Gives each line its role, once the balances have said which lines count and on which side.

A line whose heading is not understood gets the likeliest role, and a doubt that says what the sums
cannot tell.

Words after "excluding" or "including" do not count. A tax on imports is a tax, and "Households"
under "Gross capital formation" is investment. A column of supply that adds up to zero is a margin.
`headings.toml` has the words and the ESA codes.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sam.read.supply_use.inference.balances import SUPPLY, USE, Balance, Term
from sam.read.supply_use.inference.blocks import Core, Joined
from sam.read.supply_use.inference.outline import Outline
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
    COMPONENTS,
    FINAL_USES,
    GOODS,
    OTHER_SUPPLY,
    SUPPLIERS,
    USERS,
    Layout,
    Line,
    Role,
    Table,
    role_of,
)
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Axis

_NEAR = 1e-3
_WHICH_USE = "The sums show a final use, but not whose"
_WHICH_SUPPLY = "The sums show supply, but not whether it is imports or a tax"
_WHICH_COMPONENT = "The sums show a part of value added, but not which"
_WHICH_INPUT = "The sums show a cost of all buyers, but not whether it is imports or a tax"
_WHICH_TAX = "Final users pay it, so it holds taxes on products, but it may hold others too"


class Casting:
    """The roles of one trial's lines. Each step relies on those that came before it."""

    def __init__(
        self,
        core: Core,
        beside: Sequence[tuple[Joined, int]],
        below: Sequence[Joined],
        inputs: Balance,
        products: Balance,
    ) -> None:
        self._core, self._below, self._inputs, self._products = core, below, inputs, products
        self._beside = [joined for joined, _ in beside]
        self._supplies = [joined.outline for joined, side in beside if side == SUPPLY]
        others = (joined.outline for joined in (*self._beside, *below))
        outlines = dict.fromkeys([*self._supplies, core.use, *others])
        self._lines = {outline: self._uncounted(outline) for outline in outlines}

    def layout(self) -> Layout:
        core = self._core
        self._mark(core.use, ROWS, core.products, Role.PRODUCT)
        for joined in (Joined(core.use, core.industries), *self._below):
            self._mark(joined.outline, COLUMNS, joined.lines, Role.INDUSTRY)
        for joined in self._beside:
            self._mark(joined.outline, ROWS, joined.products, Role.PRODUCT)
            self._mark(joined.outline, COLUMNS, joined.taken, Role.PRODUCER)
        for term in self._products.counted:
            self._set(term, self._of_product(term))
        for term in (*self._inputs.counted, *self._final_costs()):
            self._set(term, self._of_industry(term))
        for term in (*self._inputs.terms, *self._products.terms):
            if self._line(term).role is Role.IGNORED and self._is_headed_as_total(term):
                self._set(term, Line(Role.TOTAL))
        if self._inputs.output_row:
            self._set(self._inputs.output_row, Line(Role.OUTPUT))
        self._find_adjustments(core.use, (core.whole or core).products)
        for joined in self._beside:
            self._find_adjustments(joined.outline, joined.apart)
        self._find_margins()
        self._tell_imports_from_taxes()
        self._find_last_adjustments()
        return Layout(tuple(map(self._table, self._lines)))

    def _table(self, outline: Outline) -> Table:
        return Table(outline.panel, self._lines[outline])

    def _line(self, term: Term) -> Line:
        return self._lines[term.outline][term.axis][term.line]

    def _set(self, term: Term, line: Line) -> None:
        self._lines[term.outline][term.axis][term.line] = line

    def _mark(self, outline: Outline, axis: int, lines: Sequence[int], role: Role) -> None:
        for line in (line for line in lines if line >= 0):
            self._lines[outline][axis][line] = Line(role)

    def _uncounted(self, outline: Outline) -> tuple[list[Line], list[Line]]:
        def lines(axis: int, along: Axis) -> list[Line]:
            return [
                Line(
                    Role.TOTAL if n in outline.totals[axis] or (own and own.total) else Role.IGNORED
                )
                for n, own in enumerate(outline.meanings(along))
            ]

        if outline in self._supplies:
            return lines(ROWS, Axis.SUPPLY_ROWS), lines(COLUMNS, Axis.SUPPLY_COLUMNS)
        return lines(ROWS, Axis.USE_ROWS), lines(COLUMNS, Axis.USE_COLUMNS)

    def _is_headed_as_total(self, term: Term) -> bool:
        if term.meaning is None or term.sign:
            return False
        if term.role is Role.OUTPUT:
            outputs = (own for own in self._products.terms if own.role is Role.OUTPUT)
            return term.axis == COLUMNS and sum(own.total != 0 for own in outputs) == 1
        counted = (own.meaning for own in (*self._inputs.counted, *self._products.counted))
        return any(own and term.meaning.holds(own) for own in counted)

    def _of_product(self, term: Term) -> Line:
        role, by_product = term.role, term.axis == ROWS
        if role in FINAL_USES:
            return Line(role)
        if role in SUPPLIERS:
            return Line(role, -term.sign, by_product)
        is_use = term.sign == USE and term.outline not in self._supplies
        if is_use and ((term.amounts.value > 0).any() or term.under("final_use")):
            return Line(self._likeliest_user(term), doubt=_WHICH_USE)
        is_pooled = self._beside and not any(joined.taken for joined in self._beside)
        if is_pooled and abs(term.total / (self._inputs.output.value.sum() or 1) - 1) < _NEAR:
            return Line(Role.OUTPUT)
        return Line(Role.TAX, -term.sign, by_product, _WHICH_SUPPLY)

    def _likeliest_user(self, term: Term) -> Role:
        """Offices print households first, then government and investment, and exports last."""
        uses = [own for own in self._products.counted if own.sign == USE and own.total > 0]
        known = {own.role for own in uses}
        unknown = [own for own in uses if own.role is None] or [term]
        if Role.HOUSEHOLDS not in known and term is unknown[0]:
            return Role.HOUSEHOLDS
        if (term.amounts.value < 0).mean() > 0.1:
            return Role.INVENTORIES
        if Role.EXPORTS not in known and term is unknown[-1]:
            return Role.EXPORTS
        is_early = term in unknown[: (len(unknown) + 1) // 2]
        return Role.GOVERNMENT if is_early or term.under("final_use/P3") else Role.FIXED

    def _final_costs(self) -> Iterator[Term]:
        """The rows of taxes or imports that only final users pay, which no industry's sums test."""
        use, industries, output = self._core.use, self._core.industries, self._inputs.output_row
        table = self._table(use)
        final = table.at(COLUMNS, *FINAL_USES)
        for row, meaning in enumerate(use.meanings(Axis.USE_ROWS)):
            if output and output.outline is use and row > output.line and not use.panel.is_long:
                break
            is_cost = role_of(meaning) in (Role.TAX, Role.IMPORTS) or not (meaning or self._beside)
            figures = use.panel.figures[row]
            is_final = figures[final].any() and not figures[industries].any()
            if is_cost and is_final and table.lines[ROWS][row].role is Role.IGNORED:
                yield Term(use, ROWS, row, meaning, use.amounts([row], industries).sum(0), 1)

    def _of_industry(self, term: Term) -> Line:
        table, role = self._table(term.outline), term.role
        figures = table.panel.figures[term.line] * [line.sign for line in table.lines[COLUMNS]]
        is_spent = figures[table.at(COLUMNS, *FINAL_USES)].any()
        if is_spent and term.under("value_added/D2"):
            return Line(Role.TAX, term.sign, doubt=_WHICH_TAX)
        if role is not None and role is not Role.MARGIN:
            return Line(role, term.sign)
        if role is None and not is_spent:
            return Line(self._likeliest_component(term), term.sign, doubt=_WHICH_COMPONENT)
        used, supplied = (figures[table.at(COLUMNS, *own)] for own in (USERS, OTHER_SUPPLY))
        # Scrap, or margins shown as a row, balances as a product does but has no industry.
        if abs(used.sum() - supplied.sum()) <= _NEAR * np.abs(used).sum():
            return Line(Role.PRODUCT)
        is_tax = (used < 0).any() or term.total < 0.05 * self._inputs.output.value.sum()
        return Line(Role.TAX if is_tax else Role.IMPORTS, term.sign, doubt=_WHICH_INPUT)

    def _likeliest_component(self, term: Term) -> Role:
        """Pay is the first of the large rows."""
        counted = self._inputs.counted
        least = sum(own.total for own in counted) / 8
        large = [own for own in counted if own.is_unknown and own.total > least]
        if term not in large:
            return Role.PRODUCTION_TAXES
        has_pay = any(own.role is Role.COMPENSATION for own in counted)
        return Role.COMPENSATION if term is large[0] and not has_pay else Role.SURPLUS

    def _find_adjustments(self, outline: Outline, settled: Collection[int]) -> None:
        """A row that the total of products takes in is one of them, unless no industry has it."""
        table, meanings = self._table(outline), outline.meanings(Axis.USE_ROWS)
        rows, figures = table.lines[ROWS], outline.panel.figures
        made = table.at(COLUMNS, Role.INDUSTRY, Role.PRODUCER, Role.OUTPUT)
        counted = table.at(COLUMNS, *USERS, *SUPPLIERS)
        products, primary = ({*table.at(ROWS, *own)} for own in ([Role.PRODUCT], COMPONENTS))
        blocks = ({*block} for block in outline.blocks(ROWS))
        summed = set().union(*(own for own in blocks if own & products and not own & primary))
        for row in (row for row in outline.leaves[ROWS] if rows[row].role is Role.IGNORED):
            role = role_of(meanings[row])
            if role in ADJUSTMENTS:
                rows[row] = Line(role)
            elif role is None and row in summed.difference(settled) and figures[row, counted].any():
                rows[row] = Line(Role.PRODUCT if figures[row, made].any() else Role.ADJUSTMENT)

    def _find_margins(self) -> None:
        """A column of supply that adds up to nothing is a margin, whatever it is called."""
        for term in self._products.counted:
            if self._line(term).doubt == _WHICH_SUPPLY:
                figures = term.amounts.value
                if term.axis == COLUMNS:
                    rows = self._table(term.outline).at(ROWS, *GOODS)
                    figures = term.outline.panel.figures[rows, term.line]
                if abs(figures.sum()) <= _NEAR * np.abs(figures).sum():
                    self._set(term, replace(self._line(term), role=Role.MARGIN, doubt=""))

    def _tell_imports_from_taxes(self) -> None:
        """Imports are the largest, and what shares their subtotal or their side of the margins."""
        supply = [own for own in self._products.counted if self._line(own).role in OTHER_SUPPLY]
        unknown = [own for own in supply if self._line(own).doubt]
        added = [own for own in unknown if own.total * own.sign < 0]
        known = [own for own in supply if self._line(own).role is Role.IMPORTS]
        if not added:
            return
        largest = max(added + known, key=lambda own: abs(own.total))
        beside = [
            own for own in supply if (own.outline, own.axis) == (largest.outline, largest.axis)
        ]
        totals = largest.outline.totals[largest.axis].values()
        shared = [p for p in totals if largest.line in p and any(t.line not in p for t in beside)]
        margin = next((own.line for own in beside if self._line(own).role is Role.MARGIN), None)
        for term in (own for own in added if own in beside):
            is_near = margin is not None and (term.line < margin) == (largest.line < margin)
            if term is largest or (term.line in min(shared, key=len) if shared else is_near):
                self._set(term, replace(self._line(term), role=Role.IMPORTS))

    def _find_last_adjustments(self) -> None:
        """The last rows are no products if no industry makes or buys them, and they take away."""
        every = [Joined(self._core.use, self._core.products), *self._beside]

        def figures(*roles: Role) -> np.ndarray:
            columns = (self._table(own.outline).at(COLUMNS, *roles) for own in every)
            pairs = zip(every, columns, strict=True)
            return np.hstack([own.outline.amounts(own.lines, its).value for own, its in pairs])

        is_traded = figures(Role.INDUSTRY, Role.PRODUCER, Role.OUTPUT).any(axis=1)
        start = int(np.flatnonzero(is_traded).max(initial=-1)) + 1
        is_negative = (figures(Role.IMPORTS, Role.HOUSEHOLDS, Role.EXPORTS)[start:] < 0).any()
        if is_negative and self._beside:
            start += int(figures(*FINAL_USES, *OTHER_SUPPLY)[start:].any(axis=1).argmax())
            for own in every:
                self._mark(own.outline, ROWS, own.lines[start:], Role.ADJUSTMENT)
