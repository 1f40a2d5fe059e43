"""Every identity, declared once. The audit and its reference page both come from this list."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from accounts.catalogue import purchases
from accounts.matrix import SAM
from validation import cell_rules
from validation import figures as f
from validation.ledger import Per
from validation.subkinds import FACTOR_MARKETS, FACTORS, INDUSTRIES, SUBKINDS, WORLD
from validation.terms import ZERO, Figure, Scope, net_flow, payments, receipts


class Class(StrEnum):
    STRUCTURAL = "structural"
    """True by how the data is stored."""

    INTERNAL = "internal"
    """Compares different cells."""

    EXTERNAL = "external"
    """Compares cells with a source's figure."""


@dataclass(frozen=True, kw_only=True)
class Identity:
    name: str
    meaning: str
    holds_for: str
    source: str
    class_: Class = Class.INTERNAL
    needs_kinds: bool = True


@dataclass(frozen=True, kw_only=True)
class Equation(Identity):
    """Two sums of SAM cells that must agree."""

    left: Figure
    right: Figure
    per: Per
    by_item: bool = False
    """Whether it needs every flow of a commodity or factor to keep its item."""

    through: tuple[str, ...] = ()
    """Kinds of account without one of which its two sides would be the same cells."""


@dataclass(frozen=True, kw_only=True)
class Comparison(Identity):
    """Sums of table cells that must meet the controls filed under this identity's name."""

    class_: Class = Class.EXTERNAL
    needs_kinds: bool = False


@dataclass(frozen=True, kw_only=True)
class PrintedTotals(Comparison):
    """The totals that a file prints beside its cells."""


@dataclass(frozen=True, kw_only=True)
class CellRule(Identity):
    """A condition on single cells. It is not linear, so only the audit uses it."""

    offenders: Callable[[SAM], np.ndarray | str]
    """A mask of the stored cells that break it, or the reason why it cannot be tested."""

    holds_for: str = "cell"


def _madsen(equations: str) -> str:
    return f"Madsen and Jensen-Butler (2005), {equations}"


_ESA = "ESA 2010"
_OTHERS = Scope.INTERREGIONAL
_SOLD = ("market", "export")
_GOODS = ("product", *_SOLD)
_TAXES = ("product_tax", "production_tax", "subsidy", "government")
_LEVIES = ("margin", *_TAXES)
_USERS = tuple(subkind for subkind in SUBKINDS if subkind not in (*_GOODS, WORLD))
_FINAL_USE = f.CONSUMPTION_AT_MARKET + f.INVESTMENT
_BY_PRODUCTION = f.OUTPUT - f.INPUTS + f.PRODUCT_TAXES
_BY_EXPENDITURE = _FINAL_USE + f.NET_TRADE + f.NET_BUSINESS_PURCHASES


def _regional(
    name: str, meaning: str, left: Figure, right: Figure, source: str, through: tuple[str, ...] = ()
) -> Equation:
    return Equation(
        name=name,
        meaning=meaning,
        holds_for="region",
        per=Per.REGION,
        left=left,
        right=right,
        source=source,
        through=through,
    )


def _national(name: str, meaning: str, left: Figure, right: Figure) -> Equation:
    return Equation(
        name=name,
        meaning=meaning,
        holds_for="nation",
        per=Per.NATION,
        left=left,
        right=right,
        source=_ESA,
    )


def _nets_to_zero(name: str, flow: Figure, item: str = "commodity") -> Equation:
    words = name.replace("_", " ").replace("npish", "NPISH")
    return Equation(
        name=f"{name}_net_to_zero",
        meaning=f"What some regions gain by {words}, others lose",
        holds_for=item,
        per=Per.ITEM,
        by_item=True,
        left=flow.within(_OTHERS).called(f"net interregional {words}, over all regions"),
        right=ZERO,
        source=_madsen("6"),
        class_=Class.STRUCTURAL,
    )


IDENTITIES: tuple[Identity, ...] = (
    Equation(
        name="account_balance",
        meaning="Receipts equal payments",
        holds_for="account",
        per=Per.ACCOUNT,
        left=receipts(SUBKINDS),
        right=payments(SUBKINDS),
        needs_kinds=False,
        source=_ESA,
    ),
    Equation(
        name="commodity_balance",
        meaning="Supply equals use at basic prices",
        holds_for="region, commodity",
        per=Per.REGION_AND_ITEM,
        by_item=True,
        left=payments(_GOODS, INDUSTRIES).called("output")
        + payments(_GOODS, _GOODS, _OTHERS).called("interregional imports")
        + payments(_GOODS, WORLD).called("foreign imports"),
        right=(receipts(_GOODS, _USERS) - payments(("product", "market"), _LEVIES)).called(
            "local demand"
        )
        + receipts(_GOODS, _GOODS, _OTHERS).called("interregional exports")
        + (receipts(_GOODS, WORLD) - payments("export", _LEVIES)).called("foreign exports"),
        source=_madsen("1"),
    ),
    Equation(
        name="industry_balance",
        meaning="Output equals inputs plus value added",
        holds_for="region, industry",
        per=Per.REGION_AND_ITEM,
        left=f.OUTPUT,
        right=f.INPUTS + f.VALUE_ADDED,
        source=_ESA,
    ),
    Equation(
        name="purchasers_value",
        meaning="What buyers pay is the basic value plus margins and taxes",
        holds_for="region, commodity",
        per=Per.REGION_AND_ITEM,
        left=receipts(_SOLD).called("purchasers' value"),
        right=payments(_SOLD, (*_GOODS, *INDUSTRIES, WORLD)).called("basic value")
        + payments(_SOLD, "margin").called("margins")
        + payments(_SOLD, _TAXES).called("taxes"),
        source=_madsen("11"),
    ),
    Equation(
        name="margin_balance",
        meaning="Margins used equal margins supplied",
        holds_for="region, margin",
        per=Per.REGION_AND_ITEM,
        left=receipts("margin").called("margins on commodities"),
        right=payments("margin").called("trade and transport services bought"),
        source=_madsen("11"),
    ),
    Equation(
        name="factor_balance",
        meaning="Factor income paid equals factor income received",
        holds_for="factor market, factor",
        per=Per.REGION_AND_ITEM,
        left=receipts(FACTOR_MARKETS).called("paid by workplaces"),
        right=payments(FACTOR_MARKETS).called("received by owners"),
        source=_madsen("section 4.1"),
    ),
    _regional(
        "bridge_gdp",
        "GDP by income is what is spent in the region's markets, plus its net sales outside",
        f.VALUE_ADDED + f.PRODUCT_TAXES,
        _BY_EXPENDITURE,
        _madsen("2"),
    ),
    _regional(
        "bridge_primary_income",
        "Residents' primary income is GDP plus the net income that crosses the border",
        f.PRIMARY_INCOME,
        f.GDP + f.NET_COMMUTING + f.NET_CAPITAL_INCOME + f.NET_TAXES,
        _madsen("2"),
    ),
    _regional(
        "bridge_household_consumption",
        "Households consume what the region's markets sell them, less net sales to visitors",
        f.HOUSEHOLD_AT_RESIDENCE,
        f.HOUSEHOLD_AT_MARKET - f.NET_SHOPPING - f.NET_TOURISM,
        _madsen("3"),
        through=("household_purchase", "tourist_purchase"),
    ),
    _regional(
        "bridge_government_consumption",
        "Government consumes what is supplied in the region, less net services to others",
        f.GOVERNMENT_AT_RESIDENCE,
        f.GOVERNMENT_AT_MARKET - f.NET_GOVERNMENT_PURCHASES,
        _madsen("4"),
        through=("government_purchase",),
    ),
    _regional(
        "bridge_npish_consumption",
        "NPISH consume what is supplied in the region, less net services to others",
        f.NPISH_AT_RESIDENCE,
        f.NPISH_AT_MARKET - f.NET_NPISH_PURCHASES,
        _madsen("4"),
        through=("npish_purchase",),
    ),
    _regional(
        "bridge_saving",
        "Saving is disposable income less consumption",
        f.SAVING,
        f.PRIMARY_INCOME + f.NET_TRANSFERS - f.CONSUMPTION_AT_RESIDENCE,
        _madsen("5"),
    ),
    _regional(
        "saving_investment",
        "Institutions' saving equals investment plus all current flows across the border",
        f.SAVING,
        f.INVESTMENT + f.CURRENT_ACCOUNT,
        _madsen("5"),
    ),
    _national(
        "national_saving_investment",
        "National saving equals investment plus the current account with the rest of the world",
        f.SAVING,
        f.INVESTMENT + f.FOREIGN_CURRENT_ACCOUNT,
    ),
    _nets_to_zero("trade", net_flow(_GOODS, _GOODS)),
    _nets_to_zero("commuting", net_flow(FACTORS, FACTORS), "factor"),
    *(_nets_to_zero(name, net_flow("market", kind)) for name, kind in purchases().items()),
    _regional(
        "gdp_production_income",
        "GDP by production equals GDP by income",
        _BY_PRODUCTION,
        f.VALUE_ADDED + f.PRODUCT_TAXES,
        _ESA,
    ),
    _regional(
        "gdp_production_expenditure",
        "GDP by production equals GDP by expenditure",
        _BY_PRODUCTION,
        _BY_EXPENDITURE,
        _ESA,
    ),
    _national(
        "national_gdp_production_income",
        "National GDP by production equals GDP by income",
        _BY_PRODUCTION,
        f.VALUE_ADDED + f.PRODUCT_TAXES,
    ),
    _national(
        "national_gdp_production_expenditure",
        "National GDP by production equals GDP by expenditure",
        _BY_PRODUCTION,
        _FINAL_USE
        + (f.NET_TRADE + f.NET_BUSINESS_PURCHASES).within(Scope.FOREIGN).called("net exports"),
    ),
    Comparison(
        name="national_tables",
        meaning="The regions add up to the national tables, cell by cell",
        holds_for="national cell",
        source="Paniccià and Rosignoli (2018), 51g",
    ),
    Comparison(
        name="regional_accounts",
        meaning="Totals meet the regional accounts, as levels or as shares of the national tables",
        holds_for="published figure",
        source="Paniccià and Rosignoli (2018), 51d-f",
    ),
    PrintedTotals(
        name="printed_totals",
        meaning="The cells add up to the totals that the file prints",
        holds_for="printed total",
        source="Arithmetic",
    ),
    CellRule(
        name="immobile_stay_home",
        meaning="What cannot be shipped is not traded between regions, and what cannot be "
        "shopped for is bought at home",
        offenders=cell_rules.immobile_but_moved,
        source=_madsen("section 3.3"),
    ),
    CellRule(
        name="lawful_signs",
        meaning="A product's output, pay and gross flows between regions are not negative, nor "
        "are a region's sales to itself unless some use of the commodity is",
        offenders=cell_rules.unlawfully_negative,
        source=_ESA,
    ),
    CellRule(
        name="finite_values",
        meaning="Every value is a finite number",
        offenders=cell_rules.not_finite,
        source="Arithmetic",
        needs_kinds=False,
    ),
)
