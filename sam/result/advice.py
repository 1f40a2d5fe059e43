"""Why a figure is uncertain, and which source would narrow its interval most.

Each draw keeps what every error did to each region. A figure's draws are regressed on those
signals, which splits them into a part for each cause at no further draw.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from accounts import display
from accounts.table import ratio
from sam.noise.causes import spreads
from sam.result.draws import Draws

HEADLINES = {
    "gdp_market_place": "GDP",
    "net_commuting": "net commuting",
    "net_shopping": "net shopping",
    "net_tourism": "net tourism",
    "net_trade": "net trade",
    "sales_to_other_regions": "sales to other regions",
    "disposable_income": "disposable income",
    "household_saving": "household saving",
}
OTHER = "Errors in other regions, and several causes together"

_SIGNIFICANT = 9.0
"""The F statistic that a signal needs. Of thirty idle ones, one passes about once in ten times."""

_UNBOUNDED = 10.0
"""The margin that is given for a figure of zero."""

_LEAST_GAIN = 0.05
_LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Advice:
    """Margins are shares of the figure. Over several regions, both are summed without signs."""

    margins: pd.Series
    """By figure."""

    causes: pd.DataFrame
    """`figure`, `cause`, its `basis`, and its `share` of the variance. The largest comes first."""

    sources: pd.DataFrame
    """`figure`, `source`, the `margin` that it would leave, and a `text`. The best comes first."""

    def to_dict(self) -> dict[str, Any]:
        tables = {name: getattr(self, name).to_dict("records") for name in ("causes", "sources")}
        return {"margins": self.margins.to_dict(), **tables}

    def _repr_html_(self) -> str:
        causes = display.frame("Causes", self.causes, index=False)
        return display.card(
            "What to collect next", display.lines("Sources", self.sources["text"]), causes
        )


def words(figure: str) -> str:
    return HEADLINES.get(figure, figure.replace("_", " "))


def percent(share: float) -> str:
    return f"\N{PLUS-MINUS SIGN}{share:,.{1 if 0 < share < 0.02 else 0}%}"


def advice(
    draws: Draws, figures: Sequence[str], regions: Sequence[str] | None, given: Collection[str]
) -> Advice:
    """For the sum over `regions`, or else for every region. The project has the sources `given`."""
    if regions is not None:
        draws = draws.merged({code: "" if code in regions else " " for code in draws.regions}, True)
    chosen = (draws.regions == "") == (regions is not None)
    splitter = _Splitter(draws, chosen)
    margins, causes, sources = {}, [], []
    for figure in figures:
        found = draws.intervals(figure)
        value, margin = np.array(
            [
                (abs(found[r].value), found[r].margin) if r in found else (0, 0)
                for r in draws.regions
            ]
        )[chosen].T
        if not margin.any():
            continue
        margins[figure] = now = float(ratio(margin.sum(), value.sum())) or _UNBOUNDED
        whole, parts = splitter.split(figure)
        shares = _shares(whole, parts, margin, draws)
        causes += [(figure, *cause, share) for cause, share in shares if share >= _LEAST_SHARE]
        gains = []
        for role, rest in splitter.with_each_source(whole, parts):
            left = margin @ np.minimum(ratio(rest.std(axis=1), whole.std(axis=1)), 1) / margin.sum()
            if left < 1 - _LEAST_GAIN:
                gains.append(
                    (figure, role, now * left, _text(role, given, figure, now, now * left))
                )
        sources += sorted(gains, key=lambda line: line[2])
    return Advice(
        pd.Series(margins, dtype=float),
        pd.DataFrame(causes, columns=["figure", "cause", "basis", "share"]),
        pd.DataFrame(sources, columns=["figure", "source", "margin", "text"]),
    )


def _text(role: str, given: Collection[str], figure: str, now: float, after: float) -> str:
    source = (
        spreads()["collect"].get(role, {}).get("words", f"a source of {role.replace('_', ' ')}")
    )
    source += " that is newer, finer or in money" * (role in given)
    change = f"from {percent(now)} to {percent(after)}"
    return f"{source[0].upper()}{source[1:]} would narrow {words(figure)} {change}."


def _shares(
    whole: np.ndarray, parts: Mapping[str, np.ndarray], margin: np.ndarray, draws: Draws
) -> list[tuple[tuple[str, str], float]]:
    """Each cause's share of the variance. Regions count by their margins, as in the headline."""
    variances: dict[tuple[str, str], np.ndarray] = {}
    for name, part in parts.items():
        cause = draws.sampling.causes[name]
        key = cause.title, cause.basis
        variances[key] = variances.get(key, 0) + part.var(axis=1)
    variances[OTHER, ""] = (whole - sum(parts.values())).var(axis=1)
    total = sum(variances.values())
    shares = {key: margin @ ratio(own, total) / margin.sum() for key, own in variances.items()}
    return sorted(shares.items(), key=lambda entry: -entry[1])


class _Splitter:
    """Arrays are by region and draw, and have a mean of zero over the draws."""

    def __init__(self, draws: Draws, chosen: np.ndarray) -> None:
        self._draws, self._chosen = draws, chosen
        shape = draws.sampling.count, len(chosen), draws.signals.shape[1]
        signals = draws.signals.to_numpy().reshape(shape)[:, chosen].transpose(1, 0, 2)
        signals = signals - signals.mean(axis=1, keepdims=True)
        self._signals = ratio(signals, np.linalg.norm(signals, axis=1, keepdims=True))
        self._causes = np.array([name.partition("|")[0] for name in draws.signals])
        self._splits: dict[str, tuple[np.ndarray, dict[str, np.ndarray]]] = {}

    def split(self, figure: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """A figure's draws, and the part of them that each cause explains."""
        if figure not in self._splits:
            whole = np.nan_to_num(self._draws.of(figure)[1:, self._chosen].T)
            whole -= whole.mean(axis=1, keepdims=True)
            used = self._signals * _selected(self._signals, whole)[:, None]
            terms = used * (np.linalg.pinv(used) @ whole[..., None]).transpose(0, 2, 1)
            parts = {
                str(c): terms[..., self._causes == c].sum(axis=2) for c in np.unique(self._causes)
            }
            self._splits[figure] = whole, parts
        return self._splits[figure]

    def with_each_source(
        self, whole: np.ndarray, parts: Mapping[str, np.ndarray]
    ) -> Iterator[tuple[str, np.ndarray]]:
        """The draws as they would be with one more source.

        It takes away the errors that it settles. If it fixes a figure of each region, the build
        also offsets every other error in that figure, and that has effects of its own.
        """
        causes = self._draws.sampling.causes
        for role in sorted({role for name in parts for role in causes[name].settled_by}):
            left = {n: causes[n].settled_by[role] for n in parts if role in causes[n].settled_by}
            rest = whole - sum(parts[name] * (1 - share) for name, share in left.items())
            if fixed := spreads()["collect"].get(role, {}).get("fixes"):
                observed, its_parts = self.split(fixed)
                ours, theirs = (
                    np.sum([own[n] for n in left], axis=0) for own in (parts, its_parts)
                )
                effect = ratio((ours * theirs).sum(axis=1), (theirs**2).sum(axis=1))
                rest = rest - effect[:, None] * (observed - theirs)
            yield role, rest


def _selected(signals: np.ndarray, figures: np.ndarray) -> np.ndarray:
    """For each region, the signals that stepwise regression takes. It serves with few draws too."""
    (regions, count, columns), rows = signals.shape, np.arange(len(signals))
    taken, left = np.zeros((regions, columns), dtype=bool), figures
    floor = 1e-12 * (figures**2).sum(axis=1)
    for step in range(min(columns, count // 3)):
        lengths = np.linalg.norm(signals, axis=1, keepdims=True)
        signals = ratio(signals, np.where(lengths > 1e-6, lengths, 0))
        reach = np.einsum("rdc,rd->rc", signals, left)
        best = np.abs(reach).argmax(axis=1)
        gain = reach[rows, best] ** 2
        noise = ((left**2).sum(axis=1) - gain) / (count - step - 2)
        if not (good := gain > np.maximum(_SIGNIFICANT * noise, floor)).any():
            break
        taken[rows[good], best[good]] = True
        direction = signals[rows, :, best] * good[:, None]
        left = left - direction * reach[rows, best][:, None]
        signals = (
            signals - direction[..., None] * np.einsum("rd,rdc->rc", direction, signals)[:, None]
        )
    return taken
