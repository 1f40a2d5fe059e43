"""Closes the gaps that rounding leaves in the national tables."""

from dataclasses import replace

import numpy as np

from accounts.national import National
from accounts.problems import NoSolutionError, amount
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table

STEP = "national"
_MAX_SWEEPS = 2_000


def _spread(gaps: Table, over: Table) -> Table:
    """Each gap shared among the cells of its row or column, by their size."""
    sizes = abs(over)
    return sizes.per(sizes.by(*gaps.dims)) * gaps


def _idle(table: Table, dim: str) -> Table:
    return abs(table).by(dim).map(lambda sizes: sizes == 0)


def reconcile(national: National, record: Record) -> National:
    """Tables in which every commodity, industry and margin balances exactly.

    Any gap beyond rounding has been refused or balanced. The rest is spread over the uses, so that
    output and value added stay as they are wherever a commodity or an industry has uses to take it.
    """
    n = national
    supplied = -(-n.margins).positive()
    n = replace(n, margins=n.margins - _spread(n.margins.by("margin"), supplied))
    gross = abs(n.use).by("commodity").values + n.make.by("commodity").values
    for _ in range(_MAX_SWEEPS):
        gaps = n.industry_gaps()
        inputs = n.of_industries(n.use)
        n = replace(
            n,
            use=n.use + n.as_users(_spread(gaps, inputs)),
            factors=n.factors + _spread(gaps * _idle(inputs, "industry"), n.factors),
        )
        gaps = n.commodity_gaps()
        if (np.abs(gaps.values) <= 1e-13 * (gross + np.abs(n.imports.values))).all():
            break
        unused = gaps * _idle(n.use, "commodity")
        n = replace(
            n,
            use=n.use + _spread(gaps, n.use),
            make=n.make - _spread(unused, n.make),
            imports=n.imports - unused * _idle(n.make, "commodity"),
        )
    else:
        worst = n.commodities[int(np.argmax(np.abs(gaps.values)))]
        raise NoSolutionError(
            f'The rounding gap of "{worst}" in the national tables cannot be closed.'
        )

    changes = {
        name: getattr(n, name) - getattr(national, name)
        for name in ("use", "make", "imports", "margins", "factors")
    }
    if not (moved := sum(abs(change).total for change in changes.values())):
        return national
    record.adjust(
        STEP, f"Rounding gaps of {amount(moved)} in the national tables are spread out.", moved
    )
    marked = {name: getattr(n, name).marked(Status.ADJUSTED, changes[name]) for name in changes}
    return replace(n, **marked)
