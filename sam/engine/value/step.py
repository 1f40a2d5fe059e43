"""What each market's purchases hold in margins, taxes and imports, and what each region exports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from accounts.catalogue import flows
from accounts.catalogue import purchases as purchase_flows
from accounts.lineage import cells, figure
from accounts.national import FINAL_USERS, MARGINS
from accounts.problems import refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.table import Table, difference
from geography.regions import ABROAD
from sam.engine.fitting.ceilings import marked
from sam.engine.flows import routes
from sam.engine.flows.purchase import Purchase
from sam.engine.national.rates import (
    DOMESTIC_RATE,
    EXPORTS,
    IMPORT_RATE,
    MARGIN_RATE,
    TAX_RATE,
    Rates,
)
from sam.engine.produce.step import Production
from sam.engine.spend.step import Spending
from sam.engine.value import STEP, regional_rates
from sam.engine.value.immobile import send_buyers
from sam.engine.value.regional_rates import Recorded
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise
from sam.project.settings import setting

_FINAL = (*FINAL_USERS, MARGINS)
_FINAL_FLOWS = (
    *(name for flow in purchase_flows() if flow != "business_purchases" for name in flows()[flow]),
    "investment",
)


@dataclass(frozen=True)
class Markets:
    purchases: Mapping[str, Purchase]
    """Those of `Spending` after buyers have travelled, and one for each margin's services."""

    tables: Mapping[str, Table]
    """Margins, taxes and foreign trade, by the names of their tables."""

    supply: Table
    demand: Table
    """Both by region and commodity, at basic prices and net of foreign trade."""

    demand_by_user: Table | None
    """Only where regional margins or imports move it off the national rates."""

    targets: tuple[RegionalTotals, ...]


def margin_purchase(margin: str) -> str:
    """The name of a margin's entry among the purchases."""
    return f"{MARGINS}:{margin}"


def value(inputs: Inputs, production: Production, spending: Spending, record: Record) -> Markets:
    national, rates, immobile = inputs.national, spending.rates, inputs.traits.immobile_in_trade
    ports, places = inputs.project.foreign_trade, inputs.regions.places
    of_exports = Recorded(
        inputs.by_region("regional_exports"), immobile, ports.exports_follow_output
    )
    by_use = [
        regional_rates.by_user(totals, national) for totals in inputs.by_region("regional_imports")
    ]
    of_imports = Recorded(by_use, immobile, ports.imports_follow_demand)
    of_margins = Recorded(inputs.by_region("regional_margins"), immobile)

    output = production.make.by("region", "commodity")
    anywhere = production.size * Table.full({"commodity": national.commodities}, 1)
    makers = output.shares("region", anywhere)
    by_output = exports_by_region(makers, rates.use.pick(user="exports"))
    if noise := inputs.noise:
        most = output.per(rates.domestic.pick(user="exports")).without("commodity", immobile)
        by_output = noise.share("exports", by_output, most)
    sold = regional_rates.exports(
        by_output, output, rates.domestic.pick(user="exports"), of_exports, record
    )
    exports = sold.table
    exported = exports * rates.domestic.pick(user="exports")
    export_margins = exports * rates.margins.pick(user="exports")
    supply = supply_at_home(output, exported)

    services = (-national.margins).positive()
    providers = {c["commodity"] for c in services.find(services.values > 0)}
    for name in providers.intersection(immobile):
        if national.margins.pick(commodity=name).positive().total:
            fault = f'"{name}" both supplies and carries margins, so it cannot be immobile'
            raise refuse(setting("commodities.immobile_in_trade"), fault, "Take it off the list")

    def after_travel(purchases: Mapping[str, Purchase], margins: bool) -> dict[str, Purchase]:
        chosen = [name for name in immobile if (name in providers) == margins]
        return send_buyers(
            purchases, supply, rates.domestic, chosen, inputs.geography.delivery_costs, record
        )

    for name in ("margins", "product_taxes", "imports"):
        record.derive(
            STEP, name, "Each user's purchases in the market bear that user's national rate."
        )

    # Margins arise where goods are sold, so the goods find their markets before the margins do.
    purchases = after_travel(spending.purchases, margins=False)
    bought, followed = demand_at_markets(purchases, national.users), None
    if named := inputs.project.margins.follow_output:
        followed = (
            (makers * services.take("margin", named))
            .by("region", "margin")
            .take("region", inputs.regions.codes)
        )
    margins, extra, targets = _margins(
        bought, rates, followed, of_margins, national.margin_use is not None, record
    )
    earned = margins.by("region", "margin") + export_margins.by("region", "margin")
    mix = services.per(services.sum("commodity"))
    needed = earned * mix
    share = record.operand(
        "the service's share of the margin",
        mix,
        sources=[cells("supply").rename(supplier="margin")],
    )
    term = ((figure("margins") + figure("export_margins")).across("commodity") * share).rename(
        region="origin"
    )
    method = "Margins are supplied where they arise, with the national mix of services."
    record.derive(STEP, "margin_supply", method, term.same("origin", "destination"))
    user = Table.full({"region": places, "user": (MARGINS,)}, 1)
    for margin in services.axes["margin"]:
        purchases[margin_purchase(margin)] = Purchase(
            routes.at_home(needed.pick(margin=margin)), user
        )
    purchases = after_travel(purchases, margins=True)

    bought = demand_at_markets(purchases, national.users)
    imports, left, imported = _imports(
        bought, rates, extra, of_imports, national.import_use is not None, noise, record
    )
    tables = {
        "margins": margins,
        "product_taxes": _at_rate(bought, rates.taxes, national.tax_use is not None),
        "imports": imports,
        "exports": exports,
        "exported_output": exported,
        "re_exports": exports * rates.imports.pick(user="exports"),
        "export_margins": export_margins,
        "export_taxes": exports * rates.taxes.pick(user="exports"),
    }
    _note_exports(makers, by_output, exports, of_exports, record)
    if record.explains:
        _note_markets(bought, production.intermediate_use, record)
    demand = bought.dot(rates.domestic, "user") if left is None else left.sum("user")
    return Markets(purchases, tables, supply, demand, left, (*sold.targets, *targets, *imported))


def exports_by_region(makers: Table, national_exports: Table) -> Table:
    """Exports follow output (Madsen and Jensen-Butler, equation 12).

        exports[r, c] = national_exports[c] * output[r, c] / sum(output[:, c])

    `makers` holds those shares. A commodity that no region makes follows the regions' size.
    """
    return makers * national_exports


def supply_at_home(output: Table, exported: Table) -> Table:
    """What is left to sell in the country (Madsen and Jensen-Butler, equation 13).

        supply[r, c] = output[r, c] - exported[r, c]
        demand[r, c] = purchases at basic prices[r, c] - imports[r, c]

    The paper adds foreign trade to the other side. Taken net, no sale within a region is negative.
    """
    return output - exported


def demand_at_markets(purchases: Mapping[str, Purchase], users: Sequence[str]) -> Table:
    """A market's demand is all that is bought there (Madsen and Jensen-Butler, equation 9).

    bought[market, c, user] = sum(purchases[:, market, c, user])
    """
    each = [purchase.at_markets for purchase in purchases.values()]
    axes = {**each[0].axes, "user": tuple(users)}
    total = np.zeros(tuple(map(len, axes.values())))
    for bought in each:
        _check_same_markets(bought, each[0])
        # Users stand in runs, such as all the industries, and each run is added at once.
        wanted = codes_of(bought.axes["user"], axes["user"])
        for run in np.split(np.arange(len(wanted)), np.flatnonzero(np.diff(wanted) != 1) + 1):
            own = bought.values[..., run[0] : run[-1] + 1]
            total[..., wanted[run[0]] : wanted[run[-1]] + 1] += own
    total[np.array(axes["region"]) == ABROAD] = 0
    return Table(total, axes)


def at_basic_prices(bought: Table, rates: Rates) -> Table:
    """Margins and taxes have their national rates (Madsen and Jensen-Butler, equation 11).

    basic[r, c, user] = bought[r, c, user] * (1 - margin_rate[c, user] - tax_rate[c, user])
    """
    return bought * (rates.domestic + rates.imports)


def imports_by_market(bought: Table, rates: Rates) -> Table:
    """Every market imports the national share (Madsen and Jensen-Butler, equation 8).

    imports[r, c, user] = bought[r, c, user] * import_rate[c, user]
    """
    return bought * rates.imports


def _margins(
    bought: Table,
    rates: Rates,
    services: Table | None,
    recorded: Recorded,
    by_user: bool,
    record: Record,
) -> tuple[Table, Table | None, tuple[RegionalTotals, ...]]:
    """The table, and by market, commodity and user what regional rates add to national ones."""
    if not recorded.sources and services is None:
        return _at_rate(bought, rates.margins, by_user), None, ()
    usual = bought * rates.margins
    split = regional_rates.margins(
        usual, at_basic_prices(bought, rates), services, recorded, record
    )
    change, also = split.table - usual, [] if services is None else [figure("make")]
    term = regional_rates.note("margins", _layer(change, by_user), recorded, record, *also)
    record.derive(STEP, "margins", "", term)
    return (
        marked(_layer(split.table, by_user), recorded.sources),
        change.sum("margin"),
        split.targets,
    )


def _imports(
    bought: Table,
    rates: Rates,
    extra: Table | None,
    recorded: Recorded,
    by_user: bool,
    noise: Noise,
    record: Record,
) -> tuple[Table, Table | None, tuple[RegionalTotals, ...]]:
    """The table, and with regional rates each user's demand that it leaves for domestic output.

    `extra` margins come out of the basic value, of which imports keep their share.
    """
    sources = recorded.sources
    by_user = by_user or any("user" in totals.groups for totals in sources)
    if extra is None and not sources and not noise:
        return _at_rate(bought, rates.imports, by_user), None, ()
    usual = imports_by_market(bought, rates)
    basic, prior = at_basic_prices(bought, rates), usual
    if extra is not None:
        basic -= extra
        prior -= extra * rates.imports.per(rates.domestic + rates.imports)
    prior = noise.share("imports", prior, basic.without("commodity", recorded.immobile))
    split = regional_rates.imports(prior, basic, recorded, record)
    term = regional_rates.note("imports", _layer(split.table - usual, by_user), recorded, record)
    record.derive(STEP, "imports", "", term)
    return marked(_layer(split.table, by_user), sources), basic - split.table, split.targets


def _note_exports(
    makers: Table, by_output: Table, exports: Table, recorded: Recorded, record: Record
) -> None:
    share = record.operand(
        "the region's share of the commodity's output", makers, sources=[figure("make")]
    )
    formula = EXPORTS * share
    record.derive(STEP, "exports", "Exports follow each region's output of the commodity.")
    if recorded.sources:
        formula += regional_rates.note("exports", exports - by_output, recorded, record)
    sold = record.operand("the region's exports", exports, formula)
    record.derive(STEP, "exports", "", sold)
    for name, rate in (
        ("exported_output", DOMESTIC_RATE),
        ("re_exports", IMPORT_RATE),
        ("export_margins", MARGIN_RATE),
        ("export_taxes", TAX_RATE),
    ):
        method = "The region's exports bear the national rate for exports."
        record.derive(STEP, name, method, sold * rate.pick(user="exports"))


def _note_markets(bought: Table, inputs: Table, record: Record) -> None:
    users = bought.axes["user"]
    finals = SparseTable.from_dense(bought.take("user", [own for own in users if own in _FINAL]))
    final = record.operand(
        "the user's purchases in the market",
        finals.widened("user", users),
        sources=map(figure, _FINAL_FLOWS),
    )
    net = record.operand(
        "inputs bought here from elsewhere, net",
        _beyond(bought, inputs.rename(industry="user")).widened("user", users),
        sources=[figure("business_purchases")],
    )
    market = final + figure("intermediate_use").rename(industry="user") + net
    for name, rate in (
        ("margins", MARGIN_RATE.unless(user=MARGINS)),
        ("product_taxes", TAX_RATE),
        ("imports", IMPORT_RATE),
    ):
        record.derive(STEP, name, "", (market * rate).over("user"))


def _check_same_markets(one: Table, other: Table) -> None:
    """For sums of bare arrays, which no `Table` aligns."""
    for dim in ("region", "commodity"):
        if one.axes[dim] != other.axes[dim]:
            raise ValueError(f"The labels of {dim} differ between the two tables")


def _beyond(bought: Table, inputs: Table) -> SparseTable:
    """What the industries buy in each market, less the inputs of those that produce there."""
    count = len(inputs.axes["user"])
    assert bought.axes["user"][:count] == inputs.axes["user"], "Industries are the first users"
    _check_same_markets(bought, inputs)
    sides = zip(bought.values[..., :count], inputs.array(*bought.dims), strict=True)
    gaps = np.stack([difference(*by_region) for by_region in sides])
    return SparseTable.from_dense(Table(gaps, {**bought.axes, "user": inputs.axes["user"]}))


def _at_rate(bought: Table, rate: Table, by_user: bool) -> Table:
    return bought * rate if by_user else bought.dot(rate, "user")


def _layer(layer: Table, by_user: bool) -> Table:
    """Margins, taxes or imports by market. They keep their users where the source has them."""
    return layer if by_user else layer.sum("user")
