"""The national tables as operands, which the formulas of every step start from."""

from accounts.lineage import cells, figure
from accounts.national import National
from accounts.record import Record
from accounts.status import Status
from sam.project.settings import Project

MAKE = figure("national output")
USE = figure("national use")
FACTORS = figure("national factor payments")
PRODUCTION_TAXES = figure("national taxes on production")
BUYER_TAXES = figure("national taxes by buyer")


def keep(published: National, national: National, project: Project, record: Record) -> None:
    """`national` holds the tables whose gaps are closed."""
    supply = cells("supply")
    uses = ("use",) if project.sources.get("use") else ("domestic_use", "import_use")
    made = [supply.rename(supplier="industry"), supply.pick(supplier="output")]
    if project.national.layout == "symmetric":
        made = [cells(role).rename(user="industry").across("commodity") for role in uses]
        made += [cells("value_added"), cells("buyer_taxes").rename(user="industry")]
    pay = [cells("value_added").rename(component="factor"), cells("labour_types")]
    for name, operand, sources in (
        ("make", MAKE, made),
        ("use", USE, list(map(cells, uses))),
        ("factors", FACTORS, pay),
        ("production_taxes", PRODUCTION_TAXES, [cells("value_added").rename(component="tax")]),
        ("buyer_taxes", BUYER_TAXES, [cells("buyer_taxes")]),
    ):
        (text,) = operand.names
        read, closed = getattr(published, name), getattr(national, name)
        estimated = name == "make" and bool((read.status == Status.MODELLED).all())
        how = "estimated in want of a make matrix" if estimated else "as read"
        formula = record.operand(f"{text} {how}", read, sources=sources, fitted=estimated)
        moves = "moves that balanced" if project.national.balance else "rounding gaps spread over"
        formula += record.operand(f"{moves} {text}", closed - read, fitted=True)
        record.operand(text, closed, formula)
