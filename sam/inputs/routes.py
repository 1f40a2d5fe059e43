"""An observed flow between places."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from sam.inputs.spans import ANYWHERE, ELSEWHERE, Spans


@dataclass(frozen=True, eq=False)
class Routes:
    role: str
    lines: pd.DataFrame
    """The source's own axes, then `value` and `status`, with each route on one line."""

    ends: tuple[str, str]
    """The axes of the two places."""

    money: bool
    missing: str | None
    files: Sequence[tuple[str, frozenset[str]]]
    """The name of each part's file, with the commodities that it gives."""

    step: float
    """To which its figures are rounded."""

    locate: Callable[..., str]
    """The first cell that has some labels or, given an axis first, its label on that axis."""

    spans: Spans | None = None
    """If some lines are totals over several routes, what their labels stand for.

    The lines then have a `reliability` too, and must be split before they are used.
    """

    @property
    def file(self) -> str:
        return self.files[0][0]

    @property
    def model_missing(self) -> bool:
        return self.missing == "model"

    @property
    def has_unknown_end(self) -> bool:
        return bool(self.lines[list(self.ends)].isin((ANYWHERE, ELSEWHERE)).any(axis=None))

    def unlisted(self, places: Iterable[str]) -> list[str]:
        """Those of some places whose flows the source neither gives nor says to be zero."""
        listed = set(self.lines[self.ends[0]])
        return [] if self.missing == "zero" else [p for p in places if p not in listed]

    def as_flow(self) -> pd.DataFrame:
        """The lines, with the two places called `origin` and `destination`."""
        return self.lines.rename(
            columns=dict(zip(self.ends, ("origin", "destination"), strict=True))
        )

    def where(self, origin: str) -> str:
        """The cell that names a place at the first end."""
        return self.locate(self.ends[0], **{self.ends[0]: origin})
