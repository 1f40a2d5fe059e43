"""Accounts sorted by the part that they play in the identities.

A role is a kind, made finer where national accounts tell its items apart: labour from capital,
taxes on products from other taxes, and property income from transfers.
"""

import numpy as np

from accounts.kinds import INSTITUTIONS, KINDS
from accounts.matrix import SAM

FACTOR_KINDS = ("factor_demand", "factor_market", "factor_supply")
LABOUR = ("labour_demand", "labour_market", "labour_supply")
CAPITAL_FACTORS = ("surplus_demand", "surplus_market", "surplus_supply")
FACTORS = (*LABOUR, *CAPITAL_FACTORS)
FACTOR_MARKETS = ("labour_market", "surplus_market")
INDIRECT_TAXES = ("product_tax", "production_tax")
COMMODITIES = ("product", "export", "market", "margin")
SECONDARY = (*INSTITUTIONS, "transfer")
"""Accounts between which every payment is a current transfer."""

ROLES = (
    *(kind for kind in KINDS if kind not in (*FACTOR_KINDS, "tax", "distribution")),
    *FACTORS,
    *INDIRECT_TAXES,
    "property_income",
    "transfer",
    "plain",
)

_BY_ESA_CODE = {
    r"D\.?[23]1": "product_tax",
    r"D\.?[23]9": "production_tax",
    r"D\.?4": "property_income",
    r"D\.?[5-8]": "transfer",
    r"D\.?9": "capital",
}


def roles_of(sam: SAM) -> np.ndarray:
    """Each account's position in `ROLES`.

    A tax or distribution account whose item starts with an ESA code has the role of that code.
    Any other tax is on products if a commodity or an investment bears it anywhere, else on
    production if an industry pays it, else on income, which makes it a transfer.
    """
    accounts = sam.accounts
    if not accounts.typed:
        return np.full(len(accounts), ROLES.index("plain"))
    role = np.array([ROLES.index(k) if k in ROLES else -1 for k in KINDS])[accounts.kind.codes]

    is_labour = accounts.item.isin(sam.traits.labour)
    for kind, labour, capital in zip(FACTOR_KINDS, LABOUR, CAPITAL_FACTORS, strict=True):
        role[accounts.of_kind(kind) & is_labour] = ROLES.index(labour)
        role[accounts.of_kind(kind) & ~is_labour] = ROLES.index(capital)

    is_tax, item = accounts.of_kind("tax"), accounts.item.codes
    pools = is_tax | accounts.of_kind("distribution")
    role[pools] = ROLES.index("transfer")
    levies = np.flatnonzero(is_tax[sam.rows])
    for name, payers in (
        ("production_tax", ("activity",)),
        ("product_tax", (*COMMODITIES, "capital")),
    ):
        paid = levies[accounts.of_kind(*payers)[sam.columns[levies]]]
        role[is_tax & np.isin(item, item[sam.rows[paid]])] = ROLES.index(name)

    items = accounts.item.categories.astype(object)
    for pattern, name in _BY_ESA_CODE.items():
        role[pools & np.asarray(items.str.match(pattern), dtype=bool)[item]] = ROLES.index(name)
    return role
