"""The causes of error in one project: its models and keys, its fits, and its sources."""

from collections.abc import Iterator, Mapping
from math import sqrt

from sam.inputs import Inputs
from sam.noise import Estimated
from sam.noise.causes import Cause, of_models, spreads
from sam.project.sources import Source
from sam.sources import SOURCES
from sam.sources.kind import Quantity, Shape
from sam.sources.people import COUNTS
from validation.regional.tourism import TRAVEL

_FITTED_TOGETHER = ("regional_value_added", "regional_gdp")
_BIAS, _DECAY = (
    {"home_bias", "share", "cross_hauling"},
    {"decay", "distance_exponent", "elasticity"},
)


def causes_of(inputs: Inputs, fitted: Mapping[str, Estimated]) -> dict[str, Cause]:
    """By name. Those of a source are called `role/part/why`."""
    project, causes = inputs.project, of_models()
    if not project.commuting.hold:
        wider = spreads()["wider"]["commuting_without_hold"]
        causes["commuting"] = causes["commuting"].times(wider)
    for name, fit in fitted.items():
        flow = name.partition("/")[0]
        causes[name] = Cause(title=f"The fitted parameters of {flow}", basis="stated")
        # The fit's own errors take the place of those that were measured in other countries.
        told = {"common": _BIAS.intersection(fit.names), "distance": _DECAY.intersection(fit.names)}
        causes[flow] = causes[flow].model_copy(update={size: 0.0 for size in told if told[size]})
    for name, factor in project.uncertainty.spreads.items():
        causes[name] = causes[name].times(factor)
    for role, sources in project.sources.items():
        for part, source in enumerate(sources):
            # The parts of any but regional totals are read as one table, with the worst's errors.
            number = part if SOURCES[role].shape is Shape.TOTALS else 0
            for why, cause in _of_source(inputs, role, part, source):
                name = f"{role}/{number}/{why}"
                causes[name] = max(cause, causes.get(name, cause), key=lambda own: own.cell)
    return causes


def _of_source(inputs: Inputs, role: str, part: int, source: Source) -> Iterator[tuple[str, Cause]]:
    kind, data, year = SOURCES[role], spreads(), inputs.project.year
    drawn = kind.shape in (Shape.TOTALS, Shape.AMOUNTS) or role == "household_accounts"
    if not (drawn or ((kind.table or role in TRAVEL) and role in inputs.flows)):
        return
    totals = inputs.totals[role][part] if kind.shape is Shape.TOTALS else None
    figures = totals or inputs.flows.get(role)

    def cause(why: str, better: str = role) -> Cause:
        sizes = data["sources"][why]
        return Cause(
            **sizes | {"title": sizes["title"].format(source.file)}, settled_by={better: 0}
        )

    if source.reliability:
        title, size = f"The reliability of {source.file}", source.reliability
        yield "reliability", Cause(title=title, basis="stated", cell=size, own=size)
    elif source.status == "modelled":
        yield "modelled", cause("modelled")
    if year and source.year and source.year != year:
        yield "age", cause("age").times(sqrt(abs(year - source.year)))
    if totals and totals.estimated is not None:
        yield "suppressed", cause("suppressed")
    if figures is None or kind.quantity is Quantity.RATE:
        return
    if not figures.money and role not in ("population", *COUNTS):
        yield (
            "stand_in",
            cause("stand_in" if totals else "stand_in_flow", data["stand_ins"].get(role, role)),
        )
    elif figures.money and figures.step and not (totals and _overlaps(inputs, role)):
        yield "rounding", Cause(title=f"The rounding of {source.file}", basis="stated")


def _overlaps(inputs: Inputs, role: str) -> bool:
    """Sources that are met together would conflict if each had rounding errors of its own."""
    roles = _FITTED_TOGETHER if role in _FITTED_TOGETHER else (role,)
    return sum(totals.money for own in roles for totals in inputs.totals[own]) > 1
