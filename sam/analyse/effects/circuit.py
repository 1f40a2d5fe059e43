"""The endogenous accounts of a SAM or an input-output table, and what is measured on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import translate
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array, issparse

from accounts.kinds import INSTITUTIONS, KINDS
from accounts.matrix import SAM
from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from sam.analyse.effects.jobs import NO_JOBS, jobs_per_unit
from sam.analyse.input_output.table import IOTable
from sam.analyse.leontief import Matrix, Solver
from sam.read.small_table import SmallTable
from validation.subkinds import FACTORS, LABOUR, SUBKINDS, links_of, subkinds_of

TITLES = {"type1": "Type I", "type2": "Type II", "sam": "SAM"}

_PRODUCTION = ("activity", "sector", "business_purchase", "market", "margin", "product")
_HOUSEHOLDS = ("household", "component", "household_purchase", "tourist_purchase")
_PRIVATE = ("firm", "npish", "npish_purchase", "property_income")
_ENDOGENOUS = {
    "type1": _PRODUCTION,
    "type2": (*_PRODUCTION, *LABOUR, *_HOUSEHOLDS),
    "sam": (*_PRODUCTION, *FACTORS, *_HOUSEHOLDS, *_PRIVATE),
}
_FLOW = (
    *("margin", "market", "product", "activity", "factor_demand", "factor_market"),
    *("factor_supply", "firm", "distribution", "household", "npish", "component"),
)
"""The order in which money mostly passes through the kinds. The purchase accounts follow."""

_CANCELLED = 1e-12
"""A total this small against the cells that make it up is zero."""

_MAP = "Give a mapping with each account's kind, region and item"
_NO_PAY = "There are no effects on income, because nothing in the table is marked as labour."


@dataclass(frozen=True, eq=False)
class Circuit:
    """Accounts that spend what they receive in fixed shares."""

    kind: str
    labels: pd.Index
    regions: np.ndarray
    """A code for each account's region."""

    coefficients: Matrix
    measures: pd.DataFrame
    """By account, how much of each measure comes with one unit that it receives."""

    shown: np.ndarray
    """A mask of the accounts whose multipliers are asked for."""

    notes: tuple[str, ...]
    stages: np.ndarray | None = None

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.coefficients, _names(self.labels), self.stages)


class Spending:
    """A SAM in which each account pays fixed shares of its total, with the endogenous ones marked.

    The total is the column's, so that the shares add up to one even where the SAM does not balance.
    """

    def __init__(
        self, sam: SAM, kind: str, endogenous: Sequence[str], jobs: SmallTable | None
    ) -> None:
        self.sam, self.kind = sam, _checked(kind)
        self._subkinds = subkinds_of(sam)
        self._groups = self._stated(endogenous)
        if self._groups:
            self.kind = "sam"
        size = len(sam.accounts)
        totals = np.bincount(sam.columns, sam.values, size)
        self._gross = np.bincount(sam.columns, np.abs(sam.values), size)
        self.totals = np.where(np.abs(totals) <= _CANCELLED * self._gross, 0.0, totals)
        shares = sam.values * _reciprocal(self.totals)[sam.columns]
        self.shares = csr_array((shares, sam.columns, sam.matrix.indptr), shape=(size, size))
        chosen = np.any([*self._groups.values()], 0) if self._groups else self._default()
        self.endogenous: np.ndarray = chosen & (self.totals != 0)
        if not self.endogenous.any():
            raise refuse("--endogenous", "none of these accounts pays anything", "Choose others")
        self.measures = self._measures(jobs)
        self.notes = tuple(self._notes(chosen))

    def has_subkind(self, *subkinds: str) -> np.ndarray:
        return np.isin(SUBKINDS, subkinds)[self._subkinds]

    def circuit(self) -> Circuit:
        accounts, at = self.sam.accounts, np.flatnonzero(self.endogenous)
        rank = np.array([_FLOW.index(kind) if kind in _FLOW else len(_FLOW) for kind in KINDS])
        shown = self.endogenous if self.kind == "sam" else accounts.of_kind("activity")
        return Circuit(
            self.kind,
            accounts.labels[at].rename("account"),
            accounts.region.codes[at],
            self.shares[at][:, at],
            self.measures.iloc[at],
            shown[at],
            self.notes,
            rank[accounts.kind.codes[at]] if accounts.typed else None,
        )

    def odd_shares(self, spenders: np.ndarray) -> Iterator[str]:
        """Notes on those of some accounts whose shares may mislead."""
        accounts, totals = self.sam.accounts, self.totals
        labels, industry = accounts.labels, accounts.of_kind("activity")
        if (thin := spenders & ~industry & (self._gross > 20 * np.abs(totals))).any():
            yield (
                "The payments of these accounts all but cancel, so their shares are very large:"
                f" {listing(labels[thin])}."
            )
        spends = ~self.has_subkind("capital") @ self.shares
        if (over := spenders & self.has_subkind(*INSTITUTIONS) & (spends > 1 + 1e-9)).any():
            cases = (f"{labels[at]} ({spends[at]:.3g})" for at in np.flatnonzero(over))
            yield f"Saving is negative, so more than each extra unit is spent, in {listing(cases)}."

    def _stated(self, endogenous: Sequence[str]) -> dict[str, np.ndarray]:
        """The accounts of each kind, label or pattern that was given."""
        accounts, problems = self.sam.accounts, Problems()
        if endogenous and self.kind == "type2":
            fault = "type II has its own endogenous accounts"
            raise refuse("--endogenous", fault, 'Leave them out, or choose the kind "sam"')
        groups = {}
        for text in _several(endogenous):
            groups[text] = accounts.of_kind(text) | _matching(accounts.labels, text)
            if not groups[text].any():
                known = [*accounts.kind.dropna().unique(), *accounts.labels]
                remedy = did_you_mean(text, known, f"The accounts are {listing(accounts.labels)}")
                problems.add("--endogenous", f'no account has the kind or label "{text}"', remedy)
        problems.raise_any()
        return groups

    def _default(self) -> np.ndarray:
        if not self.sam.accounts.typed:
            raise refuse(
                "--endogenous",
                "the accounts have no kinds, so it is not known which of them spend what they get",
                'Name them by label or pattern, as in --endogenous "a*", or give a mapping',
            )
        if not self.sam.accounts.of_kind("activity").any():
            fault = "the SAM has no accounts of the kind activity"
            raise refuse("--endogenous", fault, "Name the endogenous accounts")
        if self.kind == "type2" and not (
            self.has_subkind(*LABOUR).any() and self.has_subkind("household").any()
        ):
            fault = "type II needs households, and a factor that is marked as labour"
            remedy = 'Use a result folder or a mapping that marks them, or the kind "sam"'
            raise refuse("--kind", fault, remedy)
        public = self.has_subkind("component") & (
            links_of(self.sam) @ self.has_subkind("government")
        )
        private = links_of(self.sam) @ self.has_subkind("household", "npish")
        return self.has_subkind(*_ENDOGENOUS[self.kind]) & ~(public & ~private)

    def _measures(self, jobs: SmallTable | None) -> pd.DataFrame:
        accounts = self.sam.accounts
        if not accounts.typed:
            if jobs is not None:
                raise refuse(jobs.name, "the SAM does not say which accounts are industries", _MAP)
            groups = {f"on {text}": group for text, group in self._groups.items()}
            return pd.DataFrame({"total": self.endogenous, **groups}, dtype=float)
        industry = accounts.of_kind("activity")
        pay = self.has_subkind(*LABOUR) @ self.shares
        earners = self.has_subkind(*FACTORS, "production_tax", "government", "subsidy", "capital")
        own_staff = pay * self.has_subkind("household", "npish", "government")
        measures = {
            "output": industry + own_staff,
            "value_added": industry * (earners @ self.shares) + own_staff,
        }
        if self.has_subkind(*LABOUR).any():
            measures["income"] = industry * pay + own_staff
        if (households := self.has_subkind("household") & self.endogenous).any():
            measures["household_income"] = households * (1 - households @ self.shares)
        if jobs is not None:
            sectors = [np.asarray(part[industry]) for part in (accounts.region, accounts.item)]
            output = pd.Series(self.totals[industry], pd.MultiIndex.from_arrays(sectors))
            if not output.index.is_unique:
                raise refuse(jobs.name, "two activities have the same region and item", _MAP)
            measures["jobs"] = np.zeros(len(accounts))
            measures["jobs"][industry] = jobs_per_unit(jobs, output)
        return pd.DataFrame(measures, dtype=float)

    def _notes(self, chosen: np.ndarray) -> Iterator[str]:
        accounts, totals = self.sam.accounts, self.totals
        labels, inside = accounts.labels, self.endogenous
        yield from _skipped(labels[chosen & ~inside])
        industry = accounts.of_kind("activity") & inside
        inputs = self.has_subkind(*_PRODUCTION) @ self.sam.matrix
        yield from _overdrawn(labels[industry], totals[industry], inputs[industry])
        yield from self.odd_shares(inside)
        receipts = self.sam.matrix.sum(axis=1)
        if (off := inside & (np.abs(receipts - totals) > 1e-3 * self._gross)).any():
            cases = (
                f"{labels[at]} (receives {amount(receipts[at])}, pays {amount(totals[at])})"
                for at in np.flatnonzero(off)
            )
            yield f"Shares are of payments, which differ from receipts in {listing(cases)}."
        if not accounts.typed:
            yield f"Effects on output, value added, income and jobs need kinds of account. {_MAP}."
            return
        if "income" not in self.measures:
            yield _NO_PAY
        if "jobs" not in self.measures:
            yield NO_JOBS


def table_circuit(
    table: IOTable, kind: str, endogenous: Sequence[str], jobs: SmallTable | None
) -> Circuit:
    """The sectors that produce and, for type II, the households of each region."""
    if _checked(kind) == "sam" or (endogenous and kind == "type1"):
        raise refuse(
            "--kind",
            "an input-output table has no accounts to choose from",
            'Use the SAM that it came from, or the kind "type2"',
        )
    output = table.output
    total, inputs = output.to_numpy(), np.asarray(table.flows.sum(axis=0))
    if (broken := ~np.isfinite(total + table.value_added.to_numpy().sum(axis=0))).any():
        fault = f"a figure is missing or infinite for {listing(_names(table.sectors[broken]))}"
        raise refuse("the input-output table", fault, "Enter it, or 0")
    final = np.abs(table.final_use.to_numpy()).sum(axis=1)
    total = np.where(np.abs(total) <= _CANCELLED * final, 0.0, total)
    per_unit, produces = _reciprocal(total), total != 0
    names = pd.Index(_names(table.sectors))
    notes = [
        *_skipped(names[~produces]),
        *_overdrawn(names[produces], total[produces], inputs[produces]),
    ]

    pay, spending = _closure(table, endogenous)
    measures = {
        "output": produces * 1.0,
        "value_added": table.value_added.to_numpy().sum(axis=0) * per_unit,
    }
    if pay.any():
        measures["income"] = table.value_added.to_numpy()[pay].sum(axis=0) * per_unit
    else:
        notes.append(_NO_PAY)
    if jobs is None:
        notes.append(NO_JOBS)
    else:
        measures["jobs"] = jobs_per_unit(jobs, pd.Series(total, table.sectors))

    flows = table.flows
    coefficients = csr_array(flows * per_unit) if issparse(flows) else flows * per_unit
    regions, places = pd.factorize(table.sectors.get_level_values(0))
    labels, frame = table.sectors, pd.DataFrame(measures)
    if kind == "type2":
        if not (pay.any() and spending.any()):
            raise refuse(
                "--endogenous",
                "type II needs the rows that are pay and the columns that are household spending",
                f"Name the rows among {listing(map(str, table.value_added.index), 12)} and the"
                f" columns among {listing(map(str, table.final_use.columns.unique(1)), 12)}",
            )
        earned = csr_array(
            (measures["income"], (regions, np.arange(len(regions)))), (len(places), len(regions))
        )
        buyers = places.get_indexer(table.final_use.columns.get_level_values(0))
        whose = spending[:, None] & (buyers[:, None] == np.arange(len(places)))
        spent = table.final_use.to_numpy() @ whose * _reciprocal(earned @ total)
        coefficients = _bordered(coefficients, spent, earned)
        households = pd.MultiIndex.from_product([places, ["households"]], names=labels.names)
        labels, regions = labels.append(households), np.append(regions, np.arange(len(places)))
        frame = frame.reindex(range(len(labels)), fill_value=0.0)
        produces = np.pad(produces, (0, len(places)))
        notes.append(
            "The table knows no commuting and no income but pay, so each region's household"
            " spending follows the pay earned in it. That overstates type II. A SAM knows both."
        )
    return Circuit(kind, labels, regions, coefficients, frame, produces, tuple(notes))


def _closure(table: IOTable, endogenous: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows of value added that are pay, and of the columns that households spend."""
    rows, columns = table.value_added.index, table.final_use.columns.get_level_values(-1)
    pay, spending = np.zeros(len(rows), dtype=bool), np.zeros(len(columns), dtype=bool)
    for text in _several(endogenous):
        in_rows, in_columns = _matching(rows, text), _matching(columns, text)
        if not (in_rows.any() or in_columns.any()):
            remedy = did_you_mean(text, map(str, [*rows, *columns]), "Correct it")
            raise refuse("--endogenous", f'no value added or final use is called "{text}"', remedy)
        pay, spending = pay | in_rows, spending | in_columns
    households = _matching(columns, "household*") | _matching(columns, "tourist*")
    return (
        pay if pay.any() else rows.isin(table.labour),
        spending if spending.any() else households,
    )


def _bordered(inner: Matrix, columns: np.ndarray, rows: csr_array) -> Matrix:
    if issparse(inner):
        return block_array([[inner, csr_array(columns)], [rows, None]], format="csr")
    return np.block([[inner, columns], [rows.toarray(), np.zeros((rows.shape[0],) * 2)]])


def _checked(kind: str) -> str:
    if kind not in TITLES:
        raise refuse("--kind", f'there is no kind "{kind}"', f"Choose from {listing(TITLES)}")
    return kind


def _several(texts: Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts


def _matching(labels: pd.Index, text: str) -> np.ndarray:
    """A label stands for itself. Any other text is a pattern with `*` and `?`."""
    if text in labels:
        return np.asarray(labels == text)
    pattern = translate(text.replace("[", "[[]"))
    return np.asarray(labels.astype(str).astype(object).str.match(pattern), dtype=bool)


def _names(labels: pd.Index) -> list[str]:
    if isinstance(labels, pd.MultiIndex):
        return [":".join(map(str, parts)) for parts in labels]
    return list(labels)


def _reciprocal(totals: np.ndarray) -> np.ndarray:
    return np.divide(1.0, totals, out=np.zeros(len(totals)), where=totals != 0)


def _skipped(labels: pd.Index) -> Iterator[str]:
    if len(labels):
        yield f"Skipped, because they are empty or their cells add up to zero: {listing(labels)}."


def _overdrawn(labels: pd.Index, output: np.ndarray, inputs: np.ndarray) -> Iterator[str]:
    """Names the industries with negative output or inputs above it, the worst first."""
    odd = np.flatnonzero((output < 0) | (inputs > output * (1 + 1e-9)))
    if len(odd):
        cases = (
            f"{labels[at]} (output {amount(output[at])}, inputs {amount(inputs[at])})"
            for at in odd[np.argsort(-np.abs(inputs[odd] / output[odd]), kind="stable")]
        )
        yield f"Doubt the multipliers where output is negative or below inputs: {listing(cases)}."
