"""Traces a cell, an account or a figure of the bridge back through a result's tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from accounts.kinds import INSTITUTIONS
from accounts.lineage import Derivation, set_by_hand
from accounts.status import STATUS_NAMES
from accounts.table import difference
from geography.regions import ABROAD
from sam.analyse.disposable import DISPOSABLE, PARTS, SAVED, pools_of, with_disposable_income
from sam.analyse.explanation.formulas import Reader, as_built
from sam.analyse.explanation.steps import Step, worked
from sam.analyse.names import Names
from sam.result.result import Result
from validation.balances import COLUMNS
from validation.subkinds import SUBKINDS, subkinds_of
from validation.terms import Scope, Side, Term

MOST_PARTNERS = 5
_SCOPES = {
    Scope.LOCAL: " within the region",
    Scope.INTERREGIONAL: " in other regions",
    Scope.FOREIGN: " abroad",
    Scope.CROSSING: " across the border",
}

Hop = tuple[str, np.ndarray, np.ndarray]
"""A table, with the payer and the receiver of each of its cells."""


class Explainer:
    """Accounts are given by their positions."""

    def __init__(self, result: Result) -> None:
        self._result, self._reader = result, Reader(result)
        self._accounts, self._stops = result.paths
        unlisted = result.balancing and result.balancing.overrides and not result.lineage.operands
        self._balancing = f"change {'by overrides and ' * bool(unlisted)}in balancing"
        self._hops: list[Hop] = [
            (name, *hop) for name, path in self._stops.items() for hop in pairwise(path)
        ]

    def cell(self, row: int, column: int) -> Step:
        """The cells of tables that make up a cell of the SAM, largest first."""
        steps = []
        for name, payers, receivers in self._hops:
            found = np.flatnonzero((receivers == row) & (payers == column))
            found = found[
                np.argsort(-np.abs(self._result.tables[name].values[found]), kind="stable")
            ]
            steps += [self._stored(name, int(cell)) for cell in found]
        labels = self._accounts.labels
        text = f"The payment from {labels[column]} to {labels[row]}"
        return Step(text, float(self._result.sam.matrix[row, column]), tuple(steps))

    def table_cell(self, name: str, labels: Mapping[str, str]) -> Step:
        """A cell of a table is finer than one of the SAM, and may be no payment at all."""
        return self._stored(name, int(self._reader.find(name, labels)[0]))

    def account(self, account: int) -> Step:
        """Receipts less payments, each by table and by largest partners."""
        receipts, payments = (
            worked(text, list(self._by_table(account, side)))
            for text, side in (("receipts", Side.RECEIPTS), ("payments", Side.PAYMENTS))
        )
        gap = float(difference(np.array(receipts.value), np.array(payments.value)))
        text = f"Receipts less payments of {self._accounts.labels[account]}"
        return Step(text, gap, (receipts, payments.applied("-")))

    def figure(self, name: str, region: str | None) -> Step:
        """A column of the balances or disposable income, for one region or for all together."""
        balances = with_disposable_income(self._result.balances, self._result.sam)
        value = float(balances[name].sum() if region is None else balances.at[region, name])
        place = "the nation" if region is None else Names.of(self._result).name("region", region)
        text = f"{name} of {place}"
        if name == DISPOSABLE:
            saved = (self.figure(part, region).applied("-") for part in SAVED)
            parts = (*(self.figure(part, region) for part in PARTS), *(s for s in saved if s.steps))
            return Step(text, value, parts)
        if name == "gdp":
            gdp, added = (float(balances[n].sum()) for n in ("gdp_market_place", "value_added"))
            ratio = (
                Step("national GDP", gdp, operator="x"),
                Step("national value added", added, operator="/"),
            )
            return Step(
                text, value, (self.figure("value_added", region), *ratio[: 2 * bool(added)])
            )
        places = np.asarray(self._accounts.region)
        foreign = self._accounts.of_kind("rest_of_world") | (places == ABROAD)
        inside = ~foreign if region is None else ~foreign & (places == region)
        if name in SAVED:
            return Step(text, value, tuple(self._with_pools(inside, SAVED[name])))
        subkind = subkinds_of(self._result.sam)
        terms = (self._term(term, inside, foreign, subkind) for term in COLUMNS[name].terms)
        return Step(text, value, tuple(term for term in terms if term))

    def _with_pools(self, inside: np.ndarray, code: str) -> Iterator[Step]:
        """What some institutions draw from the pools of a transaction, less what they pay in."""
        own = inside & self._accounts.of_kind(*INSTITUTIONS)
        pools = pools_of(self._result.sam, code)
        for name, payers, receivers in self._hops:
            for sign, cells in (
                ("+", pools[payers] & own[receivers]),
                ("-", own[payers] & pools[receivers]),
            ):
                if cells.any():
                    yield self._part(name, np.flatnonzero(cells)).applied(sign)

    def _term(
        self, term: Term, inside: np.ndarray, foreign: np.ndarray, subkind: np.ndarray
    ) -> Step | None:
        is_own, is_other = (
            inside & np.isin(SUBKINDS, term.own)[subkind],
            np.isin(SUBKINDS, term.other)[subkind],
        )
        region, steps = self._accounts.region.codes, []
        met: tuple[set[int], set[int]] = set(), set()
        for name, *ends in self._hops if is_own.any() else ():
            own, other = ends[::-1] if term.side is Side.RECEIPTS else ends
            found = np.flatnonzero(is_own[own])
            own, other = own[found], other[found]
            scope = np.where(region[own] == region[other], Scope.LOCAL, Scope.INTERREGIONAL)
            counted = is_other[other] & (
                np.where(foreign[other], Scope.FOREIGN, scope) & term.scope > 0
            )
            if counted.any():
                steps.append(self._part(name, found[counted]))
                for subkinds, accounts in zip(met, (own, other), strict=True):
                    subkinds.update(np.unique(subkind[accounts[counted]]))
        if not steps:
            return None
        ours, theirs = (
            ", ".join(SUBKINDS[number] for number in sorted(subkinds)) for subkinds in met
        )
        verb = ("receipts", "from") if term.side is Side.RECEIPTS else ("payments", "to")
        text = f"{verb[0]} of {ours} {verb[1]} {theirs}{_SCOPES.get(term.scope, '')}"
        return worked(text, steps).applied("+" if term.sign > 0 else "-")

    def _by_table(self, account: int, side: Side) -> Iterator[Step]:
        labels, word = self._accounts.labels, "from" if side is Side.RECEIPTS else "to"
        for name, *ends in self._hops:
            own, other = ends[::-1] if side is Side.RECEIPTS else ends
            if (found := np.flatnonzero(own == account)).size:
                sums = np.bincount(other[found], self._result.tables[name].values[found])
                order = np.argsort(-np.abs(sums), kind="stable")[: np.count_nonzero(sums)]
                steps = [Step(f"{word} {labels[n]}", float(sums[n])) for n in order[:MOST_PARTNERS]]
                if (rest := order[MOST_PARTNERS:]).size:
                    steps.append(Step(f"{word} {rest.size:,} more", float(sums[rest].sum())))
                yield replace(self._part(name, found), steps=tuple(steps))

    def _part(self, name: str, found: np.ndarray) -> Step:
        """The sum of some cells of a table, with their statuses and the table's method."""
        table, own = self._result.tables[name], self._derivation(name)
        sizes = np.bincount(table.status[found], np.abs(table.values[found]))
        present = np.unique(table.status[found])
        status = ", ".join(
            STATUS_NAMES[n] + (f" {sizes[n] / (sizes.sum() or 1):.0%}" if len(present) > 1 else "")
            for n in present
        )
        method = own.method or "The result does not record how this table was made."
        return Step(
            name,
            float(table.values[found].sum()),
            table=name,
            status=status,
            method=f"Step {own.step}. {method}" if own.step else method,
            files=self._reader.sources.files(self._result.lineage.roles(name)),
        )

    def _derivation(self, name: str) -> Derivation:
        return self._result.lineage.derivations.get(name, Derivation())

    def _stored(self, name: str, cell: int) -> Step:
        """As its step made it, then divided among types, set by hand and balanced."""
        table = self._result.tables[name]
        labels = {axis: own[table.codes[axis][cell]] for axis, own in table.axes.items()}
        whole, shares = self._undivided(name, labels)
        if end := self._derivation(name).closes:
            steps = self._left_over(name, cell, -1 if end == "receiver" else 0)
        else:
            built = self._reader.figure(name, whole) or Step(name, 0.0)
            steps = (
                [replace(built, text="before it is divided", table=""), *shares]
                if shares
                else list(built.steps)
            )
        stored = replace(self._part(name, np.array([cell])), labels=labels)
        if table.before is None:
            return replace(stored, steps=tuple(steps))
        chain = [Step("before balancing", float(table.before[cell]), tuple(steps))]
        chain += self._set_by_hand(name, cell, whole, shares)
        if moved := stored.value - worked("", chain).value:
            chain.append(Step(self._balancing, moved, fitted=True))
        return replace(stored, steps=tuple(chain))

    def _undivided(self, name: str, labels: dict[str, str]) -> tuple[dict[str, str], list[Step]]:
        """The labels of the cell that this one is a type's share of, and those shares."""
        divisions = [d for d in reversed(self._result.lineage.divisions) if d.table == name]
        at, whole, shares = dict(labels), dict(labels), []
        for division in divisions:
            if share := self._reader.figure(division.shares, at):
                shares.append(share.applied("x"))
                at[division.axis] = ""
                whole.pop(division.axis, None)
        return whole, shares

    def _set_by_hand(
        self, name: str, cell: int, whole: dict[str, str], shares: list[Step]
    ) -> list[Step]:
        if not (change := self._reader.figure(set_by_hand(name), whole)):
            return []
        path = [self._accounts.labels[stop[cell]] for stop in self._stops[name]]
        # An override names its accounts as they were before they were divided.
        names = [(own, own.rpartition(":")[0] + ":") for own in path]
        overrides = self._result.balancing.overrides if self._result.balancing else ()
        reasons = [
            own.reason
            for own in overrides
            if any(
                own.column in payer and own.row in receiver for payer, receiver in pairwise(names)
            )
        ]
        text = f"set by hand: {'; '.join(reasons)}"
        return [worked(text, [change, *shares]) if shares else Step(text, change.value)]

    def _left_over(self, name: str, cell: int, end: int) -> list[Step]:
        """What an account's other cells leave, for a balancing item at one `end` of its path."""
        account, sums = self._stops[name][end][cell], defaultdict[tuple[str, str], float](float)
        for other, payers, receivers in self._hops:
            values = as_built(self._result.tables[other])
            for side, ends in (("received", receivers), ("paid", payers)):
                found = np.flatnonzero(ends == account)
                sums[side, other] += float(
                    values[found[found != cell] if other == name else found].sum()
                )
        adds = "paid" if end else "received"
        steps = [
            Step(f"{side} in {other}", value, operator="+" if side == adds else "-", table=other)
            for (side, other), value in sums.items()
            if value
        ]
        return sorted(steps, key=lambda step: step.operator)
