"""The settings of modelled commuting, shopping and tourism."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sam.project.base import Label, Section, Several, Share


class Gravity(Section):
    """How a flow that no source gives spreads from each region."""

    share: Share
    """The part of the pay or spending that the model spreads."""

    decay: float = Field(ge=0)
    """How fast the flow falls with cost."""

    partners: int = Field(default=20, ge=0)
    """With how many other regions each one deals."""

    deterrence: Literal["exponential", "power"] = "exponential"
    """The form of that fall."""

    reach: float = Field(default=1.0, gt=0)
    """For a power: the cost up to which distance deters little."""

    home_bias: float = Field(default=1.0, gt=0)
    """Multiplies a region's draw on itself."""

    hold: float = Field(default=0.0, ge=0, le=0.99)
    """How firmly each destination is held to its share of the attraction."""

    fit: Several[Literal["decay", "home_bias", "share"]] = ()
    """The parameters to estimate from the flow's source. Their values here are the fallback."""

    mean_cost: float | None = Field(default=None, gt=0)
    """If given, the decay is calibrated to it."""

    @model_validator(mode="after")
    def _has_one_decay(self) -> Self:
        if self.mean_cost is not None and "decay" in self.fit:
            raise ValueError("either fit the decay or give mean_cost")
        if self.deterrence == "power" and "decay" not in self.model_fields_set:
            raise ValueError("give the decay too, for the default is not a power")
        return self

    @property
    def is_fitted(self) -> bool:
        return bool(self.fit) or self.mean_cost is not None

    @property
    def is_plain(self) -> bool:
        """Whether exp(-decay * cost), with a given decay, is all that deters."""
        simple = self.deterrence == "exponential" and self.home_bias == 1
        return simple and not (self.hold or self.is_fitted)


class CommutingSettings(Gravity):
    share: Share = 1.0
    decay: float = Field(default=0.1, ge=0)


class ShoppingSettings(Gravity):
    share: Share = 0.3
    decay: float = Field(default=0.1, ge=0)


class TourismSettings(Gravity):
    share: Share = 0.03
    decay: float = Field(default=0.005, ge=0)
    attraction: Literal["pooled", "by_traveller"] = "pooled"
    """Whether trips that a survey leaves out follow all its visitors, or those of their kind."""

    lodging: Several[Label] = ()
    """The commodities that hold accommodation. Their output draws tourists, and limits them."""
