"""The tables of a result. Everything else that must know a table asks its declaration here."""

from accounts.kinds import (
    NPISH,
    Account,
    Activity,
    BusinessPurchase,
    Capital,
    Distribution,
    Export,
    FactorDemand,
    FactorMarket,
    FactorSupply,
    Firm,
    Government,
    GovernmentPurchase,
    Household,
    HouseholdPurchase,
    Margin,
    Market,
    NPISHPurchase,
    Product,
    Purchase,
    RestOfWorld,
    Tax,
    TouristPurchase,
)
from accounts.specs import ENDS, Stop, TableSpec

TABLES: dict[str, TableSpec] = {}
"""Every table by its name, in the order in which a result lists them."""


def declare_tables(*specs: TableSpec) -> None:
    for spec in specs:
        if TABLES.setdefault(spec.name, spec) is not spec:
            raise ValueError(f"There is a table {spec.name} already")


def flows() -> dict[str, tuple[str, ...]]:
    """Each flow between places, with the tables that make it up."""
    names = dict.fromkeys(spec.flow for spec in TABLES.values() if spec.flow)
    return {flow: tuple(s.name for s in TABLES.values() if s.flow == flow) for flow in names}


def purchases() -> dict[str, str]:
    """Each flow from buyers to markets, with the kind of account that pays it."""
    payers = ((spec.flow, spec.stops()[0].types[0]) for spec in TABLES.values() if spec.path)
    return {flow: payer.kind for flow, payer in payers if flow and issubclass(payer, Purchase)}


_INDUSTRY, _COMMODITY = ("region", "industry"), ("region", "commodity")
_INSTITUTIONS = (Household, NPISH, Firm, Government)
_PARTIES = (*_INSTITUTIONS, Distribution, Capital, RestOfWorld)
_OWNER = Stop(_INSTITUTIONS, "type", kind="institution")
_REGIONAL_CAPITAL = Stop((Capital,))


def _demand(
    name: str, meaning: str, buyer: type[Account], purchase: type[Purchase], purposes: str = ""
) -> TableSpec:
    return TableSpec(name, meaning, (buyer, purchase), _COMMODITY, purposes=purposes)


def _to_market(name: str, meaning: str, purchase: type[Purchase], flow: str = "") -> TableSpec:
    return TableSpec(name, meaning, (purchase, Market), (*ENDS, "commodity"), flow=flow or name)


def _levy(name: str, meaning: str, receiver: type[Account], *axes: str) -> TableSpec:
    return TableSpec(name, meaning, (Market, receiver), (*_COMMODITY, *axes), optional=("user",))


def _deliveries(buyer: str, *axes: str) -> TableSpec:
    meaning = f"Products and margins for {buyer}, by origin"
    return TableSpec(
        f"deliveries_to_{buyer}", meaning, (), ("delivery", "commodity", "origin", *axes)
    )


# Produce
declare_tables(
    TableSpec("make", "Output at basic prices", (Product, Activity), (*_INDUSTRY, "commodity")),
    TableSpec(
        "intermediate_use",
        "Industries' inputs",
        (Activity, BusinessPurchase),
        (*_INDUSTRY, "commodity"),
    ),
    TableSpec(
        "input_taxes",
        "Taxes on inputs, where given by buyer only",
        (Activity, Tax),
        (*_INDUSTRY, "tax"),
    ),
    TableSpec(
        "factor_payments", "Pay and surplus", (Activity, FactorDemand), (*_INDUSTRY, "factor")
    ),
    TableSpec(
        "production_taxes",
        "Other taxes less subsidies on production",
        (Activity, Tax),
        (*_INDUSTRY, "tax"),
    ),
)

# Earn
declare_tables(
    TableSpec(
        "commuting",
        "Factor income from the workplace to the factor market",
        (FactorDemand, FactorMarket),
        (*ENDS, "factor"),
        flow="commuting",
    ),
    TableSpec(
        "factor_supply",
        "Factor income from the factor market, or from abroad, to its owner's home",
        (FactorMarket, FactorSupply),
        (*ENDS, "factor"),
    ),
    TableSpec(
        "factor_income",
        "Factor income by owner",
        (FactorSupply, _OWNER),
        ("region", "factor", "institution"),
    ),
    TableSpec(
        "transactions",
        "Property income, taxes on income and transfers",
        (
            Stop(_PARTIES, "payer_item", kind="payer"),
            Stop(_PARTIES, "receiver_item", kind="receiver"),
        ),
        ("transaction", *ENDS, "payer", "payer_item", "receiver", "receiver_item"),
    ),
)

# Spend: demand at the buyer's place, and its way to the market
declare_tables(
    _demand(
        "household_demand", "Everyday spending by home", Household, HouseholdPurchase, "COICOP"
    ),
    _demand("tourist_demand", "Tourist spending by home", Household, TouristPurchase, "COICOP"),
    _demand("government_demand", "Government consumption", Government, GovernmentPurchase, "COFOG"),
    _demand("npish_demand", "Consumption of NPISH", NPISH, NPISHPurchase),
    _demand(
        "foreign_business_demand",
        "Foreign businesses' purchases in the country",
        RestOfWorld,
        BusinessPurchase,
    ),
    _demand(
        "foreign_government_demand",
        "Foreign governments' purchases in the country, where government_demand is by purpose",
        RestOfWorld,
        GovernmentPurchase,
    ),
    _demand(
        "foreign_tourist_demand",
        "Foreign visitors' spending, where tourist_demand is by purpose",
        RestOfWorld,
        TouristPurchase,
    ),
    TableSpec(
        "spending_abroad",
        "Tourist spending abroad that is not split by commodity",
        (Household, TouristPurchase, RestOfWorld),
        ("region",),
        purposes="COICOP",
    ),
    TableSpec(
        "final_taxes",
        "Taxes on consumption and investment, where given by buyer only",
        (Stop((*_INSTITUTIONS, Capital), "type", kind="buyer"), Tax),
        ("region", "buyer", "tax"),
    ),
    _to_market("shopping", "Everyday spending from home to market", HouseholdPurchase),
    _to_market("tourism", "Surveyed tourist spending from home to market", TouristPurchase),
    _to_market(
        "tourism_modelled", "Tourist spending that no survey covers", TouristPurchase, "tourism"
    ),
    _to_market("business_purchases", "Inputs from workplace to market", BusinessPurchase),
    _to_market("government_purchases", "Government consumption by market", GovernmentPurchase),
    _to_market("npish_purchases", "Consumption of NPISH by market", NPISHPurchase),
    TableSpec(
        "investment",
        "Investment by market",
        (Capital, Market),
        (*ENDS, "commodity", "asset"),
        optional=("industry",),
    ),
)

# Value and trade
declare_tables(
    _levy("imports", "Imports for use in the country", RestOfWorld),
    _levy("margins", "Trade and transport margins", Margin, "margin"),
    _levy("product_taxes", "Taxes less subsidies on products", Tax, "tax"),
    TableSpec(
        "margin_supply",
        "The services that make up the margins",
        (Margin, Market),
        (*ENDS, "commodity", "margin"),
    ),
    TableSpec(
        "trade",
        "Sales from producer to market, basic prices",
        (Market, Product),
        (*ENDS, "commodity"),
        flow="trade",
        paid_by_destination=True,
    ),
    TableSpec(
        "exports",
        "Exports at purchasers' prices, without travel",
        (RestOfWorld, Export),
        _COMMODITY,
    ),
    TableSpec(
        "exported_output",
        "Exports of domestic output at basic prices",
        (Export, Product),
        _COMMODITY,
    ),
    TableSpec("re_exports", "Imports that are exported again", (Export, RestOfWorld), _COMMODITY),
    TableSpec("export_margins", "Margins on exports", (Export, Margin), (*_COMMODITY, "margin")),
    TableSpec(
        "export_taxes", "Taxes less subsidies on exports", (Export, Tax), (*_COMMODITY, "tax")
    ),
)

# Close
declare_tables(
    TableSpec(
        "tax_revenue", "Taxes from where levied to government", (Tax, Government), (*ENDS, "tax")
    ),
    TableSpec("saving", "Gross saving", (_OWNER, _REGIONAL_CAPITAL), ("region", "institution")),
    TableSpec(
        "capital_formation",
        "Investment by asset, where assets are told apart",
        (_REGIONAL_CAPITAL, Capital),
        ("region", "asset"),
    ),
    TableSpec(
        "net_borrowing",
        "Net lending from the pool to a region, and from abroad to the pool",
        (_REGIONAL_CAPITAL, _REGIONAL_CAPITAL),
        ENDS,
    ),
)

# The detail of maximum entropy, which is no further payment
declare_tables(
    TableSpec(
        "national_use",
        "The national table that maximum entropy started from",
        (),
        ("source", "commodity", "user"),
    ),
    TableSpec("national_taxes", "Its taxes on products, by user", (), ("user",)),
    TableSpec("investment_key", "Investment by investing industry and region", (), _INDUSTRY),
    _deliveries("production", *_INDUSTRY),
    _deliveries("investment", *_INDUSTRY),
    _deliveries("households", "region"),
    _deliveries("government"),
    _deliveries("exports", "exported"),
)
