"""Figures that are no payment, such as jobs or emissions. They stay apart from a result's money."""

from dataclasses import dataclass

from accounts.sparse import SparseTable
from validation.regional.people import JOBS as JOBS


@dataclass(frozen=True, eq=False)
class Quantity:
    table: SparseTable
    unit: str
    satellite: bool = False
    """Whether the project declares it as a satellite account."""
