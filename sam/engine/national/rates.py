"""What each unit of a purchase holds in margins, taxes and imports.

Rates apply where the purchase is made, so re-exports bear them and purchases abroad do not. Margins
are bought in that market, free of tax. Without a table of imports by user, re-exports are exports
at basic prices times imports / (imports + output). They are never less than what exports exceed
output by.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accounts.lineage import cells, figure
from accounts.national import MARGINS, National
from accounts.problems import Problems, amount, listing
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, difference, mask
from sam.engine.national import operands as published
from sam.project.settings import setting
from sam.solver.allocation import allocate

STEP = "value"
MARGIN_RATE, TAX_RATE, IMPORT_RATE, DOMESTIC_RATE = (
    figure(f"the national share of {part} in the purchase")
    for part in ("margins", "taxes", "imports", "domestic output")
)
EXPORTS = figure("national exports without travel")


@dataclass(frozen=True)
class Rates:
    """Each is by commodity and user, as a share of what the user pays in the country's markets."""

    use: Table
    """The national purchases that the rates apply to."""

    margins: Table
    taxes: Table
    imports: Table

    @cached_property
    def domestic(self) -> Table:
        """The share that reaches the country's producers."""
        levied = self.margins.sum("margin") + self.taxes.sum("tax") + self.imports
        return Table.full(levied.axes, 1) - levied


def national_rates(
    national: National, re_exports: str, abroad: Table, visitors: Table, record: Record
) -> Rates:
    """The rates, once travel is taken out of foreign trade.

    Both tables are by commodity and user. `abroad` is the part of each use that is bought abroad,
    and so is not a market's import. `visitors` is the part that buyers from abroad come to fetch.
    """
    at_home = national.use - abroad
    _check_travel(national.imports, abroad.by("commodity"), "imports", "bought abroad")
    _check_travel(
        at_home.pick(user="exports"), visitors.pick(user="exports"), "exports", "sold to visitors"
    )
    moved = visitors.without("user", ["visitors"]).per(at_home)

    def with_visitors(table: Table) -> Table:
        theirs = table * moved
        return table - theirs + theirs.sum("user") * mask("user", national.users, ["visitors"])

    supplied = (-national.margins).positive().by("commodity")
    own = with_visitors(at_home)
    use = own + supplied * mask("user", national.users, [MARGINS])
    # Margins bear no levies, unless a commodity has no other use. Uses that cancel out bear none.
    gross = own.positive().shares("user", use.positive() + _lone_user(use))
    weights = own.per(own.sum("user")) * _is_positive(own.sum("user"))
    weights += gross * _is_positive(own.sum("user")).map(np.logical_not)

    def spread(total: Table, by_user: Table | None) -> Table:
        if by_user is None:
            return weights * total
        known = with_visitors(by_user) * use.map(lambda v: v != 0) * total.map(lambda v: v != 0)
        rest = total - known.sum("user")
        return known + abs(known).shares("user", weights * Table.full(total.axes, 1)) * rest

    margins = spread(national.margins.positive(), national.margin_use)
    taxes = spread(national.product_taxes, national.tax_use)
    basic = use - (margins.sum("margin") + taxes.sum("tax"))
    total = national.imports - abroad.by("commodity")
    if national.import_use is None:
        imports = _imports_in_proportion(national, re_exports, total, basic, record)
    else:
        scaled = national.import_use * national.imports.per(national.import_use.sum("user"))
        net = scaled - abroad.minimum(scaled.positive())
        imports = _imports_by_user(national, total, basic, with_visitors(net), record)
    layers = margins, taxes, imports
    rates = Rates(use, *(layer.per(use).marked(Status.MODELLED) for layer in layers))
    _note(rates, layers, visitors, national.import_use is not None, record)
    return rates


def _note(
    rates: Rates, layers: tuple[Table, ...], visitors: Table, by_user: bool, record: Record
) -> None:
    supply = cells("supply")
    base = record.operand(
        "the user's national purchases in the country", rates.use, sources=["use", "domestic_use"]
    )
    described = (
        (
            "margins",
            MARGIN_RATE,
            rates.margins,
            [supply.rename(supplier="margin"), cells("margin_use")],
        ),
        ("taxes", TAX_RATE, rates.taxes, [supply.rename(supplier="tax"), cells("tax_use")]),
        (
            "imports",
            IMPORT_RATE,
            rates.imports,
            [supply.pick(supplier="imports"), cells("import_use")],
        ),
    )
    for (part, rate, values, sources), layer in zip(described, layers, strict=True):
        fitted = by_user and rate is IMPORT_RATE
        own = record.operand(
            f"the user's part of national {part}", layer, sources=sources, fitted=fitted
        )
        record.operand(rate.names[0], values, own / base)
    rest = record.operand("the whole purchase", 1.0) - MARGIN_RATE - TAX_RATE - IMPORT_RATE
    record.operand(DOMESTIC_RATE.names[0], rates.domestic, rest)
    fetched = record.operand("sales to visitors", visitors.pick(user="exports"))
    exports = published.USE.pick(user="exports") - fetched
    record.operand(EXPORTS.names[0], rates.use.pick(user="exports"), exports)


def _is_positive(table: Table) -> Table:
    return table.map(lambda values: values > 0)


def _lone_user(use: Table) -> Table:
    """Ones for a commodity that nobody buys, so that its shares are still defined."""
    return Table.full(use.axes, 1) * _is_positive(use.positive().sum("user")).map(np.logical_not)


def _check_travel(trade: Table, travel: Table, name: str, how: str) -> None:
    problems = Problems()
    for cell in trade.find((travel.values > 0) & (travel.values > trade.values * (1 + 1e-9))):
        fault = (
            f'{amount(travel.at(**cell))} of "{cell["commodity"]}" is {how}, but its {name} '
            f"are only {amount(trade.at(**cell))}"
        )
        problems.add(setting("sources"), fault, "Lower the purchases that cross the border")
    problems.raise_any()


def _least_re_exports(national: National, imports: Table, basic: Table) -> Table:
    """Exports above output can only have been imported, as far as there are imports."""
    excess = basic.pick(user="exports") - national.make.by("commodity")
    return excess.minimum(imports).positive()


def _imports_in_proportion(
    national: National, rule: str, total: Table, basic: Table, record: Record
) -> Table:
    """Re-exports by the project's rule, and one import share for all other users."""
    exports, users = basic.pick(user="exports"), basic.axes["user"]
    again = _least_re_exports(national, total, basic)
    if rule == "import_share":
        by_share = (exports * total.per(basic.sum("user"))).minimum(total).minimum(exports)
        again += (by_share - again).positive()
    home = basic.without("user", ["exports"])
    usual = _is_positive(home.sum("user"))
    weights = home * usual + home.positive() * usual.map(np.logical_not)
    imports = weights.shares("user", abs(basic) + _lone_user(abs(basic))) * (total - again)
    if again.total:
        record.assume(STEP, f"Re-exports are estimated at {amount(again.total)}.")
    return imports + again * mask("user", users, ["exports"])


def _imports_by_user(
    national: National, total: Table, basic: Table, prior: Table, record: Record
) -> Table:
    """The import use table, made to fit wherever it exceeds a use or misses a commodity's total."""
    floor = _least_re_exports(national, total, basic) * mask(
        "user", basic.axes["user"], ["exports"]
    )
    uses, least = basic.array("commodity", "user"), floor.array("commodity", "user")
    wanted = prior.array("commodity", "user")
    fitted = wanted.copy()
    slack = 1e-12 * np.abs(uses).sum(axis=1, keepdims=True)
    misfit = (np.abs(wanted) > np.abs(uses) + slack) | ((least > 0) & (wanted < least - slack))
    misfit = misfit.any(axis=1) | (np.abs(wanted.sum(axis=1) - total.values) > slack[:, 0])
    for row in np.flatnonzero(misfit):
        room = np.maximum(uses[row] - least[row], 0)
        left = total.values[row] - least[row].sum()
        key = np.maximum(wanted[row] - least[row], 0)
        fitted[row] = least[row] + allocate(max(left, 0), room, key, room)
        sizes = np.abs(uses[row])
        fitted[row] += difference(total.values[row], fitted[row].sum()) * sizes / (sizes.sum() or 1)
    imports = Table(fitted, {dim: basic.axes[dim] for dim in ("commodity", "user")})
    assert national.import_use is not None
    if gap := abs(national.import_use.by("commodity") - national.imports).total:
        record.adjust(STEP, "Imports by user are scaled to those of the supply table.", gap)
    if misfit.any():
        names = listing(np.array(basic.axes["commodity"])[misfit])
        text = f"Imports of {names} are moved between users, to fit their uses and travel."
        record.adjust(STEP, text, np.abs(fitted - wanted).sum())
    return imports
