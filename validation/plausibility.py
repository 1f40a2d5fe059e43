"""What no identity forbids, but a reader should look at. A doubt never fails an audit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from accounts.conventions import draft, kind_by_name
from accounts.matrix import SAM
from accounts.problems import amount
from geography.regions import ABROAD, NATIONAL
from validation.ledger import AccountTotals
from validation.precision import RELATIVE_TOLERANCE
from validation.subkinds import (
    CAPITAL_FACTORS,
    COMMODITIES,
    FACTOR_KINDS,
    PRODUCERS,
    SUBKINDS,
    subkinds_of,
)

MOST_OF_A_CODE = 10
"""How many doubts with one code are spelt out before the rest are counted."""

FAR = 20
"""By what factor a region's spending share must differ from the median to be outlying."""

SLIGHT = 0.001
"""A share of spending below which no ratio is of interest."""

_MOST_DRAFTED = 5_000
"""With more plain accounts, a negative cell is judged by its own two labels alone."""

_SIGNED_KINDS = ("tax", "capital", "distribution")
_SIGNED_WORDS = (
    *_SIGNED_KINDS,
    *FACTOR_KINDS,
    *("product_tax", "production_tax", "income_tax", "subsidy", "factor"),
    *("savings", "stocks", "property_income", "transfer", "capital_transfer"),
)


@dataclass(frozen=True)
class Doubt:
    code: str
    """Such as `negative_cell`. docs/reference/results.md lists them."""

    where: str
    """The cell, account or region. It is blank for the count of those left out."""

    text: str

    def __str__(self) -> str:
        place = f"{self.where}: " if self.where not in self.text else ""
        return f"{place}{self.text.removesuffix('.')}."


def warnings_of(
    sam: SAM, address: Callable[[int, int], str], totals: AccountTotals, noise: float
) -> tuple[Doubt, ...]:
    """The gravest doubts of each code. `sam` may leave out the positive cells of trade.

    `address` gives a cell's place in the file, or nothing. `noise` is the most that floating-point
    arithmetic can leave where there should be nothing.
    """
    negative = _negative_cells(sam, address, totals, noise)
    return (*negative, *_idle_accounts(sam, totals, noise), *_outlying_regions(sam))


def _first_few(code: str, doubts: Iterable[tuple[str, str]], count: int) -> list[Doubt]:
    shown = [Doubt(code, *doubt) for doubt in islice(doubts, MOST_OF_A_CODE)]
    if left_out := count - len(shown):
        shown.append(Doubt(code, "", f"{left_out:,} more like these are not shown"))
    return shown


def _negative_cells(
    sam: SAM, address: Callable[[int, int], str], totals: AccountTotals, noise: float
) -> list[Doubt]:
    cells = np.flatnonzero(sam.values < -noise)
    if not cells.size:
        return []
    ends = sam.rows[cells], sam.columns[cells]
    typed = sam.accounts.typed
    cells = cells[~(_usual_by_kind(sam, *ends, totals) if typed else _usual_by_label(sam, *ends))]

    def doubt(cell: int) -> tuple[str, str]:
        payment, value = sam.describe(cell), amount(sam.values[cell])
        place = address(int(sam.rows[cell]), int(sam.columns[cell]))
        return place or payment, f"the payment from {payment} is negative: {value}"

    gravest = cells[np.argsort(sam.values[cells], kind="stable")]
    return _first_few("negative_cell", map(doubt, gravest), len(cells))


def _usual_by_kind(
    sam: SAM, rows: np.ndarray, columns: np.ndarray, totals: AccountTotals
) -> np.ndarray:
    """Which negative cells are subsidies, destocking, saving, surplus or lending."""
    accounts, subkind = sam.accounts, subkinds_of(sam)

    def playing(*subkinds: str) -> np.ndarray:
        return np.isin(SUBKINDS, subkinds)[subkind]

    signed = accounts.of_kind(*_SIGNED_KINDS) | playing(*CAPITAL_FACTORS)
    subsidy = playing(*PRODUCERS)[columns] & playing("government")[rows]
    # Where destocking exceeds all other use, what the market pays for its supply is negative too.
    drawn_down = playing(*COMMODITIES) & (totals.received < 0)
    return signed[rows] | signed[columns] | subsidy | drawn_down[columns]


def _usual_by_label(sam: SAM, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    if len(sam.accounts) <= _MOST_DRAFTED:
        kind = draft(sam)["kind"]
    else:
        kind, used = (
            pd.Series("", range(len(sam.accounts)), dtype=object),
            np.union1d(rows, columns),
        )
        kind.iloc[used] = list(map(kind_by_name, sam.accounts.labels[used]))
    signed, producer = (kind.isin(k).to_numpy() for k in (_SIGNED_WORDS, (*PRODUCERS, "commodity")))
    subsidy = producer[columns] & (kind == "government").to_numpy()[rows]
    return signed[rows] | signed[columns] | subsidy


def _idle_accounts(sam: SAM, totals: AccountTotals, noise: float) -> list[Doubt]:
    """Accounts without receipts or payments. A pool whose signed cells cancel needs only one."""
    received, paid = totals.gross_received, totals.gross_paid
    with np.errstate(invalid="ignore"):
        balance = totals.received - totals.paid
    empty = np.flatnonzero((received == 0) & (paid == 0))
    unsettled = np.abs(balance) > RELATIVE_TOLERANCE * (received + paid) + noise
    one_sided = np.flatnonzero(((received == 0) | (paid == 0)) & unsettled)

    def has_no_cells(account: int) -> tuple[str, str]:
        label = sam.accounts.labels[account]
        return label, f"account {label} neither receives nor pays anything"

    def has_one_side(account: int) -> tuple[str, str]:
        label = sam.accounts.labels[account]
        if received[account]:
            return label, f"account {label} receives {amount(balance[account])} but pays nothing"
        return label, f"account {label} pays {amount(-balance[account])} but receives nothing"

    gravest = one_sided[np.argsort(-np.abs(balance[one_sided]), kind="stable")]
    return [
        *_first_few("empty_account", map(has_no_cells, empty.tolist()), len(empty)),
        *_first_few("one_sided_account", map(has_one_side, gravest), len(gravest)),
    ]


def _outlying_regions(sam: SAM) -> list[Doubt]:
    """A SAM knows no population, so regions are compared by the shares of households' spending."""
    spending = _household_spending(sam)
    spending = spending[spending.sum(axis="columns") > 0]
    if len(spending) < 2:
        return []
    shares = spending.div(spending.sum(axis="columns"), axis="index").clip(lower=0).to_numpy()
    median = np.broadcast_to(np.median(shares, axis=0), shares.shape)
    low, high = np.minimum(shares, median), np.maximum(shares, median)
    regions, items = np.nonzero((high > FAR * low) & (high > SLIGHT))
    gravest = np.argsort((low - high)[regions, items], kind="stable")

    def doubt(row: int, column: int) -> tuple[str, str]:
        region, item = spending.index[row], spending.columns[column]
        own, usual = (f"{100 * share[row, column]:.3g}%" for share in (shares, median))
        return region, (
            f"households in {region} give {own} of their spending to {item}, "
            f"and those of the median region {usual}"
        )

    doubts = map(doubt, regions[gravest], items[gravest])
    return _first_few("outlying_region", doubts, len(gravest))


def _household_spending(sam: SAM) -> pd.DataFrame:
    """By region of residence and commodity, for the commodities that regions have in common."""
    accounts = sam.accounts
    region, item = accounts.region.codes, accounts.item.codes
    sellers = accounts.of_kind("household_purchase", "activity", *COMMODITIES)
    seats = pd.Series(region[sellers]).groupby(item[sellers]).transform("nunique").to_numpy()
    sellers[sellers] = (seats > 1) | (accounts.region == NATIONAL)[sellers]
    buyers = accounts.of_kind("household", "component")
    buyers &= ~accounts.region.isin((NATIONAL, ABROAD))
    cells = np.flatnonzero(sam.at_columns(buyers))
    cells = cells[sellers[sam.rows[cells]] & np.isfinite(sam.values[cells])]
    keys = {"region": accounts.region[sam.columns[cells]], "item": accounts.item[sam.rows[cells]]}
    spent = pd.DataFrame({**keys, "value": sam.values[cells]}).groupby(list(keys), observed=True)
    return spent["value"].sum().unstack(fill_value=0.0)
