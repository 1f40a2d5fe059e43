"""Where the income from a shock arises, in which round, and in which industry."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from accounts import display
from accounts.index import AccountIndex
from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from accounts.problems import amount, listing, refuse
from geography.regions import ABROAD
from sam.analyse.disposable import SAVED, pools_of
from sam.analyse.effects.changes import Change
from sam.analyse.effects.choices import Choices
from sam.analyse.effects.circuit import RECEIVED, Circuit, in_rounds, names_of
from sam.analyse.effects.homes import Homes, pay_at_home
from sam.analyse.effects.injection import Injection, Targets
from sam.analyse.effects.leakages import leakages, table_leakages
from sam.analyse.effects.spending import Spending
from sam.analyse.effects.table_spending import TableSpending
from sam.analyse.input_output.table import IOTable
from sam.analyse.names import Names
from sam.result.quantities import JOBS
from sam.result.result import Result
from validation.subkinds import FACTORS, LABOUR, links_of

PAY_AT_HOME, JOBS_AT_HOME = "income_at_residence", "jobs_at_residence"


@dataclass(frozen=True, eq=False)
class Impact:
    """The effects of a shock. Money is in the table's own unit."""

    kind: str
    shock: Mapping[str, float]
    table: pd.DataFrame
    """The effects by region. For a SAM without kinds, by endogenous account."""

    leakages: pd.DataFrame
    """By channel: what `leaves` the place, what `returns`, the `net` of the two, and where the
    money is `in_the_end`, from all regions together. The last two each add up to the shock.
    For a SAM without kinds there is only the last, by exogenous account.
    """

    place: tuple[str, ...]
    """The regions of the accounts that were shocked."""

    notes: tuple[str, ...]
    total: pd.Series | None = None
    """With draws, the sum of `table` over its rows. Its ends are not the sums of theirs."""

    industries: pd.DataFrame | None = None
    """The effects at the place of work, by region and industry."""

    changes: tuple[str, ...] = ()
    """The shock in words."""

    basis: tuple[str, ...] = ()
    """Which of the usual variants the effects are."""

    units: Mapping[str, str] = field(default_factory=dict)
    """Of the measures that are no money."""

    names: Names = field(default_factory=Names)

    def _repr_html_(self) -> str:
        return display.card(
            f"Effects of a shock ({self.kind})",
            display.facts(self.shock),
            display.frame("Effects", self.table),
            display.frame("Leakages", self.leakages),
            display.lines("Notes", (*self.basis, *self.notes)),
        )


def impact(
    source: SAM | Result | IOTable, changes: Sequence[Change], choices: Choices, split: bool = False
) -> Impact:
    """Solve x = Ax + f once, for the extra receipts f of some accounts."""
    if isinstance(source, IOTable):
        found = _on_table(TableSpending(source, choices), changes, split)
    else:
        found = _on_sam(Spending(source, choices), changes, split)
    if len(found.place) < 2:
        return found
    text = f"The regions {listing(found.place)} are taken together as the place of the shock."
    return replace(found, notes=(*found.notes, text))


class _Rounds:
    """An exogenous account spends its shock once, in its usual shares. That `first` round goes on
    through the accounts that only pass money on, such as purchases on their way to a market.
    """

    def __init__(self, spending: Spending, shock: Injection) -> None:
        inside, rates = spending.endogenous, spending.rates
        self.spending, self.circuit, self.given = spending, spending.circuit(), shock.given
        self.conduits = _conduits(spending) & ~inside & (spending.totals != 0)
        self.followed = spending.has_subkind(*FACTORS) & self.conduits
        """The factors whose income is followed to its owners, who do not spend it."""

        self.first = self.given * ~inside
        self.first += spending.passed_on(self.conduits, self.first)
        self._start = self.given + spending.coefficients @ self.first
        self.bought: np.ndarray | float = 0.0
        if rates and shock.by_user:
            nothing = np.zeros(len(inside))
            by_user = [shock.by_user.get(user, nothing)[rates.markets] for user in rates.users]
            self.bought = np.column_stack(by_user)
            receivers, _, amounts = rates.payments(self.bought)
            self._start += np.bincount(receivers, amounts, len(inside))
        self.later = self._placed(self.circuit.solver.solve(self._start[inside]))

    def effects(self) -> pd.DataFrame:
        return self._measured(self.later, self.later)

    def early_effects(self) -> Iterator[pd.DataFrame]:
        """A consumer that is shocked spends directly. What it then earns, it keeps."""
        circuit, inside = self.circuit, self.spending.endogenous
        given, consumers = self.given[inside], circuit.roles.consumers
        start = self._start[inside] + circuit.coefficients @ (given * consumers)
        for solver in circuit.early_solvers():
            received = solver.solve(start)
            yield self._measured(
                *map(self._placed, (received, np.where(consumers, given, received)))
            )

    def leakages(self, home: np.ndarray) -> pd.DataFrame:
        spending, inside, followed = self.spending, self.spending.endogenous, self.followed
        return (
            leakages(spending, home, self.first, inside | self.conduits, self.bought)
            + leakages(spending, home, self.later, inside | followed)
            + leakages(spending, home, spending.passed_on(followed, self.later), followed)
        )

    def _placed(self, endogenous: np.ndarray) -> np.ndarray:
        every = np.zeros(len(self.given))
        every[self.spending.endogenous] = endogenous
        return every

    def _measured(self, received: np.ndarray, spent: np.ndarray) -> pd.DataFrame:
        spending = self.spending
        effects = spending.measures.mul(self.first + spent, axis="index")
        if RECEIVED in effects:
            effects[RECEIVED] = spending.measures[RECEIVED] * (self.first + received)
        if "income" in effects:
            earned = self.first + spent + spending.passed_on(self.followed, spent)
            at = effects.columns.get_loc("income") + 1
            effects.insert(at, PAY_AT_HOME, pay_at_home(spending, earned))
        return effects


def _on_sam(spending: Spending, changes: Sequence[Change], split: bool) -> Impact:
    sam, inside, result = spending.sam, spending.endogenous, spending.result
    accounts, unit = sam.accounts, result.description.unit if result else None
    if split and not accounts.typed:
        raise refuse("the SAM", "its industries are not known", "Give a mapping with --mapping")
    jobs = spending.measures[JOBS].to_numpy() if JOBS in spending.measures else None
    targets = Targets(
        accounts, spending.totals, jobs, spending.elsewhere, spending.names, unit, sam
    )
    shock = targets.injection(changes)
    rounds = _Rounds(spending, shock)
    spent = rounds.first + rounds.later
    notes = list(targets.doubts(shock.given, spent))
    if shock.given.any() and not spent[inside].any():
        notes.append(
            "None of the shock reaches an endogenous account, so it has no effects on them."
        )
    notes += [*spending.odd_shares((shock.given != 0) & ~inside), *spending.notes]
    if not accounts.typed:
        labels = accounts.labels.rename("account")
        table = pd.DataFrame({"effect": spent}, labels)[inside]
        ends = pd.DataFrame({"in_the_end": spending.shares @ spent}, labels)[~inside]
        return _impact(rounds.circuit, shock, table, None, ends, (), notes)

    effects = [*(rounds.early_effects() if split else ()), rounds.effects()]
    table, industries, homes = _by_place(spending, effects)
    place = tuple(dict.fromkeys(np.asarray(accounts.region, dtype=object)[shock.shocked]))
    ways = rounds.leakages(accounts.region.isin(place))

    def difference(other: Spending) -> str:
        own, pooled = _Rounds(other, shock).effects()["output"].sum(), table["output"].sum()
        return f"the effect on output is {amount(own)} and not {amount(pooled)}"

    notes += [*homes, *spending.pooling(difference)]
    if spending.has_subkind(*FACTORS).any() and not spending.has_subkind(*LABOUR).any():
        ways = ways.drop("commuting").rename({"capital_income": "factor_income"})
        notes.append("Commuting is part of factor_income, because no factor is marked as labour.")
    if not spending.has_subkind("household")[inside].any():
        notes.append(
            "Households do not spend the income that the shock brings about, so none of that leaves"
            ' by shopping or tourism. The kinds "type2" and "sam" follow it further.',
        )
    found = _impact(rounds.circuit, shock, table, industries, ways, place, notes)
    return replace(found, names=spending.names)


def _by_place(
    spending: Spending, effects: list[pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Effects by account as tables by region and by industry, with notes on the homes of jobs."""
    accounts, notes = spending.sam.accounts, []
    regions = pd.Index(np.asarray(accounts.region, dtype=object), name="region")
    industry = accounts.of_kind("activity")
    tables = [own.groupby(regions, sort=False).sum() for own in effects]
    if JOBS in spending.measures and "income" in spending.measures:
        homes = Homes(spending)
        for own in tables:
            jobs = homes.of(own[JOBS])
            at_home = jobs.drop(ABROAD).reindex(own.index, fill_value=0.0)
            own.insert(own.columns.get_loc(JOBS) + 1, JOBS_AT_HOME, at_home)
        notes.append(homes.method(tables[-1][JOBS]))
        if jobs[ABROAD]:
            count = amount(abs(jobs[ABROAD]))
            notes.append(f"Jobs by home leave out {count} whose holders live abroad.")
    table = _with_rounds(tables)

    at_work = [own.drop(columns=[PAY_AT_HOME, RECEIVED], errors="ignore") for own in effects]
    kept = (industry & ~spending.elsewhere) | at_work[-1].any(axis="columns").to_numpy()
    item = np.where(industry, np.asarray(accounts.item, dtype=object), "")
    pairs = [regions[kept], pd.Index(item[kept], name="industry")]
    industries = _with_rounds([own[kept].groupby(pairs, sort=False).sum() for own in at_work])
    return table[table.index.isin(regions[kept]) | table.any(axis=1)], industries, notes


def _on_table(spending: TableSpending, changes: Sequence[Change], split: bool) -> Impact:
    table, circuit, size = spending.table, spending.circuit(), len(spending.output)
    regions, items = (list(map(str, table.sectors.get_level_values(level))) for level in (0, 1))
    accounts = AccountIndex.of(["activity"] * size, regions, items)
    accounts = replace(accounts, names=pd.Index(names_of(table.sectors), dtype=object))
    jobs = circuit.measures[JOBS].to_numpy()[:size] if JOBS in circuit.measures else None
    targets = Targets(accounts, spending.output, jobs, ~spending.inside, Names(), table.unit)
    shock = targets.injection(changes)
    start = np.pad(shock.given, (0, len(circuit.labels) - size))
    solvers = [*(circuit.early_solvers() if split else ()), circuit.solver]
    spent = [solver.solve(start) for solver in solvers]
    effects = _with_rounds([circuit.measures.mul(own, axis="index")[:size] for own in spent])
    industries = effects.set_axis(table.sectors.set_names(["region", "industry"]))[spending.inside]
    shocked = np.unique(spending.regions[shock.shocked])
    ways = table_leakages(spending, circuit, np.isin(circuit.regions, shocked), spent[-1])
    notes = [*targets.doubts(shock.given, spent[-1][:size]), *circuit.notes]
    by_region = industries.groupby("region", sort=False).sum()
    return _impact(
        circuit, shock, by_region, industries, ways, tuple(spending.places[shocked]), notes
    )


def _impact(
    circuit: Circuit,
    shock: Injection,
    table: pd.DataFrame,
    industries: pd.DataFrame | None,
    ways: pd.DataFrame,
    place: tuple[str, ...],
    notes: list[str],
) -> Impact:
    return Impact(
        circuit.kind,
        shock.amounts,
        table,
        ways,
        place,
        tuple(notes),
        industries=industries,
        changes=tuple(shock.words),
        basis=circuit.basis,
        units={**circuit.units, **({JOBS_AT_HOME: JOBS} if JOBS_AT_HOME in table else {})},
    )


def _with_rounds(effects: list[pd.DataFrame]) -> pd.DataFrame:
    """The last holds the whole effects. Any before it hold those of the early rounds."""
    return effects[-1].join(in_rounds(*effects)) if len(effects) > 1 else effects[-1]


def _conduits(spending: Spending) -> np.ndarray:
    """A mask of the accounts that stand between a payer and whoever the money is meant for."""
    sam, subkind = spending.sam, spending.has_subkind
    capital = sam.accounts.of_kind("capital")
    assets = capital & np.asarray(sam.accounts.item != "") & ~(links_of(sam) @ ~capital)
    pools = sam.accounts.of_kind("distribution") & subkind("property_income", "transfer")
    pools &= ~pools_of(sam, "D.5", *SAVED.values())
    return np.asarray(subkind(*PURCHASES, "component", "export", *FACTORS) | assets | pools)
