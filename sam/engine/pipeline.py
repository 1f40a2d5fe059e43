"""The steps of a build, in order.

read(project, store) -> inputs      compute(inputs) -> tables      finish(inputs, tables) -> result
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from accounts.catalogue import TABLES
from accounts.problems import refuse
from accounts.record import Balancing, Record
from accounts.sparse import SparseTable
from accounts.table import Table
from sam.engine.close import institutions
from sam.engine.close.balancing import balance
from sam.engine.close.memoranda import Visitors, memoranda
from sam.engine.close.net_imports import net_imports
from sam.engine.close.rules import declared_controls, regional_controls
from sam.engine.close.step import close
from sam.engine.earn.step import Income, earn, resident_shares
from sam.engine.flows.purchase import Purchase
from sam.engine.maximum_entropy.step import by_maximum_entropy
from sam.engine.national import operands
from sam.engine.national.balancing import as_published, balance_national
from sam.engine.national.reconcile import reconcile
from sam.engine.people.step import people
from sam.engine.produce.step import Production, produce
from sam.engine.satellites import satellites
from sam.engine.spend.market_place import carried_home
from sam.engine.spend.step import Spending, spend
from sam.engine.trade.markets import CommodityMarkets
from sam.engine.trade.step import trade
from sam.engine.value.step import value
from sam.inputs import Inputs
from sam.inputs.samples import Sample
from sam.noise import Estimated, Noise
from sam.partitions import Workers
from sam.project.settings import Project, setting
from sam.result.quantities import JOBS, Quantity
from sam.result.tables import TRADE, Tables
from validation.controls import Control
from validation.households import Memorandum


@dataclass(frozen=True)
class Computed:
    tables: Tables
    controls: tuple[Control, ...]
    record: Record
    population: Table | None = None
    """Each region's share of residents, if a source gives them."""

    memorandum: Memorandum = field(default_factory=Memorandum)
    balancing: Balancing | None = None
    errors: Mapping[str, SparseTable] | None = None
    fitted: Mapping[str, Estimated] = field(default_factory=dict)
    """The fitted parameters with their errors, for draws."""

    quantities: Mapping[str, Quantity] = field(default_factory=dict)


def compute(
    inputs: Inputs,
    *,
    lineage: bool = True,
    noise: Noise | None = None,
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Computed:
    """The tables of a SAM. It touches no file, and leaves the inputs as they are.

    Without the `lineage`, no cell can be explained. With `workers`, trade is made and kept there.
    With `noise`, the models and keys have the errors of one draw.
    """
    project, read, record = inputs.project, inputs.national, Record(explains=lineage)
    published, spreads = balance_national(read, project, record)
    inputs = replace(inputs, national=reconcile(published, record), noise=noise or Noise())
    operands.keep(read, inputs.national, project, record)
    if project.maximum_entropy:
        progress("Regionalising by maximum entropy")
        tables, controls = by_maximum_entropy(inputs, published, record)
        return Computed(Tables.of(_filled(tables)), _with_figures(controls), record)

    progress("Producing: output, inputs and value added by region")
    production = produce(inputs, record)
    residents = resident_shares(
        production.size, inputs.by_region("population"), inputs.regions, Record()
    )
    sizes = (production.size + residents).array("region")
    inputs = replace(inputs, geography=inputs.geography.sized(sizes, project.regions.own_distance))
    progress("Earning: income from workplace to home")
    income = earn(inputs, production, record)
    progress("Spending: shopping, tourism and other purchases")
    inputs, at_market = carried_home(inputs, partial(_trial, production, income), record)
    spending = spend(inputs, production, income, record)
    if at_market:
        others = (own for own in spending.targets if own.role != at_market[0].role)
        spending = replace(spending, targets=(*others, *at_market))
    progress("Valuing: margins, taxes and foreign trade")
    markets = value(inputs, production, spending, record)
    progress("Trading: flows between regions")
    tables = close(inputs, production, income, spending, markets, record)
    population, memorandum = income.population, income.memorandum
    each = CommodityMarkets(
        inputs.geography,
        inputs.national,
        production,
        markets,
        spending.rates.domestic,
        population,
        inputs.flows.get("trade_links"),
    )
    sales = trade(inputs, each, record, workers)

    targets = (*production.targets, *income.targets, *spending.targets, *markets.targets)
    labour, size = inputs.traits.labour, production.size
    quantities = people(inputs, production.factor_payments, income, record)
    visitors = Visitors.of(spending, markets.purchases)
    del production, income, spending, markets, each
    targets += net_imports(inputs.by_region("regional_net_imports"), tables, size, labour, record)
    national = declared_controls(published, project.national, inputs.flows, labour)
    controls = _with_figures([*national, *regional_controls(targets, labour)])
    balanced, sales, moves, errors = balance(inputs, tables, sales, controls, record, progress)
    del tables
    controls += as_published(read, spreads, project.national, labour)
    divided = institutions.divide(dict(balanced), inputs.institutions.types, inputs.regions, record)
    whole, fitted = Tables(_filled(divided), sales), inputs.noise.fitted
    quantities |= memoranda(inputs, visitors, whole, quantities.get(JOBS), record)
    quantities |= satellites(inputs, whole, quantities, record)
    return Computed(
        whole, controls, record, population, memorandum, moves, errors, fitted, quantities
    )


def _trial(
    production: Production, income: Income, inputs: Inputs
) -> tuple[Spending, Mapping[str, Purchase]]:
    spending = spend(inputs, production, income, Record(explains=False))
    return spending, value(inputs, production, spending, Record(explains=False)).purchases


def check_fit_for_workers(project: Project, samples: Sequence[Sample]) -> None:
    """Refuse on a cluster what needs the whole trade table in one process."""
    needs = {
        "maximum_entropy": project.maximum_entropy,
        "balancing.standard_errors": project.balancing.standard_errors,
        "rules": any(rule.binds for rule in project.rules),
        **{f"sources.{sample.role}": True for sample in samples if sample.flow == TRADE},
    }
    if name := next((name for name, asked in needs.items() if asked), None):
        fault = "it needs the whole trade table in one process"
        raise refuse(setting(name), fault, "Remove it, or build without --scheduler")


def _filled(tables: Mapping[str, SparseTable]) -> dict[str, SparseTable]:
    """The tables that have cells, in the order of their declarations, whose axes they must have."""
    for name, table in tables.items():
        spec = TABLES[name]
        assert set(spec.axes) <= set(table.axes) <= set(spec.possible_axes), (name, *table.axes)
    return {name: tables[name] for name in TABLES if len(tables.get(name, ()))}


def _with_figures(controls: Sequence[Control]) -> tuple[Control, ...]:
    return tuple(control for control in controls if len(control.figures))
