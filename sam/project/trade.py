"""The settings of trade between regions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sam.project.base import Label, Section, Several, Share

Decay = Annotated[float, Field(ge=0)] | Literal["least_cost"]


class TradeGroup(Section):
    """Trade parameters for some commodities. Those left out are the general ones."""

    commodities: Several[Label]
    cross_hauling: Share | None = None
    size_effect: float | None = Field(default=None, ge=0)
    decay: Decay | None = None
    mean_cost: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _has_one_decay(self) -> Self:
        if self.decay is not None and self.mean_cost is not None:
            raise ValueError("give either decay or mean_cost")
        return self


class TradeSettings(Section):
    method: Literal["cross_hauling"] = "cross_hauling"
    cross_hauling: Share = 0.4
    size_effect: float = Field(default=1.0, ge=0)
    decay: Decay = 0.01
    mean_cost: float | None = Field(default=None, gt=0)
    """If given, the decay is calibrated to it."""

    groups: tuple[TradeGroup, ...] = ()

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.mean_cost is not None and "decay" in self.model_fields_set:
            raise ValueError("give either decay or mean_cost")
        named = [commodity for group in self.groups for commodity in group.commodities]
        if twice := [name for name in named if named.count(name) > 1]:
            raise ValueError(f'"{twice[0]}" is in two groups')
        return self

    def of(self, commodity: str) -> "TradeSettings":
        """The parameters that apply to one commodity."""
        for group in self.groups:
            if commodity in group.commodities:
                own = group.model_dump(exclude_none=True, exclude={"commodities"})
                return self.model_copy(update=({"mean_cost": None} if "decay" in own else {}) | own)
        return self
