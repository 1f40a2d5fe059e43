"""The settings of trade between regions."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from accounts.problems import did_you_mean, listing
from sam.project.base import Label, Section, Several, Share

_SPREAD = ("decay", "mean_cost")
_SCALED = ("distance_exponent", "reach", "home_bias", "specialisation")
PARAMETERS: Mapping[str, tuple[str, ...]] = {
    "gravity": ("distance_exponent", "home_bias", "specialisation"),
    "scaled_gravity": (*_SCALED, "bought_locally"),
    "cross_hauling": ("cross_hauling", "size_effect", *_SPREAD),
    "least_cost": (),
    "pooling": (),
    "no_cross_hauling": (),
    "supply_demand_pool": _SPREAD,
    "simple_quotient": _SPREAD,
    "purchases_quotient": _SPREAD,
    "cross_industry_quotient": _SPREAD,
    "semi_logarithmic_quotient": _SPREAD,
    "flegg_quotient": ("delta", *_SPREAD),
    "augmented_flegg_quotient": ("delta", *_SPREAD),
    "purchase_coefficients": ("bought_locally", *_SPREAD),
    "charm": ("heterogeneity", *_SPREAD),
    "debriot": ("sold_elsewhere", *_SPREAD),
    "leontief_strout": ("elasticity", "home_bias", "income_gap", "link_effect", "final"),
    "collective_services": (),
    "construction": (),
    "second_homes": (),
    "electricity": (),
}
"""Each method's own."""

FITTED: Mapping[str, tuple[str, ...]] = {
    "gravity": PARAMETERS["gravity"],
    "scaled_gravity": ("distance_exponent", "home_bias", "specialisation"),
    "cross_hauling": ("cross_hauling", "size_effect", "decay"),
    "leontief_strout": ("elasticity", "home_bias", "income_gap", "link_effect"),
}
"""Those that can be fitted to a survey."""

_EVERY = frozenset(name for own in PARAMETERS.values() for name in own)
_BY_CLASS = (*_SCALED, "elasticity")
"""What a group does not take over from the general settings if its method or class differs."""


def _known(method: str) -> str:
    if method not in PARAMETERS:
        hint = did_you_mean(method, PARAMETERS, "docs/methods/flows.md lists them")
        raise ValueError(f'there is no method "{method}". {hint.rstrip("?.")}')
    return method


Method = Annotated[str, AfterValidator(_known)]
Size = Annotated[float, Field(ge=0)]
Decay = Size | Literal["least_cost"]


class _Parameters(Section):
    """One that is left out has the method's default."""

    kind: Literal["goods", "distribution", "services", "local", "immobile"] | None = Field(
        default=None, alias="class"
    )
    """The class, which gives the gravity methods their default parameters."""

    mean_cost: float | None = Field(default=None, gt=0)
    """If given, the decay is calibrated to it."""

    distance_exponent: Size | None = None
    """For the gravity methods: how fast trade falls with distance."""

    reach: Size | None = None
    """For `scaled_gravity`: the kilometres up to which distance deters little."""

    home_bias: Size | None = None
    """How strongly a region favours its own suppliers."""

    specialisation: Size | None = None
    """How much of that bias a commodity loses if few regions make it."""

    delta: Share | None = None
    """The exponent of Flegg's quotients, by default 0.3."""

    bought_locally: Share | dict[Label, Share] | None = None
    """The share of demand that a region meets itself: one share, or one for each region."""

    sold_elsewhere: Share | dict[Label, Share] | None = None
    """For `debriot`: the share of supply that leaves a region."""

    heterogeneity: Share | None = None
    """For `charm`: the degree of two-way trade. By default, foreign trade tells it."""

    elasticity: Size | None = None
    """For `leontief_strout`, like the next three: how fast trade falls with cost."""

    income_gap: Size | None = None
    """How much a gap in value added per head deters trade."""

    link_effect: Size | None = None
    """How much the source `trade_links` draws trade."""

    final: Literal["pooled", "deterred", "together"] | None = None
    """Whether final demand is estimated apart with deterrence, apart without it, or with the rest.
    """

    fit: Several[str] | None = None
    """The parameters to fit to surveyed flows."""

    fit_to: Literal["all", "intermediate"] | None = None
    """The demand that the survey covers."""

    @model_validator(mode="after")
    def _has_one_decay(self) -> Self:
        if self.mean_cost is not None and "decay" in self.model_fields_set:
            raise ValueError("give either decay or mean_cost")
        return self

    def _check_stated(self, methods: Collection[str]) -> None:
        known = {name for method in methods for name in PARAMETERS[method]}
        if idle := sorted(self.model_fields_set & _EVERY - known):
            raise ValueError(f"the method {listing(methods)} does not take {listing(idle)}")
        given = self.model_fields_set | ({"decay"} if self.mean_cost else set())
        if both := sorted(given.intersection(self.fit or ())):
            raise ValueError(f"{listing(both)} cannot be both given and fitted")


class TradeGroup(_Parameters):
    """The settings for some commodities. Those left out are the general ones."""

    commodities: Several[Label]
    """The commodities of the group."""

    method: Method | None = None
    cross_hauling: Share | None = None
    size_effect: Size | None = None
    decay: Decay | None = None

    @model_serializer(mode="wrap")
    def _stated(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return _without_blanks(write(self))


class TradeSettings(_Parameters):
    method: Method = "cross_hauling"
    """How trade is estimated. `init` writes `scaled_gravity`.

    The default stays, so that a project that names no method keeps its figures.
    """

    cross_hauling: Share = 0.4
    """For that method: two-way trade as a share of the smaller of supply and demand."""

    size_effect: Size = 1.0
    """How much less of it a large region has."""

    decay: Decay = 0.01
    """How fast trade falls with cost, or `least_cost`."""

    groups: tuple[TradeGroup, ...] = ()
    """Other settings for some commodities. A group takes all the settings of `[trade]`."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        named = [commodity for group in self.groups for commodity in group.commodities]
        if twice := [name for name in named if named.count(name) > 1]:
            raise ValueError(f'"{twice[0]}" is in two groups')
        self._check_stated(self.methods)
        self._check_fit()
        for group in self.groups:
            group._check_stated([group.method or self.method])
            self.within(group)._check_fit()
        return self

    def _check_fit(self) -> None:
        able = FITTED.get(self.method, ())
        if unable := [name for name in self.fit or () if name not in able]:
            can = f"only {', '.join(able)}" if able else "nothing"
            raise ValueError(f"the method {self.method} can fit {can}, and not {listing(unable)}")
        apart = self.method == "leontief_strout" and self.final != "together"
        if self.fit and self.fit_to == "intermediate" and not apart:
            raise ValueError("only leontief_strout, with final demand apart, fits to intermediate")

    @model_serializer(mode="wrap")
    def _in_use(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        idle = _EVERY.difference(*(PARAMETERS[method] for method in self.methods))
        return {n: v for n, v in _without_blanks(write(self)).items() if n not in idle}

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.method, *(g.method for g in self.groups if g.method)]))

    def group_of(self, commodity: str) -> TradeGroup | None:
        return next((group for group in self.groups if commodity in group.commodities), None)

    def within(self, group: TradeGroup | None) -> "TradeSettings":
        """The settings that apply to a group, or to the commodities that are in none."""
        if group is None:
            return self
        own = {name: value for name, value in group if value is not None and name != "commodities"}
        dropped = ["mean_cost"] * ("decay" in own)
        method, kind = group.method or self.method, group.kind or self.kind
        if (kind or "goods") != (self.kind or "goods"):
            dropped += _BY_CLASS
        elif method != self.method:
            dropped += [name for name in _BY_CLASS if name in PARAMETERS[self.method]]
        given = {*own, *["decay"] * ("mean_cost" in own)}
        fit = [name for name in self.fit or () if name not in given and method == self.method]
        return self.model_copy(update=dict.fromkeys(dropped) | {"fit": tuple(fit)} | own)


def _without_blanks(settings: dict[str, Any]) -> dict[str, Any]:
    """The parameters of cross-hauling stay, as every stored result has them."""
    kept = PARAMETERS["cross_hauling"]
    return {name: value for name, value in settings.items() if value is not None or name in kept}
