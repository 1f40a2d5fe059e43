"""How objects show themselves in a notebook: short cards of HTML in the notebook's own style.

Every label is escaped, and a card is marked so that `$` in one is not taken for mathematics.
"""

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

from accounts.problems import amount

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

MOST_ROWS, MOST_COLUMNS = 12, 24


def card(title: str, *parts: str) -> str:
    """A title above parts that `facts`, `lines` and `frame` made."""
    head = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{head}{"".join(parts)}</div>'


def facts(values: Mapping[str, object]) -> str:
    """Names with their values. Blank ones are left out."""
    cell = 'style="text-align:left"'
    rows = (
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(str(value))}</td></tr>"
        for name, value in values.items()
        if value not in (None, "")
    )
    return f"<table>{''.join(rows)}</table>"


def lines(heading: str, texts: Iterable[str]) -> str:
    """A list that opens on a click, or nothing if it is empty."""
    items = [f"<li>{escape(text)}</li>" for text in texts]
    summary = f"<summary>{escape(heading)} ({len(items):,})</summary>"
    return f"<details>{summary}<ul>{''.join(items)}</ul></details>" if items else ""


def largest(values: "np.ndarray") -> "np.ndarray":
    """The positions of as many values as a card shows, the largest in size first."""
    sizes = -abs(values)
    top = sizes.argpartition(min(MOST_ROWS, len(sizes)) - 1)[:MOST_ROWS]
    return top[sizes[top].argsort(kind="stable")]


def frame(
    heading: str, table: "pd.DataFrame", *, index: bool = True, most: int = MOST_ROWS, of: int = 0
) -> str:
    """The first rows of a table, which may itself be the first of `of`. Nothing if it is empty."""
    if table.empty:
        return ""
    shown, rows = table.head(most), max(of, len(table))
    part = f" ({len(shown)} of {rows:,} rows)" if len(shown) < rows else ""
    body = shown.to_html(
        float_format=amount, na_rep="", border=0, index=index, max_cols=MOST_COLUMNS
    )
    return f'<p>{escape(heading + part)}</p><div style="overflow-x:auto">{body}</div>'
