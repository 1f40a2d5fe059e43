"""The national tables as operands, which the formulas of every step start from."""

from accounts.lineage import cells, figure
from accounts.national import National
from accounts.record import Record
from accounts.status import Status
from sam.read.inputs import Inputs

MAKE = figure("national output")
USE = figure("national use")
FACTORS = figure("national factor payments")
PRODUCTION_TAXES = figure("national taxes on production")
BUYER_TAXES = figure("national taxes by buyer")


def keep(inputs: Inputs, published: National, record: Record) -> None:
    """`inputs` holds the tables whose rounding gaps are closed."""
    supply = cells("supply")
    made = [supply.rename(supplier="industry"), supply.pick(supplier="output")]
    if inputs.project.national.layout == "symmetric":
        made = [cells(role).rename(user="industry").across("commodity") for role in _uses(inputs)]
        made += [cells("value_added"), cells("buyer_taxes").rename(user="industry")]
    pay = [cells("value_added").rename(component="factor"), cells("labour_types")]
    for name, operand, sources in (
        ("make", MAKE, made),
        ("use", USE, list(map(cells, _uses(inputs)))),
        ("factors", FACTORS, pay),
        ("production_taxes", PRODUCTION_TAXES, [cells("value_added").rename(component="tax")]),
        ("buyer_taxes", BUYER_TAXES, [cells("buyer_taxes")]),
    ):
        (text,) = operand.names
        read, closed = getattr(published, name), getattr(inputs.national, name)
        estimated = name == "make" and bool((read.status == Status.MODELLED).all())
        how = "estimated in want of a make matrix" if estimated else "as read"
        formula = record.operand(f"{text} {how}", read, sources=sources, fitted=estimated)
        formula += record.operand(f"rounding gaps spread over {text}", closed - read, fitted=True)
        record.operand(text, closed, formula)


def _uses(inputs: Inputs) -> tuple[str, ...]:
    return ("use",) if inputs.given("use") else ("domestic_use", "import_use")
