"""How a table is declared: by its axes, and by the types of account that its cells pass through."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from accounts.kinds import Account, Component, Place, RestOfWorld
from accounts.payments import PAYS_TO, Condition

ENDS = ("origin", "destination")
"""The axes of places in a flow."""


@dataclass(frozen=True)
class Stop:
    """An account on a cell's path, and the axes that give its parts. Without one, it is blank."""

    types: tuple[type[Account], ...]
    item: str = ""
    kind: str = ""
    """The axis that says which of several types it has."""

    region: str = ""
    prefix: str = ""
    """What its item starts with."""

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(type_.kind for type_ in self.types)


@dataclass(frozen=True)
class TableSpec:
    """A table of a result. One that would hold an unlawful payment cannot be declared.

    Axes that no account names are summed away in the SAM. Unless it is a purchase account, an
    account in the region `abroad` is the rest of the world.
    """

    name: str
    meaning: str
    path: tuple[type[Account] | Stop, ...]
    """From the payer to the receiver. A table without one holds detail that is no payment."""

    axes: tuple[str, ...]
    optional: tuple[str, ...] = ()
    unit: Literal["money", "persons"] = "money"
    flow: str = ""
    """The flow between places that it is a part of."""

    paid_by_destination: bool = False
    """Whether its origin sends goods, and so receives the money."""

    purposes: str = ""
    """The classification of the axis `purpose`, which it has only with a bridge."""

    def __post_init__(self) -> None:
        stops = self.stops(self.possible_axes)
        if stops and self.unit != "money":
            raise ValueError(f"{self.name} holds payments, so it must be in money")
        named = {axis for stop in stops for axis in (stop.kind, stop.region) if axis}
        if lacking := named.union(ENDS if self.flow else ()).difference(self.axes):
            raise ValueError(f"{self.name} lacks the axis {min(lacking)}")
        for payer, receiver in (*pairwise(stops), *pairwise(self.stops())):
            if not _may_pay(payer, receiver):
                ends = (
                    f"{' or '.join(s.kinds)} at the {s.region or 'border'}"
                    for s in (payer, receiver)
                )
                raise ValueError(f"In {self.name}, {' cannot pay '.join(ends)}")

    @property
    def possible_axes(self) -> tuple[str, ...]:
        """Institutions may be divided into types, and their spending into purposes."""
        further = ["type"] if any(stop.item == "type" for stop in self.stops()) else []
        return *self.axes, *self.optional, *further, *(["purpose"] if self.purposes else [])

    @property
    def places(self) -> dict[str, Place]:
        """The part that each axis of regions plays, as far as the accounts' types fix it."""
        stops = reversed(self.stops())
        return {stop.region: place for stop in stops if (place := stop.types[0].place)}

    def stops(self, axes: Collection[str] = ()) -> tuple[Stop, ...]:
        """The path of a table with these axes. Spending by purpose passes through a component."""
        stops = [s if isinstance(s, Stop) else Stop((s,), s.item_axis) for s in self.path]
        if self.purposes and "purpose" in axes:
            stops.insert(1, Stop((Component,), "purpose", prefix=self.purposes))
        regions = ["region"] * len(stops)
        if stops and "region" not in self.axes:
            regions = list(reversed(ENDS) if self.paid_by_destination else ENDS)
        return tuple(
            stop if stop.types == (RestOfWorld,) else replace(stop, region=region)
            for stop, region in zip(stops, regions, strict=True)
        )


def _may_pay(payer: Stop, receiver: Stop) -> bool:
    """Whether each type of payer may pay some type of receiver, wherever the two lie."""
    unmet = Condition.BARRED
    if payer.region != receiver.region:
        unmet |= Condition.SAME_REGION
    if payer.item != receiver.item:
        unmet |= Condition.SAME_ITEM
    return all(
        any(not PAYS_TO[kind].get(other, Condition.BARRED) & unmet for other in receiver.kinds)
        for kind in payer.kinds
    )
