"""What a table can be cut by: each of its axes, the levels above them, and its cells' status."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from accounts.classifications import are_codes, revisions
from accounts.classifications.sections import section_name
from accounts.sparse import SparseTable, codes_of
from accounts.specs import ENDS
from accounts.status import STATUS_NAMES
from sam.analyse.names import Names, words
from sam.read.codes.activities import declared_schemes
from sam.view.build import Build

STATUS = "status"
PART = "part"
"""The axis that tells apart the tables of one flow."""

PLACES = ("region", *ENDS)
_LISTS = {
    "commodity": "commodity",
    "exported": "commodity",
    "industry": "industry",
    "user": "industry",
}
"""The list of names that serves each axis."""

_IN_WORDS = ("institution", "payer", "receiver", "buyer", STATUS, PART)
"""Axes whose labels are this program's own."""

_TITLES = {"commodity": "Product", "exported": "Exported product"}

_Level = tuple[Mapping[str, str], Callable[[str], str]]
"""The parent of each label, and what gives a parent's name."""


def folded(text: str) -> str:
    """For searching: without case and accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()


@dataclass(frozen=True, eq=False)
class Field:
    axis: str
    level: str
    title: str
    names: Mapping[str, str]
    """Of its labels, in their order."""

    positions: np.ndarray
    """For each label of the axis, the position of its own label here."""

    @property
    def key(self) -> str:
        """What an address calls it."""
        return f"{self.axis}.{self.level}" if self.level else self.axis

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.names)

    def of(self, table: SparseTable) -> np.ndarray:
        """For each cell, the position of its label."""
        codes = table.status if self.axis == STATUS else table.codes[self.axis]
        return self.positions[codes] if self.level else codes

    def mask(self, labels: Iterable[str]) -> np.ndarray:
        """Of the labels of the axis that lie in some of these."""
        return np.isin(self.positions, codes_of(tuple(labels), self.labels))

    def code(self, label: str) -> str:
        """The label, if it says more than its name."""
        says_more = folded(label.replace("_", " ")) != folded(self.names[label].replace("_", " "))
        return label if says_more else ""

    def spelt(self, label: str) -> str:
        """A name that tells it from all others."""
        code = self.code(label) or self.level
        return f"{self.names[label]} ({code})" if code else self.names[label]

    def named(self, text: str) -> list[str]:
        """The labels that have just this name or code."""
        text = folded(text)
        return [
            label
            for label, name in self.names.items()
            if text in map(folded, (label, name, self.spelt(label)))
        ]

    def containing(self, text: str) -> list[str]:
        text = folded(text)
        return [label for label in self.names if text in folded(self.spelt(label))]


class Fields:
    """Makes the fields of one build."""

    def __init__(self, build: Build) -> None:
        self._about, self._made = build.about, build.axes.get("make", {})
        self._names = Names.of(build.about)

    def name(self, axis: str, label: str) -> str:
        if axis in PLACES:
            return self._names.heading("region", label)
        if axis in _IN_WORDS and label:
            return words(label)
        return self._names.heading(_LISTS.get(axis, ""), label) or "Not split"

    def title(self, axis: str) -> str:
        return _TITLES.get(axis) or words(axis)

    def of(self, axis: str, labels: tuple[str, ...], role: str = "") -> Iterator[Field]:
        """The axis itself, and then each level. A label without a parent stands for itself."""
        title = self.title(axis)
        names = {label: self.name(axis, label) for label in labels}
        yield Field(axis, "", f"{title} ({role})" if role else title, names, np.arange(len(labels)))
        for level, (parents, called) in self._levels(axis).items():
            groups = tuple(parents.get(label, label) for label in labels)
            own = {
                group: called(group) if label in parents else names[label]
                for label, group in zip(labels, groups, strict=True)
            }
            yield Field(axis, level, f"{title} by {level}", own, codes_of(groups, tuple(own)))

    def status(self) -> Field:
        return next(self.of(STATUS, STATUS_NAMES))

    def _levels(self, axis: str) -> dict[str, _Level]:
        if axis in PLACES:
            levels = self._about.parents.items()
            return {level: (parents, self._names.parent) for level, parents in levels}
        sections = self._sections.get(_LISTS.get(axis, ""))
        return {"section": sections} if sections else {}

    @cached_property
    def _sections(self) -> dict[str, _Level]:
        """Those of NACE or ISIC, unless the labels merely look like such codes."""
        found: dict[str, _Level] = {}
        for axis, declared in declared_schemes(self._about.settings).items():
            labels = self._made.get(axis, ())
            scheme = declared or revisions.likeliest(labels)
            sections = revisions.sections(labels, scheme)
            merges = len(set(sections.values())) < len(sections)
            if merges and (declared or are_codes(sections)):
                found[axis] = sections, partial(section_name, scheme=scheme)
        return found
