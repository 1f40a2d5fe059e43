"""What the Frictionless standards ask of a result's record, so that other tools can read it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

Resource = dict[str, Any]

_TEXTS = {".json": "json", ".html": "text", ".txt": "text"}
"""The type of each file that is no table."""

_LABELS = ("figure", "grade", "level")
"""The columns of a CSV file that hold text, beside its first."""


def names(title: str) -> dict[str, str]:
    """A package's `name` may hold only a few ASCII characters, so the project's is the `title`."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    return {"name": "-".join(re.findall("[a-z0-9]+", plain)) or "result", "title": title}


def described(resources: Iterable[Resource], folder: Path) -> Iterator[Resource]:
    """Each resource with its type and columns, which a reader would otherwise guess.

    To the standard, a list of paths is one file in pieces. Parquet files cannot be joined so, and
    each part of a table is therefore listed as a table too.
    """
    for resource in resources:
        name, path = resource["name"], resource["path"]
        if isinstance(path, str):
            yield resource | _layout(folder / path)
        else:
            yield resource | {"type": "file"}
            parts = ({"name": f"{name}_{Path(file).stem}", "path": file} for file in path)
            yield from described(parts, folder)


def _layout(file: Path) -> Resource:
    if file.suffix in _TEXTS:
        return {"type": _TEXTS[file.suffix], "encoding": "utf-8"}
    if file.suffix == ".parquet":
        types = {field.name: _type(field.type) for field in pq.read_schema(file)}
        return {"type": "table", "schema": _schema(types)}
    label, *figures = pd.read_csv(file, nrows=0).columns
    types = {name: "string" if name in _LABELS else "number" for name in figures}
    schema = _schema({label: "string", **types})
    return {"type": "table", "encoding": "utf-8", "dialect": {"delimiter": ","}, "schema": schema}


def _schema(types: Mapping[str, str]) -> Resource:
    """A blank label is a label: that of the national accounts, for instance."""
    fields: list[dict[str, Any]] = [{"name": name, "type": type} for name, type in types.items()]
    for field in fields:
        if field["type"] == "string":
            field["missingValues"] = []
    return {"fields": fields}


def _type(stored: pa.DataType) -> str:
    if pa.types.is_dictionary(stored):
        return _type(stored.value_type)
    if pa.types.is_floating(stored) or pa.types.is_integer(stored):
        return "number"
    return "string" if stored in (pa.string(), pa.large_string()) else "any"
