"""Gathers the steps' tables, and closes the accounts with saving and net lending."""

from collections.abc import Mapping

import numpy as np

from accounts.kinds import INSTITUTIONS
from accounts.lineage import ZERO, cells, figure
from accounts.national import ASSETS, BUYER_TAX, TAX_PAYERS
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL
from sam.build import bridges, routes
from sam.build import published_figures as published
from sam.build.earn import Income
from sam.build.produce import Production
from sam.build.sectors import taxes_sent_abroad
from sam.build.spend import Spending
from sam.build.value import Markets, margin_purchase
from sam.read.inputs import Inputs

STEP = "close"
FLOWS = (
    "shopping",
    "tourism",
    "tourism_modelled",
    "business_purchases",
    "government_purchases",
    "npish_purchases",
)
_TAXES = ("product_taxes", "export_taxes", "production_taxes", "input_taxes", "final_taxes")


def gather(
    inputs: Inputs,
    production: Production,
    income: Income,
    spending: Spending,
    markets: Markets,
    record: Record,
) -> dict[str, SparseTable]:
    """Every table of the result but trade."""
    by_buyer = Table.full({"tax": (BUYER_TAX,)}, 1)
    payers = tuple(dict.fromkeys(TAX_PAYERS.values()))
    dense = {
        "make": production.make,
        "intermediate_use": production.use,
        "input_taxes": production.input_taxes * by_buyer,
        "factor_payments": production.factors,
        "production_taxes": production.production_taxes,
        "factor_income": income.factor_income,
        **spending.demand,
        "spending_abroad": spending.unsplit_abroad,
        "final_taxes": spending.taxes.regroup("user", payers, TAX_PAYERS).rename(user="buyer")
        * by_buyer,
        **markets.tables,
    }
    dense |= _with_export_taxes(inputs, dense, production.size, record)
    flows = {name: markets.purchases[name].flow for name in FLOWS}
    flows |= {
        "commuting": income.commuting,
        "factor_supply": income.factor_supply,
        "transactions": income.transactions,
        "investment": _stack(markets, "asset", ASSETS),
        "margin_supply": _stack(
            markets, "margin", {margin_purchase(m): m for m in inputs.project.national.margins}
        ),
        "tax_revenue": _tax_revenue(
            inputs, [dense[name].by("region", "tax") for name in _TAXES], record
        ),
    }
    dense |= _capital_accounts(dense, flows, income)
    flows["net_borrowing"] = _net_borrowing(dense, flows["investment"], income.capital_transfers)
    record.close(STEP, "saving", "Saving is what an institution's income leaves.", "payer")
    method = "The pool lends a region what its saving leaves unpaid, and borrows the sum abroad."
    record.close(STEP, "net_borrowing", method, "receiver")
    method = "It is the region's investment in the asset, in all markets."
    record.derive(STEP, "capital_formation", method, figure("investment").rename(origin="region"))
    tables = {name: SparseTable.from_dense(table) for name, table in dense.items()} | flows
    return bridges.divide(tables, spending.divisions, record)


def _with_export_taxes(
    inputs: Inputs, tables: Mapping[str, Table], size: Table, record: Record
) -> dict[str, Table]:
    """Taxes that are known only for all exports together are spread over them by value."""
    exports, taxes = tables["exports"], tables["export_taxes"]
    total = inputs.national.buyer_taxes.at(user="exports")
    if not total:
        return {}
    weights = abs(exports) if exports.values.any() else size * Table.full(exports.axes, 1)
    extra = (weights.per(weights.total) * total).transpose(*exports.dims)
    share = record.operand("the share of all exports", weights.per(weights.total))
    term = published.BUYER_TAXES.pick(user="exports") * share
    method = "Taxes that are known only for all exports are spread over them by value."
    record.derive(STEP, "exports", method, term)
    record.derive(STEP, "export_taxes", method, term.where(tax=BUYER_TAX))
    labels = (*taxes.axes["tax"], BUYER_TAX)
    return {
        "exports": exports + extra,
        "export_taxes": taxes.regroup("tax", labels) + extra * mask("tax", labels, [BUYER_TAX]),
    }


def _stack(markets: Markets, dim: str, labels: Mapping[str, str]) -> SparseTable:
    axis = tuple(labels.values())
    parts = [
        markets.purchases[name].flow.labelled(dim, label, axis) for name, label in labels.items()
    ]
    return SparseTable.join(
        SparseTable.empty({**markets.purchases["shopping"].flow.axes, dim: axis}), *parts
    )


def _tax_revenue(inputs: Inputs, levies: list[Table], record: Record) -> SparseTable:
    """Each tax goes to the government where it is levied, less the centre's and abroad's."""
    regions = inputs.regions
    taxes = tuple(dict.fromkeys(tax for table in levies for tax in table.axes["tax"]))
    first, *others = (table.regroup("tax", taxes) for table in levies)
    levied = sum(others, first)
    central = inputs.project.income.central_taxes
    keeps = Table([1 - central.get(tax, 0.0) for tax in taxes], {"tax": taxes})
    sent = taxes_sent_abroad(inputs, levied)
    kept = (levied - sent).only("region", regions.inhabited) * keeps
    whole = record.operand("the tax levied in the region", levied, sum(map(figure, _TAXES), ZERO))
    given = [cells("sector_accounts").pick(item=code) for code in ("D21", "D31", "D29", "D39")]
    gone = record.operand("its part of what goes abroad", sent, sources=given)
    share = record.operand("the share that income.central_taxes leaves to regions", keeps)
    stays = record.operand("what the region's government keeps", kept, (whole - gone) * share)
    term = stays.same("origin", "destination") + gone.where(destination=ABROAD)
    term += (whole - gone - stays).where(destination=NATIONAL)
    method = "A tax goes to the government where it is levied, less the centre's and abroad's."
    record.derive(STEP, "tax_revenue", method, term.rename(region="origin"))

    def to(place: str, amounts: Table) -> SparseTable:
        route = mask("destination", regions.places, [place]) * Table.full(
            {"origin": regions.places}, 1
        )
        return routes.along(route.marked(Status.MODELLED), amounts)

    return routes.at_home(kept) + to(NATIONAL, levied - sent - kept) + to(ABROAD, sent)


def _capital_accounts(
    tables: Mapping[str, Table], flows: Mapping[str, SparseTable], income: Income
) -> dict[str, Table]:
    """Saving is each institution's income less its consumption."""
    consumed = {
        "household": tables["household_demand"].by("region")
        + tables["tourist_demand"].by("region")
        + tables["spending_abroad"],
        "government": tables["government_demand"].by("region"),
        "npish": tables["npish_demand"].by("region"),
    }
    taxes = tables["final_taxes"].sum("tax")
    spent = {kind: table + taxes.pick(buyer=kind) for kind, table in consumed.items()}
    revenue = routes.arriving(flows["tax_revenue"]).without("region", [ABROAD]) * mask(
        "institution", INSTITUTIONS, ["government"]
    )
    outlays = Table.stack("institution", spent).regroup("institution", INSTITUTIONS)
    saving = income.before_taxes_on_products + revenue - outlays.without("region", [ABROAD])
    return {
        "saving": saving.marked(Status.MODELLED),
        "capital_formation": routes.leaving(flows["investment"], "asset").without("asset", [""]),
    }


def _net_borrowing(
    tables: Mapping[str, Table], investment: SparseTable, gifts: Table
) -> SparseTable:
    """The pool lends each region what its saving leaves unpaid, and borrows the sum from abroad.

    The rest of the world is not closed by any cell of its own, so its balance tests all the rest.
    """
    spent = routes.leaving(investment) + tables["final_taxes"].pick(buyer="capital").sum("tax")
    saved = tables["saving"].by("region") + gifts
    places = spent.axes["region"]
    lent = (spent - saved).without("region", [NATIONAL]).values
    money = np.zeros((len(places), len(places)))
    money[places.index(NATIONAL)] = lent
    borrowed = (spent.by() - saved.by()).total
    money[places.index(ABROAD), places.index(NATIONAL)] = borrowed
    return SparseTable.from_dense(Table(money, routes.route_axes(places)))
