"""The functions behind the commands. Each imports what it needs when it is called."""

from sam.api.analysing import aggregate, impact, io_table, multipliers
from sam.api.auditing import audit, draft_mapping, read_sam, read_table
from sam.api.balancing import balance, balance_array
from sam.api.comparing import compare
from sam.api.deflating import deflate
from sam.api.estimating import coefficients
from sam.api.explaining import explain
from sam.api.exporting import export
from sam.api.projects import build, demo, fetch, init, load
from sam.api.simulating import simulate
from sam.api.trading import trade

__all__ = [
    "aggregate",
    "audit",
    "balance",
    "balance_array",
    "build",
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
    "simulate",
    "trade",
]
