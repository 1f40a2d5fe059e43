"""Writes a balanced SAM, or a supply-use pair, in the format that its file's name asks for."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from accounts.problems import refuse
from sam.balance.matrix import BalancedSam
from sam.balance.pair import BalancedPair
from sam.export import cells, matrix
from sam.export.job import Job
from sam.files import replacing
from sam.read.matrix.traits import statements
from sam.spreadsheet import Spreadsheet, write_table
from validation.supply_use import GOODS, PairKind

SUFFIXES = (".csv", ".xlsx", ".parquet")
_SHEETS = ("supply", "use", "moves")


def check_size(path: Path, accounts: int) -> None:
    if path.suffix.lower() != ".parquet" and accounts > matrix.MOST_ACCOUNTS:
        fault = f"a square file holds {matrix.MOST_ACCOUNTS:,} accounts, and not {accounts:,}"
        raise refuse(str(path), fault, "End the name in .parquet")


def files_beside(path: Path) -> dict[str, Path]:
    """Where the tables of a pair go, if the format has no sheets for them."""
    if path.suffix.lower() == ".xlsx":
        return {}
    return {name: path.with_suffix(f".{name}.csv") for name in _SHEETS}


def write_balanced(balanced: BalancedSam, path: Path) -> None:
    sam, suffix = balanced.sam, path.suffix.lower()
    tables = _tables(balanced) if isinstance(balanced, BalancedPair) else {}
    with ExitStack() as drafts:
        draft = drafts.enter_context(replacing(path))
        if suffix != ".xlsx":
            (matrix.write if suffix == ".csv" else cells.write_long)(Job(sam, path), draft)
            for name, table in tables.items():
                beside = drafts.enter_context(replacing(files_beside(path)[name]))
                write_table(table, beside, ".csv")
            return
        with Spreadsheet(draft) as book:
            for name, table in tables.items():
                book.add_table(name.capitalize(), table)
            if not tables:
                book.write(book.add_matrix("SAM", sam), 0, 0, " ".join(statements(sam)))
            for name, lines in asdict(balanced.record).items():
                if isinstance(lines, tuple) and lines and name != "path":
                    book.add_table(name.replace("_", " ").capitalize(), pd.DataFrame(lines))


def _tables(balanced: BalancedPair) -> dict[str, pd.DataFrame]:
    """The supply table, the use table and the moves. Each total is the sum of the new cells."""
    pair, paid = balanced.pair, balanced.sam.matrix.toarray()
    # The audit adds their kind to some labels, to tell an industry from its product.
    labels = zip(balanced.sam.accounts.labels, pair.parts, strict=True)
    names = np.array([label.removesuffix(f" ({kind})") for label, kind in labels], dtype=object)
    producing = pair.of(PairKind.INDUSTRY)
    names[producing] = [name.removeprefix("industry ") for name in names[producing]]

    def accounts(*kinds: PairKind) -> np.ndarray:
        return np.concatenate([np.flatnonzero(pair.of(kind)) for kind in kinds])

    goods, industries = accounts(*GOODS), accounts(PairKind.INDUSTRY)
    users = accounts(PairKind.INDUSTRY, PairKind.FINAL_USE)
    output = accounts(PairKind.OUTPUT)
    names[output] = "Total output"
    others = accounts(PairKind.IMPORTS, PairKind.MARGIN, PairKind.TAX)
    others = others[paid[np.ix_(others, goods)].any(axis=1)]
    suppliers = np.concatenate([output if output.size else industries, others])
    supply = pd.DataFrame(paid[np.ix_(suppliers, goods)].T, names[goods], names[suppliers])
    supply["Total supply"] = supply.sum(axis="columns")

    costs = accounts(PairKind.IMPORTS, PairKind.TAX, PairKind.VALUE_ADDED)
    rows = np.concatenate([goods, costs[paid[np.ix_(costs, users)].any(axis=1)]])
    use = pd.DataFrame(paid[np.ix_(rows, users)], names[rows], names[users])
    if pair.of(PairKind.VALUE_ADDED).any() and not pair.lacks:
        use.loc["Total output"] = use.sum().where(np.isin(users, industries))
    use["Total use"] = use.sum(axis="columns")
    both = (table.rename_axis("Product").reset_index() for table in (supply, use))
    return dict(zip(_SHEETS, (*both, balanced.moves), strict=True))
