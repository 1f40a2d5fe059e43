"""Turns the changes that a user names into money for accounts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM
from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from geography.regions import ABROAD
from sam.analyse.effects.changes import Change
from sam.analyse.input_output.rates import users_of
from sam.analyse.names import Names, with_currency
from sam.project import units
from sam.read.cells.block import spelling

BUYERS = ("households", "tourists", "visitors", "government", "npish", "investment", "exports")

_FAR_MORE = 10
"""A shock of this many times its account's total is more likely a slip of the unit than meant."""


class _Aim(NamedTuple):
    """What one change is for."""

    label: str
    words: str
    """The same by its names, to follow "more" or "less". Blank for a bare account."""

    weights: dict[str, np.ndarray]
    """How it is shared among the accounts, by the user that buys. That is blank if any does."""


@dataclass(frozen=True, eq=False)
class Injection:
    given: np.ndarray
    shocked: np.ndarray
    """A mask of the accounts that the changes name."""

    by_user: dict[str, np.ndarray] = field(default_factory=dict)
    """The part of `given` that some final user pays to markets."""

    amounts: dict[str, float] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Targets:
    """The accounts that can be shocked. A table has industries only, and no `sam`."""

    accounts: AccountIndex
    totals: np.ndarray
    jobs: np.ndarray | None
    """By account, per unit of its total."""

    elsewhere: np.ndarray
    names: Names
    unit: str | None
    sam: SAM | None = None

    def injection(self, changes: Sequence[Change]) -> Injection:
        size, problems = len(self.accounts), Problems()
        found, jobs = Injection(np.zeros(size), np.zeros(size, dtype=bool)), np.zeros(size)
        for change in changes:
            with problems.gathering():
                aim = self._aim(change)
                whole = sum(aim.weights.values(), np.zeros(size))
                money, counted = self._in_money(change, aim, whole)
                for user, weights in aim.weights.items():
                    paid = money * weights / whole.sum()
                    found.by_user[user] = found.by_user.get(user, 0) + paid
                    found.given[:] += paid
                found.shocked[whole != 0] = True
                found.amounts[aim.label] = found.amounts.get(aim.label, 0.0) + money
                found.words.append(self._said(aim, money, counted))
                if counted is not None:
                    jobs += money * whole / whole.sum()
                    self._check_jobs(change, aim, jobs * (whole != 0))
        problems.raise_any()
        found.by_user.pop("", None)
        return found

    def doubts(self, given: np.ndarray, spent: np.ndarray) -> Iterator[str]:
        """Notes on a shock that is out of all proportion."""
        accounts, totals = self.accounts, self.totals

        def cases(chosen: np.ndarray, changes: np.ndarray) -> str:
            return listing(
                f"{accounts.labels[at]} ({amount(changes[at])} against a total of"
                f" {amount(totals[at])})"
                for at in np.flatnonzero(chosen)
            )

        def exceeds(changes: np.ndarray) -> np.ndarray:
            return (totals > 0) & (-changes > totals) & ~np.isclose(-changes, totals, 1e-9, 0)

        check, industry = "Check the shock's unit.", accounts.of_kind("activity")
        if (emptied := exceeds(given)).any():
            yield f"{check} It takes more than there is from {cases(emptied, given)}."
        elif (emptied := exceeds(spent) & industry).any():
            yield f"The shock's effects take output below zero, in {cases(emptied, spent)}."
        if (swollen := given > _FAR_MORE * np.abs(totals)).any():
            yield f"{check} It is over {_FAR_MORE} times {cases(swollen, given)}."
        if (large := industry & ~swollen & exceeds(-given)).any():
            yield f"The shock is larger than the whole industry, in {cases(large, given)}."

    def _aim(self, change: Change) -> _Aim:
        parts, where = change.target.keys() - {"region"}, change.where("change")
        if change.target.keys() == {"account"}:
            return self._account(change)
        if not self.accounts.typed:
            raise refuse(where, "the accounts have no kinds", 'Name each under "account"')
        if parts == {"industry"}:
            return self._industry(change)
        if not parts or parts - {"commodity", "buyer"}:
            named = f"names {' and '.join(change.target)} together"
            fault = f"the line {named if parts else 'does not say what changes'}"
            remedy = "Name an account alone, an industry, or else a commodity, a buyer or both"
            raise refuse(where, fault, remedy)
        return self._purchase(change)

    def _account(self, change: Change) -> _Aim:
        """A label, the same with names in place of codes, or a region and an industry."""
        accounts, text, where = self.accounts, change.target["account"], change.where("account")
        first, colon, rest = text.partition(":")
        label, labels = text, accounts.labels
        if text not in labels and accounts.typed:
            if first not in KINDS:
                target = {"region": first, "industry": rest} if colon else {"industry": text}
                cells = change.cells and dict.fromkeys(("region", "industry", "change"), where)
                return self._industry(Change(target, change.amount, change.unit, cells))
            label = self._by_names(first, rest, where) or text
        if label not in labels:
            remedy = did_you_mean(text, labels, f"The accounts are {listing(labels)}")
            raise refuse(where, f'there is no account "{text}"', remedy)
        chosen, at = np.asarray(labels == label), labels.get_loc(label)
        if accounts.of_kind("activity")[at] and self.totals[at]:
            return self._output(chosen, label, change)
        if not self.totals[at]:
            fault = f"{label} pays nothing, so it is not known how it would spend more"
            raise refuse(where, fault, "Choose another account")
        return _Aim(label, "", {"": chosen * 1.0})

    def _by_names(self, kind: str, rest: str, where: str) -> str | None:
        accounts, (region, _, item) = self.accounts, rest.partition(":")
        own, axis = accounts.of_kind(kind), KINDS[kind].item_axis
        if not own.any() or not (self.names.names.get(axis) or region not in accounts.region):
            return None
        regions = self.names.find("region", region, accounts.region.categories, where)
        items = self.names.find(axis or "item", item, accounts.item[own], where) if item else [""]
        found = own & accounts.region.isin(regions) & accounts.item.isin(items)
        return accounts.labels[found][0] if len(regions) == 1 and found.any() else None

    def _industry(self, change: Change) -> _Aim:
        accounts, text = self.accounts, change.target["industry"]
        industry = accounts.of_kind("activity")
        inside, place = self._place(change)
        (code,) = self.names.find(
            "industry", text, accounts.item[industry], change.where("industry")
        )
        chosen = industry & inside & (accounts.item == code) & (self.totals != 0)
        if not chosen.any():
            fault = f"{self.names.name('industry', code)} has no output{place}"
            raise refuse(change.where("industry"), fault, "Choose a region where it produces")
        several = f"{change.target.get('region')}:{code}"
        label = accounts.labels[chosen][0] if chosen.sum() == 1 else several
        return self._output(chosen, label, change, place)

    def _output(self, chosen: np.ndarray, label: str, change: Change, place: str = "") -> _Aim:
        region, item = self.accounts.region[chosen][0], self.accounts.item[chosen][0]
        if (chosen & self.elsewhere).any():
            fault = f"{label} lies outside the region whose effects are asked for"
            raise refuse(change.where("region"), fault, "Leave out --region")
        place = place or (f" in {self.names.name('region', region)}" if region else "")
        words = f"{self.names.name('industry', item) or label}{place}"
        return _Aim(label, f"demand for {words}", {"": chosen * np.abs(self.totals)})

    def _purchase(self, change: Change) -> _Aim:
        """It is shared among commodities and markets as the buyer's purchases there are."""
        accounts, target, where = self.accounts, change.target, change.where("change")
        if self.sam is None or not accounts.of_kind("market").any():
            raise refuse(where, "the table has no markets to buy in", "Give the change by industry")
        buyer = spelling(target.get("buyer", ""))
        if buyer and buyer not in BUYERS:
            remedy = did_you_mean(buyer, BUYERS, f"Use {', '.join(BUYERS)}")
            raise refuse(change.where("buyer"), f'there is no buyer "{target["buyer"]}"', remedy)
        chosen, place = self._place(change)
        chosen &= accounts.of_kind("export" if buyer == "exports" else "market")
        code = what = ""
        if "commodity" in target:
            sold = accounts.item[accounts.of_kind("market", "export")]
            (code,) = self.names.find(
                "commodity", target["commodity"], sold, change.where("commodity")
            )
            chosen &= accounts.item == code
            what = self.names.name("commodity", code)
        if buyer in ("", "exports"):
            weights = {"": chosen * self.totals}
            words = f"exports{what and ' of '}{what}" if buyer else f"demand for {what}"
        else:
            user, payers = users_of(accounts), _payers(accounts, buyer)
            chosen &= self.totals != 0
            weights = {
                u: chosen * (self.sam.matrix @ (payers & (user == u))) for u in set(user[payers])
            }
            words = "investment" if buyer == "investment" else f"spending by {buyer}"
            words += what and f" {'in' if buyer == 'investment' else 'on'} {what}"
        if not sum(own.sum() for own in weights.values()) > 0:
            remedy = "Leave the buyer blank, or give the change by industry"
            raise refuse(where, f"there is no {words}{place} to go by", remedy)
        regions = list(accounts.region[chosen].unique())
        label = f"{buyer or 'market'}:{target['region'] if regions[1:] else regions[0]}:{code}"
        return _Aim(label, words + place, dict(sorted(weights.items())))

    def _place(self, change: Change) -> tuple[np.ndarray, str]:
        """A mask of the accounts in a change's region, and the words "in" and its name."""
        accounts, where = self.accounts, change.where("region")
        known = list(dict.fromkeys(accounts.region[accounts.of_kind("activity", "market")]))
        if (text := change.target.get("region")) is None:
            if len(known) > 1:
                fault = f"{' '.join(change.target.values())} has no region"
                raise refuse(where, fault, "Name one" if change.cells else "Write REGION:INDUSTRY")
            return np.ones(len(accounts), dtype=bool), ""
        codes = self.names.find("region", text, known, where)
        return accounts.region.isin(
            codes
        ), text and f" in {self.names.label('region', codes, text)}"

    def _in_money(
        self, change: Change, aim: _Aim, weights: np.ndarray
    ) -> tuple[float, float | None]:
        """The change in the table's unit, and in jobs if that is how it was given."""
        unit, where = change.unit, change.where("unit")
        unit = "jobs" if spelling(unit) == "job" else unit
        if units.measure(unit) not in ("jobs", "persons"):
            try:
                if not units.is_key(unit):
                    return change.amount * units.conversion(unit or None, self.unit), None
            except ValueError:
                pass
            money = f'"{self.unit}"' if self.unit else "the table's own money with no unit"
            raise refuse(where, f'"{unit}" is no unit of a shock', f'Use "jobs", or {money}')
        if not self.accounts.of_kind("activity")[weights != 0].all():
            raise refuse(
                where, f"{aim.label} is no industry, so it has no jobs", "Give it in money"
            )
        if self.jobs is None:
            fault = "the jobs of each industry are not known"
            raise refuse(where, fault, "Give them with --jobs, or build with a source of jobs")
        if not (per_unit := self.jobs @ weights / weights.sum()) > 0:
            fault = f"no jobs are counted in {aim.words.removeprefix('demand for ')}"
            raise refuse(where, fault, "Give the change in money, or the jobs with --jobs")
        jobs = change.amount * units.multiple(unit)
        return jobs / per_unit, jobs

    def _check_jobs(self, change: Change, aim: _Aim, money: np.ndarray) -> None:
        assert self.jobs is not None
        lost, held = -self.jobs @ money, self.jobs @ (self.totals * (money != 0))
        if lost > held * (1 + 1e-9):
            place = aim.words.removeprefix("demand for ")
            fault = f"it takes {amount(lost)} jobs from {place}, which has {amount(held)}"
            raise refuse(change.where("change"), fault, "Lower the figure")

    def _said(self, aim: _Aim, money: float, jobs: float | None) -> str:
        if jobs is not None:
            place = aim.words.removeprefix("demand for ")
            return f"{amount(abs(jobs))} {'fewer' if jobs < 0 else 'more'} jobs in {place}"
        if not aim.words:
            return f"{amount(money)} to {aim.label}"
        size = with_currency(amount(abs(money)), self.unit)
        return f"{size} {'less' if money < 0 else 'more'} {aim.words}"


def _payers(accounts: AccountIndex, buyer: str) -> np.ndarray:
    """Tourists live in the country, and visitors abroad. Investment leaves out inventories."""
    foreign = np.asarray(accounts.region == ABROAD)
    if buyer == "visitors":
        return foreign & accounts.of_kind("household_purchase", "tourist_purchase")
    if buyer == "investment":
        return accounts.of_kind("capital") & accounts.item.isin(["", "fixed"])
    return accounts.of_kind(f"{buyer.removesuffix('s')}_purchase") & ~foreign
