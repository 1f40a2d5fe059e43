"""The draws of a build, as the figures by region that its result keeps."""

from collections.abc import Callable, Iterator

import pandas as pd

from accounts.problems import NoSolutionError, listing
from accounts.projection import project
from accounts.record import Note
from sam.analyse.disposable import with_disposable_income
from sam.engine.draws import STEP
from sam.engine.draws.run import run
from sam.engine.pipeline import Computed
from sam.inputs import Inputs
from sam.noise import Signals
from sam.partitions import Workers
from sam.result.draws import Draws, Sampling, doubts_of
from validation.audit import Auditor
from validation.balances import regional_balances
from validation.findings import Outcome
from validation.households import household_accounts
from validation.identities import IDENTITIES
from validation.ledger import Per
from validation.regional import Books, accounts_of
from validation.terms import Scope, receipts

_TESTED = ("account_balance", "national_tables", "regional_accounts")
"""In a build's own tables, the other identities follow from these."""

_SALES = receipts("product").within(Scope.INTERREGIONAL)


def draws_of(
    inputs: Inputs,
    plain: Computed,
    count: int,
    seed: int,
    workers: Workers | None,
    progress: Callable[[str], None],
) -> tuple[Draws, list[Note]]:
    """Also what a reader of the intervals must know."""
    figures = figures_of(inputs, plain)
    outcomes = run(inputs, plain.fitted, figures_of, count, seed, workers, progress)
    # A region may lack an account in some draws, and then has none of its payments.
    drawn = {
        number: own.reindex_like(figures).fillna(figures * 0)
        for number, own in outcomes.found.items()
    }
    signals = pd.concat(
        {n: _by_region(own, figures.index, inputs) for n, own in outcomes.signals.items()},
        names=["draw", "region"],
    )
    signals = signals.loc[:, signals.any()].fillna(0.0)
    felt = {name.partition("|")[0] for name in signals}
    sampling = Sampling(
        asked=count,
        seed=seed,
        failures=dict(outcomes.failures),
        causes={name: cause for name, cause in outcomes.causes.items() if name in felt},
    )
    draws = Draws(sampling, pd.concat({0: figures} | drawn, names=["draw", "region"]), signals)
    texts = (*doubts_of(count, sampling.failures), *_left_out(inputs))
    return draws, [Note("warning", STEP, text) for text in texts]


def figures_of(inputs: Inputs, computed: Computed) -> pd.DataFrame:
    """By region: the balances, the other accounts and a few more, from tables that balance."""
    auditor = audited(inputs, computed)
    ledger, core = auditor.ledger, auditor.sam
    balances = with_disposable_income(regional_balances(ledger, complete=True), core)
    figures = balances.join(household_accounts(core, {}, 1.0, computed.memorandum))
    for account in accounts_of(_books(inputs, computed, auditor, balances)).values():
        if not isinstance(account, str):
            own = account.sums.drop(columns=[*figures, "population"], errors="ignore")
            figures = figures.join(own, how="outer").reindex(
                figures.index.union(own.index, sort=False)
            )
    sales = ledger.form(_SALES, Per.REGION)
    pay = computed.tables["factor_payments"]
    pay_by_region = pay.select(pay.at("factor", inputs.traits.labour)).by("region")
    return figures.assign(
        sales_to_other_regions=pd.Series(sales.matrix @ ledger.lines.net, sales.labels),
        pay_at_workplace=pd.Series(pay_by_region.values, pay_by_region.axes["region"]),
    )


def _books(inputs: Inputs, computed: Computed, auditor: Auditor, balances: pd.DataFrame) -> Books:
    roles = list(filter(inputs.given, inputs.project.sources))
    counts = {name: own.table for name, own in computed.quantities.items() if not own.satellite}
    return Books(auditor.sam, computed.tables.others, counts, balances, roles)


def audited(inputs: Inputs, computed: Computed) -> Auditor:
    """Raises `NoSolutionError` if the tables miss an identity."""
    tables, traits = computed.tables, inputs.traits
    split = tables.split_sam(traits, lambda: project(tables, traits))
    auditor = Auditor(split, 0.0, tables, computed.controls, waivers=inputs.waivers)
    for identity in (own for own in IDENTITIES if own.name in _TESTED):
        if auditor.check(identity).status is Outcome.FAILED:
            raise NoSolutionError(f"The identity {identity.name} fails.")
    return auditor


def _left_out(inputs: Inputs) -> Iterator[str]:
    absent = [flow for flow in ("commuting", "shopping", "tourism") if flow not in inputs.flows]
    if absent and inputs.geography.costs is None and len(inputs.regions.inhabited) > 1:
        yield (
            f"Without costs or a map there is no {listing(absent)} between regions, and the "
            "intervals leave that error out. Give the regions' coordinates."
        )


def _by_region(signals: Signals, regions: pd.Index, inputs: Inputs) -> pd.DataFrame:
    """A column for each, called `cause|channel`. Those of areas are added up."""
    region_of, position = inputs.regions.region_of, {code: n for n, code in enumerate(regions)}
    columns: dict[str, list[float]] = {}
    for (cause, channel), change in signals.items():
        if isinstance(change, pd.Series):
            column = [0.0] * (len(regions) + 1)
            for label, value in change.items():
                column[position.get(region_of.get(str(label), label), -1)] += value
            columns[f"{cause}|{channel}"] = column[:-1]
        else:
            columns[f"{cause}|{channel}"] = [change] * len(regions)
    return pd.DataFrame(columns, regions)
