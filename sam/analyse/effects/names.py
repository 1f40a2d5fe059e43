"""Regions, industries and commodities by the names that people use for them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from accounts.problems import did_you_mean, listing, refuse
from geography.regions import NATIONAL
from sam.project import units
from sam.read.cells.block import spelling
from sam.result.result import Result


@dataclass(frozen=True)
class Names:
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For the axes `region`, `industry` and `commodity`, the names that are known, by code."""

    parents: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: object) -> Self:
        if not isinstance(source, Result):
            return cls()
        about = source.description
        return cls({**about.names, "region": about.regions}, about.parents)

    def name(self, axis: str, code: str) -> str:
        if axis == "region" and code == NATIONAL:
            return "the national accounts"
        return self.names.get(axis, {}).get(code) or code

    def find(self, axis: str, text: str, codes: Iterable[str], where: str) -> list[str]:
        """The one code that some text stands for, or the regions of a parent."""
        codes = list(dict.fromkeys(codes))
        if text in codes:
            return [text]
        wanted, names = spelling(text), {code: self.name(axis, code) for code in codes if code}
        for labels in ({code: code for code in names}, names, _shortened(names)):
            found = [code for code, label in labels.items() if spelling(label) == wanted]
            if len(found) > 1:
                raise refuse(where, f'"{text}" may mean {listing(found)}', "Give the code")
            if found:
                return found
        for level in self.parents.values() if axis == "region" else ():
            if found := [
                code for code in names if wanted and spelling(level.get(code, "")) == wanted
            ]:
                return found
        holding = [f'"{name}"' for name in names.values() if wanted and wanted in spelling(name)]
        remedy = did_you_mean(text, [*names, *names.values()], f"Use {listing(names)}")
        remedy = f"Did you mean {listing(holding, 4)}?" if holding else remedy
        raise refuse(where, f'there is no {axis} "{text}"', remedy)

    def label(self, axis: str, codes: list[str], text: str) -> str:
        """What to call the codes that some text stood for."""
        return self.name(axis, codes[0]) if len(codes) == 1 else text


def with_currency(figure: str, unit: str | None) -> str:
    """As people write it: "EUR 40 million" for 40 in the unit "EUR million"."""
    code = units.currency(unit)
    if unit and code and unit.startswith(f"{code} "):
        return f"{code} {figure}{unit.removeprefix(code)}"
    return f"{figure} {unit or ''}".strip()


def _shortened(names: Mapping[str, str]) -> dict[str, str]:
    """Without a last word that most of them share, such as "county"."""
    parts = {code: name.rpartition(" ") for code, name in names.items() if " " in name}
    shared = Counter(last for _, _, last in parts.values())
    least = max(2, len(names) / 2)
    return {code: rest for code, (rest, _, last) in parts.items() if shared[last] >= least}
