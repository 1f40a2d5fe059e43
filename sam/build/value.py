"""Value: from purchasers' prices to basic prices, and foreign trade (equations 8, 11 and 12)."""

from collections.abc import Mapping
from dataclasses import dataclass

from accounts.lineage import cells, figure
from accounts.national import FINAL_USERS, MARGINS
from accounts.problems import refuse
from accounts.record import Record
from accounts.table import Table
from geography.regions import ABROAD
from sam.build import regional_rates, routes
from sam.build.ceilings import marked
from sam.build.immobile import send_buyers
from sam.build.produce import Production
from sam.build.rates import DOMESTIC_RATE, EXPORTS, IMPORT_RATE, MARGIN_RATE, STEP, TAX_RATE, Rates
from sam.build.spend import Purchase, Spending
from sam.project.settings import setting
from sam.read.inputs import Inputs
from sam.read.totals import Totals

_FINAL = (*FINAL_USERS, MARGINS)
_FINAL_FLOWS = (
    "shopping",
    "tourism",
    "tourism_modelled",
    "government_purchases",
    "npish_purchases",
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

    targets: tuple[Totals, ...]


def margin_purchase(margin: str) -> str:
    """The name of a margin's entry among the purchases."""
    return f"{MARGINS}:{margin}"


def value(inputs: Inputs, production: Production, spending: Spending, record: Record) -> Markets:
    national, rates = inputs.national, spending.rates
    output = production.make.by("region", "commodity")
    anywhere = production.size * Table.full({"commodity": national.commodities}, 1)
    makers = output.shares("region", anywhere)
    by_output = makers * rates.use.pick(user="exports")
    sold = regional_rates.exports(
        inputs, by_output, output, rates.domestic.pick(user="exports"), record
    )
    exports = sold.table
    exported = exports * rates.domestic.pick(user="exports")
    export_margins = exports * rates.margins.pick(user="exports")
    supply = output - exported

    services = (-national.margins).positive()
    providers = {c["commodity"] for c in services.find(services.values > 0)}
    immobile = inputs.traits.immobile_in_trade
    for name in providers.intersection(immobile):
        if national.margins.pick(commodity=name).positive().total:
            fault = f'"{name}" both supplies and carries margins, so it cannot be immobile'
            raise refuse(setting("commodities.immobile_in_trade"), fault, "Take it off the list")

    def after_travel(purchases: Mapping[str, Purchase], margins: bool) -> dict[str, Purchase]:
        chosen = [name for name in immobile if (name in providers) == margins]
        return send_buyers(inputs, purchases, supply, rates.domestic, chosen, record)

    for name in ("margins", "product_taxes", "imports"):
        record.derive(
            STEP, name, "Each user's purchases in the market bear that user's national rate."
        )

    # Margins arise where goods are sold, so the goods find their markets before the margins do.
    purchases = after_travel(spending.purchases, margins=False)
    bought = _at_markets(inputs, purchases)
    margins, extra, targets = _margins(inputs, bought, rates, makers, record)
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
    user = Table.full({"region": inputs.regions.places, "user": (MARGINS,)}, 1)
    for margin in services.axes["margin"]:
        purchases[margin_purchase(margin)] = Purchase(
            routes.at_home(needed.pick(margin=margin)), user
        )
    purchases = after_travel(purchases, margins=True)

    bought = _at_markets(inputs, purchases)
    imports, by_user, imported = _imports(inputs, bought, rates, extra, record)
    tables = {
        "margins": margins,
        "product_taxes": _layer(bought * rates.taxes, national.tax_use is not None),
        "imports": imports,
        "exports": exports,
        "exported_output": exported,
        "re_exports": exports * rates.imports.pick(user="exports"),
        "export_margins": export_margins,
        "export_taxes": exports * rates.taxes.pick(user="exports"),
    }
    _note_exports(inputs, makers, by_output, exports, record)
    _note_markets(bought, national.as_users(production.use), record)
    demand = (bought * rates.domestic if by_user is None else by_user).sum("user")
    return Markets(purchases, tables, supply, demand, by_user, (*sold.targets, *targets, *imported))


def _basic(bought: Table, rates: Rates) -> Table:
    """Purchases at basic prices, by the national rates."""
    return bought * (rates.domestic + rates.imports)


def _margins(
    inputs: Inputs, bought: Table, rates: Rates, makers: Table, record: Record
) -> tuple[Table, Table | None, tuple[Totals, ...]]:
    """The table, and by market, commodity and user what regional rates add to national ones."""
    usual, by_user = bought * rates.margins, inputs.national.margin_use is not None
    if not (inputs.given("regional_margins") or inputs.project.margins.follow_output):
        return _layer(usual, by_user), None, ()
    split = regional_rates.margins(inputs, usual, _basic(bought, rates), makers, record)
    change = split.table - usual
    term = regional_rates.note(inputs, "margins", _layer(change, by_user), record)
    record.derive(STEP, "margins", "", term)
    sources = regional_rates.sources_of(inputs, "regional_margins")
    return marked(_layer(split.table, by_user), sources), change.sum("margin"), split.targets


def _imports(
    inputs: Inputs, bought: Table, rates: Rates, extra: Table | None, record: Record
) -> tuple[Table, Table | None, tuple[Totals, ...]]:
    """The table, and with regional rates each user's demand that it leaves for domestic output.

    `extra` margins come out of the basic value, of which imports keep their share.
    """
    usual, sources = bought * rates.imports, regional_rates.sources_of(inputs, "regional_imports")
    by_user = inputs.national.import_use is not None or any("user" in t.groups for t in sources)
    if extra is None and not sources:
        return _layer(usual, by_user), None, ()
    basic, prior = _basic(bought, rates), usual
    if extra is not None:
        basic -= extra
        prior -= extra * rates.imports.per(rates.domestic + rates.imports)
    split = regional_rates.imports(inputs, prior, basic, record)
    term = regional_rates.note(inputs, "imports", _layer(split.table - usual, by_user), record)
    record.derive(STEP, "imports", "", term)
    table = marked(_layer(split.table, by_user), sources)
    return table, basic - split.table, split.targets


def _note_exports(
    inputs: Inputs, makers: Table, by_output: Table, exports: Table, record: Record
) -> None:
    share = record.operand(
        "the region's share of the commodity's output", makers, sources=[figure("make")]
    )
    formula = EXPORTS * share
    record.derive(STEP, "exports", "Exports follow each region's output of the commodity.")
    if inputs.given("regional_exports"):
        formula += regional_rates.note(inputs, "exports", exports - by_output, record)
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
    final = record.operand(
        "the user's purchases in the market",
        bought.only("user", _FINAL),
        sources=map(figure, _FINAL_FLOWS),
    )
    net = record.operand(
        "inputs bought here from elsewhere, net",
        (bought - inputs).without("user", _FINAL),
        sources=[figure("business_purchases")],
    )
    market = final + figure("intermediate_use").rename(industry="user") + net
    for name, rate in (
        ("margins", MARGIN_RATE.unless(user=MARGINS)),
        ("product_taxes", TAX_RATE),
        ("imports", IMPORT_RATE),
    ):
        record.derive(STEP, name, "", (market * rate).over("user"))


def _at_markets(inputs: Inputs, purchases: Mapping[str, Purchase]) -> Table:
    """All purchases in the country, by market, commodity and user."""
    by_user: dict[str, Table] = {}
    for purchase in purchases.values():
        bought = purchase.at_markets()
        for user in bought.axes["user"]:
            own = bought.pick(user=user)
            by_user[user] = by_user[user] + own if user in by_user else own
    stacked = Table.stack("user", by_user).regroup("user", inputs.national.users)
    return stacked.without("region", [ABROAD])


def _layer(layer: Table, by_user: bool) -> Table:
    """Margins, taxes or imports by market. They keep their users where the source has them."""
    return layer if by_user else layer.sum("user")
