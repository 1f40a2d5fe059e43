"""Build, audit and export spatial Social Accounting Matrices.

What `__all__` lists is the public interface. Importing it is quick, for the numerical libraries
load only when they are first needed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Python binds a subpackage's name here when it is first imported. Those that share a name with a
# function are imported now, so that the function below keeps the name for good.
for _verb in ("balance", "export", "fetch", "view"):
    import_module(f"{__name__}.{_verb}")

# ruff: noqa: E402
from accounts.problems import InputError, NoSolutionError
from sam.api.adding import add
from sam.api.advising import advise
from sam.api.analysing import aggregate, io_table
from sam.api.auditing import audit, draft_mapping, read_sam, read_table
from sam.api.balancing import balance, balance_array
from sam.api.comparing import compare
from sam.api.deflating import deflate
from sam.api.effects import footprints, impact, multipliers
from sam.api.estimating import coefficients
from sam.api.explaining import explain
from sam.api.exporting import export
from sam.api.projects import build, demo, fetch, load
from sam.api.publishing import publish
from sam.api.simulating import simulate
from sam.api.starting import init
from sam.api.trading import trade
from sam.api.viewing import view

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from sam import charts, value_chains
    from sam.analyse.input_output.table import IOTable
    from sam.balance.array import Totals
    from sam.result.result import Result
    from validation.findings import Audit

__all__ = [
    "SAM",
    "Audit",
    "IOTable",
    "InputError",
    "NoSolutionError",
    "Result",
    "Totals",
    "add",
    "advise",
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
    "footprints",
    "impact",
    "init",
    "io_table",
    "load",
    "multipliers",
    "publish",
    "read_sam",
    "read_table",
    "simulate",
    "trade",
    "value_chains",
    "view",
]

_MODULES = ("charts", "value_chains")
_CLASSES = {
    "Audit": "validation.findings",
    "IOTable": "sam.analyse.input_output.table",
    "Result": "sam.result.result",
    "SAM": "accounts.matrix",
    "Totals": "sam.balance.array",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _CLASSES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_CLASSES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
