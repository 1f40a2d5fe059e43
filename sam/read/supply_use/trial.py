"""One way to read some tables: how well it balances, and the role that it gives each line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sam.read.supply_use.balances import SUPPLY, USE, Balance, Term
from sam.read.supply_use.blocks import Core, Joined, spanned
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
from sam.read.supply_use.outline import Outline
from sam.read.supply_use.panels import AXES, COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Axis

_NEAR = 1e-3
_WHICH_USE = "The sums show a final use, but not whose"
_WHICH_SUPPLY = "The sums show supply, but not whether it is imports or a tax"
_WHICH_COMPONENT = "The sums show a part of value added, but not which"
_WHICH_INPUT = "The sums show a cost of all buyers, but not whether it is imports or a tax"
_WHICH_TAX = "Final users pay it, so it holds taxes on products, but it may hold others too"

_Lines = dict[Outline, tuple[list[Line], list[Line]]]


@dataclass(frozen=True, eq=False)
class Trial:
    core: Core
    beside: Sequence[tuple[Joined, int]]
    """The tables that share the products, each with the side of the balance that it is on."""

    below: Sequence[Joined]
    """The tables that share the industries."""

    inputs: Balance
    products: Balance

    @property
    def is_symmetric(self) -> bool:
        return not self.beside

    @property
    def has_make(self) -> bool:
        return any(joined.taken for joined, _ in self.beside)

    @cached_property
    def _output_gap(self) -> float:
        """Without a make matrix, the products' output must still add up to the industries'."""
        if self.is_symmetric or self.has_make:
            return 0.0
        made = self.layout.total(GOODS, [Role.OUTPUT])
        if not made > 0:
            return 1.0
        return abs(1 - self.inputs.output.value.sum() / made) if self.inputs.counted else 0.0

    @cached_property
    def is_whole(self) -> bool:
        """Whether it has final uses, and for a symmetric table primary inputs too."""
        spent = any(term.sign == USE and term.total > 0 for term in self.products.counted)
        return spent and (bool(self.inputs.counted) or not self.is_symmetric)

    @cached_property
    def is_proved(self) -> bool:
        return (
            self.inputs.holds and self.products.holds and self.is_whole and self._output_gap < _NEAR
        )

    @property
    def is_sure(self) -> bool:
        """Whether a lesser form of the tables is no longer worth trying."""
        return self.is_proved and bool(self.inputs.counted) and not self.guesses

    @property
    def is_settled(self) -> bool:
        """Whether it leaves nothing for another reading of the same use table to improve."""
        return (
            self.is_proved and self.inputs.is_exact and self.products.is_exact and not self.guesses
        )

    @property
    def misfit(self) -> float:
        return max(self.inputs.misfit, self.products.misfit, self._output_gap)

    @cached_property
    def guesses(self) -> int:
        return sum(bool(line.doubt) for *_, line in self.layout.each())

    @cached_property
    def shortcomings(self) -> int:
        """How far it is from the fullest form: a make matrix, and use at purchasers' prices."""
        in_rows = {term.role for term in self.inputs.counted}
        return (
            16 * (not self.inputs.counted)
            + 8 * (Role.VALUE_ADDED in in_rows and Role.COMPENSATION not in in_rows)
            + 4
            * (self.is_symmetric or bool(not self.has_make and in_rows & {Role.IMPORTS, Role.TAX}))
            + 2 * (Role.IMPORTS in in_rows)
            + (Role.TAX in in_rows)
        )

    @cached_property
    def layout(self) -> Layout:
        core, lines = self.core, self._blank()
        for row in core.products:
            lines[core.use][ROWS][row] = Line(Role.PRODUCT)
        for joined in (Joined(core.use, core.industries), *self.below):
            _mark(lines[joined.outline][COLUMNS], joined.lines, Role.INDUSTRY)
        for joined, _ in self.beside:
            outline = joined.outline
            rows = spanned(outline, ROWS, [row for row in joined.lines if row >= 0])
            _mark(lines[outline][ROWS], rows, Role.PRODUCT)
            _mark(lines[outline][COLUMNS], joined.taken, Role.PRODUCER)
        for term in self.products.counted:
            lines[term.outline][term.axis][term.line] = self._of_product(term)
        tables = {outline: Table(outline.panel, own) for outline, own in lines.items()}
        for term in self.inputs.counted:
            lines[term.outline][ROWS][term.line] = self._of_industry(term, tables[term.outline])
        for term in (*self.inputs.terms, *self.products.terms):
            if lines[term.outline][term.axis][term.line].role is Role.IGNORED and self._sums(term):
                lines[term.outline][term.axis][term.line] = Line(Role.TOTAL)
        if row := self.inputs.output_row:
            lines[row.outline][ROWS][row.line] = Line(Role.OUTPUT)
        for term in self._final_costs(tables[core.use]):
            lines[core.use][ROWS][term.line] = self._of_industry(term, tables[core.use])
        for outline in (core.use, *(joined.outline for joined, _ in self.beside)):
            _find_adjustments(outline, lines[outline])
        _find_margins(self.products.counted, lines)
        return Layout(tuple(Table(outline.panel, own) for outline, own in lines.items()))

    def _blank(self) -> _Lines:
        """Supply comes first. Every line starts as a total or as left out."""
        supplies = [joined.outline for joined, side in self.beside if side == SUPPLY]
        others = (joined.outline for joined in (*(j for j, _ in self.beside), *self.below))
        lines: _Lines = {}
        for outline in dict.fromkeys([*supplies, self.core.use, *others]):
            axes = (
                (Axis.SUPPLY_ROWS, Axis.SUPPLY_COLUMNS)
                if outline in supplies
                else (Axis.USE_ROWS, Axis.USE_COLUMNS)
            )
            rows, columns = (
                [
                    Line(
                        Role.TOTAL
                        if n in outline.totals[axis] or (own and own.total)
                        else Role.IGNORED
                    )
                    for n, own in enumerate(outline.meanings(axes[axis]))
                ]
                for axis in AXES
            )
            lines[outline] = rows, columns
        return lines

    def _sums(self, term: Term) -> bool:
        """Whether a line that does not count is headed as the whole of some that do."""
        counted = (own.meaning for own in (*self.inputs.counted, *self.products.counted))
        if term.meaning is None or term.sign:
            return False
        if term.role is Role.OUTPUT:
            outputs = (own for own in self.products.terms if own.role is Role.OUTPUT)
            return term.axis == COLUMNS and sum(own.total != 0 for own in outputs) == 1
        return any(own and term.meaning.holds(own) for own in counted)

    def _of_product(self, term: Term) -> Line:
        role, by_product = term.role, term.axis == ROWS
        if role in FINAL_USES:
            return Line(role)
        if role in SUPPLIERS:
            return Line(role, -term.sign, by_product)
        figures = term.amounts.value
        is_in_supply = any(j.outline is term.outline and s == SUPPLY for j, s in self.beside)
        if term.sign == USE and not is_in_supply and (figures > 0).any() | term.under("final_use"):
            return Line(self._likeliest_user(term), doubt=_WHICH_USE)
        is_pooled = not (self.is_symmetric or self.has_make)
        if is_pooled and abs(term.total / (self.inputs.output.value.sum() or 1) - 1) < _NEAR:
            return Line(Role.OUTPUT)
        supplied = -term.sign * figures
        others = [
            own
            for own in self.products.counted
            if own.role is Role.IMPORTS or (own.is_unknown and own.sign == term.sign)
        ]
        is_largest = abs(term.total) >= max((abs(own.total) for own in others), default=0)
        is_imports = supplied.sum() > 0 and (is_largest or not (supplied < 0).any())
        return Line(Role.IMPORTS if is_imports else Role.TAX, -term.sign, by_product, _WHICH_SUPPLY)

    def _likeliest_user(self, term: Term) -> Role:
        uses = [
            t for t in self.products.counted if t.sign == USE and t.axis == COLUMNS and t.total > 0
        ]
        known, figures = {own.role for own in uses}, term.amounts.value
        unknown = [own for own in uses if own.role is None] or [term]
        if Role.HOUSEHOLDS not in known and term is unknown[0]:
            return Role.HOUSEHOLDS
        if (figures < 0).mean() > 0.1:
            return Role.INVENTORIES
        if Role.EXPORTS not in known and term is unknown[-1]:
            return Role.EXPORTS
        is_early = term in unknown[: (len(unknown) + 1) // 2]
        return Role.GOVERNMENT if is_early or term.under("final_use/P3") else Role.FIXED

    def _final_costs(self, table: Table) -> Iterator[Term]:
        """The rows of taxes or imports that only final users pay, which no industry's sums test."""
        use, figures = self.core.use, table.panel.figures
        spent = figures[:, table.at(COLUMNS, *FINAL_USES)].any(axis=1)
        spent &= ~figures[:, self.core.industries].any(axis=1)
        last = (
            self.inputs.output_row.line
            if self.inputs.output_row and not use.panel.is_long
            else len(spent)
        )
        for row, meaning in enumerate(use.meanings(Axis.USE_ROWS)):
            is_cost = role_of(meaning) in (Role.TAX, Role.IMPORTS) or (
                meaning is None and self.is_symmetric
            )
            if (
                spent[row]
                and is_cost
                and row < last
                and table.lines[ROWS][row].role is Role.IGNORED
            ):
                yield Term(
                    use, ROWS, row, meaning, use.amounts([row], self.core.industries).sum(0), 1
                )

    def _of_industry(self, term: Term, table: Table) -> Line:
        role = term.role
        figures = table.panel.figures[term.line] * [line.sign for line in table.lines[COLUMNS]]
        is_spent = figures[table.at(COLUMNS, *FINAL_USES)].any()
        if is_spent and term.under("value_added/D2"):
            return Line(Role.TAX, term.sign, doubt=_WHICH_TAX)
        if role is not None and role is not Role.MARGIN:
            return Line(role, term.sign)
        if role is Role.MARGIN or is_spent:
            used, supplied = (figures[table.at(COLUMNS, *own)] for own in (USERS, OTHER_SUPPLY))
            # Scrap, or margins shown as a row, balances as a product does but has no industry.
            if abs(used.sum() - supplied.sum()) <= _NEAR * np.abs(used).sum():
                return Line(Role.PRODUCT)
            is_tax = (used < 0).any() or term.total < 0.05 * self.inputs.output.value.sum()
            return Line(Role.TAX if is_tax else Role.IMPORTS, term.sign, doubt=_WHICH_INPUT)
        return Line(self._likeliest_component(term), term.sign, doubt=_WHICH_COMPONENT)

    def _likeliest_component(self, term: Term) -> Role:
        counted = self.inputs.counted
        least = sum(own.total for own in counted) / 8
        large = [own for own in counted if own.is_unknown and own.total > least]
        if term not in large:
            return Role.PRODUCTION_TAXES
        has_pay = any(own.role is Role.COMPENSATION for own in counted)
        return Role.COMPENSATION if term is large[0] and not has_pay else Role.SURPLUS


def _mark(lines: list[Line], some: Sequence[int], role: Role) -> None:
    for line in some:
        if line >= 0:
            lines[line] = Line(role)


def _find_adjustments(outline: Outline, lines: tuple[list[Line], list[Line]]) -> None:
    """Rows that adjust the totals for travel or cif/fob have no output and no industry buys them."""
    table, rows = Table(outline.panel, lines), lines[ROWS]
    meanings, figures = outline.meanings(Axis.USE_ROWS), table.figures
    products = table.at(ROWS, Role.PRODUCT)
    made = table.at(COLUMNS, Role.INDUSTRY, Role.PRODUCER, Role.OUTPUT)
    counted = figures[:, table.at(COLUMNS, *USERS, *SUPPLIERS)]
    primary = set(table.at(ROWS, *COMPONENTS))
    blocks = (set(block) for block in outline.blocks(ROWS) if primary.isdisjoint(block))
    summed = set().union(*(block for block in blocks if not block.isdisjoint(products)))
    for row in outline.leaves[ROWS]:
        role = role_of(meanings[row])
        if rows[row].role is not Role.IGNORED:
            continue
        if role in ADJUSTMENTS:
            rows[row] = Line(role)
        elif row in summed and counted[row].any() and role is None:
            rows[row] = Line(Role.PRODUCT if figures[row, made].any() else Role.ADJUSTMENT)


def _find_margins(terms: Sequence[Term], lines: _Lines) -> None:
    """A column of supply that adds up to nothing is a margin, whatever it is called."""
    for term in terms:
        own = lines[term.outline][term.axis]
        if own[term.line].doubt not in (_WHICH_SUPPLY, _WHICH_USE):
            continue
        figures = term.amounts.value
        if term.axis == COLUMNS:
            table = Table(term.outline.panel, lines[term.outline])
            figures = table.panel.figures[table.at(ROWS, *GOODS), term.line]
        is_supply = own[term.line].doubt == _WHICH_SUPPLY
        if is_supply and abs(figures.sum()) <= _NEAR * np.abs(figures).sum():
            own[term.line] = replace(own[term.line], role=Role.MARGIN, doubt="")
