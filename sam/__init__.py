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
    audit,
    balance,
    balance_array,
    build,
    demo,
    draft_mapping,
    export,
    fetch,
    init,
    load,
    read_sam,
    read_table,
)

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from sam.balance.array import Totals
    from sam.balance.balanced import Balanced
    from sam.result.result import Result
    from validation.findings import Audit

__all__ = [
    "SAM",
    "Audit",
    "Balanced",
    "InputError",
    "NoSolutionError",
    "Result",
    "Totals",
    "audit",
    "balance",
    "balance_array",
    "build",
    "demo",
    "draft_mapping",
    "export",
    "fetch",
    "init",
    "load",
    "read_sam",
    "read_table",
]

_LAZY = {
    "Balanced": "sam.balance.balanced",
    "Totals": "sam.balance.array",
    "SAM": "accounts.matrix",
    "Result": "sam.result.result",
    "Audit": "validation.findings",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
