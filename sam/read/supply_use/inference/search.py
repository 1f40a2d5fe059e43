"""Tries the ways in which some tables may belong together, and keeps the one that balances."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

from sam.read.supply_use.inference.balances import (
    SUPPLY,
    USE,
    Balance,
    industry_balances,
    product_balance,
)
from sam.read.supply_use.inference.blocks import (
    Core,
    Joined,
    Pairs,
    industry_blocks,
    producers_in_order,
    rows_in_order,
    shared_lines,
    spanned,
    symmetric_cores,
    totals_elsewhere,
)
from sam.read.supply_use.inference.nesting import unnested
from sam.read.supply_use.inference.outline import Outline
from sam.read.supply_use.inference.sums import Amounts
from sam.read.supply_use.inference.trial import Trial
from sam.read.supply_use.layout import Role, role_of
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS, Panel
from sam.read.supply_use.vocabulary import Axis

FAR = 0.3
"""Tables whose gaps are a larger share of their figures than this do not belong together."""

_NEAR = 0.05

_MOST_TRIALS = 150
"""For each table that may be the use table."""

_MOST_TABLES = 12
_WIDEST_SIDE_TABLE = 45
_MOST_BESIDE = 5


def best_trial(panels: Sequence[Panel], asked: Sequence[Panel] = ()) -> Trial | None:
    """The first that is proved and needs no guess, in the fullest form. Else the nearest miss."""
    outlines = [Outline(panel) for panel in panels if min(panel.values.shape) >= 1]
    best: Trial | None = None
    for use in _likeliest_first(outlines, asked)[:_MOST_TABLES]:
        if (
            best
            and best.is_sure
            and (not any(best.shortcomings) or _is_among(best.core.use.panel, asked))
        ):
            break
        if min(use.panel.values.shape) < 2 or (
            best and best.is_sure and not _may_be_fuller(use, best)
        ):
            continue
        others = [outline for outline in outlines if outline is not use]
        for form in (
            _pairs(use, others, True),
            _symmetric(use, others),
            _pairs(use, others, False),
        ):
            for trial in islice(form, _MOST_TRIALS):
                if _is_worth_ranking(trial, asked) and (not best or _is_better(trial, best)):
                    best = trial
                if trial is best and trial.is_settled:
                    break
            if best and best.is_sure and best.core.use is use:
                break
    # The caches would keep every sheet in memory.
    shared_lines.cache_clear()
    totals_elsewhere.cache_clear()
    return best


def _likeliest_first(outlines: Sequence[Outline], asked: Sequence[Panel]) -> list[Outline]:
    """A use table has pay, and no output. Of two levels of detail, the finer is taken."""
    sizes = {own: own.panel.values.size for own in outlines}
    largest = max(sizes.values(), default=0)
    return sorted(
        outlines,
        key=lambda own: (
            own.panel not in asked,
            sizes[own] < largest / 3,
            not has_value_added(own),
            _is_supply(own),
        ),
    )


def _is_supply(outline: Outline) -> bool:
    return any(
        own and own.under("imports", "output") for own in outline.meanings(Axis.SUPPLY_COLUMNS)
    )


def _is_worth_ranking(trial: Trial, asked: Sequence[Panel]) -> bool:
    if not trial.is_whole or max(trial.inputs.misfit, trial.products.misfit) > FAR:
        return False
    is_wanted = not asked or any(_is_among(table.panel, asked) for table in trial.layout.tables)
    return is_wanted and trial.misfit <= FAR


def _is_better(trial: Trial, best: Trial) -> bool:
    return _outweighs(trial, best) or (trial.rank < best.rank and not _outweighs(best, trial))


def _outweighs(pair: Trial, other: Trial) -> bool:
    """A pair with a slip does not give way to some other square that balances on a guess."""
    is_aside = other.core.use is not pair.core.use and other.layout.is_symmetric and other.guesses
    is_near = pair.is_proved or (not pair.guesses and pair.misfit < _NEAR)
    return bool(is_aside and is_near and pair.inputs.counted and not pair.layout.is_symmetric)


def _is_among(panel: Panel, asked: Sequence[Panel]) -> bool:
    return any(panel.grid is own.grid for own in asked)


def _may_be_fuller(use: Outline, best: Trial) -> bool:
    """Whether a table has value added, and fewer of its costs in rows of their own."""
    costs = {Role.TAX, Role.IMPORTS}
    roles = [role_of(meaning) for meaning in use.meanings(Axis.USE_ROWS)]
    own = costs.intersection(roles[: roles.index(Role.OUTPUT)] if Role.OUTPUT in roles else roles)
    return has_value_added(use) and own < costs & {term.role for term in best.inputs.counted}


def has_value_added(outline: Outline) -> bool:
    return any(own and own.under("value_added/D1") for own in outline.meanings(Axis.USE_ROWS))


def _symmetric(use: Outline, others: Sequence[Outline]) -> Iterator[Trial]:
    for core in (own for own in symmetric_cores(use) if own.is_most_of_its_table):
        for below, inputs in _inputs(core, others, None):
            trial = Trial(core, (), below, inputs, product_balance(core, (), None, inputs))
            # Any square of figures comes within sight of balancing, so its headings must agree.
            if trial.misfit < _NEAR or shared_lines(use, use, ROWS, COLUMNS):
                yield trial


def _pairs(use: Outline, others: Sequence[Outline], with_make: bool) -> Iterator[Trial]:
    """With each table that may be the supply table."""
    partners = [
        (side, rows, True)
        for other in others
        for side in (other, other.turned)
        if (rows := shared_lines(use, side, ROWS))
    ]
    partners += [
        (other, rows, False)
        for other in others
        if len(shared_lines(use, other, ROWS)) <= len(other.leaves[ROWS]) / 2
        for rows in rows_in_order(use, other)
    ]
    for supply, rows, is_named in partners[: 2 * _MOST_TABLES]:
        if len(rows) < 2 or not (with_make or _is_side_table(use, supply)):
            continue
        # Products balance just as well with the two tables the wrong way round.
        if _is_supply(use) and has_value_added(supply) and not has_value_added(use):
            continue
        products = spanned(use, ROWS, list(rows), supply)
        rest = [own for own in others if supply not in (own, own.turned)]
        cores = _with_make if with_make else _without_make
        for core, joined, columns in cores(use, products, Joined.of(supply, rows, products, use)):
            for own_core, own_supply in (
                unnested(core, joined, columns) if core.is_most_of_its_table else ()
            ):
                yield from _completed(own_core, own_supply, columns, rest, is_named)


def _with_make(
    use: Outline, products: list[int], supply: Joined
) -> Iterator[tuple[Core, Joined, Pairs]]:
    outline = supply.outline
    named = shared_lines(use, outline, COLUMNS)
    if named:
        industries = spanned(use, COLUMNS, list(named), outline)
        taken = spanned(outline, COLUMNS, sorted(named.values()), use)
        yield Core(use, products, industries), replace(supply, taken=taken), named
    for industries in islice(industry_blocks(use, products), 4):
        core = Core(use, products, industries)
        if set(industries) - set(named) and (run := producers_in_order(core, supply)):
            yield core, replace(supply, taken=run), dict(zip(industries, run, strict=True))


def _without_make(
    use: Outline, products: list[int], supply: Joined
) -> Iterator[tuple[Core, Joined, Pairs]]:
    for industries in islice(industry_blocks(use, products), 3):
        yield Core(use, products, industries), supply, {}


def _completed(
    core: Core, supply: Joined, columns: Pairs, others: Sequence[Outline], is_named: bool
) -> Iterator[Trial]:
    """With the further tables that the balances need, as few as will do."""
    by_industry: Amounts | None = None
    by_product: Amounts | None = None
    if columns:
        makers = [columns.get(column, -1) for column in core.industries]
        by_industry = supply.outline.amounts(supply.products, makers).sum(0)
        by_product = supply.outline.amounts(supply.lines, supply.taken).sum(1)
    sides = list(_side_tables(core, others, is_named))
    for below, inputs in _inputs(core, others, by_industry):
        if inputs.misfit > FAR:
            continue
        free = [own for own in sides if all(own[0].outline is not j.outline for j in below)]
        proved: Trial | None = None
        for more in (own for count in range(_MOST_BESIDE) for own in combinations(free, count)):
            if proved and len(more) > len(proved.beside):
                break
            beside = [(supply, SUPPLY), *more]
            products = product_balance(core, beside, by_product, inputs)
            trial = Trial(core, beside, below, inputs, products)
            # A gap or two is no reason to bring in a table that nothing explains.
            if not (proved and trial.guesses > proved.guesses):
                yield trial
            if trial.is_settled:
                return
            proved = proved or (trial if trial.is_proved else None)


def _inputs(
    core: Core, others: Sequence[Outline], made: Amounts | None
) -> Iterator[tuple[Sequence[Joined], Balance]]:
    """Value added may lie in tables of its own, which are tried if the use table has none."""
    tables = [] if has_value_added(core.use) else list(_tables_below(core, others))[:4]
    choices = [own for count in (1, 2, 0) for own in combinations(tables, count)]
    for below in choices:
        for balance in industry_balances(core, below, made):
            if all(any(t.outline is j.outline for t in balance.counted) for j in below):
                yield below, balance


def _tables_below(core: Core, others: Sequence[Outline]) -> Iterator[Joined]:
    use, size = core.use, len(core.industries)
    for other in (side for own in others for side in (own, own.turned)):
        if len(other.leaves[ROWS]) > _WIDEST_SIDE_TABLE or shared_lines(use, other, ROWS):
            continue
        pairs = shared_lines(use, other, COLUMNS)
        if not pairs and len(other.leaves[COLUMNS]) == size and not other.panel.is_turned:
            pairs = dict(zip(core.industries, other.leaves[COLUMNS], strict=True))
        if len(set(pairs) & set(core.industries)) > size / 2:
            yield Joined.of(other, pairs, core.industries)


def _is_side_table(use: Outline, other: Outline) -> bool:
    """Whether it has a few columns for each product, and none for the industries."""
    width = len(other.leaves[COLUMNS])
    return width <= _WIDEST_SIDE_TABLE and len(shared_lines(use, other, COLUMNS)) <= width / 2


def _side_tables(
    core: Core, others: Sequence[Outline], is_named: bool
) -> Iterator[tuple[Joined, int]]:
    use = core.use
    has_final_uses = bool(set(use.leaves[COLUMNS]).difference(core.industries))
    for other in (own for own in others if _is_side_table(use, own)):
        pairs = shared_lines(use, other, ROWS)
        if not pairs and not is_named and len(other.leaves[ROWS]) >= len(core.products):
            pairs = dict(zip(core.products, other.leaves[ROWS], strict=False))
        if len(set(pairs) & set(core.products)) > len(core.products) / 4:
            said = [own for own in other.meanings(Axis.USE_COLUMNS) if own and own.path]
            spending = sum(own.under("final_use") for own in said)
            is_use = spending > len(said) / 2 if said else not has_final_uses
            yield Joined.of(other, pairs, core.products, use), USE if is_use else SUPPLY
