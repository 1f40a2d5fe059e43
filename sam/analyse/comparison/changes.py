"""All that changed between two results or SAMs, as data."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import pandas as pd

from accounts.problems import amount
from sam.analyse.comparison import causes
from sam.analyse.comparison.cells import NOISE
from sam.analyse.comparison.footing import scale_of, territory_of
from sam.analyse.comparison.revisions import Revisions
from sam.analyse.comparison.side import Side
from sam.analyse.names import Names
from validation.findings import Check

MOST_LISTED = 1000
"""How many cells, source figures and accounts `to_dict` lists."""


@dataclass(frozen=True)
class Outline:
    """One side in brief, in its own unit."""

    name: str
    year: int | None
    unit: str | None
    accounts: int
    total: float
    passed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """docs/reference/results.md describes the tables. Each is empty where nothing changed."""

    old: Outline
    new: Outline
    unit: str | None
    """That of the revisions, if it is known."""

    rescaled: bool
    """Whether the two had to be brought to that unit by different factors."""

    floor: float
    """A difference of this size or less is noise."""

    notes: tuple[str, ...]
    """How the two differ in unit, year, regions or shape, and what was done about it."""

    confidential: bool
    names: dict[str, str]
    """The name of each region, by its code."""

    files: pd.DataFrame
    sources: pd.DataFrame
    settings: pd.DataFrame
    identities: pd.DataFrame
    accounts: pd.DataFrame
    bridge: pd.DataFrame
    regions: pd.DataFrame
    tables: pd.DataFrame
    cells: pd.DataFrame
    regional_accounts: pd.DataFrame
    causes: pd.DataFrame | None = None
    """Of two projects: by region and figure, the part of each revision that each cause has."""

    _names: Names = field(default_factory=Names)

    @classmethod
    def between(cls, old: Side, new: Side, shares: bool = False) -> Self:
        scale, territory = scale_of(old, new, shares), territory_of(old, new)
        revisions = Revisions(old, new, scale, territory)
        notes = (scale.note, *territory.notes, *revisions.notes(), *_notes(old, new))
        a, b = (old.result, new.result) if old.result and new.result else (None, None)
        return cls(
            old=_outline(old),
            new=_outline(new),
            unit=scale.unit,
            rescaled=not math.isclose(scale.old, scale.new, rel_tol=NOISE),
            floor=revisions.floor,
            notes=tuple(filter(None, notes)),
            confidential=any(side.sam.traits.confidential for side in (old, new)),
            names=old.regions | new.regions,
            files=causes.changed_files(*(r.description.inputs if r else {} for r in (a, b))),
            sources=causes.changed_sources(a and a.sources, b and b.sources),
            settings=causes.changed_settings(
                *(r.description.settings if r else {} for r in (a, b))
            ),
            identities=_identities(old, new),
            accounts=revisions.accounts(),
            bridge=revisions.bridge(),
            regions=revisions.regions(),
            tables=revisions.tables(),
            cells=revisions.cells.revised(),
            regional_accounts=revisions.regional_accounts(),
            _names=Names.of(new.result or old.result),
        )

    @property
    def same_figures(self) -> bool:
        """Whether no cell of the SAM, or of a table or an account beside it, is revised."""
        return self.cells.empty and self.tables.empty and self.regional_accounts.empty

    @property
    def identical(self) -> bool:
        """Whether the unit, year, accounts, inputs, settings and audit are the same too."""
        others = (self.files, self.sources, self.settings, self.identities, self.accounts)
        footing = not self.rescaled and len({self.old.year, self.new.year} - {None}) < 2
        return self.same_figures and footing and all(frame.empty for frame in others)

    def to_dict(self) -> dict[str, Any]:
        """What `compare --json` prints. Long lists are cut, and `counts` has their full lengths."""
        long = {"sources": self.sources, "accounts": self.accounts, "cells": self.cells}
        long["regional_accounts"] = self.regional_accounts
        frames = {
            "files": self.files,
            "settings": self.settings,
            "identities": self.identities,
            "bridge": self.bridge[self.bridge["change"] != 0],
            "regions": self.regions,
            "tables": self.tables,
        }
        if self.causes is not None:
            frames["causes"] = self.causes[self.causes.any(axis="columns")]
        return {
            "identical": self.identical,
            "same_figures": self.same_figures,
            "old": asdict(self.old),
            "new": asdict(self.new),
            "unit": self.unit,
            "threshold": {"relative": NOISE, "absolute": self.floor},
            "notes": list(self.notes),
            "confidential": self.confidential,
            "counts": {name: len(frame) for name, frame in (frames | long).items()},
            **{name: _records(frame) for name, frame in frames.items()},
            **{name: _records(frame.head(MOST_LISTED)) for name, frame in long.items()},
        }


def _records(frame: pd.DataFrame) -> Any:
    flat = frame.reset_index(drop=frame.index.names == [None]).astype(object)
    return flat.where(flat.notna(), None).to_dict("records")


def _outline(side: Side) -> Outline:
    audit = side.audit
    return Outline(side.name, side.year, side.unit, audit.accounts, audit.total, audit.passed)


def _identities(old: Side, new: Side) -> pd.DataFrame:
    """Those that end in another way, or fail in another number of places."""

    def outcome(check: Check | None) -> tuple[str, int]:
        return (check.status.value, check.failed) if check else ("absent", 0)

    before, after = ({c.name: c for c in side.audit.identities} for side in (old, new))
    names = after | before
    if bool(old.result) != bool(new.result) or old.sam.accounts.typed != new.sam.accounts.typed:
        # What only one side can be tested for is no change, unless it fails.
        names = {
            name: check
            for name, check in names.items()
            if check.failed or all(name in own and own[name].tested for own in (before, after))
        }
    lines = [
        (name, *outcome(before.get(name)), *outcome(after.get(name)))
        for name in names
        if outcome(before.get(name)) != outcome(after.get(name))
    ]
    columns = ["identity", "old", "old_failed", "new", "new_failed"]
    return pd.DataFrame(lines, columns=columns).set_index("identity")


def _notes(old: Side, new: Side) -> Iterator[str]:
    if old.year and new.year and old.year != new.year:
        yield (
            f"The years differ: {old.year}, then {new.year}. "
            "So the changes include growth and prices, and are not revisions alone."
        )
    if bool(old.result) != bool(new.result):
        yield "Only one is a result, so inputs and settings are not compared."
    steps = old.audit.precision, new.audit.precision
    for age, side in (("old", old), ("new", new)):
        if old.result and new.result and side.result and side.result.sources is None:
            yield f"The {age} result lists no source figures, so changed cells cannot be named."
        if side.audit.precision > max(10 * min(steps), NOISE * side.gross):
            yield (
                f"The {age} figures are rounded to {amount(side.audit.precision)}, more coarsely "
                "than the others. That alone may change a cell by half as much."
            )
        yield from (f"In the {age} SAM: {text}" for text in side.warnings)
