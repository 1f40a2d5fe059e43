"""Quantities that go with production and are no payment, such as emissions."""

from sam.sources.kind import Shape, SourceKind

SATELLITE = SourceKind(
    "satellite",
    Shape.TOTALS,
    ("account",),
    ("region", "industry"),
    money=False,
    signed=True,
    at_work=True,
    gives="Multipliers and footprints of a quantity such as emissions",
    otherwise="There are none",
    says="The satellite accounts come from {}. Figures for groups are split by output.",
)
