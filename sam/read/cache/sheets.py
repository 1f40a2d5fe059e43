"""A file whose sheets come from the cache. It is parsed only if one of them is not there."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa

from sam.formats.document import Document, open_document
from sam.formats.grid import Grid
from sam.read.cache.folder import Cache, Entry, versions


@dataclass(eq=False)
class CachedDocument:
    cache: Cache
    content: bytes
    content_hash: str
    name: str
    encoding: str | None
    separator: str | None
    # Python 3.11's `cached_property` would let only one file be parsed at a time.
    _sheets: list[str] | None = None
    _document: Document | None = None

    @property
    def sheets(self) -> list[str]:
        if self._sheets is None:
            self._sheets = list(self._remember(None, lambda: Entry(self._parsed().sheets)).facts)
        return self._sheets

    def grid(self, sheet: str) -> Grid:
        return _as_grid(self._remember(sheet, lambda: _as_entry(self._parsed().grid(sheet))))

    def _parsed(self) -> Document:
        if self._document is None:
            self._document = open_document(self.content, self.name, self.encoding, self.separator)
        return self._document

    def _remember(self, sheet: str | None, make: Callable[[], Entry]) -> Entry:
        parsers = versions("python-calamine", "xlrd", "chardet")
        settings = [parsers, self.encoding, self.separator, sheet]
        return self.cache.remember(self.name, self.content_hash, settings, make)


def _as_entry(grid: Grid) -> Entry:
    """Every field of the grid is kept, so that a new one cannot be forgotten."""
    facts = {field.name: getattr(grid, field.name) for field in fields(grid)}
    arrays = {"cells": facts.pop("cells")}
    for name, value in facts.items():
        if isinstance(value, np.ndarray):
            arrays[name], facts[name] = pa.array(value.ravel()), value.shape
    return Entry(facts | {"shape": list(map(int, grid.shape))}, arrays)


def _as_grid(entry: Entry) -> Grid:
    facts, arrays = dict(entry.facts), dict(entry.arrays)
    cells, shape = arrays.pop("cells"), tuple(facts.pop("shape"))
    for name, array in arrays.items():
        facts[name] = array.to_numpy(zero_copy_only=False).reshape(facts[name])
    return Grid(shape=shape, cells=cells, **facts)
