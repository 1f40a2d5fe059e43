"""Build, audit and export spatial Social Accounting Matrices.

What `__all__` lists is the public interface. Importing it is quick, for the numerical libraries
load only when they are first needed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Python binds a subpackage's name here when it is first imported. Those that share a name with a
# function are imported now, so that the function below keeps the name for good.
for _verb in ("balance", "build", "export", "fetch"):
    import_module(f"{__name__}.{_verb}")

from accounts.problems import InputError, NoSolutionError  # noqa: E402
from sam.api import (  # noqa: E402
    aggregate,
    audit,
    balance,
    balance_array,
    build,
    coefficients,
    compare,
    deflate,
    demo,
    draft_mapping,
    explain,
    export,
    fetch,
    impact,
    init,
    io_table,
    load,
    multipliers,
    read_sam,
    read_table,
    simulate,
    trade,
)

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from sam import charts
    from sam.analyse.holt import (
        regional_importance,
        transport_dependence,
        transport_efficiency,
        value_added_by_origin,
    )
    from sam.analyse.io_table import IOTable
    from sam.balance.array import Totals
    from sam.balance.balanced import Balanced
    from sam.result.result import Result
    from validation.findings import Audit

__all__ = [
    "SAM",
    "Audit",
    "Balanced",
    "IOTable",
    "InputError",
    "NoSolutionError",
    "Result",
    "Totals",
    "aggregate",
    "audit",
    "balance",
    "balance_array",
    "build",
    "charts",
    "coefficients",
    "compare",
    "deflate",
    "demo",
    "draft_mapping",
    "explain",
    "export",
    "fetch",
    "impact",
    "init",
    "io_table",
    "load",
    "multipliers",
    "read_sam",
    "read_table",
    "regional_importance",
    "simulate",
    "trade",
    "transport_dependence",
    "transport_efficiency",
    "value_added_by_origin",
]

_LAZY = {
    "IOTable": "sam.analyse.io_table",
    "regional_importance": "sam.analyse.holt",
    "transport_dependence": "sam.analyse.holt",
    "transport_efficiency": "sam.analyse.holt",
    "value_added_by_origin": "sam.analyse.holt",
    "Balanced": "sam.balance.balanced",
    "Totals": "sam.balance.array",
    "SAM": "accounts.matrix",
    "Result": "sam.result.result",
    "Audit": "validation.findings",
}


def __getattr__(name: str) -> Any:
    if name == "charts":
        return import_module(f"{__name__}.charts")
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
