"""Tests a SAM against every declared identity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from validation.controls import Control
from validation.findings import Audit, Check, Gap, Outcome
from validation.identities import IDENTITIES, CellRule, Equation, Identity
from validation.ledger import Ledger, Per
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance
from validation.roles import FACTOR_KINDS

if TYPE_CHECKING:
    from accounts.sparse import SparseTable

GAPS_KEPT = 20
"""How many of an identity's gaps a check lists."""


@dataclass(frozen=True)
class Gaps:
    """An identity's gap at each place for which it holds, and how large each may be."""

    labels: pd.Index
    gap: np.ndarray
    exact: np.ndarray
    """The most that floating-point arithmetic can explain."""

    rounding: np.ndarray
    """The most that printed precision can explain."""

    @property
    def tolerance(self) -> np.ndarray:
        return np.maximum(self.exact, self.rounding)

    def at(self, position: int) -> Gap:
        label = self.labels[position]
        parts = label if isinstance(label, tuple) else (label,)
        where = ", ".join(part for part in parts if part) or "national accounts"
        return Gap(where, float(self.gap[position]), float(self.tolerance[position]))


class Auditor:
    """Works out the gaps of one SAM.

    `steps` is the printed step of all cells or of each. `tables` are what the SAM was projected
    from, which the `controls` are compared with.
    """

    def __init__(
        self,
        sam: SAM,
        steps: float | np.ndarray = 0.0,
        tables: Mapping[str, "SparseTable"] | None = None,
        controls: Sequence[Control] = (),
    ) -> None:
        self.sam, self.tables, self.controls = sam, tables or {}, controls
        self.ledger = Ledger(sam)
        self.precision = float(np.max(steps, initial=0))
        sizes = np.abs(sam.values)
        self._net, self._gross = self.ledger.post(sam.values), self.ledger.post(sizes)
        # No sum can be more exact than the arithmetic of the largest ones that it came from.
        self._floor = np.finfo(float).eps * sizes[np.isfinite(sizes)].sum()
        squares = np.broadcast_to(np.square(steps / (self.precision or 1)), sizes.shape)
        self._squares = self._fourths = np.zeros_like(self._net)
        if self.precision:
            self._squares, self._fourths = self.ledger.post(squares), self.ledger.post(squares**2)

    def run(self) -> Audit:
        balance = self.gaps(IDENTITIES[0])
        assert not isinstance(balance, str)
        return Audit(
            identities=tuple(map(self.check, IDENTITIES)),
            accounts=len(self.sam.accounts),
            total=float(self.sam.values.sum()),
            largest_gap=balance.at(int(np.argmax(np.abs(balance.gap)))),
            precision=self.precision,
        )

    def check(self, identity: Identity) -> Check:
        if identity.needs_kinds and not self.sam.accounts.typed:
            return Check(identity, Outcome.SKIPPED, reason="no mapping gives the accounts kinds")
        if isinstance(identity, CellRule):
            return self._check_cells(identity)
        with np.errstate(invalid="ignore"):
            gaps = self.gaps(identity)
        if isinstance(gaps, str):
            return Check(identity, Outcome.SKIPPED, reason=gaps)
        size = np.abs(gaps.gap)
        failed = ~np.isfinite(size) | (size > gaps.tolerance)
        for status, chosen in (
            (Outcome.FAILED, failed),
            (Outcome.WITHIN_ROUNDING, size > gaps.exact),
        ):
            if chosen.any():
                worst = _largest(size, chosen)
                return Check(
                    identity, status, len(size), int(failed.sum()), tuple(map(gaps.at, worst))
                )
        return Check(identity, Outcome.PASSED, len(size))

    def gaps(self, identity: Identity) -> Gaps | str:
        """The gaps of a linear identity, or the reason why it has none."""
        if isinstance(identity, Equation):
            return self._equation_gaps(identity)
        return self._control_gaps(identity)

    def _equation_gaps(self, equation: Equation) -> Gaps | str:
        if equation.by_item and not self._flows_keep_their_item:
            return "some flows join accounts with different items"
        form = self.ledger.form(equation.left - equation.right, equation.per)
        used = np.flatnonzero(np.diff(form.matrix.indptr))
        if not used.size:
            return "the SAM has no such cells"
        signed = form.matrix[used]
        unsigned = abs(signed)
        # With mixed steps, the coarse ones decide: q is their weighted mean, k their weight.
        squares, fourths = unsigned @ self._squares, unsigned @ self._fourths
        step = np.sqrt(np.divide(fourths, squares, out=np.zeros(len(used)), where=squares > 0))
        count = np.divide(squares, step**2, out=np.zeros(len(used)), where=step > 0)
        # A region's net flows may be nothing but the noise left by solving for its gross ones.
        floor = self._floor * (1e4 if equation.per in (Per.REGION, Per.NATION) else 1)
        return Gaps(
            form.labels[used],
            gap=signed @ self._net,
            exact=RELATIVE_TOLERANCE * (unsigned @ self._gross) + floor,
            rounding=rounding_allowance(step * self.precision, count),
        )

    def _control_gaps(self, identity: Identity) -> Gaps | str:
        controls = [c for c in self.controls if c.rule.identity == identity.name]
        if not controls:
            return "there are no source figures to compare with"
        labels, gap, gross, rounding = [], [], [], []
        for control in controls:
            figures = control.figures["value"].to_numpy()
            pairs = [(m, self.tables[name].values) for name, m in control.matrices(self.tables)]
            labels += list(control.labels())
            gap.append(sum(matrix @ cells for matrix, cells in pairs) - figures)
            gross.append(sum(matrix @ np.abs(cells) for matrix, cells in pairs) + np.abs(figures))
            rounding.append(np.full(len(figures), control.rule.allowance))
        return Gaps(
            pd.Index(labels, tupleize_cols=False),
            np.concatenate(gap),
            RELATIVE_TOLERANCE * np.concatenate(gross) + self._floor,
            np.concatenate(rounding),
        )

    def _check_cells(self, rule: CellRule) -> Check:
        sam = self.sam
        offenders = rule.offenders(sam)
        if isinstance(offenders, str):
            return Check(rule, Outcome.SKIPPED, reason=offenders)
        worst = _largest(np.abs(sam.values), offenders)
        gaps = tuple(Gap(sam.describe(cell), float(sam.values[cell]), 0.0) for cell in worst)
        status = Outcome.FAILED if gaps else Outcome.PASSED
        return Check(rule, status, len(offenders), int(offenders.sum()), gaps)

    @cached_property
    def _flows_keep_their_item(self) -> bool:
        sam, item = self.sam, self.sam.accounts.item.codes
        changed = item[sam.rows] != item[sam.columns]
        for kinds in (FACTOR_KINDS, ("product", "export", "market", *PURCHASES)):
            carriers = sam.accounts.of_kind(*kinds)
            if (changed & carriers[sam.rows] & carriers[sam.columns]).any():
                return False
        return True


def _largest(sizes: np.ndarray, chosen: np.ndarray) -> list[int]:
    positions = np.flatnonzero(chosen)
    return positions[np.argsort(-sizes[positions], kind="stable")[:GAPS_KEPT]].tolist()
