"""Tests a SAM against every declared identity."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from accounts.confidential import NOTICE
from accounts.matrix import SAM, SplitSAM
from accounts.problems import amount, counted
from validation.balances import missing_balances, regional_balances
from validation.controls import Control
from validation.digest import Digest, keeps_items, size_of, with_unusual
from validation.findings import Audit, Check, Gap, Outcome
from validation.identities import IDENTITIES, CellRule, Equation, Identity, PrintedTotals
from validation.ledger import AccountTotals, Form, Ledger, Per
from validation.plausibility import Doubt, warnings_of
from validation.precision import RELATIVE_TOLERANCE, mixed_steps, rounding_allowance
from validation.printed import Printed
from validation.regional import TALLIES, Books
from validation.subkinds import SUBKINDS
from validation.suspects import Suspect
from validation.terms import Figure, Side, payments, receipts
from validation.waivers import Waiver, waiver_for

if TYPE_CHECKING:
    from accounts.sparse import SparseTable

GAPS_KEPT = 20
"""How many of an identity's gaps a check lists."""

STATED_DEVIATIONS = 4

_MANY_CELLS = 500_000
"""With fewer, two threads would mostly wait for each other."""

MOST_ROUNDED = 0.05
"""A gap above this share of an account's flows is named, even if rounding could explain it."""

_SLIGHT = 1e-4
"""Unless it is below this share of all cells: every large SAM has a few accounts of that size."""


@dataclass(frozen=True)
class Gaps:
    """An identity's gap at each place for which it holds, and how large each may be."""

    labels: pd.Index
    gap: np.ndarray
    exact: np.ndarray
    """The most that floating-point arithmetic can explain."""

    rounding: np.ndarray
    """The most that printed precision can explain."""

    tested: int = 0
    """For how many places it was tested, if not all are listed."""

    stated: np.ndarray | None = None
    """The gap that each figure's stated reliability excuses."""

    excuses: np.ndarray | None = None
    """Why the build departed from each figure, or a blank."""

    @property
    def failed(self) -> np.ndarray:
        return ~np.isfinite(self.gap) | (np.abs(self.gap) > self.tolerance)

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
    from, which the `controls` are compared with. Pieces of trade are digested where they lie, and
    `self.sam` is then only the core.
    """

    def __init__(
        self,
        sam: SAM | SplitSAM,
        steps: float | np.ndarray = 0.0,
        tables: Mapping[str, "SparseTable"] | None = None,
        controls: Sequence[Control] = (),
        printed: Printed | None = None,
        waivers: Sequence[Waiver] = (),
        quantities: Mapping[str, "SparseTable"] | None = None,
    ) -> None:
        self.quantities = quantities or {}
        self.split = split = SplitSAM.of(sam)
        self.sam, self.steps, self.tables, self.controls = split.core, steps, tables or {}, controls
        self.printed, self.waivers = printed or Printed(), waivers
        self._used_waivers: set[Waiver] = set()
        with ThreadPoolExecutor(1) as pool:
            digesting = pool.submit(lambda: list(split.on_trade(Digest.of)))
            self.ledger = Ledger(self.sam, (own.lines for own in _when_done(digesting)))
        self._digests: list[Digest] = digesting.result()
        self.cells = len(self.sam.values) + sum(digest.cells for digest in self._digests)
        self.precision = float(np.max(steps, initial=0))
        self._net, self._gross = self.ledger.lines.net, self.ledger.lines.gross
        # No sum can be more exact than the arithmetic of the largest ones that it came from.
        size = size_of(self.sam) + sum(digest.size for digest in self._digests)
        self._floor = float(np.finfo(float).eps * size)
        self._squares = self._fourths = np.zeros_like(self._net)
        if self.precision:
            assert not self._digests, "Only a whole SAM has a printed step"
            squares = np.broadcast_to(np.square(steps / self.precision), self.sam.values.shape)
            self._squares, self._fourths = self.ledger.post(squares), self.ledger.post(squares**2)

    def run(self) -> Audit:
        with ThreadPoolExecutor(2 if self.cells > _MANY_CELLS else 1) as pool:
            sam, checks = self.sam, tuple(pool.map(self.check, IDENTITIES))
        with np.errstate(invalid="ignore"):
            balance = self._account_gaps(receipts(SUBKINDS) - payments(SUBKINDS))
        suspects: tuple[Suspect, ...] = ()
        slipped = any(c.failed for c in checks if c.name in ("account_balance", "printed_totals"))
        if slipped and not self.split.scattered:
            from validation.diagnosis import diagnose

            excused = np.zeros(len(sam.accounts), dtype=bool)
            excused[list(self._waived("account_balance", balance, balance.failed))] = True
            suspects = diagnose(self.split.whole(), self.steps, self.printed, excused)
        doubts = warnings_of(self._judged, self.printed.address, self.totals, self._floor)
        notice = [Doubt("confidential", "", NOTICE)] if self.sam.traits.confidential else []
        doubts += tuple(self._too_coarse(balance))
        balances = None
        if sam.accounts.typed:
            balances = regional_balances(self.ledger, complete=bool(self.tables))
            if self.tables:
                checks += tuple(self._tallies(Books(sam, self.tables, self.quantities, balances)))
            doubts += tuple(missing_balances(self.ledger, balances))
        return Audit(
            split=self.split,
            cells=self.cells,
            total=self.total,
            identities=checks,
            by_account=self.by_account(balance),
            balances=balances,
            precision=self.precision,
            suspects=suspects,
            warnings=(*notice, *doubts, *self.idle_waivers()),
        )

    @cached_property
    def totals(self) -> AccountTotals:
        return self.ledger.totals()

    @property
    def total(self) -> float:
        with np.errstate(invalid="ignore"):
            further = (
                own.lines.net[own.lines.side == Side.RECEIPTS].sum() for own in self._digests
            )
            return float(sum(further, self.sam.values.sum()))

    def by_account(self, balance: Gaps) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "row_total": self.totals.received,
                "column_total": self.totals.paid,
                "gap": balance.gap,
                "tolerance": balance.tolerance,
            },
            index=self.sam.accounts.labels.rename("account"),
        )

    def _too_coarse(self, balance: Gaps) -> list[Doubt]:
        """The accounts that pass only because the printed step is large beside their flows."""
        flows = np.maximum(self.totals.gross_received, self.totals.gross_paid)
        wide = np.abs(balance.gap) > np.maximum(MOST_ROUNDED * flows, _SLIGHT * flows.sum())
        if not (unjudged := np.flatnonzero(wide & (balance.rounding > 0) & ~balance.failed)).size:
            return []
        worst = unjudged[np.abs(balance.gap[unjudged]).argmax()]
        label = self.sam.accounts.label(worst)
        received, paid = amount(self.totals.received[worst]), amount(self.totals.paid[worst])
        text = (
            f"Figures rounded to {self.precision:g} are too coarse to judge "
            f"{counted(len(unjudged), 'account')}: {label} receives {received} and pays {paid}, "
            "which passes as rounding. If the figures are more exact, give --precision"
        )
        return [Doubt("coarse_step", label, text)]

    def idle_waivers(self) -> list[Doubt]:
        return [
            Doubt("idle_waiver", waiver.where, f"the waiver of {waiver.identity} excuses no gap")
            for waiver in self.waivers
            if waiver not in self._used_waivers
        ]

    def check(self, identity: Identity) -> Check:
        if identity.needs_kinds and not self.sam.accounts.typed:
            return Check(identity, Outcome.SKIPPED, reason="no mapping gives the accounts kinds")
        with np.errstate(invalid="ignore"):
            return self._judge(identity, self.gaps(identity))

    def _tallies(self, books: Books) -> Iterator[Check]:
        for tally in TALLIES:
            if sides := tally.sides(books):
                left, right = (side.to_numpy(float) for side in sides)
                exact = RELATIVE_TOLERANCE * (np.abs(left) + np.abs(right)) + self._floor
                yield self._judge(tally, Gaps(sides[0].index, left - right, exact, 0 * exact))

    def _judge(self, identity: Identity, gaps: Gaps | str) -> Check:
        if isinstance(gaps, str):
            return Check(identity, Outcome.SKIPPED, reason=gaps)
        size, failed = np.abs(gaps.gap), gaps.failed
        waivers = self._waived(identity.name, gaps, failed)
        excused = np.zeros_like(failed)
        excused[list(waivers)] = True
        failed &= ~excused
        rounded = (size > gaps.exact) & ~excused
        outcomes = {
            Outcome.FAILED: failed,
            Outcome.WAIVED: excused,
            Outcome.WITHIN_ROUNDING: rounded,
        }
        status = next((name for name, cases in outcomes.items() if cases.any()), Outcome.PASSED)
        shown = _largest(size, rounded if status is Outcome.WITHIN_ROUNDING else failed)
        return Check(
            identity,
            status,
            tested=gaps.tested or len(size),
            failed=int(failed.sum()),
            gaps=tuple(map(gaps.at, shown)),
            waived=tuple(
                replace(gaps.at(n), waiver=waivers[n].reason) for n in _largest(size, excused)
            ),
        )

    def gaps(self, identity: Identity) -> Gaps | str:
        """An identity's gaps, or the reason why it has none."""
        match identity:
            case Equation():
                return self._equation_gaps(identity)
            case PrintedTotals():
                return self._total_gaps()
            case CellRule():
                return self._cell_gaps(identity)
        return self._control_gaps(identity)

    def _waived(self, name: str, gaps: Gaps, failed: np.ndarray) -> dict[int, Waiver]:
        own = [waiver for waiver in self.waivers if waiver.identity == name]
        places = np.flatnonzero(failed).tolist() if own else []
        found = {n: waiver_for(gaps.at(n).where, gaps.gap[n], own) for n in places}
        waived = {place: waiver for place, waiver in found.items() if waiver}
        self._used_waivers.update(waived.values())
        if gaps.excuses is not None:
            departed = np.flatnonzero(failed & np.isfinite(gaps.gap) & (gaps.excuses != ""))
            waived = {
                n: Waiver(name, "*", np.inf, gaps.excuses[n]) for n in departed.tolist()
            } | waived
        if gaps.stated is None:
            return waived
        reason = f"Within {STATED_DEVIATIONS} standard deviations, by the source's reliability"
        within = np.flatnonzero(failed & (np.abs(gaps.gap) <= gaps.stated)).tolist()
        return dict.fromkeys(within, Waiver(name, "*", np.inf, reason)) | waived

    def _equation_gaps(self, equation: Equation) -> Gaps | str:
        if equation.by_item and not self._flows_keep_their_item:
            return "some flows join accounts with different items"
        if equation.through and not self.sam.accounts.of_kind(*equation.through).any():
            return f"the SAM has no {' or '.join(equation.through)} accounts"
        form = self.ledger.form(equation.left - equation.right, equation.per)
        used = np.flatnonzero(np.diff(form.matrix.indptr))
        if not used.size:
            return "the SAM has no such cells"
        # A region's net flows may be nothing but the noise left by solving for its gross ones.
        floor = self._floor * (1e4 if equation.per in (Per.REGION, Per.NATION) else 1)
        return self._sums(Form(form.matrix[used], form.labels[used]), floor)

    def _account_gaps(self, figure: Figure) -> Gaps:
        return self._sums(self.ledger.form(figure, Per.ACCOUNT), self._floor)

    def _sums(self, form: Form, floor: float) -> Gaps:
        unsigned = abs(form.matrix)
        step, count = mixed_steps(unsigned @ self._squares, unsigned @ self._fourths)
        return Gaps(
            form.labels,
            gap=form.matrix @ self._net,
            exact=RELATIVE_TOLERANCE * (unsigned @ self._gross) + floor,
            rounding=rounding_allowance(step * self.precision, count),
        )

    def _total_gaps(self) -> Gaps | str:
        printed, labels = self.printed, self.sam.accounts.labels
        if printed.row_totals is None and printed.column_totals is None:
            return "no totals are printed"
        from validation.diagnosis.evidence import GAP, ROW_TOTAL, Evidence
        from validation.diagnosis.sheet import Sheet

        evidence = Evidence.of(Sheet(self.sam, self.steps, printed), None)
        shown = evidence.binding.copy()
        shown[GAP] = False
        if not shown.any():
            return "no totals are printed"
        names = ("row " + labels).append("column " + labels)[shown[ROW_TOTAL:].ravel()]
        checks = evidence.residuals, evidence.exact, evidence.tolerance
        return Gaps(names, *(values[shown] for values in checks))

    def _control_gaps(self, identity: Identity) -> Gaps | str:
        controls = [c for c in self.controls if c.rule.identity == identity.name]
        if not controls:
            return "there are no source figures to compare with"
        figures = np.concatenate([control.figures["value"] for control in controls])
        sums, gross = np.concatenate([control.sums(self.tables) for control in controls], axis=1)
        counts = [len(control.figures) for control in controls]
        reliability = np.repeat([control.rule.reliability for control in controls], counts)
        return Gaps(
            pd.Index([name for control in controls for name in control.names()], dtype=object),
            sums - figures,
            RELATIVE_TOLERANCE * (gross + np.abs(figures)) + self._floor,
            np.repeat([control.rule.allowance for control in controls], counts),
            stated=STATED_DEVIATIONS * reliability * np.abs(figures),
            excuses=np.repeat(np.array([c.rule.excuse for c in controls], dtype=object), counts),
        )

    def _cell_gaps(self, rule: CellRule) -> Gaps | str:
        """Only the offending cells are listed, each with its value as the gap."""
        sam = self._judged
        offenders = rule.offenders(sam)
        if isinstance(offenders, str):
            return offenders
        cells = np.flatnonzero(offenders)
        none = np.zeros(len(cells))
        labels = pd.Index(sam.describe(cells), dtype=object)
        return Gaps(labels, sam.values[cells], none, none, tested=self.cells)

    @cached_property
    def _judged(self) -> SAM:
        return with_unusual(self.sam, self._digests)

    @cached_property
    def _flows_keep_their_item(self) -> bool:
        return keeps_items(self.sam) and all(digest.keeps_items for digest in self._digests)


def _when_done(digesting: Future[list[Digest]]) -> Iterator[Digest]:
    yield from digesting.result()


def _largest(sizes: np.ndarray, chosen: np.ndarray) -> list[int]:
    positions = np.flatnonzero(chosen)
    return positions[np.argsort(-sizes[positions], kind="stable")[:GAPS_KEPT]].tolist()
