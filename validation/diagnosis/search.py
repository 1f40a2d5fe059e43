"""A beam search for the sets of slips that make the table as found most probable.

An explanation's score is the log of

    P(the mended cells) P(the slips) P(the gaps that remain) / P(the cells as found).

Each slip has to close a check that fails. One that takes its amount from a check uses that check
up, so it counts for less than one whose amount was foretold by the digits. Slips that share an
account are found from the outside in, as a tree is stripped of its leaves.
"""

from dataclasses import dataclass

import numpy as np

from validation.diagnosis.candidates import Candidates
from validation.diagnosis.evidence import GAP, REACH, Evidence, checks_on
from validation.diagnosis.expectations import Expectations
from validation.diagnosis.sheet import Sheet
from validation.precision import RELATIVE_TOLERANCE
from validation.suspects import Cause

_BEAM = 12
_DEPTH = 8


@dataclass(frozen=True)
class Slip:
    """The cells that one slip changed. The first is where a moved value belongs."""

    cause: Cause
    rows: tuple[int, ...]
    columns: tuple[int, ...]
    found: tuple[float, ...]
    suggested: tuple[float, ...]


@dataclass(frozen=True)
class Explanation:
    slips: tuple[Slip, ...]
    probability: float


@dataclass(frozen=True)
class _State:
    """The checks after some slips are mended."""

    score: float
    moves: tuple[int, ...]
    amounts: tuple[float, ...]
    residuals: np.ndarray
    widths: np.ndarray
    spent: np.ndarray
    """The checks that gave a slip its amount, and which no later one may touch."""


class Search:
    """A move is a candidate slip with, if it needs an amount, the check that gives it.

    The checks are the gaps of the examined accounts and their totals that fail. A total that
    agrees is left out: it may be a formula, which would include the slip.
    """

    def __init__(self, sheet: Sheet, evidence: Evidence, candidates: Candidates) -> None:
        self.sheet, self.noise, self.cells = sheet, evidence.noise, evidence.cells
        chosen = np.zeros_like(evidence.failing)
        chosen[:, evidence.examined] = evidence.failing[:, evidence.examined]
        chosen[GAP, evidence.examined] = True
        self.binding, self.tolerance = evidence.binding[chosen], evidence.tolerance[chosen]
        self.negligible = np.maximum(RELATIVE_TOLERANCE * evidence.gross[chosen], sheet.grain / 2)
        self.start = _State(
            0.0,
            (),
            (),
            evidence.residuals[chosen],
            self.noise.widths[:, chosen],
            np.zeros_like(self.binding),
        )

        fixed = _effects(candidates, candidates.base - candidates.found, chosen)
        slope = _effects(candidates, candidates.slope, chosen)
        free, sources = np.nonzero((slope != 0) & self.binding)
        foretold = np.flatnonzero(~candidates.slope.any(axis=1))
        self.candidate = np.concatenate([free, foretold])
        self.slips = slips = candidates[self.candidate]
        fixed, slope = fixed[self.candidate], slope[self.candidate]

        # Keep only the checks that a move touches, with the source of its amount first.
        touched = (fixed != 0) | (slope != 0)
        priority = touched.astype(int)
        priority[np.arange(len(free)), sources] = 2
        most = touched.sum(axis=1).max(initial=1)
        self.checks = np.argsort(-priority, axis=1, kind="stable")[:, :most]
        self.touched, self.fixed, self.slope = (
            np.take_along_axis(part, self.checks, axis=1) for part in (touched, fixed, slope)
        )
        self.free = self.slope[:, 0] != 0
        self.cell_numbers = slips.rows * (sheet.size + 1) + slips.columns
        self.mistyped = np.isin(slips.cause, (Cause.WRONG, Cause.TOTAL)) & (slips.found[:, 0] != 0)
        self.expected = Expectations.of(sheet, slips.rows, slips.columns, evidence.examined)
        as_found = self.expected.log_density(slips.found).sum(axis=1)
        self.prior = np.log(slips.chance / self.cells) - as_found

    def run(self) -> list[Explanation]:
        """The explanations that were compared, likeliest first. One of them has no slips."""
        beam, states = [self.start], [self.start]
        for _ in range(_DEPTH):
            options = [(*option, state) for state in beam for option in self._best_moves(state)]
            distinct: dict[frozenset[int], _State] = {}
            for score, move, amount, state in sorted(options, key=lambda o: -round(o[0], 6)):
                key = frozenset(self.candidate[[*state.moves, move]].tolist())
                if key not in distinct and len(distinct) < _BEAM:
                    distinct[key] = self._after(state, move, amount, score)
            beam = list(distinct.values())
            states += beam
        states.sort(key=lambda state: -round(state.score, 6))
        weights = np.exp([state.score - states[0].score for state in states])
        return [
            Explanation(tuple(map(self._slip, state.moves, state.amounts)), float(weight))
            for state, weight in zip(states, weights / weights.sum(), strict=True)
        ]

    def _best_moves(self, state: _State) -> list[tuple[float, int, float]]:
        """The best next moves, each as the score that it reaches, its number and its amount."""
        failing = self.binding & ~state.spent & (np.abs(state.residuals) > self.tolerance)
        if not failing.any():
            return []
        window = np.where(failing, REACH * state.widths[-1], -1)[self.checks]
        after = state.residuals[self.checks] + self.fixed
        closes = ((np.abs(after) <= window) & self.touched).any(axis=1)
        moves = np.flatnonzero(np.where(self.free, failing[self.checks[:, 0]], closes))
        barred = (state.spent[self.checks[moves]] & self.touched[moves]).any(axis=1)
        barred |= np.isin(self.cell_numbers[moves], self.cell_numbers[list(state.moves)]).any(
            axis=1
        )
        moves = moves[~barred]

        checks, free, slope = self.checks[moves], self.free[moves], self.slope[moves]
        amounts = np.divide(-after[moves, 0], slope[:, 0], out=np.zeros(len(moves)), where=free)
        widths = _widened(state.widths[:, checks], slope)
        remaining = self.noise.log_density(after[moves] + slope * amounts[:, None], widths)
        remaining[free, 0] = 0
        before = self.noise.log_density(state.residuals, state.widths)[checks]
        fit = np.sum(remaining - before, axis=1, where=self.touched[moves] & self.binding[checks])
        scores = state.score + fit + self._log_odds(moves, amounts)
        best = np.argsort(-scores.round(6), kind="stable")[: 2 * _BEAM]
        best = best[np.isfinite(scores[best])]
        return list(zip(*(part[best].tolist() for part in (scores, moves, amounts)), strict=True))

    def _log_odds(self, moves: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Of the mended cells and the slip, against the cells as found."""
        slope, mistyped = self.slips.slope[moves], self.mistyped[moves]
        true = self.slips.base[moves] + slope * amounts[:, None]
        # An amount that leaves nothing in a cell describes another slip, which has its own move.
        void = (slope != 0) & (np.abs(true) <= self.negligible[self.checks[moves, :1]])
        void = void.any(axis=1)
        odds = self.prior[moves] + self.expected[moves].log_density(true).sum(axis=1)
        mistyped &= ~void
        odds[mistyped] += _log_mistyping(self.slips.found[moves[mistyped], 0], true[mistyped, 0])
        return np.where(void, -np.inf, odds)

    def _after(self, state: _State, move: int, amount: float, score: float) -> _State:
        checks, slope = self.checks[move], self.slope[move]
        residuals, widths, spent = state.residuals.copy(), state.widths.copy(), state.spent.copy()
        residuals[checks] += self.fixed[move] + slope * amount
        widths[:, checks] = _widened(widths[:, checks], slope)
        spent[checks[0]] |= self.free[move]
        moves, amounts = (*state.moves, move), (*state.amounts, amount)
        return _State(score, moves, amounts, residuals, widths, spent)

    def _slip(self, move: int, amount: float) -> Slip:
        """A value that comes from a check is rounded to the digits that the check can vouch for."""
        slips, resolution = self.slips, self.start.widths[0, self.checks[move, 0]]
        step = max(self.sheet.grain, 10 ** np.floor(np.log10(resolution)))
        true = slips.base[move] + slips.slope[move] * amount
        true = np.where(slips.slope[move], np.round(true / step) * step, true)
        count = len(set(self.cell_numbers[move]))
        parts = slips.rows[move], slips.columns[move], slips.found[move], true
        return Slip(Cause(slips.cause[move]), *(tuple(part[:count].tolist()) for part in parts))


def _effects(candidates: Candidates, changes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """What these changes to each candidate's cells add to each chosen check."""
    count, size = chosen.sum(), chosen.shape[1]
    numbers = np.full((3, size + 1), count)
    numbers[:, :size][chosen] = np.arange(count)
    checks, signs = checks_on(candidates.rows, candidates.columns, size)
    effects = np.zeros((len(changes), count + 1))
    slips = np.arange(len(changes))[:, None, None]
    np.add.at(effects, (slips, numbers.ravel()[checks]), signs * changes[..., None])
    return effects[:, :count]


def _widened(widths: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """An amount carries the noise of the check that gave it to the others that it enters."""
    return np.hypot(widths, widths[..., :1] * (slope != 0))


def _log_mistyping(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    """The density of a wrong value: near the true one, off in a late digit, or unrelated."""
    distance = np.abs(np.log(np.abs(found / true)))
    near = 1 / (np.pi * 0.7 * (1 + (distance / 0.7) ** 2))
    late_digit = (distance < 0.1) / (30 * (distance + 1e-8))
    unrelated = np.exp(-distance / 4) / 8
    same_sign = 0.65 * near + 0.1 * late_digit + 0.25 * unrelated
    density = np.where((found > 0) == (true > 0), same_sign, 0.05 * (near + unrelated))
    return np.log(density / np.abs(found))
