"""A build by maximum entropy: it takes the place of every step between production and the audit."""

from dataclasses import replace

import numpy as np

from accounts.national import ASSETS, National
from accounts.problems import Problems, amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from sam.build.controls import national_controls, regional_controls
from sam.build.maximum_entropy_accounts import STEP, accounts
from sam.build.produce import Production, produce
from sam.build.regionalise import cell_codes, figure_of_cells
from sam.estimate.maximum_entropy import Economy, regionalise, tables_of
from sam.estimate.maximum_entropy.data import FINAL_USERS
from sam.project.roles import PRODUCTION_KEYS
from sam.project.settings import Project, setting
from sam.read.inputs import Inputs
from validation.controls import Control

KEY = "investment_key"
_SOURCES = (
    *("supply", "use", "domestic_use", "import_use", "buyer_taxes", "value_added"),
    *(*PRODUCTION_KEYS, KEY),
)
_SECTIONS = (
    *("format_version", "name", "year", "unit", "data", "regions", "boundaries", "concordances"),
    *("sources", "waivers", "downloads", "national", "maximum_entropy"),
)
_MERGED = {
    **dict.fromkeys(ASSETS, "investment"),
    "npish": "households",
    "central_government": "government",
    "visitors": "exports",
}


def check(project: Project) -> None:
    """Refuse what the method would otherwise leave out unseen, or a key that only it uses."""
    problems, national = Problems(), project.national
    given = [role for role, sources in project.sources.items() if sources]
    if project.maximum_entropy is None:
        if KEY in given:
            fault = "only the method of maximum entropy uses it"
            raise refuse(setting(f"sources.{KEY}"), fault, "Remove it, or add [maximum_entropy]")
        return

    def report(where: str, fault: str, remedy: str = "Remove it") -> None:
        problems.add(setting(where), f"maximum entropy {fault}", remedy)

    if national.layout != "symmetric":
        report("national.layout", "needs a symmetric table", "Give one, or use the other methods")
    if national.margins or national.product_taxes:
        remedy = "Give use at basic prices, with taxes in [sources.buyer_taxes]"
        report("national", "takes no margins or taxes by commodity", remedy)
    if project.regions.extra_regio:
        report("regions.extra_regio", "needs households in every region", "Merge it into a region")
    for role in (role for role in given if role not in _SOURCES):
        report(f"sources.{role}", "cannot meet this source")
    if "regional_output" in given and {"regional_value_added", "regional_gdp"}.intersection(given):
        report("sources", "splits output and value added by one key", "Give only one of them")
    for name, field in Project.model_fields.items():
        if name not in _SECTIONS and getattr(project, name) != field.default:
            report(name, "does not use these settings", "Remove the section")
    problems.raise_any()


def build(
    inputs: Inputs, published: National, record: Record
) -> tuple[dict[str, SparseTable], tuple[Control, ...]]:
    """The tables of the result, and the controls that they are tested against."""
    settings = inputs.project.maximum_entropy
    assert settings is not None
    if inputs.marks:
        fault = "maximum entropy cannot protect confidential figures in its detailed tables"
        raise refuse(inputs.marks[0].where, fault, "Merge them away in the project file")
    production = produce(inputs, record)
    economy = _economy(inputs, production, record)
    benchmark = regionalise(economy, settings)
    details = {name: SparseTable.from_dense(t) for name, t in tables_of(economy, benchmark).items()}
    tables = accounts(inputs, production, benchmark, settings.labour_income_tax, record)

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
    controls = (*national_controls(inputs, merged), *regional_controls(inputs, production.targets))
    return tables | details, tuple(control for control in controls if len(control.figures))


def _merged(national: National, into: dict[str, str]) -> National:
    def merge(table: Table) -> Table:
        return table.regroup("user", national.users, {u: into.get(u, u) for u in national.users})

    return replace(
        national,
        use=merge(national.use),
        buyer_taxes=merge(national.buyer_taxes),
        import_use=national.import_use and merge(national.import_use),
    )


def _economy(inputs: Inputs, production: Production, record: Record) -> Economy:
    spent = abs(inputs.national.use).by("user")
    for user, into in _MERGED.items():
        if user != into and spent.at(user=user):
            record.assume(STEP, f"The final use {user} is counted with {into}.")
    national = _merged(inputs.national, _MERGED)
    users, regions = (*national.industries, *FINAL_USERS), inputs.regions.codes
    imported = national.import_use or _imports_by_user(national, record)
    use = Table.stack("source", {"domestic": national.use - imported, "imported": imported})
    key = _investment_key(inputs, production, record)
    invested = national.use.pick(user="investment").total
    return Economy(
        use=use.take("user", users).transpose("source", "commodity", "user"),
        taxes=national.buyer_taxes.take("user", users),
        make=production.make.take("region", regions),
        factors=national.factors,
        production_taxes=national.production_taxes.by("industry"),
        investment=(key.per(key.total) * (invested or 1.0)).take("region", regions),
        labour=inputs.traits.labour,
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


def _investment_key(inputs: Inputs, production: Production, record: Record) -> Table:
    """By region and investing industry. A coarse figure is divided by value added."""
    added = abs(production.factors.sum("factor") + production.production_taxes.sum("tax"))
    added = added.transpose("region", "industry").marked(Status.MODELLED)
    if not inputs.given(KEY):
        record.assume(STEP, "No source gives investment by industry: it follows value added.")
        return added
    totals, *others = (own.by_region(inputs.regions) for own in inputs.totals[KEY])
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
