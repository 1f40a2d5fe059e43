"""Splits the revision between two projects among the sources and settings that changed.

Each cause's part is what it does alone to the old project. The rest is their interaction.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import joblib
import numpy as np
import pandas as pd

from accounts.problems import InputError, NoSolutionError
from sam.engine.draws.figures import figures_of
from sam.engine.draws.run import portable
from sam.engine.pipeline import Computed, compute
from sam.inputs import Inputs
from sam.project.settings import Project
from sam.sources import SOURCES
from sam.sources.kind import Shape

INTERACTION, TOTAL = "interaction", "revision"
_NOISE = 1e-9


@dataclass(frozen=True)
class _Cause:
    """What changes together, by the names that it has in a project and in its inputs."""

    roles: tuple[str, ...] = ()
    sections: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()

    def applied(self, old: Inputs, new: Inputs) -> Inputs:
        def swapped(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
            kept = {role: own for role, own in ours.items() if role not in self.roles}
            return kept | {role: theirs[role] for role in self.roles if role in theirs}

        settings = {name: getattr(new.project, name) for name in self.sections}
        settings["sources"] = swapped(old.project.sources, new.project.sources)
        bridged = [role for role, kind in SOURCES.items() if kind.bridge in self.roles]
        samples = [own for own in old.samples if own.role not in self.roles]
        return replace(
            old,
            project=old.project.model_copy(update=settings),
            totals=swapped(old.totals, new.totals),
            amounts=swapped(old.amounts, new.amounts),
            flows=swapped(old.flows, new.flows),
            bridges={r: t for r, t in old.bridges.items() if r not in bridged}
            | {r: t for r, t in new.bridges.items() if r in bridged},
            samples=[*samples, *(own for own in new.samples if own.role in self.roles)],
            **{name: getattr(new, name) for name in self.fields},
        )

    def content(self, inputs: Inputs) -> str:
        """A hash of all that it holds in some inputs."""
        bridged = [role for role, kind in SOURCES.items() if kind.bridge in self.roles]
        held = [
            *(
                own.get(role)
                for role in self.roles
                for own in (inputs.totals, inputs.amounts, inputs.flows)
            ),
            *(inputs.bridges.get(role) for role in bridged),
            *(own for own in inputs.samples if own.role in self.roles),
            *(getattr(inputs, name) for name in self.fields),
        ]
        settings = inputs.project.model_dump_json(
            include={"sources": set(self.roles), **dict.fromkeys(self.sections, True)}
        )
        return str(joblib.hash([held, settings]))


def _causes() -> Iterator[tuple[str, _Cause]]:
    def of_shape(shape: Shape) -> tuple[str, ...]:
        return tuple(role for role, kind in SOURCES.items() if kind.shape is shape)

    sectors = tuple(role for role in of_shape(Shape.SECTORS))
    together = {
        "the national tables": _Cause(of_shape(Shape.NATIONAL), ("national",), ("national",)),
        "the map and costs": _Cause(("costs",), ("regions", "boundaries"), ("geography",)),
        "the accounts of institutions": _Cause(sectors, (), ("institutions",)),
        "sources.transactions": _Cause(("transactions",), ("transactions",)),
        "sources.tourism_basket": _Cause(("tourism_basket",), (), ("basket",)),
        "[commodities]": _Cause((), ("commodities",), ("traits", "classes")),
        "[production]": _Cause((), ("production",), ("earlier",)),
        "[balancing]": _Cause(
            (), ("balancing", "waivers"), ("reliabilities", "overrides", "waivers")
        ),
    }
    yield from together.items()
    roles = {role for cause in together.values() for role in cause.roles}
    yield from ((f"sources.{role}", _Cause((role,))) for role in SOURCES if role not in roles)
    sections = {
        "sources",
        "data",
        "name",
        *(name for cause in together.values() for name in cause.sections),
    }
    yield from (
        (f"[{name}]", _Cause((), (name,))) for name in Project.model_fields if name not in sections
    )


def revisions_by_cause(
    sides: tuple[tuple[Inputs, Computed], tuple[Inputs, Computed]], progress: Callable[[str], None]
) -> tuple[pd.DataFrame | None, list[str]]:
    """By region and figure, with a column for each cause. Also what a reader must know."""
    (old, _), (new, _) = sides
    if unlike := _unlike(old, new):
        return None, [
            f"The revisions are not split by cause, for the two differ in their {unlike}."
        ]
    first, last = (_lines(figures_of(*side)) for side in sides)
    total = last.sub(first, fill_value=0.0)
    old, new, parts, notes = portable(old), portable(new), {}, []
    floor = _NOISE * first.abs().max()
    for name, cause in _causes():
        if cause.content(old) == cause.content(new):
            continue
        progress(f"Building the old project with the new {name}")
        step = cause.applied(old, new)
        try:
            part = _lines(figures_of(step, compute(step, lineage=False))).sub(first, fill_value=0.0)
        except (InputError, NoSolutionError) as error:
            notes.append(
                f"The change of {name} cannot be built alone, so it counts as interaction: {error}"
            )
            continue
        if part.abs().max() > floor:
            parts[name] = part
    table = (
        pd.DataFrame(parts).reindex(total.index).fillna(0.0)
        if parts
        else pd.DataFrame(index=total.index)
    )
    table = table.assign(**{INTERACTION: total - table.sum(axis="columns"), TOTAL: total})
    return table.where(np.abs(table) > floor, 0.0), notes


def _lines(figures: pd.DataFrame) -> pd.Series:
    return figures.rename_axis(index="region", columns="figure").stack().dropna()


def _unlike(old: Inputs, new: Inputs) -> str:
    """What keeps the inputs of the two from being mixed."""
    aspects = {
        "regions": lambda own: dict(own.regions.region_of),
        "industries or commodities": lambda own: (own.national.use.axes, own.national.factors.axes),
        "factors": lambda own: own.traits.labour,
        "unit": lambda own: own.project.unit,
        "method of regionalising": lambda own: own.project.maximum_entropy is None,
    }
    return next((name for name, of in aspects.items() if of(old) != of(new)), "")  # type: ignore[no-untyped-call]
