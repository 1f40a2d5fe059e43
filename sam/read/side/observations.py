"""Reads a list of measured flows, each with its reliability."""

from accounts.problems import Problems
from accounts.table import Axes
from sam.read.cells.records import Records
from sam.read.cells.small_table import SmallTable
from sam.read.codes.labels import Vocabulary, resolve
from sam.sources.kind import Quantity


def read_observations(table: SmallTable, axes: Axes) -> Records:
    """Lines with a label on each axis, and a `value` and a `reliability` above zero."""
    problems = Problems()

    def column(name: str, quantity: Quantity, remedy: str) -> Records:
        known, rows = len(problems), {dim: dim for dim in axes}
        records = table.records(quantity, problems, rows=rows, value=name, repeats="sum")
        if len(problems) == known:
            lines = records.frame[records.frame["value"] <= 0]
            records.report(lines, problems, lambda _: (f"the {name} is not above zero", remedy))
        return records

    records = column("value", Quantity.AMOUNT, "Give a positive flow, or leave the line out")
    spread = column(
        "reliability", Quantity.RATE, "Give the standard deviation as a share of the value"
    )
    problems.raise_any()
    stated = spread.frame.set_index("row")["value"]
    records = records.with_frame(records.frame.assign(reliability=records.frame["row"].map(stated)))
    for dim, labels in axes.items():
        records = resolve(records, dim, Vocabulary.of(dim, "the result", labels), problems)
    problems.raise_any()
    return records
