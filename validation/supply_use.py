"""The audit of a supply and a use table, or of an input-output table, on their own.

The pair is laid out as a SAM. A product pays its suppliers and is paid by its users, and an
industry pays for its inputs and value added. One account for the whole economy closes the circle:
it takes in value added, taxes and imports, and pays for the final uses. Those closing cells are
sums of others, so they are neither tested nor suspected.

In an input-output table a product and its industry are one account, the sector.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from accounts.index import AccountIndex
from accounts.matrix import SAM
from validation.audit import Auditor, Gaps
from validation.diagnosis import diagnose
from validation.findings import Audit
from validation.identities import IDENTITIES, Identity
from validation.precision import RELATIVE_TOLERANCE, mixed_steps, rounding_allowance
from validation.printed import Printed
from validation.suspects import Suspect
from validation.waivers import Waiver


class PairKind(StrEnum):
    """What an account of the pair stands for."""

    PRODUCT = "product"
    ADJUSTMENT = "adjustment"
    """A row such as purchases abroad, which balances as a product does."""

    INDUSTRY = "industry"
    OUTPUT = "output"
    """All industries together, where the supply table does not tell them apart."""

    SECTOR = "sector"
    MARGIN = "margin"
    IMPORTS = "imports"
    TAX = "tax"
    FINAL_USE = "final_use"
    VALUE_ADDED = "value_added"
    ECONOMY = "economy"


GOODS = (PairKind.PRODUCT, PairKind.ADJUSTMENT)
PRODUCERS = (PairKind.INDUSTRY, PairKind.OUTPUT)


@dataclass(frozen=True, eq=False)
class PairTotals:
    """Every total and subtotal that the tables print."""

    labels: pd.Index
    gap: np.ndarray
    """The sum of its cells, less the printed figure."""

    gross: np.ndarray
    count: np.ndarray

    @classmethod
    def none(cls) -> "PairTotals":
        return cls(pd.Index([]), *np.zeros((3, 0)))


@dataclass(frozen=True, eq=False)
class Pair:
    parts: np.ndarray
    """The part that each account plays."""

    totals: PairTotals
    lacks: str = ""
    """Why the industries cannot be tested one by one, if they cannot."""

    def of(self, *parts: PairKind) -> np.ndarray:
        return np.isin(self.parts, parts)

    @property
    def is_symmetric(self) -> bool:
        return bool(self.of(PairKind.SECTOR).any())

    def gdp(self, sam: SAM) -> dict[str, np.ndarray]:
        """GDP by each approach that the tables allow, as the weight of each stored cell."""

        def paid(receivers: Sequence[PairKind], payers: Sequence[PairKind]) -> np.ndarray:
            return 1.0 * (self.of(*receivers)[sam.rows] & self.of(*payers)[sam.columns])

        sold, makers = (*GOODS, PairKind.SECTOR), (PairKind.INDUSTRY, PairKind.SECTOR)
        payers, bought = (
            (*sold, *makers, PairKind.FINAL_USE),
            (*sold, PairKind.IMPORTS, PairKind.TAX),
        )
        taxes = paid([PairKind.TAX], payers)
        approaches = {
            "production": paid(PRODUCERS, GOODS) - paid(bought, [PairKind.INDUSTRY]) + taxes,
            "income": paid([PairKind.VALUE_ADDED], makers) + taxes,
            "expenditure": paid(bought, [PairKind.FINAL_USE]) - paid([PairKind.IMPORTS], payers),
        }
        if self.is_symmetric:
            # A sector's output is its sales, so the production approach is that of expenditure.
            del approaches["production"]
        if not self.of(PairKind.VALUE_ADDED).any():
            del approaches["income"]
        return approaches


def finest_step(figures: np.ndarray) -> float:
    """Offices stop balancing short of the last digit, so no table is exact beyond eight of them."""
    return float(10 ** (np.floor(np.log10(np.abs(figures).max(initial=1e-300))) - 7))


def closed_sam(
    names: Sequence[str],
    parts: np.ndarray,
    receiver: np.ndarray,
    payer: np.ndarray,
    value: np.ndarray,
) -> SAM:
    """The last account is the economy, which balances those that the tables show one side of."""
    size, economy = len(parts), len(parts) - 1
    surplus = np.bincount(receiver, value, size) - np.bincount(payer, value, size)
    income = np.flatnonzero(np.isin(parts, (PairKind.IMPORTS, PairKind.TAX, PairKind.VALUE_ADDED)))
    outlay = np.flatnonzero(parts == PairKind.FINAL_USE)
    labels = pd.Series(names)
    labels = labels.mask(labels.duplicated(), labels + " (" + parts + ")")
    return SAM.from_cells(
        AccountIndex.plain(labels.tolist()),
        np.concatenate([receiver, np.full(len(income), economy), outlay]),
        np.concatenate([payer, income, np.full(len(outlay), economy)]),
        np.concatenate([value, surplus[income], -surplus[outlay]]),
    )


def _for_a_pair(name: str, **changes: str) -> Identity:
    """It keeps the name that it has in a SAM's audit, and so the same waivers serve."""
    known = next(identity for identity in IDENTITIES if identity.name == name)
    return replace(known, needs_kinds=False, **changes)  # type: ignore[arg-type]


_BALANCES = {
    "commodity_balance": GOODS,
    "industry_balance": (*PRODUCERS, PairKind.SECTOR),
    "margin_balance": (PairKind.MARGIN,),
}
_UNTESTED = {
    "margin_balance": "the tables have no margins",
    "commodity_balance": "each product balances with its industry",
}
PAIR_IDENTITIES = (
    _for_a_pair("commodity_balance", meaning="Use equals supply", holds_for="product"),
    _for_a_pair("industry_balance", holds_for="industry"),
    _for_a_pair("margin_balance", meaning="Margins net to zero", holds_for="margin"),
    _for_a_pair("national_gdp_production_income"),
    _for_a_pair("national_gdp_production_expenditure"),
    _for_a_pair("printed_totals"),
)


class PairAuditor(Auditor):
    def __init__(
        self,
        sam: SAM,
        steps: float | np.ndarray,
        printed: Printed,
        pair: Pair,
        waivers: Sequence[Waiver] = (),
    ) -> None:
        super().__init__(sam, steps, printed=printed, waivers=waivers)
        self.pair = pair
        economy = pair.of(PairKind.ECONOMY)
        self._in_tables = ~economy[sam.rows] & ~economy[sam.columns]
        self._tested = pair.of(*GOODS, PairKind.SECTOR, PairKind.MARGIN)
        self._tested |= pair.of(*PRODUCERS) & (not pair.lacks)
        cells, shape = np.arange(len(sam.values)), (len(sam.accounts), len(sam.values))
        receipts, payments = (
            csr_array((np.ones(len(cells)), (end, cells)), shape) for end in (sam.rows, sam.columns)
        )
        self._balance = receipts - payments

    def run(self) -> Audit:
        sam, checks = self.sam, tuple(map(self.check, PAIR_IDENTITIES))
        if (
            self.pair.is_symmetric
        ):  # A summary leads with the first, which should be one that is tested.
            checks = (checks[1], checks[0], *checks[2:])
        balance = self._weigh(self._balance, sam.accounts.labels)
        return Audit(
            split=self.split,
            cells=self.cells,
            total=self.total,
            identities=checks,
            by_account=self.by_account(balance)[self._tested],
            balances=None,
            precision=self.precision,
            suspects=self._suspects(balance) if any(check.failed for check in checks) else (),
            warnings=tuple(self.idle_waivers()),
        )

    def gaps(self, identity: Identity) -> Gaps | str:
        pair, name = self.pair, identity.name
        if name == "printed_totals":
            totals = pair.totals
            rounding = rounding_allowance(self.precision, totals.count)
            gaps = Gaps(totals.labels, totals.gap, RELATIVE_TOLERANCE * totals.gross, rounding)
            return gaps if len(totals.labels) else "no totals are printed"
        if name in _BALANCES:
            chosen = np.flatnonzero(pair.of(*_BALANCES[name]) & self._tested)
            if not chosen.size:
                return _UNTESTED.get(name, pair.lacks)
            return self._weigh(self._balance[chosen], self.sam.accounts.labels[chosen])
        gdp, other = pair.gdp(self.sam), name.rpartition("_")[2]
        if pair.is_symmetric and other == "expenditure":
            return "a sector's output is taken from its sales"
        if other not in gdp:
            return pair.lacks
        production = gdp["expenditure" if pair.is_symmetric else "production"]
        return self._weigh(csr_array((production - gdp[other])[None]), pd.Index([""]))

    def _weigh(self, weights: csr_array, labels: pd.Index) -> Gaps:
        """Sums of cells that should come to nothing."""
        values, unsigned = self.sam.values, abs(weights)
        squares = np.broadcast_to(np.square(self.steps), values.shape)
        return Gaps(
            labels,
            gap=weights @ values,
            exact=RELATIVE_TOLERANCE * (unsigned @ np.abs(values)) + self._floor,
            rounding=rounding_allowance(*mixed_steps(unsigned @ squares, unsigned @ squares**2)),
        )

    def _suspects(self, balance: Gaps) -> tuple[Suspect, ...]:
        sam, kept, excused = self.sam, self._in_tables, ~self._tested
        for name, parts in _BALANCES.items():
            excused[list(self._waived(name, balance, balance.failed & self.pair.of(*parts)))] = True
        tables = SAM.from_cells(sam.accounts, sam.rows[kept], sam.columns[kept], sam.values[kept])
        steps = self.steps[kept] if isinstance(self.steps, np.ndarray) else self.steps
        found = diagnose(tables, steps, self.printed, excused)
        return tuple(suspect for suspect in found if suspect.address)
