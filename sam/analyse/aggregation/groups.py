"""Turns what a user asks to merge into the group of every label."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from accounts.classifications import Scheme, revisions
from accounts.kinds import INSTITUTIONS, PURCHASES
from accounts.matrix import SAM
from accounts.problems import Problem, Problems, amount, did_you_mean, listing, refuse
from geography.regions import ABROAD, NATIONAL
from sam.read.cells.small_table import SmallTable
from sam.read.codes.labels import lookup, one_spelling

Grouping: TypeAlias = Mapping[str, str] | SmallTable | str
Institution: TypeAlias = tuple[str, str]
"""A kind and a type."""

ALL = "ALL"
"""The label of the one group that the word "all" makes."""

COMMODITY_KINDS = ("product", "export", "market", *PURCHASES)

_ABSORBS = {
    "government": ("government", "npish", "firm"),
    "household": ("household", "npish", "firm"),
    "npish": ("npish", "firm"),
    "firm": ("firm",),
}
"""The kinds whose payments and receipts are all open to each kind of institution."""


@dataclass(frozen=True)
class Groups:
    """The group of each label. A label that is not listed stays as it is."""

    regions: Mapping[str, str] = field(default_factory=dict)
    industries: Mapping[str, str] = field(default_factory=dict)
    commodities: Mapping[str, str] = field(default_factory=dict)
    institutions: Mapping[Institution, Institution] = field(default_factory=dict)

    @property
    def npish_kind(self) -> str:
        """The kind that NPISH join, and take their consumption to."""
        joined = (new for (kind, _), (new, _) in self.institutions.items() if kind == "npish")
        return next(joined, "npish")


def region_groups(
    sam: SAM, given: Grouping, levels: Mapping[str, Mapping[str, str]], known: Collection[str] = ()
) -> dict[str, str]:
    """`known` are the regions of a result, some of which may have no account."""
    worth = dict.fromkeys(known, 0.0) | _worth(sam, sam.accounts.region)
    worth = {code: value for code, value in worth.items() if code not in (NATIONAL, ABROAD)}
    if isinstance(given, str) and given in levels:
        given = levels[given]
    groups = _groups("--regions", "region", worth, given, ("all", *levels))
    for group in groups.values():
        if group == ABROAD or ":" in group:
            remedy = f'Choose a name that has no colon and is not "{ABROAD}"'
            raise refuse(_where("--regions", given), f'a region cannot be "{group}"', remedy)
    return groups


def industry_groups(sam: SAM, given: Grouping, scheme: Scheme | None) -> dict[str, str]:
    return _item_groups("--industries", "industry", sam, ("activity",), given, scheme)


def commodity_groups(sam: SAM, given: Grouping, scheme: Scheme | None) -> dict[str, str]:
    return _item_groups("--commodities", "commodity", sam, COMMODITY_KINDS, given, scheme)


def institution_groups(sam: SAM, given: Grouping) -> dict[Institution, Institution]:
    """A label is `kind:type`, a type or a kind. So is a group, and "all" leaves one of each kind.

    A group that is only a type has the kind that can take in all its members.
    """
    option, accounts = "--institutions", sam.accounts
    chosen = accounts.of_kind(*INSTITUTIONS)
    pairs = zip(accounts.kind[chosen], accounts.item[chosen], strict=True)
    worth = _worth(sam, [_spelt(pair) for pair in pairs], chosen)
    members = {label: _parsed(label) for label in worth}
    if isinstance(given, str):
        _check_word(option, given, ("all",))
        return {(kind, item): (kind, "") for kind, item in members.values()}

    find = lookup(_links(option, given))
    links = {
        label: group
        for label, (kind, item) in members.items()
        if (group := find(label) or find(item) or find(kind))
    }
    where = _where(option, given)
    _check_covered(where, "institution", worth, links)
    groups = {}
    for label, group in links.items():
        kinds = {members[other][0] for other in links if links[other] == group}
        kind, item = _parsed(group)
        if kind not in INSTITUTIONS:
            kind, item = next(kind for kind in _ABSORBS if kind in kinds), group
        if (own := members[label][0]) not in _ABSORBS[kind]:
            takers = (taker for taker, taken in _ABSORBS.items() if own in taken)
            fault = f'"{label}" cannot join "{group}": a {kind} account has no place for its flows'
            raise refuse(where, fault, f"Put it in a group of the kind {' or '.join(takers)}")
        groups[members[label]] = kind, item
    if len({new for (kind, _), (new, _) in groups.items() if kind == "npish"}) > 1:
        fault = "the types of npish share their purchase accounts, but join different kinds"
        raise refuse(where, fault, "Give them groups of one kind")
    return groups


def plain_groups(sam: SAM, option: str, given: Grouping) -> dict[str, str]:
    """Without kinds, a grouping lists the accounts to merge, and the others stay."""
    if isinstance(given, str) or option == "--regions":
        remedy = "Give them kinds with --mapping, or list accounts and groups for --industries"
        raise refuse(option, "the accounts have labels only, and no kinds or regions", remedy)
    labels, links = sam.accounts.labels, _links(option, given)
    find = lookup(dict(zip(labels, labels, strict=True)))
    heading = next(iter(links), None) if isinstance(given, SmallTable) else None
    # A first line that names a real group is a mistyped label, which would stay unmerged.
    if heading and (find(top := links[heading]) or list(links.values()).count(top) > 1):
        heading = None
    unknown = [
        Problem(
            _where(option, given),
            f'the SAM has no account "{label}"',
            did_you_mean(label, labels, "Correct it, or remove it"),
        )
        for label in links
        if find(label) is None and label != heading
    ]
    _raise_any(unknown)
    return {own: group for label, group in links.items() if (own := find(label)) is not None}


def _item_groups(
    option: str, noun: str, sam: SAM, kinds: tuple[str, ...], given: Grouping, scheme: Scheme | None
) -> dict[str, str]:
    """`scheme` is the classification that the project declared, if any."""
    chosen = sam.accounts.of_kind(*kinds) & np.asarray(sam.accounts.item != "")
    worth = _worth(sam, sam.accounts.item[chosen], chosen)
    # A commodity passes through several accounts, and its markets count it once.
    if "market" in kinds:
        sold = chosen & sam.accounts.of_kind("market")
        worth |= _worth(sam, sam.accounts.item[sold], sold)
    if given != "sections":
        return _groups(option, noun, worth, given, ("all", "sections"))
    # What nobody makes, such as purchases abroad, need not have a code.
    made = set(sam.accounts.item[sam.accounts.of_kind("activity", "product")])
    unmade = {label: label for label in worth if "product" in kinds and label not in made}
    sections = unmade if sam.accounts.of_kind("product").any() else {}
    sections |= revisions.sections(worth, scheme)
    remedy = "Give a file of labels and their groups instead"
    _raise_any(
        [
            Problem(option, f'{noun} "{label}", worth {amount(value)}, is no NACE code', remedy)
            for label, value in worth.items()
            if label not in sections
        ]
    )
    return sections


def _groups(
    option: str, noun: str, worth: Mapping[str, float], given: Grouping, words: tuple[str, ...]
) -> dict[str, str]:
    if isinstance(given, str):
        _check_word(option, given, words)
        return dict.fromkeys(worth, ALL)
    find = lookup(_links(option, given))
    groups = {label: group for label in worth if (group := find(label))}
    _check_covered(_where(option, given), noun, worth, groups)
    return groups


def _worth(sam: SAM, labels: Collection[str], chosen: np.ndarray | None = None) -> dict[str, float]:
    """What the chosen accounts receive, summed by their labels."""
    receipts = sam.matrix.sum(axis=1)
    own = pd.Series(receipts if chosen is None else receipts[chosen])
    return dict(own.groupby(np.asarray(labels, dtype=object), sort=False).sum())


def _links(option: str, given: Mapping[str, str] | SmallTable) -> Mapping[str, str]:
    """Each label's group. Groups that differ only in letter case are one."""
    if isinstance(given, SmallTable):
        return _read_links(given)
    for label, group in given.items():
        if not (isinstance(label, str) and isinstance(group, str) and group.strip()):
            fault = f"{label!r} has the group {group!r}"
            raise refuse(option, fault, "Give labels and groups as text that is not blank")
    return dict(zip(given, one_spelling(given.values(), given), strict=True))


def _read_links(small: SmallTable) -> dict[str, str]:
    """A heading is a label that nothing has, so it needs no telling apart."""
    grid, rows, columns = small.without_headings()
    if len(columns) != 2:
        fault = f"a grouping has two columns, and this has {len(columns)}"
        raise refuse(small.name, fault, "Give each label in the first and its group in the second")
    rows, faults = rows[grid.filled[rows][:, columns].all(axis=1)], []
    labels, groups = (grid.labels(rows, column) for column in columns)
    links: dict[str, str] = {}
    first: dict[str, int] = {}
    # The first line may be a heading, whose spelling must not become a group's.
    spelt = one_spelling([*groups[1:], *groups[:1]], labels)
    for row, label, group in zip(rows, labels, [*spelt[-1:], *spelt[:-1]], strict=True):
        earlier = grid.address(first.setdefault(label, row), columns[1])
        if links.setdefault(label, group) != group:
            fault = f'"{label}" goes to "{group}" here, and to "{links[label]}" in {earlier}'
            faults.append(Problem(grid.where(row, columns[1]), fault, "Keep one of the two"))
    _raise_any(faults)
    return links


def _check_word(option: str, word: str, words: tuple[str, ...]) -> None:
    if word not in words:
        remedy = did_you_mean(word, words, f"Give a file of labels and groups, or {listing(words)}")
        raise refuse(option, f'there is no grouping "{word}"', remedy)


def _check_covered(
    where: str, noun: str, worth: Mapping[str, float], groups: Collection[str]
) -> None:
    remedy = "Add it, with its own label as the group if it is to stay"
    _raise_any(
        [
            Problem(where, f'{noun} "{label}", worth {amount(value)}, has no group', remedy)
            for label, value in worth.items()
            if label not in groups
        ]
    )


def _raise_any(faults: list[Problem]) -> None:
    problems = Problems()
    problems.add_many(faults, len(faults))
    problems.raise_any()


def _where(option: str, given: Grouping) -> str:
    return given.name if isinstance(given, SmallTable) else option


def _spelt(institution: Institution) -> str:
    return ":".join(filter(None, institution))


def _parsed(label: str) -> Institution:
    kind, _, item = label.partition(":")
    return kind, item
