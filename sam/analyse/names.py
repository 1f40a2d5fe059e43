"""Regions, industries and commodities by the names that people use for them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from accounts.kinds import KINDS
from accounts.problems import did_you_mean, listing, refuse
from geography.regions import ABROAD, NATIONAL
from sam.project import units
from sam.read.cells.block import spelling
from sam.result.result import Description, Result

APART = {NATIONAL: "National accounts", ABROAD: "Abroad"}
"""The headings of the places that are no region."""

_LABEL = r"\b(?P<kind>[a-z_]+):(?P<region>[^:\n]*):"
_CODE = r'(?<![\w("/.:+-])(?P<code>[A-Z0-9][\w+-]+\w)(?![\w"+-]|[.:]\w)'
_CITED = re.compile(f"{_LABEL}|{_CODE}")
_CAPITALS = re.compile("[A-Z0-9]{2}")
_LONGEST = 60


@dataclass(frozen=True)
class Names:
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For `region`, `parent`, `industry` and `commodity`, the names that are known, by code."""

    parents: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    items: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For `industry` and `commodity`, the codes that are known, with a name or without."""

    @classmethod
    def of(cls, source: object) -> Self:
        about = source.description if isinstance(source, Result) else source
        if not isinstance(about, Description):
            return cls()
        make = source.tables.others.get("make") if isinstance(source, Result) else None
        names = {"parent": about.parent_names, **about.names, "region": about.regions}
        return cls(names, about.parents, {} if make is None else make.axes)

    def name(self, axis: str, code: str) -> str:
        if axis == "region" and code == NATIONAL:
            return "the national accounts"
        return self.names.get(axis, {}).get(code) or code

    def heading(self, axis: str, code: str) -> str:
        """As `name`, but to head a row or a page."""
        return APART[code] if axis == "region" and code in APART else self.name(axis, code)

    def parent(self, code: str) -> str:
        """Of a level above the regions. Where it is one region alone, that region's name serves."""
        if known := self.names.get("parent", {}).get(code):
            return known
        if code not in self.names.get("region", ()):
            return code
        members = {r for level in self.parents.values() for r, own in level.items() if own == code}
        return self.name("region", code) if members == {code} else code

    def coded(self, axis: str, code: str) -> str:
        """A short name and its code, such as "Fishing (A03)". Without a name it is the code."""
        name = self.names.get(axis, {}).get(code) or code
        return code if name == code else f"{shortened(name)} ({code})"

    def item(self, kind: str, code: str) -> str:
        """The name of the item of an account of some kind."""
        return self.name(KINDS[kind].item_axis, code)

    def account(self, label: str) -> str:
        """Such as "market (Leeds, Fish)". If none of its parts has a name, it is the label."""
        kind, _, rest = label.partition(":")
        region, colon, item = rest.partition(":")
        if not colon or kind not in KINDS:
            return label
        parts = region and self.name("region", region), self.item(kind, item)
        if parts == (region, item):
            return label
        what = kind.replace("_", " ").replace("npish", "NPISH")
        return f"{what} ({', '.join(shortened(part) for part in parts if part)})"

    def labelled(self, text: str) -> str:
        """As `in_text`, but an account keeps its label, by which settings and commands know it."""
        named = self.account(text)
        return self.in_text(text) if named == text else f"{text}, {named}"

    def in_text(self, text: str) -> str:
        """A message in names. A bare code stays as it is if it could be a word, figure or cell."""
        if text in self.names.get("region", ()):
            return self.coded("region", text)
        parts, done = [], 0
        for found in _CITED.finditer(text) if self.names else ():
            if found.start() >= done:
                start, cited = self._cited(found, done)
                named = self.account(cited) if found["kind"] else self._named(cited, text)
                parts += [text[done:start], named]
                done = start + len(cited)
        return "".join([*parts, text[done:]])

    def _cited(self, found: re.Match[str], after: int) -> tuple[int, str]:
        """Where it starts, and all of it. What looks like a code may be part of a longer label."""
        if found["kind"]:
            return found.start(), self._label_at(found)
        code, text = found[0], found.string
        places = ((found.start() - own.find(code), own) for own in self._compound if code in own)
        whole = ((at, own) for at, own in places if at >= after and _stands(own, text, at))
        return max(whole, key=lambda own: len(own[1]), default=(found.start(), code))

    @cached_property
    def _compound(self) -> list[str]:
        """The codes and names of several words that could hold a code."""
        labels = (label for own in self.names.values() for pair in own.items() for label in pair)
        return [own for own in labels if re.search(r"[^\w+-]", own) and _CAPITALS.search(own)]

    def _label_at(self, found: re.Match[str]) -> str:
        """Only the codes themselves tell where an item with spaces or commas ends."""
        kind, region, rest = found["kind"], found["region"], found.string[found.end() :]
        if kind not in KINDS or region not in (*self.names.get("region", ()), NATIONAL, ABROAD):
            return f"{kind}:"
        word = re.split(r"[\s,;:)]|\.(?!\w)", rest, maxsplit=1)[0]
        axis = KINDS[kind].item_axis
        known = (*self.names.get(axis, ()), *self.items.get(axis, ()))
        items = (own for own in known if rest.startswith(own))
        return found[0] + max([word, *items], key=len)

    def _named(self, code: str, text: str) -> str:
        if not code.isupper() or ("cell" in text and re.fullmatch(r"[A-Z]{1,3}\d+", code)):
            return code
        items = ("industry", "commodity") if "industr" in text else ("commodity", "industry")
        axes = [axis for axis in ("region", *items) if code in self.names.get(axis, ())]
        return code if not axes or (axes[0] == "region" and axes[1:]) else self.coded(axes[0], code)

    def find(self, axis: str, text: str, codes: Iterable[str], where: str) -> list[str]:
        """The one code that some text stands for, or the regions of a parent."""
        codes = list(dict.fromkeys(codes))
        if text in codes:
            return [text]
        wanted, names = spelling(text), {code: self.name(axis, code) for code in codes if code}
        for labels in ({code: code for code in names}, names, _without_suffix(names)):
            found = [code for code, label in labels.items() if spelling(label) == wanted]
            if len(found) > 1:
                raise refuse(where, f'"{text}" may mean {listing(found)}', "Give the code")
            if found:
                return found
        for level in self.parents.values() if axis == "region" else ():
            parents = set(level.values())
            meant = {p for p in parents if wanted in map(spelling, (p, self.parent(p)))}
            if len(meant) == 1 and (found := [code for code in names if level.get(code) in meant]):
                return found
        holding = [f'"{name}"' for name in names.values() if wanted and wanted in spelling(name)]
        remedy = did_you_mean(text, [*names, *names.values()], f"Use {listing(names)}")
        remedy = f"Did you mean {listing(holding, 4)}?" if holding else remedy
        raise refuse(where, f'there is no {axis} "{text}"', remedy)

    def label(self, axis: str, codes: list[str], text: str) -> str:
        """What to call the codes that some text stood for."""
        return self.name(axis, codes[0]) if len(codes) == 1 else text


def words(name: str) -> str:
    """A name from the code, such as `npish_purchase`, as a heading."""
    text = re.sub(r"\b(npish|gdp|sam)\b", lambda word: word[0].upper(), name.replace("_", " "))
    return text[:1].upper() + text[1:]


def shortened(name: str, most: int = _LONGEST) -> str:
    """For a sentence or a terminal, where some official names would not fit."""
    if len(name) <= most:
        return name
    return re.sub(r"[ ,;]+\S{0,12}$", "", name[: most - 2]) + "..."


def with_currency(figure: str, unit: str | None) -> str:
    """As people write it: "EUR 40 million" for 40 in the unit "EUR million"."""
    code = units.currency(unit)
    if unit and code and unit.startswith(f"{code} "):
        return f"{code} {figure}{unit.removeprefix(code)}"
    return f"{figure} {unit or ''}".strip()


def _stands(label: str, text: str, at: int) -> bool:
    """Whether a label stands at some place in a text, and is not the start of a longer word."""
    return text.startswith(label, at) and not text[at + len(label) :][:1].isalnum()


def _without_suffix(names: Mapping[str, str]) -> dict[str, str]:
    """Without a last word that most of them share, such as "county"."""
    parts = {code: name.rpartition(" ") for code, name in names.items() if " " in name}
    shared = Counter(last for _, _, last in parts.values())
    least = max(2, len(names) / 2)
    return {code: rest for code, (rest, _, last) in parts.items() if shared[last] >= least}
