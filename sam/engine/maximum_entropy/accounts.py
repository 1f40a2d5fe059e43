"""The tables of a SAM from a multi-regional table, with the institutions of Robson (2012).

Households own the factors that work in their region, and one national government gets every tax.
A margin is a purchase of its service, as it is in the national table at basic prices.
"""

from collections.abc import Mapping

import pandas as pd

from accounts.kinds import INSTITUTIONS
from accounts.lineage import ZERO, Formula, cells, figure
from accounts.national import BUYER_TAX
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL
from sam.engine.flows import routes
from sam.engine.maximum_entropy import STEP
from sam.engine.produce.step import Production
from sam.estimate.maximum_entropy import Benchmark
from sam.sources.production import PRODUCTION_KEYS

_FITTED = (
    "National use is split by the origin's share of output and the buyer's share of its column. "
    "Local and border flows are then moved, and RAS restores the totals."
)
_USES = ("use", "domestic_use", "import_use")
_PAYERS = {"households": "household", "investment": "capital", "government": "government"}
_TAXES = ("input_taxes", "production_taxes", "final_taxes", "export_taxes")
_INCOME_TAX = "D.5"


class _Books:
    """Tables as they are entered, each with its method and formula."""

    def __init__(self, places: tuple[str, ...], record: Record) -> None:
        self.places, self.record = places, record
        self.tables: dict[str, SparseTable] = {}

    def enter(self, name: str, table: Table | SparseTable, method: str, term: Formula) -> None:
        self.keep(name, table)
        self.record.derive(STEP, name, method, term)

    def keep(self, name: str, table: Table | SparseTable) -> None:
        if isinstance(table, Table):
            table = SparseTable.from_dense(table.marked(Status.MODELLED))
        self.tables[name] = table

    def at(self, place: str, axis: str = "region") -> Table:
        return mask(axis, self.places, [place])

    def placed(self, table: Table) -> Table:
        """On the axes of all places. A buyer without a region is national."""
        if "region" not in table.dims:
            table *= self.at(NATIONAL)
        for axis in {"region", "origin"}.intersection(table.dims):
            table = table.regroup(axis, self.places)
        return table.marked(Status.MODELLED)

    def stays(self, name: str, table: Table, method: str, term: Formula) -> None:
        """A flow that ends in the region where it starts."""
        flow = routes.at_home(table.marked(Status.MODELLED))
        self.enter(name, flow, method, term.rename(region="origin"))


def accounts(
    production: Production,
    labour: tuple[str, ...],
    benchmark: Benchmark,
    tax_rate: float,
    record: Record,
) -> dict[str, SparseTable]:
    books = _Books(production.make.axes["region"], record)
    books.keep("make", production.make)
    books.keep("factor_payments", production.factor_payments)
    books.keep("production_taxes", production.production_taxes)
    books.keep("input_taxes", production.input_taxes * Table.full({"tax": (BUYER_TAX,)}, 1))
    spent = _purchases(books, production, benchmark)
    _exports(books, production, benchmark)
    spent += _taxes(books, benchmark)
    income = _income(books, production.factor_payments.by("region", "factor"), labour, tax_rate)
    _close(books, income, spent)
    record.assume(
        STEP,
        "Household consumption follows pay, so regional saving is modelled. Nobody commutes, shops "
        "or travels between regions, and one national government gets all taxes.",
    )
    return books.tables


def _fitted(books: _Books, name: str, table: Table, *sources: Formula) -> Formula:
    return books.record.operand(name, table, sources=[*sources, *PRODUCTION_KEYS], fitted=True)


def _purchases(books: _Books, production: Production, benchmark: Benchmark) -> Table:
    """Enters every purchase in the country, and returns the final ones by region and user."""
    industries = books.placed(benchmark.production.flows.sum("delivery")).rename(industry="user")
    finals = {user: books.placed(benchmark.buyers[user].flows) for user in _PAYERS}
    final = Table.stack(
        "user", {u: t.by("origin", "region", "commodity") for u, t in finals.items()}
    )
    users = (*industries.axes["user"], *_PAYERS)
    every = (final.regroup("user", users) + industries.regroup("user", users)).rename(origin="from")
    bought = _fitted(books, "purchases by origin and user", every, *map(cells, _USES))

    used = industries.by("region", "user", "commodity").rename(user="industry")
    method = "Local and border flows are then moved, and RAS restores the totals."
    moved = _fitted(
        books, "inputs moved by local flows and RAS", used - production.intermediate_use
    )
    books.enter("intermediate_use", used, method, moved)
    demand = final.by("region", "commodity", "user")
    for name, user in (("household_demand", "households"), ("government_demand", "government")):
        books.enter(name, demand.pick(user=user), _FITTED, bought.pick(user=user))
    method = "Buyers use their own region's market, which draws on all regions."
    books.stays("business_purchases", used.sum("industry"), method, figure("intermediate_use"))
    books.stays("shopping", demand.pick(user="households"), method, figure("household_demand"))
    invested = demand.pick(user="investment") * Table.full({"asset": ("",)}, 1)
    books.stays("investment", invested, _FITTED, bought.pick(user="investment"))

    state = every.pick(user="government").rename(region="origin", **{"from": "destination"})
    term = bought.pick(user="government").rename(region="origin", **{"from": "destination"})
    method = "The government has no region, so it buys in the market of the region that supplies."
    books.enter("government_purchases", state, method, term)
    regional = every.without("user", ["government"])
    imports = regional.pick(**{"from": ABROAD})
    books.enter("imports", imports, _FITTED, bought.pick(**{"from": ABROAD}))
    sales = regional.sum("user").rename(region="destination", **{"from": "origin"})
    sales += state.sum("origin") * routes.staying(books.places, books.places)
    term = bought.rename(region="destination", **{"from": "origin"})
    term += figure("government_purchases").across("origin").same("origin", "destination")
    sales = sales.without("origin", [ABROAD]).transpose("origin", "destination", "commodity")
    books.enter("trade", sales, _FITTED, term)
    return demand.by("region", "user")


def _exports(books: _Books, production: Production, benchmark: Benchmark) -> None:
    flows = benchmark.exports.flows.by("origin", "commodity").rename(origin="region")
    flows = books.placed(flows)
    own = flows.without("region", [ABROAD])
    anywhere = production.size * Table.full(own.axes, 1)
    again = production.make.by("region", "commodity").shares("region", anywhere)
    again *= flows.pick(region=ABROAD)
    shares = abs(own + again).shares("region", anywhere)
    levied = benchmark.exports.taxes.rename(exported="commodity")
    taxes = shares * levied
    quoted = [cells(role).pick(user="exports") for role in _USES]
    books.enter("exported_output", own, _FITTED, _fitted(books, "exports by origin", own, *quoted))
    term = _fitted(books, "re-exports, spread by output", again, *quoted)
    books.enter("re_exports", again, "Re-exports follow the commodity's output.", term)
    term = books.record.operand("the region's share of the commodity's exports", shares)
    term *= books.record.operand(
        "the commodity's part of taxes on exports",
        levied,
        sources=[cells("buyer_taxes").pick(user="exports")],
    )
    method = "Taxes on exports are spread by value over the commodities that bear them."
    books.enter("export_taxes", taxes * Table.full({"tax": (BUYER_TAX,)}, 1), method, term)
    term = figure("exported_output") + figure("re_exports") + figure("export_taxes")
    books.enter(
        "exports", own + again + taxes, "Exports are their parts at basic prices, with taxes.", term
    )


def _taxes(books: _Books, benchmark: Benchmark) -> Table:
    """Enters taxes on final uses and all tax revenue, and returns the first by region and user."""
    paid = Table.stack(
        "user", {u: books.placed(benchmark.buyers[u].taxes).by("region") for u in _PAYERS}
    )
    national = books.record.operand(
        "taxes on the final use", paid.by("user"), sources=["buyer_taxes"]
    )
    share = books.record.operand(
        "the region's share of the final use",
        paid.per(paid.by("user")),
        sources=["investment_key", figure("factor_payments")],
    )
    term = sum(((national * share).pick(user=u).where(buyer=b) for u, b in _PAYERS.items()), ZERO)
    by_buyer = paid.regroup("user", tuple(_PAYERS.values()), _PAYERS).rename(user="buyer")
    method = "Taxes are split as their column is: households' by pay, and investment's by its key."
    books.enter("final_taxes", by_buyer * Table.full({"tax": (BUYER_TAX,)}, 1), method, term)

    levies = [books.tables[name].by("region", "tax") for name in _TAXES]
    taxes = tuple(dict.fromkeys(tax for table in levies for tax in table.axes["tax"]))
    first, *others = (table.regroup("tax", taxes) for table in levies)
    revenue = sum(others, first).rename(region="origin") * books.at(NATIONAL, "destination")
    term = sum(map(figure, _TAXES), ZERO).rename(region="origin")
    books.enter("tax_revenue", revenue, "Every tax goes to the national government.", term)
    return paid


def _income(books: _Books, factors: Table, labour: tuple[str, ...], tax_rate: float) -> Table:
    """Enters factor income and its tax, and returns disposable income by region and institution."""

    def of(institution: str) -> Table:
        return mask("institution", INSTITUTIONS, [institution])

    method, earned = (
        "Factors are owned by the households of their region.",
        figure("factor_payments"),
    )
    books.stays("commuting", factors, method, earned)
    books.stays("factor_supply", factors, method, earned)
    books.enter("factor_income", factors * of("household"), method, earned)

    tax = factors.only("factor", labour).by("region") * tax_rate
    pay = sum((earned.pick(factor=factor) for factor in labour), ZERO)
    due = pay * books.record.operand("maximum_entropy.labour_income_tax", tax_rate)
    due = books.record.operand("income tax on pay", tax, due)
    ends = ("payer", "origin", "payer_item", "receiver", "destination", "receiver_item")
    pool = ("distribution", NATIONAL, _INCOME_TAX)
    legs = [("household", place, "", *pool) for place in books.places]
    lines = pd.DataFrame([*legs, (*pool, "government", NATIONAL, "")], columns=ends).assign(
        transaction="income tax", value=[*tax.values, tax.total], status=Status.MODELLED
    )
    axes = {axis: tuple(lines[axis].unique()) for axis in ("transaction", *ends)}
    term = due.rename(region="origin").where(payer="household") + due.where(payer="distribution")
    table = SparseTable.from_frame(lines, axes | dict(routes.route_axes(books.places)))
    books.enter("transactions", table, "Households pay a flat tax on their pay.", term)
    revenue = books.at(NATIONAL) * (books.tables["tax_revenue"].total + tax.total)
    return (factors.by("region") - tax) * of("household") + revenue * of("government")


def _close(books: _Books, income: Table, spent: Table) -> None:
    consumers: Mapping[str, str] = {u: b for u, b in _PAYERS.items() if b in INSTITUTIONS}
    consumed = spent.take("user", list(consumers)).regroup("user", INSTITUTIONS, consumers)
    saving = income - consumed.rename(user="institution")
    books.keep("saving", saving)
    short = spent.pick(user="investment") - saving.by("region")
    lent = books.at(NATIONAL, "origin") * short.without("region", [NATIONAL]).rename(
        region="destination"
    )
    borrowed = books.at(ABROAD, "origin") * books.at(NATIONAL, "destination") * short.total
    books.keep("net_borrowing", lent + borrowed)
    books.record.close(STEP, "saving", "Saving is what income leaves.", "payer")
    method = "The pool covers each region's investment beyond its saving, and borrows from abroad."
    books.record.close(STEP, "net_borrowing", method, "receiver")
