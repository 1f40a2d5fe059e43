"""One build of a result. A table is read when it is first wanted, and trade a partition at a time.

Every file is checked against the record that was read on opening, so two builds are never mixed.
"""

import io
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import InputError, refuse
from accounts.sparse import SparseTable
from sam.partitions import Partitions
from sam.result import folder, parquet
from sam.result.result import Result
from sam.result.tables import TRADE, Tables
from sam.spreadsheet import guarded
from validation.balances import COLUMNS
from validation.review import Review

PARTITIONS_KEPT = 12
"""So many partitions of trade stay in memory, at about 20 MB each."""

Wanted = Mapping[str, np.ndarray]
"""For some axes of a table, a mask of the labels whose cells are wanted."""


def check_inside(file: Path, root: Path) -> None:
    if not file.resolve().is_relative_to(root.resolve()):
        remedy = "Put the file itself there, or build the result again"
        raise refuse(str(file), "it leads out of the result's folder", remedy)


def stamp_of(path: Path) -> tuple[int, ...]:
    """It changes whenever a result is written there."""
    try:
        found = (path / folder.PACKAGE).stat()
    except OSError:
        return ()
    return found.st_ino, found.st_mtime_ns, found.st_size


class Build:
    def __init__(self, path: Path) -> None:
        self.path, self._stamp = path, stamp_of(path)
        check_inside(path / folder.PACKAGE, path)
        self._folder = folder.FORMAT.open(path, lambda sealed: sealed)
        record = self._folder.record
        self.id: str = record["checksum"][:8]
        for file in (*record["files"], *(f for own in record["resources"] for f in _files(own))):
            check_inside(path / file, path)
        self._tables = {own["name"]: own for own in record["resources"] if "axes" in own}
        self._errors = {own["of"]: own for own in record["resources"] if "of" in own}
        self.axes = {
            name: {axis: tuple(labels) for axis, labels in own["axes"].items()}
            for name, own in self._tables.items()
        }
        self._whole, self._partition = cache(self._read), lru_cache(PARTITIONS_KEPT)(self._read)
        self._present: dict[str, dict[str, np.ndarray]] = {}

        self.result = folder.load(path, without=self._tables)
        """It has every table but trade, which only `parts` gives."""

        if not self.is_current:
            raise refuse(str(path), "it is being built again", "Try once more")
        self.about = self.result.description
        others = {name: partial(self.table, name) for name in self._tables if name != TRADE}
        trade = _files(self._tables[TRADE]) if TRADE in self._tables else []
        self.result.tables = _Tables(others, [partial(self._partition, TRADE, f) for f in trade])

    @property
    def is_current(self) -> bool:
        return stamp_of(self.path) == self._stamp

    def table(self, name: str) -> SparseTable:
        if name == TRADE:
            return SparseTable.join(*self.parts(TRADE, {}))
        return self._whole(name, self._tables[name]["path"])

    def parts(self, name: str, wanted: Wanted) -> Iterator[SparseTable]:
        """A table in pieces. A partition that is known to have no wanted cell is passed over."""
        if name != TRADE:
            yield self.table(name)
            return
        for file in _files(self._tables[name]):
            present = self._present.get(file)
            if not present or all((present[axis] & own).any() for axis, own in wanted.items()):
                yield self._partition(name, file)

    def errors(self, name: str) -> SparseTable | None:
        """The standard errors of a table's cells, if the result has them."""
        own = self._errors.get(name)
        return own and parquet.table_in(self._folder.read(own["path"]), own["labels"])

    @property
    def audit(self) -> dict[str, Any]:
        return self._audited[0]

    @property
    def balances(self) -> pd.DataFrame:
        return self._audited[1]

    @cached_property
    def audited(self) -> Result:
        """The result with its balances, ready for a review and for the regional accounts."""
        return Audited(self, self.result.tables)

    @property
    def review(self) -> Review:
        return self.audited.review

    @cached_property
    def _audited(self) -> tuple[dict[str, Any], pd.DataFrame]:
        """As the build wrote them. If someone has edited those files, the audit is redone."""
        try:
            verdict, lines = map(self._folder.read, ("audit.json", "balances.csv"))
        except InputError:
            audit = folder.load(self.path).audit
            if not self.is_current:
                raise
            return audit.to_dict(), audit.balances
        codes = {guarded(code): code for code in self.about.regions}
        return json.loads(verdict), _balances_in(lines, {*COLUMNS, "gdp"}).rename(index=codes)

    def _read(self, name: str, file: str) -> SparseTable:
        table = parquet.table_in(self._folder.read(file), self._tables[name]["axes"])
        if name == TRADE and file not in self._present:
            self._present[file] = {
                axis: np.bincount(table.codes[axis], minlength=len(labels)) > 0
                for axis, labels in table.axes.items()
            }
        return table


class Audited(Result):
    """A build with some of its tables, and with the balances of them all."""

    def __init__(self, build: Build, tables: Mapping[str, SparseTable]) -> None:
        whole = build.result
        super().__init__(
            whole.description, tables, (), None, lambda: whole.sources, lambda: whole.lineage
        )
        self._build, self.quantities, self.draws = build, whole.quantities, whole.draws

    @property
    def balances(self) -> pd.DataFrame:
        return self._build.balances


class _OnDemand(Mapping[str, SparseTable]):
    def __init__(self, readers: Mapping[str, Callable[[], SparseTable]]) -> None:
        self._readers = readers

    def __getitem__(self, name: str) -> SparseTable:
        return self._readers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)


class _Tables(Tables):
    """Trade is only among the pieces, each of which is read when its turn comes."""

    def __init__(
        self,
        others: Mapping[str, Callable[[], SparseTable]],
        trade: Collection[Callable[[], SparseTable]],
    ) -> None:
        super().__init__(_OnDemand(others))
        self._pieces = [self.others, *(_OnDemand({TRADE: part}) for part in trade)]

    def pieces(self) -> Partitions[Mapping[str, SparseTable]]:
        return Partitions(self._pieces)


def _files(resource: Mapping[str, Any]) -> list[str]:
    return [resource["path"]] if isinstance(resource["path"], str) else resource["path"]


def _balances_in(content: bytes, figures: Collection[str]) -> pd.DataFrame:
    """Codes such as `01` and `NA` stay text."""
    texts = pd.read_csv(io.BytesIO(content), dtype=str, na_filter=False).set_index("region")
    return texts[[name for name in texts if name in figures]].map(lambda text: float(text or "nan"))
