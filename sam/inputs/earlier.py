"""What a build takes from an earlier year's result."""

from collections.abc import Mapping
from dataclasses import dataclass

from accounts.table import Table

CARRIED = ("make", "intermediate_use")


@dataclass(frozen=True)
class Earlier:
    """What a build takes from an earlier result, on its own axes and by the name of each table."""

    name: str
    coefficients: Mapping[str, Table]
    """Each cell as a share of its industry's output in its region."""

    errors: Mapping[str, Table]
    """Standard errors in this project's unit. Empty if the project does without them."""
