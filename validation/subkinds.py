"""Accounts sorted by the part that they play in the identities.

A subkind is a kind, made finer where national accounts tell its items apart: labour from capital,
taxes on products from other taxes, and property income from transfers. Two subkinds arise only in a
SAM from elsewhere: a `sector` is an activity that sells straight to its users, and a `subsidy` is
an account between government and producers.
"""

import numpy as np
from scipy.sparse import csr_array

from accounts.kinds import INSTITUTIONS, KINDS
from accounts.matrix import SAM, once_for_a_sam

FACTOR_KINDS = ("factor_demand", "factor_market", "factor_supply")
LABOUR = ("labour_demand", "labour_market", "labour_supply")
CAPITAL_FACTORS = ("surplus_demand", "surplus_market", "surplus_supply")
FACTORS = (*LABOUR, *CAPITAL_FACTORS)
FACTOR_MARKETS = ("labour_market", "surplus_market")
INDIRECT_TAXES = ("product_tax", "production_tax")
COMMODITIES = ("product", "export", "market", "margin")
INDUSTRIES = ("activity", "sector")
PRODUCERS = (*COMMODITIES, *INDUSTRIES)
WORLD = "rest_of_world"
SECONDARY = (*INSTITUTIONS, "transfer")
"""Accounts between which every payment is a current transfer."""

SUBKINDS = (
    *(kind for kind in KINDS if kind not in (*FACTOR_KINDS, "tax", "distribution")),
    *FACTORS,
    *INDIRECT_TAXES,
    "property_income",
    "transfer",
    "sector",
    "subsidy",
    "plain",
)

_BY_ESA_CODE = {
    r"D\.?[23]1": "product_tax",
    r"D\.?[23]9": "production_tax",
    r"D\.?4": "property_income",
    r"D\.?[5-8]": "transfer",
    r"D\.?9": "capital",
}


@once_for_a_sam
def subkinds_of(sam: SAM) -> np.ndarray:
    """Each account's position in `SUBKINDS`.

    A tax or distribution account whose item starts with an ESA code has the subkind of that code.
    Any other tax is on products if a commodity or an investment bears it anywhere, else on
    production if an industry pays it, else on income, which makes it a transfer. It is a subsidy
    if a mapping says so, or if it pays producers and no code says otherwise.
    """
    accounts = sam.accounts
    if not accounts.typed:
        return np.full(len(accounts), SUBKINDS.index("plain"))
    subkind = np.array([SUBKINDS.index(k) if k in SUBKINDS else -1 for k in KINDS])[
        accounts.kind.codes
    ]

    is_labour = accounts.item.isin(sam.traits.labour)
    for kind, labour, capital in zip(FACTOR_KINDS, LABOUR, CAPITAL_FACTORS, strict=True):
        subkind[accounts.of_kind(kind) & is_labour] = SUBKINDS.index(labour)
        subkind[accounts.of_kind(kind) & ~is_labour] = SUBKINDS.index(capital)

    links = links_of(sam)
    marketed = links @ accounts.of_kind("product", "market")
    subkind[accounts.of_kind("activity") & ~marketed] = SUBKINDS.index("sector")

    is_tax, item = accounts.of_kind("tax"), accounts.item.codes
    pools = is_tax | accounts.of_kind("distribution")
    subkind[pools] = SUBKINDS.index("transfer")
    for name, payers in (
        ("production_tax", ("activity",)),
        ("product_tax", (*COMMODITIES, "capital")),
    ):
        levied = is_tax & (links @ accounts.of_kind(*payers))
        subkind[is_tax & np.isin(item, item[levied])] = SUBKINDS.index(name)

    for code, name in _BY_ESA_CODE.items():
        subkind[pools & coded(sam, code)] = SUBKINDS.index(name)
    pays_producers = accounts.of_kind("activity", *COMMODITIES) @ links
    subsidy = pays_producers & ~coded(sam, r"D\.?[24-9]")
    if accounts.names is not None:
        subsidy |= coded(sam, r"D\.3 ")
    subkind[is_tax & subsidy] = SUBKINDS.index("subsidy")
    subkind.flags.writeable = False
    return subkind


def links_of(sam: SAM) -> csr_array:
    """Which cells are stored. Times a mask of payers, it gives a mask of whom they pay."""
    stored = np.ones(len(sam.values), dtype=bool)
    return csr_array((stored, sam.columns, sam.matrix.indptr), shape=sam.matrix.shape)


def coded(sam: SAM, code: str) -> np.ndarray:
    """A mask of the accounts whose item starts with an ESA code, given as a regular expression."""
    item = sam.accounts.item
    return np.asarray(item.categories.astype(object).str.match(code), dtype=bool)[item.codes]
