"""An office's own rules: sums of cells, and what they must equal or stay within.

A rule is data. Its patterns are matched against labels, and nothing in it is ever run.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from accounts.index import AccountIndex
from accounts.matrix import SAM, SplitSAM
from accounts.payments import PAYS_TO
from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from geography.regions import ABROAD, NATIONAL
from validation.findings import Audit, Check, Gap, Outcome
from validation.identities import Class, Identity
from validation.plausibility import Doubt
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance

REGION, LAST_YEAR = "{region}", "last_year"
_GAPS_KEPT, _SOURCE = 20, "The office's rules"


def _several(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _pattern(value: Any) -> Any:
    """In Python, a type of account stands for its kind, and an account for its label."""
    if not hasattr(value, "kind"):
        return value
    return vars(value)["kind"] if isinstance(value, type) else str(value)


Patterns = Annotated[
    tuple[Annotated[str, BeforeValidator(_pattern)], ...], BeforeValidator(_several)
]


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Term(_Data):
    """The cells from some payers to some receivers. An end that is left out is any account."""

    receiver: Patterns = ()
    """Patterns of the accounts that receive."""

    payer: Patterns = ()
    """Patterns of the accounts that pay."""

    times: float = 1.0
    """A factor. With -1, one sum is set against another."""


Terms = Annotated[tuple[Term, ...], BeforeValidator(_several), Field(min_length=1)]


class Rule(_Data):
    name: str = Field(min_length=1)
    """The rule's name in the audit."""

    reason: str = Field(min_length=1)
    """Why it must hold."""

    severity: Literal["error", "warning"] = "error"
    """Only an error fails the audit."""

    cells: Terms
    """The cells to add up: one term, or a list of terms."""

    per: Literal["last_year"] | Terms | None = None
    """Puts the limits on a ratio: to these cells, or to the same cells a year before."""

    equals: float | None = None
    """The value that the sum must have."""

    at_least: float | None = None
    """Its lower limit."""

    at_most: float | None = None
    """Its upper limit."""

    binds: bool = False
    """Whether balancing must meet it."""

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        bounded = self.at_least is not None or self.at_most is not None
        if bounded == (self.equals is not None):
            raise ValueError("give either equals, or at_least, at_most or both")
        if self.limits[0] > self.limits[1]:
            raise ValueError("at_least is above at_most")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        if self.equals is not None:
            return self.equals, self.equals
        low, high = self.at_least, self.at_most
        return -np.inf if low is None else low, np.inf if high is None else high

    @property
    def is_regional(self) -> bool:
        terms = (*self.cells, *(self.per if isinstance(self.per, tuple) else ()))
        return any(REGION in text for term in terms for text in (*term.receiver, *term.payer))


@dataclass(frozen=True, eq=False)
class Weights:
    """A sum of cells, on the accounts of one SAM."""

    terms: Sequence[tuple[np.ndarray, np.ndarray, float]]
    """Masks of receivers and of payers, and a factor."""

    def of(self, receivers: np.ndarray, payers: np.ndarray) -> np.ndarray:
        """The weight of each of some cells."""
        return sum(
            ((own[receivers] & other[payers]) * times for own, other, times in self.terms),
            np.zeros(len(payers)),
        )

    def is_lawful(self, accounts: AccountIndex) -> bool:
        """Whether any of its kinds of payer may pay any of its kinds of receiver."""
        return not accounts.typed or any(
            PAYS_TO[payer].keys() & set(accounts.kind[receivers])
            for receivers, payers, _ in self.terms
            for payer in set(accounts.kind[payers])
        )

    def sums(self, sam: SAM) -> np.ndarray:
        """The net sum, the gross sum, and the count of cells."""
        found = np.zeros(3)
        for receivers, payers, times in self.terms:
            rows = sam.matrix[np.flatnonzero(receivers)]
            values = rows.data[payers[rows.indices]] * times
            found += values.sum(), np.abs(values).sum(), len(values)
        return found


@dataclass(frozen=True, eq=False)
class Case:
    """A rule for one region, or for the whole SAM."""

    rule: Rule
    region: str
    top: Weights
    bottom: Weights | float
    """What the limits are multiplied by."""

    @property
    def name(self) -> str:
        return f'the rule "{self.rule.name}"' + f" in {self.region}" * bool(self.region)


LastYear = dict[str, dict[str, float]]
"""By the name of each rule against last year, and by region: its sum in that year."""


def cases(rule: Rule, accounts: AccountIndex, last_year: LastYear) -> list[Case]:
    """One for each region, if the rule names `{region}`. A region may lack its accounts."""
    regions = [""]
    if rule.is_regional:
        regions = [code for code in accounts.region.categories if code not in (NATIONAL, ABROAD)]
    matcher, found = _Matcher(accounts, rule), []
    for region in regions:
        top = matcher.weights(rule.cells, region)
        if rule.per == LAST_YEAR:
            if (before := last_year.get(rule.name, {}).get(region)) is not None:
                found.append(Case(rule, region, top, before))
        elif isinstance(rule.per, tuple):
            found.append(Case(rule, region, top, matcher.weights(rule.per, region)))
        else:
            found.append(Case(rule, region, top, 1.0))
    matcher.check_all_matched()
    return found


class _Matcher:
    def __init__(self, accounts: AccountIndex, rule: Rule) -> None:
        self._accounts, self._rule = accounts, rule
        self._matched: dict[str, bool] = {}

    def weights(self, terms: Sequence[Term], region: str) -> Weights:
        return Weights(
            [(self._any(t.receiver, region), self._any(t.payer, region), t.times) for t in terms]
        )

    def _any(self, patterns: Sequence[str], region: str) -> np.ndarray:
        chosen = np.full(len(self._accounts), not patterns)
        for pattern in patterns:
            own = self._one(pattern, region)
            self._matched[pattern] = self._matched.get(pattern, False) or bool(own.any())
            chosen |= own
        return chosen

    def _one(self, pattern: str, region: str) -> np.ndarray:
        """A SAM's own label, or `kind:region:item` with its last parts left out as any."""
        accounts = self._accounts
        chosen = np.zeros(len(accounts), dtype=bool)
        if accounts.names is not None:
            chosen |= _matching(pattern, list(accounts.labels), region)
        if accounts.typed:
            parts = zip(
                pattern.split(":", 2), (accounts.kind, accounts.region, accounts.item), strict=False
            )
            chosen |= np.all(
                [_matching(text, list(own.categories), region)[own.codes] for text, own in parts],
                axis=0,
            )
        return chosen

    def check_all_matched(self) -> None:
        labels = self._accounts.labels
        for pattern in (pattern for pattern, matched in self._matched.items() if not matched):
            remedy = did_you_mean(pattern, labels, f"The accounts are {listing(labels)}")
            raise refuse(
                f'the rule "{self._rule.name}"', f'there is no account "{pattern}"', remedy
            )
        if not self._matched and self._rule.is_regional:
            raise refuse(f'the rule "{self._rule.name}"', "the SAM has no regions", "Add --mapping")


def _matching(pattern: str, labels: Sequence[str], region: str) -> np.ndarray:
    pieces = (re.escape(piece.replace(REGION, region)) for piece in pattern.split("*"))
    wild = re.compile(".*".join(pieces), re.DOTALL)
    return np.array([bool(wild.fullmatch(label)) for label in labels], dtype=bool)


def _sums(weights: Sequence[Weights], sam: SAM) -> np.ndarray:
    return np.array([own.sums(sam) for own in weights]).reshape(-1, 3)


def _summed(weights: Sequence[Weights], sam: SplitSAM) -> np.ndarray:
    return np.sum(list(sam.each(partial(_sums, weights))), axis=0).T


def sums_of_last_year(rules: Sequence[Rule], sam: SAM) -> LastYear:
    found = {}
    for rule in (rule for rule in rules if rule.per == LAST_YEAR):
        own = cases(rule.model_copy(update={"per": None}), sam.accounts, {})
        found[rule.name] = {case.region: float(case.top.sums(sam)[0]) for case in own}
    return found


def check_names(rules: Sequence[Rule], where: str) -> None:
    names = [rule.name for rule in rules]
    for name in (name for name in names if names.count(name) > 1):
        raise refuse(where, f'two rules are called "{name}"', "Give each its own name")


def with_rules(
    audit: Audit, rules: Sequence[Rule], last_year: LastYear, step: float | None = None
) -> Audit:
    """The audit with a check for each rule. One of the severity `warning` cannot fail it."""
    if not rules:
        return audit
    # A result's audit has its own rules already.
    names = {rule.name for rule in rules}
    kept = (
        own for own in audit.identities if own.name not in names or own.identity.source != _SOURCE
    )
    problems, checks, doubts = Problems(), list(kept), list(audit.warnings)
    for rule in rules:
        with problems.gathering():
            check, texts = _check(rule, audit.split, last_year, step or audit.precision)
            if rule.severity == "warning" and check.status is Outcome.FAILED:
                doubts += [
                    Doubt("rule", gap.where, text)
                    for gap, text in zip(check.gaps, texts, strict=True)
                ]
                waived = tuple(replace(gap, waiver="It is only a warning") for gap in check.gaps)
                check = replace(check, status=Outcome.WAIVED, failed=0, gaps=(), waived=waived)
            checks.append(check)
    problems.raise_any()
    return replace(audit, identities=tuple(checks), warnings=tuple(dict.fromkeys(doubts)))


def holds(rule: Rule, sam: SplitSAM, last_year: LastYear) -> bool:
    return _check(rule, sam, last_year, 0.0)[0].status is not Outcome.FAILED


def _check(
    rule: Rule, sam: SplitSAM, last_year: LastYear, precision: float
) -> tuple[Check, list[str]]:
    identity = Identity(
        name=rule.name,
        meaning=rule.reason.removesuffix("."),
        holds_for="region" if rule.is_regional else "rule",
        source=_SOURCE,
        class_=Class.EXTERNAL,
    )
    if not (own := cases(rule, sam.accounts, last_year)):
        return Check(identity, Outcome.SKIPPED, reason="no last year is given"), []
    top, gross, count = _summed([case.top for case in own], sam)
    # A rule that a sum is zero selects no cell once it holds.
    if not count.any() and not (
        0 in rule.limits and any(c.top.is_lawful(sam.accounts) for c in own)
    ):
        raise refuse(own[0].name, "it selects no cell", "Check which end pays, and which receives")
    bottom = np.array([case.bottom if isinstance(case.bottom, float) else 0.0 for case in own])
    if ratios := [case.bottom for case in own if isinstance(case.bottom, Weights)]:
        bottom, _, below = _summed(ratios, sam)
        if not below.any():
            raise refuse(
                own[0].name, "its per selects no cell", "Check which end pays, and which receives"
            )
    ends = np.sort([_times(limit, bottom) for limit in rule.limits], axis=0)
    gaps = top - np.clip(top, *ends)
    # Cells that were balanced to zero keep the noise of the SAM's largest sums.
    slack = RELATIVE_TOLERANCE * (gross + 1e-3 * np.abs(sam.core.values).sum())
    slack = np.maximum(slack, rounding_allowance(precision, count))
    failed = np.flatnonzero(np.abs(gaps) > slack)
    worst = failed[np.argsort(-np.abs(gaps[failed]), kind="stable")][:_GAPS_KEPT]
    shown = tuple(Gap(own[n].region or "the SAM", float(gaps[n]), float(slack[n])) for n in worst)
    status = Outcome.FAILED if len(failed) else Outcome.PASSED
    texts = [_in_words(own[n], top[n], bottom[n]) for n in worst]
    return Check(identity, status, len(own), len(failed), shown), texts


def _times(limit: float, bottom: np.ndarray) -> np.ndarray:
    """An open end stays open, on the side that the sign of the denominator gives it."""
    return limit * (np.where(bottom < 0, -1, 1) if np.isinf(limit) else bottom)


def _in_words(case: Case, top: float, bottom: float) -> str:
    value = f"{top / bottom:.4g}" if case.rule.per and bottom else amount(top)
    return f"{case.name} does not hold, at {value}. {case.rule.reason.removesuffix('.')}"


def binding(rules: Sequence[Rule], accounts: AccountIndex, last_year: LastYear) -> Iterator[Case]:
    for rule in (rule for rule in rules if rule.binds):
        yield from cases(rule, accounts, last_year)
