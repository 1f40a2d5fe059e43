"""A pivot as a CSV file or a workbook, with every digit of its figures."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from accounts.confidential import NOTICE
from accounts.status import Status
from accounts.table import ratio
from sam.spreadsheet import Spreadsheet, guarded, with_notice, write_table
from sam.view.build import Build
from sam.view.pivot import MARKS, Pivot


def download(shown: Pivot, build: Build, suffix: str) -> bytes:
    marked = bool(build.about.confidential)
    figures = with_notice(_figures(shown), marked)
    with TemporaryDirectory() as scratch:
        file = Path(scratch, f"table{suffix}")
        if suffix == ".csv":
            write_table(figures.rename(columns=guarded), file, suffix)
            return file.read_bytes()
        with Spreadsheet(file) as book:
            sheets = [book.add_table("Table", figures)]
            if shown.query.entry.has_status:
                marks = np.where(np.isnan(shown.values), "", np.array(MARKS)[shown.marks])
                sheets.append(book.add_table("Status", with_notice(_framed(shown, marks), marked)))
            sheets.append(book.add_table("About", with_notice(_about(shown, build), marked)))
            for sheet in sheets if marked else ():
                sheet.set_header(f"&C{NOTICE}")
        return file.read_bytes()


def _figures(shown: Pivot) -> pd.DataFrame:
    """Each line carries the filters, so that the file says what it holds."""
    frame = _framed(shown, shown.values, shown.query.entry.unit)
    if shown.query.entry.has_status:
        sizes = shown.sizes[:, 0]
        share = 100 * ratio(sizes[:, Status.MODELLED :].sum(axis=1), sizes.sum(axis=1))
        frame.insert(frame.shape[1], "Modelled or suppressed, %", share, allow_duplicates=True)
    for title, names in shown.query.in_words:
        frame.insert(frame.shape[1], f"Filter: {title}", names, allow_duplicates=True)
    return frame


def _framed(shown: Pivot, entries: np.ndarray, unit: str = "") -> pd.DataFrame:
    query, stub = shown.query, []
    lines = shown.labels(query.rows, shown.rows)
    for number, own in enumerate(query.fields(query.rows)):
        labels = [line[number] for line in lines]
        stub.append(
            pd.Series(["" if number else "Total", *map(own.names.get, labels)], name=own.title)
        )
        if any(map(own.code, set(labels))):
            stub.append(pd.Series(["", *labels], name=f"{own.title}, code"))
    across = query.fields(query.columns)
    headings = [
        " / ".join(own.spelt(label) for own, label in zip(across, line, strict=True))
        for line in shown.labels(query.columns, shown.columns)
    ]
    total = f"Total, {unit}" if unit else "Total"
    return pd.concat([*stub, pd.DataFrame(entries, columns=[total, *headings])], axis="columns")


def _about(shown: Pivot, build: Build) -> pd.DataFrame:
    query, about = shown.query, build.about
    facts = [
        ("Confidential", NOTICE * bool(about.confidential)),
        ("Result", about.name),
        ("Year", str(about.year or "")),
        ("Build", build.id),
        ("Table", query.entry.title),
        ("Content", query.entry.meaning),
        ("Unit", query.entry.unit),
        ("Rows", "; ".join(own.title for own in query.fields(query.rows))),
        ("Columns", "; ".join(own.title for own in query.fields(query.columns))),
        *query.in_words,
        ("An empty cell", "The table has no figure there."),
    ]
    return pd.DataFrame([fact for fact in facts if fact[1]], columns=["Item", "Value"])
