"""An audit's findings as an Excel workbook."""

from pathlib import Path

import pandas as pd

from sam.report.text import distinct
from sam.spreadsheet import Spreadsheet
from validation.findings import Audit


def write_findings(audit: Audit, path: Path) -> None:
    summary = [
        *(("Confidential", w.text) for w in audit.warnings if w.code == "confidential"),
        ("Verdict", "passed" if audit.passed else "failed"),
        ("Accounts", audit.accounts),
        ("Total of all cells", audit.total),
        ("Rounding step", audit.precision),
        ("Largest gap, row less column", audit.largest_gap.gap),
        ("Account with that gap", audit.largest_gap.where),
        *(("Found", text) for text in audit.found),
    ]
    suspects = [
        (rank, c.address, c.row, c.column, c.found, c.suggested, s.cause, s.share, s.doubt)
        for rank, s in enumerate(distinct(audit.suspects), 1)
        for c in (s, *s.also)
    ]
    identities = [
        (c.name, c.identity.class_, c.status, c.tested, c.failed, c.reason or c.identity.meaning)
        for c in audit.identities
    ]
    gaps = [
        (
            c.name,
            gap.where,
            gap.gap,
            gap.tolerance,
            "waived" if gap.waiver else c.status,
            gap.waiver,
        )
        for c in audit.identities
        for gap in (*c.gaps, *c.waived)
    ]
    accounts = audit.by_account.sort_values("gap", key=abs, ascending=False, kind="stable")
    with Spreadsheet(path) as book:
        for name, rows, header in (
            ("Summary", summary, "finding, value"),
            (
                "Suspects",
                suspects,
                "rank, address, row, column, found, suggested, cause, share, doubt",
            ),
            ("Identities", identities, "identity, class, status, tested, failed, meaning"),
            ("Gaps", gaps, "identity, where, gap, tolerance, status, reason"),
            ("Warnings", [(w.code, w.where, w.text) for w in audit.warnings], "code, where, text"),
        ):
            book.add_table(name, pd.DataFrame(rows, columns=header.split(", ")))
        book.add_table("Accounts", accounts.reset_index())
        if audit.balances is not None:
            book.add_table("Balances", audit.balances.reset_index())
