"""Who lives where, and what institutions pay and receive."""

from functools import partial

from sam.sources.kind import Shape, Size, SourceKind
from sam.sources.trace import FROM_ABROAD, Trace

_amounts = partial(SourceKind, shape=Shape.AMOUNTS, axes=("region", "factor"), takes_marks=True)
_sectors = partial(SourceKind, shape=Shape.SECTORS)
_FROM, _TO = {"region": "origin"}, {"region": "destination"}

KINDS = (
    SourceKind(
        "population",
        Shape.TOTALS,
        ("region",),
        money=False,
        gives="Figures per head, government consumption, modelled commuting",
        otherwise="Value added and household consumption stand in",
    ),
    SourceKind(
        "compensation_received",
        Shape.TOTALS,
        ("region",),
        ("factor",),
        money=None,
        cells=(Trace("factor_income", pay=True),),
        takes_marks=True,
        gives="Pay by residence",
        otherwise="Commuting alone decides it",
        says="Pay that goes home is fitted to residents' pay in {}.",
    ),
    _amounts(
        "household_surplus",
        size=Size("factors", 2e-3, 1),
        cells=(Trace("factor_income", only={"institution": ("household",)}, pay=False),),
        gives="Surplus and mixed income that households receive",
        otherwise="The sector or household accounts, else `income.surplus_to`",
    ),
    _amounts(
        "income_from_abroad",
        size=Size("gdp", 2e-5, 0.5),
        cells=(Trace("factor_supply", _TO, FROM_ABROAD),),
        gives="Factor income that residents receive from abroad",
        otherwise="The sector accounts, else none",
        says="Residents' income from abroad is taken from {}.",
    ),
    _amounts(
        "transactions",
        axes=("region", "transaction"),
        table="transactions",
        size=Size("gdp", 3e-4, 1),
        cells=(
            Trace("transactions", _FROM, at={"leg": "paid"}),
            Trace("transactions", _TO, at={"leg": "received"}),
        ),
        gives="The payments that are declared under `[transactions]`",
        otherwise="None",
        says="Transactions between institutions are taken from {}.",
    ),
    _sectors(
        "sector_accounts",
        axes=("sector", "item", "direction"),
        gives="Property income, taxes and transfers of every sector",
        otherwise="Only what the household accounts and transactions give",
    ),
    _sectors(
        "household_accounts",
        axes=("region", "item", "direction"),
        size=Size("gdp", 1e-2, 100),
        gives="Disposable income by region",
        otherwise="The sector accounts follow income and population",
    ),
    _sectors(
        "institution_types",
        axes=("institution", "type"),
        optional=("region", "factor", "commodity", "transaction", "tax"),
        money=False,
        gives="Types of household, levels of government",
        otherwise="One account of each kind in a region",
        says="Institutions are divided into types by the keys in {}.",
    ),
)
