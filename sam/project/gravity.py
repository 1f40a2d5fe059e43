"""The settings of modelled commuting, shopping and tourism."""

from pydantic import Field

from sam.project.base import Section, Share


class Gravity(Section):
    """How a flow that no source gives spreads from each region."""

    share: Share
    decay: float = Field(ge=0)
    partners: int = Field(default=20, ge=0)


class CommutingSettings(Gravity):
    share: Share = 1.0
    decay: float = Field(default=0.1, ge=0)


class ShoppingSettings(Gravity):
    share: Share = 0.3
    decay: float = Field(default=0.1, ge=0)


class TourismSettings(Gravity):
    share: Share = 0.03
    decay: float = Field(default=0.005, ge=0)
