"""One frozen type for each kind of account. The type fixes the role that its region plays."""

import re
from enum import StrEnum
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, model_validator

from accounts import display
from accounts.problems import did_you_mean
from geography.regions import ABROAD


class Place(StrEnum):
    """The four places of Madsen and Jensen-Butler (2005)."""

    PRODUCTION = "P"
    RESIDENCE = "R"
    COMMODITY_MARKET = "S"
    FACTOR_MARKET = "Q"

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


KINDS: dict[str, type["Account"]] = {}
"""Every account type by its kind, in the order in which a SAM lists them."""


class Account(BaseModel):
    """A kind, a region and an item, written `market:CITY:GOODS`.

    A blank region is national, and a blank item is "not split".
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    kind: ClassVar[str]
    place: ClassVar[Place | None] = None
    item_axis: ClassVar[str] = ""
    """The axis of a table on which its item stands."""

    region: str = ""
    item: str = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls

    def __str__(self) -> str:
        return f"{self.kind}:{self.region}:{self.item}"

    def _repr_html_(self) -> str:
        about = {
            "Meaning": (type(self).__doc__ or "").partition("\n")[0],
            "Region": self.region or "none",
            "Place": self.place.words if self.place and self.region else "",
            "Item": self.item or "not split",
        }
        return display.card(str(self), display.facts(about))

    @staticmethod
    def parse(text: str) -> "Account":
        """The account that `kind:region:item` names. The item may itself hold colons."""
        kind, _, rest = text.partition(":")
        region, _, item = rest.partition(":")
        if kind not in KINDS:
            hint = did_you_mean(kind, KINDS, f"Use one of {', '.join(KINDS)}.")
            raise ValueError(f'"{kind}" is not a kind of account. {hint}')
        return KINDS[kind](region=region, item=item)

    @classmethod
    def fault(cls, region: str, item: str) -> str | None:
        """Why no account of this kind can have that region and item, if none can."""
        if region == ABROAD and not issubclass(cls, Purchase):
            return f'only purchase accounts can have the region "{ABROAD}"'
        return "a region cannot hold a colon" if ":" in region else None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if fault := self.fault(self.region, self.item):
            raise ValueError(fault)
        return self


class Purchase(Account):
    """Demand for a commodity at the buyer's place, before the buyer goes to a market."""

    place = Place.RESIDENCE
    item_axis = "commodity"


class Institution(Account):
    """An owner of income. The item is its type or level."""

    place = Place.RESIDENCE
    item_axis = "type"


class Activity(Account):
    """An industry."""

    kind = "activity"
    place = Place.PRODUCTION
    item_axis = "industry"


class Product(Account):
    """A commodity where it is made, at basic prices."""

    kind = "product"
    place = Place.PRODUCTION
    item_axis = "commodity"


class Export(Account):
    """A commodity on its way abroad, at purchasers' prices."""

    kind = "export"
    place = Place.PRODUCTION
    item_axis = "commodity"


class BusinessPurchase(Purchase):
    """Industries' demand for a commodity."""

    kind = "business_purchase"
    place = Place.PRODUCTION


class FactorDemand(Account):
    """A factor's pay where it is earned."""

    kind = "factor_demand"
    place = Place.PRODUCTION
    item_axis = "factor"


class FactorMarket(Account):
    """A factor's pay where it is hired: by default, where its owner lives."""

    kind = "factor_market"
    place = Place.FACTOR_MARKET
    item_axis = "factor"


class FactorSupply(Account):
    """A factor's pay where its owner lives."""

    kind = "factor_supply"
    place = Place.RESIDENCE
    item_axis = "factor"


class Household(Institution):
    """Households."""

    kind = "household"


class NPISH(Institution):
    """Non-profit institutions serving households."""

    kind = "npish"


class Firm(Institution):
    """Corporations, as owners of income."""

    kind = "firm"


class Government(Institution):
    """Government. With a blank region it is central government."""

    kind = "government"


class Distribution(Account):
    """A national pool for one distributive transaction, D.4 to D.9 in ESA 2010."""

    kind = "distribution"

    @classmethod
    def fault(cls, region: str, item: str) -> str | None:
        if region:
            return "a distribution account is national, so its region is blank"
        if not re.match(r"D\.?[4-9]", item):
            return "the item of a distribution account starts with an ESA code from D.4 to D.9"
        return None


class Component(Account):
    """A purpose of consumption (COICOP or COFOG), between an institution and its purchases."""

    kind = "component"
    place = Place.RESIDENCE
    item_axis = "purpose"


class HouseholdPurchase(Purchase):
    """Households' everyday demand for a commodity."""

    kind = "household_purchase"


class TouristPurchase(Purchase):
    """Households' demand for a commodity on trips."""

    kind = "tourist_purchase"


class GovernmentPurchase(Purchase):
    """Government's demand for a commodity."""

    kind = "government_purchase"


class NPISHPurchase(Purchase):
    """Non-profit institutions' demand for a commodity."""

    kind = "npish_purchase"


class Market(Account):
    """A commodity where it is bought, at purchasers' prices."""

    kind = "market"
    place = Place.COMMODITY_MARKET
    item_axis = "commodity"


class Margin(Account):
    """A trade or transport margin."""

    kind = "margin"
    place = Place.COMMODITY_MARKET
    item_axis = "margin"


class Tax(Account):
    """A tax less its subsidies, in the region where it is levied."""

    kind = "tax"
    item_axis = "tax"


class Capital(Account):
    """Saving and investment. With a blank region it is the pool that lends between regions."""

    kind = "capital"
    place = Place.RESIDENCE
    item_axis = "asset"


class RestOfWorld(Account):
    """Everything outside the country."""

    kind = "rest_of_world"

    @classmethod
    def fault(cls, region: str, item: str) -> str | None:
        return "the rest of the world has no region and no item" if region or item else None


PURCHASES = tuple(kind for kind, type_ in KINDS.items() if issubclass(type_, Purchase))
INSTITUTIONS = tuple(kind for kind, type_ in KINDS.items() if issubclass(type_, Institution))
