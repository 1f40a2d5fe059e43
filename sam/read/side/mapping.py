"""Reads a mapping file, which gives the plain accounts of a SAM their kinds and regions.

An activity's payments to commodities, activities, product taxes and the rest of the world are
inputs. Those to factors, production taxes, government and savings are value added. A commodity's
payment to government is a tax on products. A consumer's payment to labour is output, value added
and consumption at once. Investment counts in the seller's region. `validation.cell_rules` has all
payments that count.

A mapping does not say what is immobile, so that identity is skipped. So are those that need
purchase accounts, and those by item where a flow joins two accounts with different items.
"""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.index import PARTS, AccountIndex
from accounts.kinds import INSTITUTIONS, KINDS
from accounts.matrix import SAM
from accounts.problems import Problem, Problems, amount, did_you_mean
from geography.regions import ABROAD
from sam.read.cells.block import Located, spelling
from sam.read.cells.small_table import SmallTable
from sam.read.codes.labels import lookup
from validation import cell_rules
from validation.subkinds import (
    COMMODITIES,
    FACTOR_KINDS,
    INDUSTRIES,
    SUBKINDS,
    WORLD,
    coded,
    links_of,
    subkinds_of,
)


@dataclass(frozen=True)
class Word:
    """What an entry in the column `kind` stands for."""

    kind: str
    code: str = ""
    """The ESA code that is put before the item, to say what sort of tax or transfer it is."""

    labour: bool = False

    def item(self, label: str, given: str) -> str:
        if self.kind == WORLD:
            return ""
        item = given or label
        return f"{self.code} {item}" if self.code else item


WORDS = {kind: Word(kind) for kind in KINDS} | {
    "commodity": Word("market"),
    "labour": Word("factor_market", labour=True),
    "labor": Word("factor_market", labour=True),
    "factor": Word("factor_market"),
    "enterprise": Word("firm"),
    "product_tax": Word("tax", "D.21"),
    "production_tax": Word("tax", "D.29"),
    "income_tax": Word("tax", "D.5"),
    "subsidy": Word("tax", "D.3"),
    "property_income": Word("distribution", "D.4"),
    "transfer": Word("distribution", "D.7"),
    "capital_transfer": Word("distribution", "D.9"),
    "savings": Word("capital"),
    "investment": Word("capital"),
    "stocks": Word("capital"),
}

_REQUIRED, _OPTIONAL = ("account", "kind"), ("region", "item")
_CHOICES = (
    "Use activity, commodity, labour, factor, household, enterprise, government, tax, savings, "
    "rest_of_world or another kind that the manual lists"
)


def apply_mapping(sam: SAM, small: SmallTable) -> SAM:
    """The same accounts and cells, with the kinds, regions and items that the file gives them.

    It is refused if GDP or saving would miss a payment, or would rest on a guess.
    """
    table, problems = _locate(small), Problems()
    lines = _read_lines(table, sam.accounts.labels)
    for faults in (_account_faults(lines, sam.accounts.labels, table), _kind_faults(lines, table)):
        _report(faults, problems)
    problems.raise_any()

    lines = lines.sort_values("position")
    words = [WORDS[word] for word in lines["word"]]
    accounts = AccountIndex.of(*(lines[part].tolist() for part in PARTS))
    labour = tuple(lines["item"][[word.labour for word in words]].unique())
    typed = SAM(
        replace(accounts, names=sam.accounts.labels), sam.matrix, replace(sam.traits, labour=labour)
    )
    mapping = _Mapping(typed, table, lines.index.to_numpy(), lines["word"].to_numpy())
    _report(mapping.ambiguities(), problems)
    _report(mapping.senseless_payments(), problems)
    problems.raise_any()
    return typed


def _report(faults: Iterator[Problem], problems: Problems) -> None:
    found = list(faults)
    problems.add_many(found, len(found))


def _locate(small: SmallTable) -> Located:
    given = small.headings(_REQUIRED)
    table = small.columns([*_REQUIRED, *(name for name in _OPTIONAL if name in given)])
    headings = [spelling(heading) for heading in table.header]
    problems = Problems()
    for name in (name for name in _OPTIONAL if name not in headings):
        for near in difflib.get_close_matches(name, headings, n=1, cutoff=0.8):
            where = table.grid.where(table.header_row, headings.index(near))
            remedy = f'Call it "{name}", or something quite different if it is to be ignored'
            problems.add(where, f'the column "{near}" would not be read', remedy)
    problems.raise_any()
    return table


def _read_lines(table: Located, labels: pd.Index) -> pd.DataFrame:
    """The lines of the file. An unknown account has the position -1, an unknown word no kind."""
    account, written, region, item = (
        table.labels(name).tolist() if name in table.column else [""] * len(table.rows)
        for name in (*_REQUIRED, *_OPTIONAL)
    )
    find = lookup({label: position for position, label in enumerate(labels)})
    positions = [-1 if (position := find(label)) is None else position for label in account]
    own_labels = [labels[position] if position >= 0 else "" for position in positions]
    keys = [re.sub("[ -]", "_", spelling(text)) for text in written]
    words = [WORDS.get(key, Word("")) for key in keys]
    first_spelling = {spelling(name): name for name in reversed([ABROAD, *region])}
    return pd.DataFrame(
        {
            "account": account,
            "position": positions,
            "written": written,
            "word": keys,
            "kind": [word.kind for word in words],
            "region": [first_spelling[spelling(name)] for name in region],
            "item": list(map(Word.item, words, own_labels, item)),
        }
    )


def _account_faults(lines: pd.DataFrame, labels: pd.Index, table: Located) -> Iterator[Problem]:
    unmapped = labels[~np.isin(np.arange(len(labels)), lines["position"])]
    first_line: dict[int, int] = {}
    for line, (label, position) in enumerate(zip(lines["account"], lines["position"], strict=True)):
        where = table.where(line, "account")
        if not label:
            yield Problem(where, "the account is blank", "Name it, or remove the line")
        elif position < 0:
            remedy = did_you_mean(label, unmapped, "Correct it, or remove the line")
            yield Problem(where, f'the SAM has no account "{label}"', remedy)
        elif (first := first_line.setdefault(position, line)) != line:
            fault = f'account "{label}" is mapped in row {table.rows[first] + 1} too'
            yield Problem(where, fault, "Remove one of the two lines")
    for label in unmapped:
        yield Problem(table.grid.name, f'account "{label}" is not mapped', "Add a line for it")


def _kind_faults(lines: pd.DataFrame, table: Located) -> Iterator[Problem]:
    labour = set(lines["item"][lines["word"].isin(("labour", "labor"))]) - {""}
    for line, entry in enumerate(lines.itertuples()):
        where = table.where(line, "kind")
        if not entry.written:
            yield Problem(where, f'account "{entry.account}" has no kind', _CHOICES)
        elif not entry.kind:
            remedy = did_you_mean(entry.written, WORDS, _CHOICES)
            yield Problem(where, f'"{entry.written}" is not a kind of account', remedy)
        elif fault := KINDS[entry.kind].fault(entry.region, entry.item):
            if entry.region:
                yield Problem(table.where(line, "region"), fault, "Correct the region")
            elif entry.position >= 0:
                yield Problem(where, fault, "Write property_income, transfer or capital_transfer")
        elif entry.word == "factor" and entry.item in labour:
            fault = f'the item "{entry.item}" is labour in another line, but not in this one'
            yield Problem(where, fault, "Write labour here too, or give it another item")


@dataclass(frozen=True)
class _Mapping:
    """A mapped SAM, with the line and the word of the file that typed each account."""

    sam: SAM
    table: Located
    line: np.ndarray
    word: np.ndarray

    def ambiguities(self) -> Iterator[Problem]:
        """Accounts whose word can be read in two ways that give different figures."""
        accounts, links = self.sam.accounts, links_of(self.sam)

        def paid_by(*kinds: str) -> np.ndarray:
            return links @ accounts.of_kind(*kinds)

        like_a_factor = paid_by("activity") & (accounts.of_kind(*INSTITUTIONS) @ links)
        for account in np.flatnonzero((self.word == "capital") & like_a_factor):
            yield self._problem(
                account,
                f"{self._name(account)} passes income from activities to institutions, but "
                "capital is the kind for saving and investment",
                "Write factor if it is a factor of production, and savings if it is not",
            )

        def any_of_its_item(mask: np.ndarray) -> np.ndarray:
            return np.isin(accounts.item.codes, accounts.item.codes[mask & vague])

        vague = (self.word == "tax") & ~coded(self.sam, r"D\.?([23][19]|[4-9])")
        vague &= ~(accounts.of_kind("activity", *COMMODITIES) @ links)
        on_output = any_of_its_item(paid_by("activity", "capital", *COMMODITIES))
        on_income = any_of_its_item(paid_by(*INSTITUTIONS, *FACTOR_KINDS))
        for unclear, payers in (
            (on_output & on_income, "both out of income and on production or products"),
            (paid_by(WORLD) & ~on_output & ~on_income, "by the rest of the world alone"),
        ):
            for account in np.flatnonzero(vague & unclear):
                yield self._problem(
                    account,
                    f"{self._name(account)} is paid {payers}, so its part in GDP is unclear",
                    "Write product_tax, production_tax or income_tax; or government, if it "
                    "collects taxes of several sorts",
                )

    def senseless_payments(self) -> Iterator[Problem]:
        """The largest payment for each pair of subkinds that the figures have no place for."""
        sam, subkind = self.sam, subkinds_of(self.sam)
        uncounted = cell_rules.uncounted(sam, subkind)
        cells = np.flatnonzero(uncounted | cell_rules.bought_for_others(sam))
        cells = cells[np.argsort(-np.abs(sam.values[cells]), kind="stable")]
        pairs = subkind[sam.columns[cells]] * len(SUBKINDS) + subkind[sam.rows[cells]]
        _, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
        for first, count in sorted(zip(firsts, counts, strict=True)):
            cell = cells[first]
            payer, receiver = sam.columns[cell], sam.rows[cell]
            fault = (
                f"a payment of {amount(sam.values[cell])} from {self._name(payer)} to "
                f"{self._name(receiver)} has no place in the accounts"
            )
            if count > 1:
                fault += f", and there are {count:,} of its sort"
            row = self.table.rows[self.line[receiver]] + 1
            remedy = (
                f"Correct the kind here or in row {row}, or the cell of the SAM"
                f"{_hint(SUBKINDS[subkind[payer]], SUBKINDS[subkind[receiver]])}"
                if uncounted[cell]
                else f"Give the account in row {row} its payer's region, which for the rest of "
                f'the world is "{ABROAD}"'
            )
            yield self._problem(payer, fault, remedy)

    def _name(self, account: int | np.integer) -> str:
        return f'"{self.sam.accounts.labels[account]}" ({self.word[account]})'

    def _problem(self, account: int | np.integer, fault: str, remedy: str) -> Problem:
        return Problem(self.table.where(self.line[account], "kind"), fault, remedy)


def _hint(payer: str, receiver: str) -> str:
    if payer in COMMODITIES and receiver in ("production_tax", "transfer"):
        return ". A tax that commodities pay is a product_tax"
    if payer in INDUSTRIES and receiver == "transfer":
        return ". A tax that activities pay is a production_tax"
    if payer in ("product_tax", "production_tax") and receiver in (*COMMODITIES, *INDUSTRIES):
        return ". A tax account that pays producers is a subsidy"
    return ""
