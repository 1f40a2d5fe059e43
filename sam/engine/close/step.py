"""Gathers the steps' tables, and closes the accounts with saving and net lending."""

from collections.abc import Mapping, Sequence

from accounts.catalogue import TABLES, flows, purchases
from accounts.lineage import ZERO, cells, figure
from accounts.national import ASSETS, BUYER_TAX, TAX_PAYERS
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL, Regions
from sam.engine.close.placing import with_saving_placed
from sam.engine.close.saving import STEP, net_borrowing, saving
from sam.engine.earn.sectors import taxes_sent_abroad
from sam.engine.earn.step import Income
from sam.engine.flows import routes
from sam.engine.national import operands as published
from sam.engine.produce.step import Production
from sam.engine.spend import bridges
from sam.engine.spend.step import Spending, disposable_shares
from sam.engine.value.step import Markets, margin_purchase
from sam.inputs import Inputs
from sam.inputs.routes import Routes
from sam.partitions import map_partitions
from sam.result.tables import TRADE
from sam.sources import SOURCES

_TAXES = ("product_taxes", "export_taxes", "production_taxes", "input_taxes", "final_taxes")


def close(
    inputs: Inputs,
    production: Production,
    income: Income,
    spending: Spending,
    markets: Markets,
    record: Record,
) -> dict[str, SparseTable]:
    """Every table of the result but trade."""
    project, places = inputs.project, inputs.regions.places
    by_buyer = Table.full({"tax": (BUYER_TAX,)}, 1)
    payers = tuple(dict.fromkeys(TAX_PAYERS.values()))
    final_taxes = spending.taxes.regroup("user", payers, TAX_PAYERS).rename(user="buyer")
    dense = {
        "make": production.make,
        "intermediate_use": production.intermediate_use,
        "input_taxes": production.input_taxes * by_buyer,
        "factor_payments": production.factor_payments,
        "production_taxes": production.production_taxes,
        "factor_income": income.factor_income,
        **spending.demand,
        "spending_abroad": spending.unsplit_abroad,
        "final_taxes": final_taxes * by_buyer,
        **markets.tables,
    }
    on_exports = inputs.national.buyer_taxes.at(user="exports")
    dense |= _with_export_taxes(dense, on_exports, production.size, record)
    levied = _levied([dense[name].by("region", "tax") for name in _TAXES])
    sent = taxes_sent_abroad(
        levied, inputs.institutions.national, project.national.production_taxes
    )
    investment = _stack(markets, "asset", ASSETS)
    dense["capital_formation"] = routes.leaving(investment, "asset").without("asset", [""])
    method = "It is the region's investment in the asset, in all markets."
    record.derive(STEP, "capital_formation", method, figure("investment").rename(origin="region"))

    tables = dict(
        zip(dense, map_partitions(SparseTable.from_dense, [*dense.values()]), strict=True)
    )
    tables |= {name: markets.purchases[name].flow for flow in purchases() for name in flows()[flow]}
    tables |= {
        "commuting": income.commuting,
        "factor_supply": income.factor_supply,
        "transactions": income.transactions,
        "investment": investment,
        "margin_supply": _stack(
            markets, "margin", {margin_purchase(m): m for m in project.national.margins}
        ),
        "tax_revenue": tax_revenue(
            levied, sent, project.income.central_taxes, inputs.regions, record
        ),
    }
    for source in inputs.flows.values():
        if (name := SOURCES[source.role].table) and name not in (*tables, TRADE):
            tables[name] = as_given(name, source, places, record)
    if project.income.national_saving == "placed":
        residents = income.population or disposable_shares(income, inputs.regions)
        tables["transactions"] = with_saving_placed(
            tables, inputs.traits.labour, production.size, residents, record
        )
    tables["saving"] = saving(tables, places, record)
    tables["net_borrowing"] = net_borrowing(tables, places, record)
    return bridges.divide(tables, spending.divisions, record)


def as_given(name: str, source: Routes, places: tuple[str, ...], record: Record) -> SparseTable:
    """A flow that no step works on goes into its table as the source gives it."""
    lines = source.as_flow()
    items = (axis for axis in TABLES[name].axes if axis not in ENDS)
    axes = {**routes.route_axes(places), **{axis: tuple(lines[axis].unique()) for axis in items}}
    table = SparseTable.from_frame(lines, axes)
    quoted = cells(source.role).rename(**dict(zip(source.ends, ENDS, strict=True)))
    term = record.operand(f"{name} as given", table, sources=[quoted])
    record.derive(STEP, name, f"It is taken from {source.file} as it stands.", term)
    return table


def _with_export_taxes(
    tables: Mapping[str, Table], total: float, size: Table, record: Record
) -> dict[str, Table]:
    """Taxes that are known only for all exports together are spread over them by value."""
    exports, taxes = tables["exports"], tables["export_taxes"]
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


def _levied(levies: Sequence[Table]) -> Table:
    taxes = tuple(dict.fromkeys(tax for table in levies for tax in table.axes["tax"]))
    first, *others = (table.regroup("tax", taxes) for table in levies)
    return sum(others, first)


def tax_revenue(
    levied: Table, sent: Table, central: Mapping[str, float], regions: Regions, record: Record
) -> SparseTable:
    """Each tax goes to the government where it is levied, less the centre's and abroad's.

    kept[r, tax] = (levied[r, tax] - sent abroad[r, tax]) * (1 - central share[tax])
    """
    taxes = levied.axes["tax"]
    keeps = Table([1 - central.get(tax, 0.0) for tax in taxes], {"tax": taxes})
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
