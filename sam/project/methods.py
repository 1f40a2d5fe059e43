"""The sections of the project file that state concepts and choose methods."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from accounts import esa
from sam.project.base import Label, Section, Several, Share
from sam.project.sources import Block

Party = Literal["household", "npish", "government", "central_government", "firm", "rest_of_world"]


class NationalSettings(Section):
    layout: Literal["supply_use", "symmetric"] = "supply_use"
    """The form of the tables."""

    household_concept: Literal["domestic", "national", "residents_at_home"]
    """Whether households' use includes visitors' spending, residents' spending abroad, or neither.
    """

    trade_includes_travel: bool
    """Whether each commodity's exports and imports include travel."""

    labour: Several[Label]
    """The rows of value added that are pay. Other rows are surplus, unless they are taxes."""

    production_taxes: Several[Label] = ()
    """The rows of value added that are taxes."""

    fixed_capital: Label | None = None
    """The row of value added that is consumption of fixed capital."""

    margins: Several[Label] = ()
    """The columns of supply that are margins."""

    product_taxes: Several[Label] = ()
    """The columns of supply that are taxes."""

    re_exports: Literal["import_share", "minimum"] = "import_share"
    """Without a table of imports, re-exports are the imported share of exports, or only what
    exceeds output.
    """

    precision: float | None = Field(default=None, ge=0)
    """The step to which the tables were rounded. By default their decimals tell it."""

    balance: bool = False
    """Whether gaps beyond rounding are closed by reliability, and not refused."""

    classification: Literal["nace2", "nace2.1"] | None = None
    """The revision of NACE or CPA whose codes the commodities are."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        concept = self.household_concept
        if concept != "residents_at_home" and self.trade_includes_travel != (concept == "national"):
            raise ValueError(
                f"with the {concept} concept, each commodity can balance only if "
                f"trade_includes_travel is {str(concept == 'national').lower()}; "
                "rows that only adjust the totals for travel do not count"
            )
        names = [*self.labour, *self.production_taxes, *self.margins, *self.product_taxes]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'"{twice[0]}" is named twice among labour, margins and taxes')
        for taxes, alien in ((self.product_taxes, "[23]9"), (self.production_taxes, "[23]1")):
            if wrong := [tax for tax in taxes if re.match(rf"D\.?({alien}|[4-9])", tax)]:
                raise ValueError(f'"{wrong[0]}" starts with the ESA code of another transaction')
        return self


class CommoditySettings(Section):
    immobile_in_trade: Several[Label] = ()
    """Commodities that cannot be shipped, so that the buyer travels."""

    immobile_in_shopping: Several[Label] = ()
    """Commodities that are bought at home. Those in both lists are housing."""


class IncomeSettings(Section):
    surplus_to: Literal["households", "firm"] = "households"
    """Who gets operating surplus, where no source says."""

    central_taxes: dict[Label, Share] = {}
    """The share of each tax that goes to central government. The rest stays where it is levied."""

    national_saving: Literal["national", "placed"] = "national"
    """Whether what the national firm and central government save is passed on to the regions."""


class DemandSettings(Section):
    follow_output: Several[Label] = ()
    """Commodities that government, NPISH and investors buy where they are made."""

    investment_key: Literal["value_added", "capital"] = "value_added"
    """With `capital`, investment follows depreciation, or else surplus."""

    income_elasticity: float = Field(default=1.0, ge=0, le=2)
    """By how much consumption per head rises with disposable income per head."""


class Transaction(Section):
    payer: Party
    """Who pays."""

    receiver: Party
    """Who receives, from the same choices."""

    code: str | None = Field(default=None, pattern=r"^D\.[4-8]")
    """The ESA code of the pool that it passes through. Without one it is a direct transfer."""

    @property
    def in_kind(self) -> bool:
        return esa.is_under(self.code or "", esa.IN_KIND)

    @field_validator("code", mode="before")
    @classmethod
    def _with_a_point(cls, code: object) -> object:
        return re.sub(r"(?i)^D[._ -]?(?=\d)", "D.", code) if isinstance(code, str) else code

    @model_validator(mode="after")
    def _joins_two(self) -> Self:
        if self.payer == self.receiver:
            raise ValueError("payer and receiver must differ")
        return self


Reliability = Annotated[float, Field(ge=0)]


class BalancingSettings(Section):
    method: Literal["stone_byron", "none"] = "stone_byron"
    """With `none`, a conflict between sources fails the audit."""

    preset: Literal["paniccia_rosignoli", "uniform"] = "paniccia_rosignoli"
    """The reliabilities by table: those of Paniccià and Rosignoli, or 0.1 for all."""

    proportional: Literal["deviation", "variance"] = "deviation"
    """What is proportional to a cell's reliability times its value."""

    observed: Reliability = 0.1
    """The factor on the reliability of a cell that is observed, and not modelled."""

    tables: dict[str, Reliability] = {}
    """Your own reliabilities, by table."""

    regions: dict[Label, Reliability] = {}
    """A factor on them, by region."""

    reliabilities: Block | None = None
    """A table like that of `balance --reliabilities`."""

    overrides: Block | None = None
    """A table like that of `balance --overrides`."""

    standard_errors: bool = False
    """Whether the result keeps each cell's standard error after balancing."""

    @model_validator(mode="after")
    def _can_rebalance(self) -> Self:
        if self.overrides and self.method == "none":
            raise ValueError("overrides unbalance the tables, so they need a method")
        if self.standard_errors and self.method == "none":
            raise ValueError("standard_errors come out of balancing, so they need a method")
        return self
