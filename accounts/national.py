"""The national supply and use tables, in the one form that the build works from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from accounts.table import Table

ASSETS = {
    "investment": "",
    "fixed": "fixed",
    "inventories": "inventories",
    "valuables": "valuables",
}
"""The item of the capital account for each investing user. `investment` is not split."""

CONSUMERS = ("households", "visitors", "npish", "government", "central_government")
FINAL_USERS = (*CONSUMERS, *ASSETS, "exports")
MARGINS = "margins"
"""The user that buys trade and transport services, to supply them as margins."""

TAX_PAYERS = {
    "households": "household",
    "npish": "npish",
    "government": "government",
    "central_government": "government",
    **dict.fromkeys(ASSETS, "capital"),
}
"""The kind of account that pays each final user's taxes, where they are known by buyer only."""

BUYER_TAX = "D.21-D.31"
"""The item of the tax account for taxes on products that are known by buyer only."""


@dataclass(frozen=True)
class National:
    """The `user` axis holds the industries, then `FINAL_USERS`, then `MARGINS`."""

    make: Table
    """By commodity and industry, at basic prices."""

    use: Table
    """By commodity and user, imports included, at the prices that `margins` and taxes imply."""

    imports: Table
    margins: Table
    """By commodity and margin. The commodities that supply a margin are negative."""

    product_taxes: Table
    """By commodity and tax."""

    buyer_taxes: Table
    """By user."""

    factors: Table
    """By factor and industry."""

    production_taxes: Table
    """By tax and industry."""

    precision: float
    """The step to which the tables were rounded."""

    import_use: Table | None = None
    margin_use: Table | None = None
    tax_use: Table | None = None
    travel: Table | None = None
    """By commodity and traveller: `inbound` visitors, and `outbound` residents."""

    reliabilities: Mapping[str, Table] = field(default_factory=dict)
    """By the role of a source, what it states for each of its cells, and -1 where it is silent."""

    @property
    def commodities(self) -> tuple[str, ...]:
        return self.make.axes["commodity"]

    @property
    def industries(self) -> tuple[str, ...]:
        return self.make.axes["industry"]

    @property
    def users(self) -> tuple[str, ...]:
        return self.use.axes["user"]

    @property
    def value_added(self) -> Table:
        return self.factors.by("industry") + self.production_taxes.by("industry")

    @property
    def gdp(self) -> float:
        return self.value_added.total + self.product_taxes.total + self.buyer_taxes.total

    def of_industries(self, by_user: Table) -> Table:
        """The industries' part of a table that has a user axis."""
        return by_user.take("user", self.industries).rename(user="industry")

    def as_users(self, by_industry: Table) -> Table:
        return by_industry.rename(industry="user").regroup("user", self.users)

    def commodity_gaps(self) -> Table:
        """Supply less use."""
        supply = self.make.by("commodity") + self.imports + self.product_taxes.by("commodity")
        return supply + self.margins.by("commodity") - self.use.by("commodity")

    def industry_gaps(self) -> Table:
        """Output less inputs and value added."""
        inputs = self.of_industries(self.use.by("user") + self.buyer_taxes)
        return self.make.by("industry") - (inputs + self.value_added)
