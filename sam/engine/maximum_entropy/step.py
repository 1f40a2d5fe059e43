"""The national table split by maximum entropy, with the controls that it is tested against."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from accounts.national import ASSETS, National
from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from sam.engine.close.rules import declared_controls, regional_controls
from sam.engine.fitting.regionalise import cell_codes, figure_of_cells
from sam.engine.maximum_entropy import STEP
from sam.engine.maximum_entropy.accounts import accounts
from sam.engine.produce.step import Production, produce
from sam.estimate.maximum_entropy import Economy, regionalise, tables_of
from sam.estimate.maximum_entropy.data import FINAL_USERS
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.project.settings import setting
from validation.controls import Control

KEY = "investment_key"
_MERGED = {
    **dict.fromkeys(ASSETS, "investment"),
    "npish": "households",
    "central_government": "government",
    "visitors": "exports",
}


def by_maximum_entropy(
    inputs: Inputs, published: National, record: Record
) -> tuple[dict[str, SparseTable], tuple[Control, ...]]:
    """The tables of the result, and the controls that they are tested against."""
    settings = inputs.project.maximum_entropy
    assert settings is not None
    if inputs.marks:
        fault = "maximum entropy cannot protect confidential figures in its detailed tables"
        raise refuse(inputs.marks[0].where, fault, "Merge them away in the project file")
    production = produce(inputs, record)
    economy = _economy(
        inputs.national,
        production,
        inputs.by_region(KEY),
        inputs.traits.labour,
        inputs.regions.codes,
        record,
    )
    benchmark = regionalise(economy, settings)
    details = {name: SparseTable.from_dense(t) for name, t in tables_of(economy, benchmark).items()}
    tables = accounts(
        production, inputs.traits.labour, benchmark, settings.labour_income_tax, record
    )

    columns = {name: own.flows.by("commodity") for name, own in benchmark.buyers.items()}
    inputs_now = benchmark.production.flows.by("commodity", "industry").rename(industry="user")
    before = economy.use.sum("source")
    gaps = [inputs_now - before.take("user", inputs_now.axes["user"])]
    gaps += [columns[user] - before.pick(user=user) for user in FINAL_USERS]
    moved, largest = sum(abs(g).total for g in gaps), max(abs(g).values.max() for g in gaps)
    if moved > 1e-9 * abs(before).total:
        text = (
            f"Local and border flows, and the RAS after them, move national cells of use by "
            f"{amount(moved)} in all and by {amount(largest)} at most. Output, imports and each "
            "buyer's total are kept. The identity national_tables fails unless it is waived."
        )
        record.adjust(STEP, text, moved)

    governments = ("government", "central_government")
    merged = _merged(published, _MERGED | dict.fromkeys(governments, "central_government"))
    controls = (
        *declared_controls(merged, inputs.project.national, {}, inputs.traits.labour),
        *regional_controls(production.targets, inputs.traits.labour),
    )
    return tables | details, controls


def _merged(national: National, into: dict[str, str]) -> National:
    def merge(table: Table) -> Table:
        return table.regroup("user", national.users, {u: into.get(u, u) for u in national.users})

    return replace(
        national,
        use=merge(national.use),
        buyer_taxes=merge(national.buyer_taxes),
        import_use=national.import_use and merge(national.import_use),
    )


def _economy(
    national: National,
    production: Production,
    keys: Sequence[RegionalTotals],
    labour: tuple[str, ...],
    regions: tuple[str, ...],
    record: Record,
) -> Economy:
    spent = abs(national.use).by("user")
    for user, into in _MERGED.items():
        if user != into and spent.at(user=user):
            record.assume(STEP, f"The final use {user} is counted with {into}.")
    national = _merged(national, _MERGED)
    users = (*national.industries, *FINAL_USERS)
    imported = national.import_use or _imports_by_user(national, record)
    use = Table.stack("source", {"domestic": national.use - imported, "imported": imported})
    key = _investment_key(production, keys, record)
    invested = national.use.pick(user="investment").total
    return Economy(
        use=use.take("user", users).transpose("source", "commodity", "user"),
        taxes=national.buyer_taxes.take("user", users),
        make=production.make.take("region", regions),
        factors=national.factors,
        production_taxes=national.production_taxes.by("industry"),
        investment=(key.per(key.total) * (invested or 1.0)).take("region", regions),
        labour=labour,
    )


def _imports_by_user(national: National, record: Record) -> Table:
    at_home = national.use.without("user", ["exports"])
    total = at_home.by("commodity")
    kept = national.imports.minimum(total.positive())
    if national.imports.values.any():
        text = "No source gives imports by user, so all users in the country import the same share."
        record.assume(STEP, f"{text} Only what exceeds their use is re-exported.")
    again = (national.imports - kept) * mask("user", national.users, ["exports"])
    return (at_home * kept.per(total) + again).marked(Status.MODELLED)


def _investment_key(
    production: Production, keys: Sequence[RegionalTotals], record: Record
) -> Table:
    """By region and investing industry. A coarse figure is divided by value added."""
    added = abs(production.value_added).transpose("region", "industry").marked(Status.MODELLED)
    if not keys:
        record.assume(STEP, "No source gives investment by industry: it follows value added.")
        return added
    totals, *others = keys
    if others:
        raise refuse(setting(f"sources.{KEY}"), "it has several parts", "Give one table")
    figure = figure_of_cells(totals.figures, totals.groups, added.axes, cell_codes(added))
    figure = figure.reshape(added.values.shape)
    if lacking := added.find((figure < 0) & (added.values > 0)):
        cells = listing(f"{cell['industry']} in {cell['region']}" for cell in lacking)
        raise refuse(totals.file, f"it has no investment for {cells}", "Add the figures")
    values = np.append(0.0, totals.figures["value"].to_numpy(float))
    if values.min() < 0 or not values.any():
        raise refuse(totals.file, "its figures are negative or all zero", "Correct them")
    group = figure + 1
    weights = np.where(np.bincount(group.ravel(), added.values.ravel())[group], added.values, 1.0)
    return Table(
        values[group] * weights / np.bincount(group.ravel(), weights.ravel())[group], added.axes
    )
