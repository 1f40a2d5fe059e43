"""The settings of maximum-entropy regionalisation."""

from typing import Literal

from sam.project.base import Label, Section, Several, Share

Margins = Literal["none", "destination_only", "destination_and_source"]


class MarginService(Section):
    """A commodity that is bought, in part or wholly, to deliver others."""

    delivers: Several[Label]
    """The commodities that carry this margin."""

    delivers_to_households: Several[Label] = ()
    """Those that carry it only when households buy them."""

    margin_shares: dict[Label, Share] = {}
    """By industry or final user, the share of the service that is a margin. It is 1 otherwise."""

    destination_share: Share = 1.0
    """The share of the margin that goes with the buyer. The rest goes with the goods' source."""

    local: bool = False
    """Whether the destination part comes from the buyer's own region."""

    border: bool = False
    """Whether the source part is paid only on deliveries from other regions."""


class MaximumEntropySettings(Section):
    margins: Margins = "none"
    """Which types of margin are told apart."""

    local_products: Several[Label] = ()
    """Commodities that a region buys only from itself and from abroad."""

    taxed_exports: Several[Label] = ()
    """The commodities that bear the taxes on exports. If none is named, all do."""

    labour_income_tax: Share = 0.0
    """The share of pay that households owe the government."""

    services: dict[Label, MarginService] = {}
