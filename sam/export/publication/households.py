"""The household account of each area, by the codes of ESA 2010."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from accounts.status import Status
from sam.export.publication import lines
from sam.export.publication.areas import COUNTRY
from sam.export.publication.figures import NIL, Figures, Payments
from sam.export.publication.measures import Measures
from sam.export.publication.table import Line, Table, side_by_side, total
from sam.export.xlsx.statements import HOUSEHOLD_ITEMS, PER_HEAD
from sam.result.result import Description
from validation.households import NET, Memorandum, captioned, household_accounts, is_net

_BALANCES = {
    "B.5g": (("D.1", "B.2g+B.3g", "D.4 received"), ("D.4 paid",)),
    "B.6g": (("B.5g", "D.62", "D.7 received"), ("D.5", "D.61", "D.7 paid")),
    "B.8g": (("B.6g", "D.8"), ("P.3",)),
    "B.7g": (("B.6g", "D.63"), ()),
    "P.4": (("P.3", "D.63"), ()),
}
"""What each balancing item adds, and what it takes away."""

_NET_BALANCES = {NET[code]: ((code,), ("P.51c",)) for code in ("B.6g", "B.7g", "B.8g")}
_PAID = ("D.4 paid", "D.5", "D.61", "D.7 paid", "P.3")
_SHOWN_PER_HEAD = ("B.5g", "B.6g", "P.3")
_SHARED = (
    ("P.3", lines.HOUSEHOLDS.code),
    ("D.1", "households' D.1"),
    ("B.8g", "households' B.8g"),
    *((own.code, own.code) for own in (lines.PAY, lines.SURPLUS)),
)
"""The items that other tables may have too, each with its name there."""

_NOTES = ("The account is that of the region's residents. An item that no source gives is nil.",)


def tables(
    payments: Payments, about: Description, measures: Measures, protected: bool
) -> Iterator[Table]:
    if not payments.are("household").any():
        return
    # Transfers in kind are no payments, so the rival SAMs do not vouch for them.
    memo = Memorandum(about.memorandum.net) if protected else about.memorandum
    known, figures = _figures(payments, memo)
    net = NET if is_net(known) else {}
    rows = _rows(known)
    given = {row: figures[:, list(known).index(code)] for code, row in rows.items()}
    columns, table = side_by_side(payments.areas, given)
    shown = {row: table[number] for number, row in enumerate(given)}
    if about.population:
        factor = measures.multiple / _population(payments, about, columns)
        for row in (rows[net.get(code, code)] for code in _SHOWN_PER_HEAD):
            name = row.name.removeprefix("Less: ") + PER_HEAD
            shown[Line(row.code + PER_HEAD, name, measure=measures.per_head)] = shown[row] * factor
    table = Figures.stack(list(shown.values()))
    title = "Household account" + ", net of depreciation" * bool(net)
    found = Table(
        "households", "Households", title, measures.money, [*shown], columns, table, _NOTES
    )
    for code, figure in (own for own in _SHARED if own[0] in rows):
        found.tie_row(figure, rows[code], if_equal=True)
    yield found


def _rows(accounts: pd.DataFrame) -> dict[str, Line]:
    """Where the accounts are known only net, the net items take the place of the gross ones."""
    net, rows = NET if is_net(accounts) else {}, dict[str, Line]()
    sums = {net.get(code, code): sides for code, sides in _BALANCES.items()}
    for code, caption in captioned(accounts, HOUSEHOLD_ITEMS).items():
        sides = (_NET_BALANCES | sums).get(code, ((), ()))
        added, less = ([rows[net.get(part, part)] for part in side] for side in sides)
        rows[code] = total(code, f"Less: {caption}" if code in _PAID else caption, added, less)
    return rows


def _population(payments: Payments, about: Description, columns: Sequence[Line]) -> np.ndarray:
    """Of each column's area. It is NaN if that has none, or households whose number is unknown."""
    homes = payments.accounts.region[payments.are("household")].unique()
    persons = pd.Series(about.population, dtype=float).reindex(list(homes))
    sums = payments.areas.added(persons.to_frame())[0].to_numpy()
    by_area = dict(zip(payments.areas.domestic, sums, strict=True)) | {COUNTRY: sums.sum()}
    found = np.array([by_area[column.area] for column in columns if column.area])
    return np.where(found > 0, found, np.nan)


def _figures(payments: Payments, memo: Memorandum) -> tuple[pd.DataFrame, Figures]:
    """By area and item. The account is linear in the cells, so it can be made of their changes."""
    sam, matrix = payments.sam, payments.sam.matrix

    def account(cells: np.ndarray, own: Memorandum) -> pd.DataFrame:
        same = csr_array((cells, matrix.indices, matrix.indptr), matrix.shape)
        return payments.areas.added(household_accounts(replace(sam, matrix=same), {}, 1.0, own))

    values = account(sam.values, memo)
    cells_only = replace(memo, in_kind=dict.fromkeys(memo.in_kind, 0.0))
    status = np.where(values != 0, Status.MODELLED, NIL).astype(np.int8)
    weights = np.random.default_rng(0).uniform(1, 2, len(sam.values))
    for own in Status:
        status[account(weights * (payments.status == own), cells_only).abs() > 0] = own
    status[values.isna()] = NIL
    if memo.in_kind:
        at = [list(values).index(code) for code in values.filter(["B.7g", "B.7n", "P.4"])]
        status[:, at] = np.maximum(status[:, at], status[:, [list(values).index("D.63")]])
    change = account(payments.change, cells_only).to_numpy()
    return values, Figures(values.to_numpy(), status, change, np.abs(change))
