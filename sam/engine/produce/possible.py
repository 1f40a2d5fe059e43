"""Keeps cells within what can be: pay below output, and no shops or visitors in extra-regio.

Pay is at most 99% of output, or the nation's share if that is more. If the other cells of a
published figure have no room for the excess, that figure gives way, and the audit shows it as
waived.
"""

from collections.abc import Collection

import numpy as np

from accounts.lineage import figure
from accounts.problems import listing
from accounts.record import Record
from accounts.table import Table, mask
from sam.engine.fitting.ceilings import confine, excused, gaps
from sam.engine.fitting.regionalise import Split
from sam.engine.produce import STEP

MOST_PAY = 0.99
"""The largest share of its output that a region's industry pays, unless the nation's is more."""

_EXCUSE = "This much pay would exceed output"


def pay_within_output(pay: Split, output: Table, national: Table, record: Record) -> Split:
    """What exceeds the ceiling goes to other cells of the same published figure, if they have room.

    `national` is the nation's pay, by factor and industry.
    """
    even = (output.per(output.sum("region")) * national).transpose(*pay.table.dims)
    room = output.sum("region").per(national.by("industry")) * MOST_PAY
    ceiling = even * room.map(lambda times: np.maximum(times, 1))
    over = (pay.table.by("region", "industry") - ceiling.by("region", "industry")).positive()
    if not over.total:
        return pay
    # Only all factors together have a ceiling, so each keeps its part of the cell's pay. Where that
    # leaves one too little room for its national figure, the industry's national mix is used.
    own = pay.table.shares("factor", even + Table.full(even.axes, 1e-300)) * ceiling.sum("factor")
    short = (national - own.sum("region")).positive().by("industry").map(np.sign)
    ceiling = ceiling * short + own * short.map(np.logical_not)
    table = confine(pay.table, even, ceiling, Table.full(even.axes, 1), pay.targets)
    which = listing(
        cell["industry"] for cell in over.by("industry").find(over.by("industry").values)
    )
    record.adjust(STEP, f"Pay is moved where it would exceed output in {which}.", over.total)
    targets = (
        part
        for totals in pay.targets
        for part in excused(totals, gaps(totals, table) - gaps(totals, pay.table), _EXCUSE)
    )
    return Split(table, tuple(targets))


def output_above_value_added(output: Table, added: Table, record: Record) -> Table:
    """Where some regions gain and others lose, shares alone can leave a region negative inputs.

    output[r, j] = max(value_added[r, j], 0) + what is left of the nation's output * share[r, j]
    """
    gains, national = added.positive(), output.by("industry")
    left = national - gains.by("industry")
    short = (added - output - abs(output) * 1e-9).positive().by("industry").map(np.sign)
    short *= left.map(lambda own: own > 0)
    if not short.total:
        return output
    moved = (gains + output.per(national) * left - output) * short
    which = listing(cell["industry"] for cell in short.find(short.values))
    text = f"Output is moved where it would be less than value added in {which}."
    record.adjust(STEP, text, moved.positive().total)
    return output + moved.transpose(*output.dims)


def without_visits(
    make: Table, extra_regio: Collection[str], immobile: Collection[str], record: Record
) -> Table:
    """Extra-regio swaps what buyers would have to travel to for its industries' other products.

    The other regions make the opposite swap, so every region's output and each national cell stay.
    """
    offshore = mask("region", make.axes["region"], extra_regio)
    ashore = make.by("region", "industry") * offshore.map(np.logical_not)
    fixed, others = (
        (make * offshore).only("commodity", immobile),
        make.without("commodity", immobile),
    )
    # The swap is as large as the other regions' own products allow.
    wanted = fixed.by("industry")
    able = (others * offshore.map(np.logical_not)).by("industry").positive().minimum(wanted)
    fixed = fixed * able.per(wanted)
    if not fixed.total:
        return make
    swap = fixed.sum("commodity") * others.by("industry", "commodity").per(others.by("industry"))
    change = swap - fixed
    change -= change.sum("region") * ashore.per(ashore.sum("region"))
    term = record.operand(
        "keeping visits out of extra-regio",
        change,
        sources=[figure("factor_payments")],
        fitted=True,
    )
    text = "What cannot be shipped is not made in extra-regio, which makes more of other products."
    record.derive(STEP, "make", text, term)
    record.adjust(STEP, text, fixed.total)
    return make + change
