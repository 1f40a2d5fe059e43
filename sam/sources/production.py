"""Where industries produce, and with what."""

from functools import partial

from sam.sources.kind import Quantity, Shape, SourceKind
from sam.sources.trace import Trace, whole

PRODUCTION_KEYS = ("regional_indicator", "regional_value_added", "regional_gdp", "regional_output")
"""A project needs one of these."""

_totals = partial(
    SourceKind,
    shape=Shape.TOTALS,
    axes=("region",),
    optional=("industry",),
    money=None,
    at_work=True,
)
_value_added = partial(
    _totals, cells=whole("factor_payments", "production_taxes"), takes_marks=True
)
_technology = partial(
    _totals, axes=("region", "industry", "commodity"), optional=(), otherwise="The national mix"
)
_coefficients = partial(_technology, money=False, quantity=Quantity.RATE)

KINDS = (
    _value_added(
        "regional_indicator",
        money=False,
        gives="Detail below the sources in money",
        otherwise="Their groups are split in the national mix",
    ),
    _value_added(
        "regional_value_added",
        signed=True,
        gives="Where each industry produces",
        otherwise="Output, GDP or an indicator stands in",
    ),
    _value_added(
        "regional_gdp",
        optional=(),
        signed=True,
        gives="Each region's total",
        otherwise="The total follows the industries' keys",
    ),
    _totals(
        "regional_output",
        cells=whole("make"),
        takes_marks=True,
        gives="Regional input ratios",
        otherwise="Output is in the national ratio to value added",
    ),
    _totals(
        "regional_compensation",
        optional=("industry", "factor"),
        cells=(Trace("factor_payments", pay=True),),
        takes_marks=True,
        gives="Pay by workplace",
        otherwise="Pay follows value added",
        says="Pay meets the figures in {}, and surplus is what is left.",
    ),
    _totals(
        "regional_turnover",
        money=False,
        gives="Regional output, where none is published",
        otherwise="Output is in the national ratio to value added",
    ),
    _totals(
        "survey_value_added",
        money=False,
        signed=True,
        gives="The value added of the survey of turnover",
        otherwise="Turnover is set against the accounts' value added",
    ),
    _technology("regional_use", cells=whole("intermediate_use"), gives="A region's own inputs"),
    _technology("regional_supply", cells=whole("make"), gives="A region's own products"),
    _coefficients(
        "input_coefficients", cells=whole("intermediate_use"), gives="Inputs over output"
    ),
    _coefficients("output_coefficients", cells=whole("make"), gives="Products over output"),
    SourceKind(
        "labour_types",
        Shape.OTHER,
        ("component", "factor"),
        ("industry",),
        money=False,
        gives="Pay by type of labour",
        otherwise="The national table's own rows",
    ),
)
