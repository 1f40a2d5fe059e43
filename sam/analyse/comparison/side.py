"""One of the two things that are compared."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from accounts.matrix import SAM
from accounts.problems import refuse
from geography.regions import ABROAD, NATIONAL
from sam.opening import SamSource, TableSource, as_result, audit_reading, open_sam
from sam.read.side import simulated
from sam.result.result import Description, Result
from validation.findings import Audit


@dataclass(frozen=True, eq=False)
class Side:
    name: str
    audit: Audit
    result: Result | None = None
    warnings: tuple[str, ...] = ()
    """What was doubtful in reading a file."""

    unit: str | None = None
    year: int | None = None

    def __post_init__(self) -> None:
        if not np.isfinite(self.sam.values).all():
            cell = self.sam.describe(np.argmin(np.isfinite(self.sam.values)))
            raise refuse(self.name, f"the payment from {cell} is not a number", "Give it a value")

    @classmethod
    def of(
        cls, source: SamSource, mapping: "TableSource | None", options: Mapping[str, Any]
    ) -> Self:
        """The mapping and the options apply only to what must be read."""
        path = str(source) if isinstance(source, str | os.PathLike) else ""
        if result := as_result(source):
            about = result.description
            name = path or str(result.path or about.name)
            return cls(name, result.audit, result, unit=about.unit, year=about.year)
        reading = open_sam(source, mapping, {} if isinstance(source, SAM) else options)
        record = simulated.is_simulation(source) and simulated.FORMAT.record_in(Path(path))
        stated = {name: record["result"][name] for name in ("unit", "year")} if record else {}
        return cls(path or "a SAM", audit_reading(reading), None, reading.warnings, **stated)

    @property
    def sam(self) -> SAM:
        return self.audit.sam

    @property
    def about(self) -> Description | None:
        return self.result.description if self.result else None

    @cached_property
    def regions(self) -> dict[str, str]:
        """The name of each region, by its code."""
        if self.about:
            return self.about.regions
        codes = self.sam.accounts.region.unique()
        return {code: code for code in codes if code not in (NATIONAL, ABROAD)}

    @cached_property
    def receipts(self) -> pd.Series:
        """Each account's row total, by its label."""
        return pd.Series(self.sam.matrix.sum(axis=1), self.sam.accounts.labels)

    @cached_property
    def gross(self) -> float:
        """The sum of all cells, whatever their signs."""
        return float(np.abs(self.sam.values).sum())

    @property
    def gdp(self) -> float:
        """The nation's, or zero if the accounts do not tell it."""
        bridge = self.audit.balances
        return 0.0 if bridge is None else float(bridge["gdp_market_place"].sum())
