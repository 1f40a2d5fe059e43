"""The folder that is viewed: one result, or a series with a result for each year."""

import csv
from collections import OrderedDict
from pathlib import Path
from threading import Lock

from accounts.problems import chosen
from sam.result.folder import PACKAGE
from sam.series import STATUS
from sam.view.build import Build, check_inside
from sam.view.contents import Contents

_YEARS_KEPT = 3


class Shelf:
    def __init__(self, path: Path) -> None:
        self.path, self._lock = path.absolute(), Lock()
        self._open: OrderedDict[Path, Contents] = OrderedDict()

    @property
    def years(self) -> list[str]:
        """Those that have a result now. A single result has none."""
        if (self.path / PACKAGE).exists():
            return []
        names = (file.parent.name for file in self.path.glob(f"*/{PACKAGE}"))
        return sorted((name for name in names if name.isdecimal()), key=int)

    @property
    def failures(self) -> dict[str, str]:
        """Why some years of a series failed. Such a year may still have an earlier result."""
        file = self.path / STATUS
        if not (self.years and file.is_file()):
            return {}
        check_inside(file, self.path)
        lines = csv.DictReader(file.read_text("utf-8-sig", "replace").splitlines(keepends=True))
        return {own["year"]: own["fault"] for own in lines if own.get("year") and own.get("fault")}

    def contents(self, year: str | None = None) -> Contents:
        """What the folder holds now. Of a series, it is the latest year unless one is given."""
        path = self.path
        if years := self.years:
            path /= chosen(year or years[-1], years, "year")[0]
            check_inside(path, self.path)
        with self._lock:
            own = self._open.pop(path, None)
            self._open[path] = own if own and own.build.is_current else Contents(Build(path))
            if len(self._open) > _YEARS_KEPT:
                self._open.popitem(last=False)
            return self._open[path]
