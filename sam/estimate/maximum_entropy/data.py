"""What the regionalisation takes and what it gives. All money is at basic prices."""

from dataclasses import dataclass

from accounts.table import Table

FINAL_USERS = ("households", "investment", "government", "exports")
DELIVERIES = ("direct", "destination_margin", "source_margin")


@dataclass(frozen=True)
class Economy:
    """A national table and its regional keys. `user` is the industries, then `FINAL_USERS`."""

    use: Table
    """By source (domestic, imported), commodity and user."""

    taxes: Table
    """On products, by user."""

    make: Table
    """By region, commodity and industry."""

    factors: Table
    """By factor and industry."""

    production_taxes: Table
    """By industry."""

    investment: Table
    """By region and investing industry. Only its proportions count."""

    labour: tuple[str, ...]
    """The factors whose pay is the key of household consumption."""


@dataclass(frozen=True)
class Purchases:
    """What one sort of buyer pays."""

    flows: Table
    """By delivery (`DELIVERIES`), commodity, origin and then the buyer's axes.

    The origins are the regions, then `abroad`. In a margin the commodity is the service, and the
    origin is the region that provides it. An imported service is always direct.
    """

    taxes: Table
    """On products, by the buyer's axes."""


@dataclass(frozen=True)
class Benchmark:
    """A multi-regional input-output table in which each region's sales equal its costs."""

    production: Purchases
    """The buyer's axes are industry and region."""

    investment: Purchases
    """The buyer's axes are the investing industry and its region."""

    households: Purchases
    """The buyer's axis is region."""

    government: Purchases
    """There is one government, so the buyer has no axes."""

    exports: Purchases
    """The buyer's axis is `exported`: the commodity that leaves, with its margins."""

    output: Table
    """By industry and region."""

    factors: Table
    """By factor, industry and region."""

    production_taxes: Table
    """By industry and region."""

    requirements: Table
    """By margin, commodity and user: 1 where the service delivers the commodity to that user."""

    @property
    def buyers(self) -> dict[str, Purchases]:
        return {name: own for name, own in vars(self).items() if isinstance(own, Purchases)}
