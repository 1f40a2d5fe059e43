"""The page of a table, and its downloads."""

import io
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

import numpy as np
from flask import Blueprint, redirect, render_template, request, send_file
from werkzeug import Response
from werkzeug.utils import secure_filename

from accounts.problems import InputError, Problem, refuse
from sam.view.downloads import download
from sam.view.pivot import MARKS, Pivot, laid_out, pivot
from sam.view.query import FIND, ORDERS, Query
from sam.view.writing import address, contents, decimals_for, is_rebuilt

pages = Blueprint("tables", __name__)


@pages.get("/table")
def table() -> Response | tuple[str, int]:
    given, shown = request.args.copy(), None
    problems: Sequence[Problem] = ()
    try:
        query = _query()
        if any(key.startswith(FIND) for key in given) and not is_rebuilt():
            return redirect(address("table", query.pairs))
        shown = pivot(query)
    except InputError as error:
        # The reader keeps the controls, and so can mend the query.
        for key in [key for key in given if key.startswith(FIND)]:
            del given[key]
        query, problems = Query.parse(contents(), given), error.problems
        if not contents().build.is_current:
            raise
    grid = _grid(shown) if shown and shown.cells else None
    about = {"query": query, "shown": shown, "grid": grid, "problems": problems}
    return render_template(
        "table.html", **about, orders=ORDERS, find=FIND
    ), 400 if problems else 200


@pages.get("/table.<any(csv, xlsx):ending>")
def file(ending: str) -> Response:
    query, build = _query(), contents().build
    if is_rebuilt():
        fault = "the result has been built again, so the file would differ from the page"
        raise refuse("Download", fault, "Go back, reload the page, and download it again")
    content = download(pivot(query), build, f".{ending}")
    marked = "CONFIDENTIAL" * bool(build.about.confidential)
    name = " ".join(filter(None, (marked, query.entry.name, str(build.about.year or ""))))
    name = secure_filename(name) or "table"
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{name}.{ending}")


def _query() -> Query:
    query = Query.parse(contents(), request.args)
    return query if request.args.keys() & {"rows", "columns"} else laid_out(query)


def _grid(shown: Pivot) -> dict[str, Any]:
    """What static/grid.js draws. A figure's address is put together from its row and column."""
    query = shown.query
    figures = shown.values[min(len(shown.rows), 1) :, min(len(shown.columns), 1) :]
    marks = shown.marks if query.entry.has_status else np.full(shown.values.shape, len(MARKS))
    return {
        "rows": _side(query, query.rows, shown.rows),
        "columns": _side(query, query.columns, shown.columns),
        "values": np.ma.masked_invalid(shown.values).tolist(),
        "marks": marks.tolist(),
        "statuses": [*MARKS, ""],
        "decimals": decimals_for(figures),
        "figure": address("figure", query.without(*query.rows, *query.columns).scope),
        "sorted": address("table", query.changed(order="size", by=()).pairs),
    }


def _side(query: Query, keys: Sequence[str], lines: np.ndarray) -> dict[str, Any]:
    fields = [
        {
            "key": own.key,
            "title": own.title,
            "labels": own.labels,
            "names": list(own.names.values()),
            "codes": list(map(own.code, own.labels)),
        }
        for own in query.fields(keys)
    ]
    total = urlencode([(key, label) for key in keys for label in query.only.get(key, ())])
    return {"fields": fields, "lines": lines.tolist(), "total": total}
