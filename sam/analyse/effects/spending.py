"""The endogenous accounts of a SAM, and what is measured on them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from accounts.kinds import INSTITUTIONS, KINDS, PURCHASES
from accounts.matrix import SAM
from accounts.problems import NoSolutionError, Problems, amount, did_you_mean, listing, refuse
from accounts.table import ratio
from sam.analyse import quantities
from sam.analyse.effects.choices import PAY, WHOLE, Choices, basis, matching
from sam.analyse.effects.circuit import (
    CANCELLED,
    NO_PAY,
    RECEIVED,
    Circuit,
    Roles,
    overdrawn,
    skipped,
)
from sam.analyse.effects.jobs import NO_JOBS, jobs_per_unit
from sam.analyse.input_output.rates import HOW_TO_ASK, chosen_rates
from sam.analyse.leontief import Solver
from sam.analyse.names import Names
from sam.read.cells.small_table import SmallTable
from sam.result.quantities import JOBS
from sam.result.result import Result
from validation.subkinds import FACTORS, LABOUR, PRODUCERS, SUBKINDS, links_of, subkinds_of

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

_MAP = "Give a mapping with each account's kind, region and item"


class Spending:
    """A SAM in which each account pays fixed shares of its total, with the endogenous ones marked.

    The total is the column's, so that the shares add up to one even where the SAM does not balance.
    """

    def __init__(self, source: SAM | Result, choices: Choices) -> None:
        self.sam = sam = source if isinstance(source, SAM) else source.sam
        self.result = source if isinstance(source, Result) else None
        self.names = Names.of(source)
        self._choices, self._subkinds = choices, subkinds_of(sam)
        self._groups = self._stated()
        self.kind = "sam" if self._groups else choices.kind
        size = len(sam.accounts)
        totals = np.bincount(sam.columns, sam.values, size)
        self._gross = np.bincount(sam.columns, np.abs(sam.values), size)
        self.totals = np.where(np.abs(totals) <= CANCELLED * self._gross, 0.0, totals)
        shares = sam.values * ratio(1, self.totals)[sam.columns]
        self.shares = csr_array((shares, sam.columns, sam.matrix.indptr), shape=(size, size))
        self.elsewhere, self._alone = self._other_regions()
        """A mask of the industries and institutions outside the one region that was asked for."""

        chosen = np.any([*self._groups.values()], 0) if self._groups else self._default()
        chosen &= ~self.elsewhere
        self.endogenous: np.ndarray = chosen & (self.totals != 0)
        if not self.endogenous.any():
            raise refuse("--endogenous", "none of these accounts pays anything", "Choose others")
        self.dissaved = self._spend_out_of_pay()
        """By account, how much more than one unit it pays out of each unit."""

        self.rates, self._unused = chosen_rates(source, choices.rates)
        self.units = quantities.units_of(self.result) if self.result else {}
        self.measures = self._measures(choices.jobs).mul(~self.elsewhere, axis="index")
        self.units |= {JOBS: JOBS} if choices.jobs else {}
        self.notes = tuple(self._notes(chosen))
        if (self.has_subkind("market", "business_purchase") & ~chosen).any():
            fault = "not all markets and business purchases are endogenous"
            self.notes += (f"Imports, margins and taxes are pooled, as {fault}.",) * bool(
                self.rates
            )
            self.rates = self._unused = None
        self.coefficients = self._corrected()
        """The shares, with each user's own rates if they are used."""

    def has_subkind(self, *subkinds: str) -> np.ndarray:
        return np.isin(SUBKINDS, subkinds)[self._subkinds]

    def circuit(self) -> Circuit:
        accounts, at = self.sam.accounts, np.flatnonzero(self.endogenous)
        rank = np.array([_FLOW.index(kind) if kind in _FLOW else len(_FLOW) for kind in KINDS])
        industry = accounts.of_kind("activity")
        shown = self.endogenous if self.kind == "sam" else industry
        roles = industry, self.has_subkind(*_PRODUCTION), self.has_subkind(*INSTITUTIONS)
        return Circuit(
            self.kind,
            accounts.labels[at].rename("account"),
            accounts.region.codes[at],
            self.coefficients[at][:, at],
            self.measures.iloc[at],
            shown[at],
            Roles(*(mask[at] for mask in roles)),
            self.notes,
            tuple(self._basis()),
            self.units,
            rank[accounts.kind.codes[at]] if accounts.typed else None,
        )

    def passed_on(self, conduits: np.ndarray, spent: np.ndarray) -> np.ndarray:
        """What some accounts get out of what is spent, and pay on in their usual shares."""
        at, passed_on = np.flatnonzero(conduits), np.zeros_like(spent)
        rows = self.shares[at]
        passed_on[at] = Solver(rows[:, at], self.sam.accounts.labels[at]).solve(rows @ spent)
        return passed_on

    def pooling(self, difference: Callable[["Spending"], str]) -> Iterator[str]:
        """A note if the result's own rates go unused. `difference` says what they would give."""
        if self._unused is None:
            return
        other, said = copy(self), ""
        other.rates, other._unused = self._unused, None
        other.coefficients = other._corrected()
        with suppress(NoSolutionError):
            said = f" With those, {difference(other)}."
        yield (
            "Imports, margins and taxes are pooled over the buyers in each market, although the"
            f" result knows each user's own.{said} {HOW_TO_ASK}."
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

    def _corrected(self) -> csr_array:
        if self.rates is None:
            return self.shares
        return csr_array(self.shares + self.rates.cells @ diags_array(ratio(1, self.totals)))

    def _stated(self) -> dict[str, np.ndarray]:
        """The accounts of each kind, label or pattern that was given."""
        accounts, problems, named = self.sam.accounts, Problems(), self._choices.named
        if named and self._choices.kind == "type2":
            fault = "type II has its own endogenous accounts"
            raise refuse("--endogenous", fault, 'Leave them out, or choose the kind "sam"')
        groups = {}
        for text, kinds in named.items():
            groups[text] = accounts.of_kind(*kinds) | matching(accounts.labels, text)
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

    def _other_regions(self) -> tuple[np.ndarray, str]:
        """Markets elsewhere still pass money on, as they do for the table of one region."""
        accounts, text = self.sam.accounts, str(self._choices.region)
        if self._choices.region is None:
            return np.zeros(len(accounts), dtype=bool), ""
        if not accounts.typed:
            raise refuse("--region", "the accounts have no regions", _MAP)
        codes = self._choices.regions(self.names, accounts.region[accounts.of_kind("activity")])
        elsewhere = accounts.of_kind("activity", *INSTITUTIONS) & ~accounts.region.isin(codes)
        return elsewhere, self.names.label("region", codes, text)

    def _spend_out_of_pay(self) -> np.ndarray:
        """Set households' consumption against their pay, if asked. Saving takes the difference."""
        sam, income = self.sam, self._choices.household_income
        if not (income is None or isinstance(income, str)):
            fault = "a SAM knows its households' income"
            raise refuse("--household-income", fault, f'Give "{PAY}" or "{WHOLE}"')
        if income != PAY:
            return np.zeros(len(self.totals))
        pay = sam.matrix @ self.has_subkind(*LABOUR)
        earners = self.has_subkind("household") & self.endogenous & (pay > 0)
        bought = self.has_subkind(*PRODUCERS, *PURCHASES, *LABOUR, "component", "product_tax")
        more = self.shares.data * (ratio(self.totals, pay) - 1)[sam.columns]
        more *= bought[sam.rows] & earners[sam.columns]
        self.shares.data += more
        return np.bincount(sam.columns, more, len(pay))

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
            measures[RECEIVED] = households * (1 - households @ self.shares)
        output, per_unit = self.output(), {}
        if self.result:
            figures = quantities.by_industry(self.result, output.index)
            per_unit = {name: ratio(own, output) for name, own in figures.iterrows()}
        if jobs is not None:
            if not output.index.is_unique:
                raise refuse(jobs.name, "two activities have the same region and item", _MAP)
            per_unit[JOBS] = jobs_per_unit(jobs, output)
        for name in sorted(per_unit, key=lambda name: name != JOBS):
            measures[name] = np.zeros(len(accounts))
            measures[name][industry] = per_unit[name]
        return pd.DataFrame(measures, dtype=float)

    def output(self) -> pd.Series:
        accounts = self.sam.accounts
        industry = accounts.of_kind("activity")
        sectors = [np.asarray(part[industry]) for part in (accounts.region, accounts.item)]
        return pd.Series(self.totals[industry], pd.MultiIndex.from_arrays(sectors))

    def _basis(self) -> Iterator[str]:
        accounts, base = self.sam.accounts, None
        if self.kind == "type2":
            base = str(self._choices.household_income or WHOLE)
        yield from basis(self._alone, len(set(accounts.region[accounts.of_kind("activity")])), base)
        if self.rates:
            yield "Each buyer has its own imports, margins and taxes, as far as they are known."

    def _notes(self, chosen: np.ndarray) -> Iterator[str]:
        accounts, totals = self.sam.accounts, self.totals
        labels, inside = accounts.labels, self.endogenous
        yield from skipped(labels[chosen & ~inside])
        industry = accounts.of_kind("activity") & inside
        inputs = self.has_subkind(*_PRODUCTION) @ self.sam.matrix
        yield from overdrawn(labels[industry], totals[industry], inputs[industry])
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
            yield NO_PAY
        if JOBS not in self.measures:
            yield NO_JOBS
        for name, text in quantities.gaps(self.result, self.output()) if self.result else ():
            if name != JOBS or self._choices.jobs is None:
                yield text
        yield from quantities.left_out(self.units)
