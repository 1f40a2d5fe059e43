"""The two balances of national tables, and the lines outside the blocks that make them hold.

    for each industry:  inputs + taxes and imports in rows + value added = output
    for each product:   intermediate use + final uses = output + imports + margins + taxes

Headings and places give each further line a first sign, and zero leaves it out. Where the balance
then fails, the sums change as few signs as they can.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sam.read.supply_use.inference.blocks import Core, Joined
from sam.read.supply_use.inference.outline import Outline
from sam.read.supply_use.inference.sums import MOST, Amounts, settle_signs, signed_sum
from sam.read.supply_use.layout import COMPONENTS, FINAL_USES, OTHER_SUPPLY, Role, role_of
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Axis, Meaning

USE, SUPPLY = 1, -1
_ANY = {USE, 0, SUPPLY}
_FEW_GAPS = 3
_SLIPS = 0.05
"""Slips in a few cells leave gaps of less than this share of all figures."""


@dataclass(frozen=True, eq=False)
class Term:
    """A line outside the blocks, with its figure for each product or each industry."""

    outline: Outline
    axis: int
    line: int
    meaning: Meaning | None
    amounts: Amounts
    sign: int = 0
    allowed: frozenset[int] = frozenset()

    @property
    def role(self) -> Role | None:
        return role_of(self.meaning)

    @property
    def is_sum(self) -> bool:
        return self.line in self.outline.totals[self.axis]

    @property
    def is_unknown(self) -> bool:
        return self.meaning is None

    @cached_property
    def total(self) -> float:
        return float(self.amounts.value.sum())

    def under(self, *paths: str) -> bool:
        return self.meaning is not None and self.meaning.under(*paths)

    def equals(self, amounts: Amounts) -> bool:
        is_near = np.mean(np.abs(self.amounts.value - amounts.value) <= 0.1 * np.abs(amounts.value))
        return bool(is_near > 0.5) and (self.amounts - amounts).agreement >= MOST

    def guessed(self, sign: int, *others: int) -> "Term":
        return replace(self, sign=sign, allowed=frozenset([sign, *others]))


@dataclass(frozen=True, eq=False)
class Balance:
    terms: list[Term]
    gaps: Amounts | None
    """`None` if the tables give only one side."""

    output: Amounts
    """That of each industry."""

    output_row: Term | None = None

    @property
    def counted(self) -> list[Term]:
        return [term for term in self.terms if term.sign]

    @property
    def holds(self) -> bool:
        return self.gaps is None or (self.gaps.agreement >= MOST and self.misfit < _SLIPS)

    @property
    def is_exact(self) -> bool:
        return self.gaps is None or bool(self.gaps.is_zero.all())

    @property
    def misfit(self) -> float:
        return self.gaps.misfit if self.gaps else 0.0


def industry_balances(
    core: Core, below: Sequence[Joined], made: Amounts | None
) -> Iterator[Balance]:
    """One for each row that may be output, unless a make matrix gives what is `made`."""
    use, terms = core.use, []
    for joined in (Joined(use, core.industries), *below):
        meanings = joined.outline.meanings(Axis.USE_ROWS)
        for line, meaning in enumerate(meanings):
            if joined.outline is not use or line not in (core.whole or core).products:
                amounts = joined.outline.amounts([line], joined.lines).sum(0)
                terms.append(Term(joined.outline, ROWS, line, meaning, amounts))
    terms = [term for term in terms if term.amounts.value.any()]
    inputs = use.amounts(core.products, core.industries).sum(0)
    named = [term for term in terms if term.role is Role.OUTPUT]
    rows: list[Term | None]
    if made is not None:
        rows = [next((term for term in terms if term.equals(made)), named[0] if named else None)]
    else:
        rows = [*named[:3], *_widest_totals(core, terms, named), None]
    for row in rows:
        guesses = _sorted_out([_input_guess(term, terms, row, inputs) for term in terms])
        output = made if made is not None else row.amounts if row else None
        if output is None or not any(term.sign for term in guesses):
            costs = _sum(inputs, guesses)
            yield Balance(guesses, None, costs if output is None else output, row)
        else:
            settled = _settled(inputs - output, guesses)
            yield Balance(settled, _sum(inputs - output, settled), output, row)


def _widest_totals(core: Core, terms: Sequence[Term], named: Sequence[Term]) -> list[Term]:
    """The last rows that are larger than the block: printed output, where no word says so."""
    inputs = core.use.amounts(core.products, core.industries).value.sum()
    larger = [
        term
        for term in terms
        if term.total > 1.2 * inputs and term not in named and term.role is None
        if not term.under("memo") and (term.is_sum or term.meaning or term.total > 1.5 * inputs)
    ]
    use = core.use
    beyond = np.setdiff1d(use.leaves[COLUMNS], core.industries)
    earned = {row for row in use.leaves[ROWS] if not use.panel.figures[row, beyond].any()}
    earned -= {*core.products}
    # The first total to take in value added is output. A later one adds imports to it.
    closing = [
        term
        for term in larger
        if term.outline is use and len(earned.intersection(use.totals[ROWS].get(term.line, ()))) > 1
    ]
    others = sorted(larger, key=lambda term: (not term.is_sum, -term.line))
    return list(dict.fromkeys([*closing[:1], *others]))[:2]


def _input_guess(term: Term, terms: Sequence[Term], output: Term | None, inputs: Amounts) -> Term:
    role = term.role
    is_copy = term.is_sum and len(term.outline.totals[ROWS][term.line]) == 1
    if term is output or role is Role.OUTPUT or term.under("memo/gdp") or term.equals(inputs):
        return term.guessed(0)
    if term.is_sum or term.under("memo") or (term.meaning and not term.meaning.path):
        return term.guessed(0, *[1] * (is_copy or not term.is_sum))
    sign = -1 if term.under("tax/D31", "value_added/D2/net/D39") and term.total > 0 else 1
    others = _ANY if role in (None, Role.TAX, Role.PRODUCTION_SUBSIDIES) else {0, 1}
    if output and output.outline is term.outline and not term.outline.panel.is_long:
        earlier = (t for t in terms if t.outline is term.outline and t.line < output.line)
        is_closed = any(own.role is Role.COMPENSATION for own in earlier)
        if term.line > output.line and (is_closed or role not in COMPONENTS):
            sign = 0
    return term.guessed(sign, *others)


def product_balance(
    core: Core, supplies: Sequence[tuple[Joined, int]], made: Amounts | None, inputs: Balance
) -> Balance:
    """`supplies` are the further tables, each with the side that its unknown columns are on.

    Without them the table is symmetric, and each product's output is that of its industry.
    """
    use, terms = core.use, []
    is_symmetric = not supplies and made is None
    fixed = use.amounts(core.products, core.industries).sum(1)
    sold = fixed
    if has_output := is_symmetric or made is not None:
        fixed = fixed - (inputs.output if made is None else made)
    for joined, side in ((Joined(use, core.products), USE), *supplies):
        outline = joined.outline
        meanings = outline.meanings(Axis.USE_COLUMNS if side == USE else Axis.SUPPLY_COLUMNS)
        own = [
            Term(outline, COLUMNS, column, meaning, outline.amounts(joined.lines, [column]).sum(1))
            for column, meaning in enumerate(meanings)
            if column not in ((core.whole or core).industries if outline is use else joined.taken)
        ]
        # A column may be empty but for a row of taxes or of adjustments.
        roles = FINAL_USES if outline is use else (*FINAL_USES, *OTHER_SUPPLY)
        own = [term for term in own if term.amounts.value.any() or term.role in roles]
        are_negative = sum(t.total for t in own if t.role is Role.IMPORTS and not t.is_sum) < 0
        for term in own:
            # A column may repeat the sum of a block that another table holds.
            is_output = has_output and (term.role is Role.OUTPUT or term.equals(sold - fixed))
            if is_output or (outline is not use and term.equals(sold)):
                terms.append(term.guessed(0))
            else:
                terms.append(_column_guess(term, _side(term, side, core), are_negative, inputs))
    if is_symmetric:
        terms += _rows_by_product(inputs)
    terms = _settled(fixed, _sorted_out(terms))
    return Balance(terms, _sum(fixed, terms), inputs.output)


def _side(term: Term, side: int, core: Core) -> int:
    """In an input-output table, supply follows the total of all uses."""
    if term.outline is not core.use:
        return side
    for total, parts in term.outline.totals[COLUMNS].items():
        if total < term.line and set(parts) > set(core.industries):
            return SUPPLY if term.line not in parts else side
    return side


def _column_guess(term: Term, side: int, are_negative: bool, inputs: Balance) -> Term:
    role, meaning = term.role, term.meaning
    if term.is_sum or term.under("memo") or (meaning and not meaning.path):
        is_copy = term.is_sum and len(term.outline.totals[COLUMNS][term.line]) == 1
        may_count = is_copy or (not term.is_sum and (term.under("memo") or side == SUPPLY))
        may_count &= not term.under("memo/valuation")
        return term.guessed(0, *[side] * may_count)
    if role in FINAL_USES or term.under("final_use"):
        return term.guessed(USE, 0)
    if role is None:
        return term.guessed(side, *_ANY)
    # What the use table shows in rows of its own is not in its products.
    in_rows = {own.role for own in inputs.counted}
    if role in in_rows or (role is Role.MARGIN and Role.TAX in in_rows and side == SUPPLY):
        return term.guessed(0, *_ANY)
    is_turned = (
        term.total > 0 if term.under("tax/D31") else are_negative and role is not Role.OUTPUT
    )
    return term.guessed(USE if is_turned else SUPPLY, *_ANY)


def _rows_by_product(inputs: Balance) -> Iterator[Term]:
    """Below its output, a symmetric table may show the rest of each product's supply."""
    for term in inputs.terms:
        if not (term.sign or term.is_sum or term is inputs.output_row) and term.allowed != {0}:
            if term.role in OTHER_SUPPLY:
                is_memo = any(own.role is term.role for own in inputs.counted)
                yield term.guessed(0 if is_memo else SUPPLY, *_ANY)
            elif term.is_unknown:
                yield term.guessed(0, SUPPLY)


def _sorted_out(terms: list[Term]) -> list[Term]:
    """So that no figure counts twice, as one with its parts would, or one in two tables."""
    terms = list(terms)
    depth = [
        term.meaning.path.count("/") - term.meaning.total / 2 if term.meaning else 9
        for term in terms
    ]
    for n in sorted(range(len(terms)), key=lambda n: -depth[n]):
        term, meaning = terms[n], terms[n].meaning
        if not term.sign or not term.amounts.value.any():
            continue
        others = [
            m for m, own in enumerate(terms) if own.sign and m != n and own.amounts.value.any()
        ]
        elsewhere = (terms[m] for m in others if m < n and terms[m].outline is not term.outline)
        if any(term.equals(own.amounts) for own in elsewhere):
            terms[n] = replace(term, sign=0)
        elif meaning and (held := [m for m in others if _holds(meaning, terms[m].meaning)]):
            parts = _sum(term.amounts * 0, [terms[m] for m in held]) * term.sign
            kinds = {terms[m].role for m in held}
            if term.role is Role.VALUE_ADDED and kinds >= {Role.COMPENSATION, Role.SURPLUS}:
                terms[n] = term.guessed(0)
            elif (term.amounts - parts).agreement >= 0.5 or term.role in (None, Role.VALUE_ADDED):
                terms[n] = replace(term, sign=0)
            elif meaning.coded or meaning.total or term.under("value_added"):
                for m in held:
                    terms[m] = replace(terms[m], sign=0)
    return terms


def _holds(meaning: Meaning, other: Meaning | None) -> bool:
    is_its_total = other is not None and meaning.total and not other.total
    return other is not None and (
        meaning.holds(other) or (is_its_total and other.under(meaning.path))
    )


def _settled(fixed: Amounts, terms: list[Term]) -> list[Term]:
    gaps = _sum(fixed, terms)
    allowed = [set(term.allowed) for term in terms]
    if np.count_nonzero(~gaps.is_zero) < min(_FEW_GAPS, len(gaps.value)):
        # A gap or two may be slips, which are no reason to drop the only line of its kind.
        roles = [term.role for term in terms if term.sign]
        for n, term in enumerate(terms):
            if term.sign and term.role and roles.count(term.role) == 1:
                allowed[n] -= {0}
    signs = settle_signs(fixed, [t.amounts for t in terms], [t.sign for t in terms], allowed)
    return [replace(term, sign=sign) for term, sign in zip(terms, signs, strict=True)]


def _sum(fixed: Amounts, terms: Sequence[Term]) -> Amounts:
    return signed_sum(fixed, [term.amounts for term in terms], [term.sign for term in terms])
