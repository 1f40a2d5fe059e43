"""What a scenario shocked, and who gains and loses by it, in sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from accounts.problems import listing
from sam.analyse.names import Names
from sam.model.simulation import Simulation
from sam.model.system.variables import PER_CENT
from sam.report.page import decimals_for, number
from sam.report.page.charts import signed

_NAMED = 3
_PLURALS = {"region": "regions", "industry": "industries", "commodity": "products", "user": "users"}


@dataclass(frozen=True)
class Shocked:
    """The changes in one variable, the largest first, with their elements by name."""

    variable: str
    changes: pd.Series
    unit: str
    scope: str

    @property
    def in_words(self) -> str:
        least, most = self.changes.min(), self.changes.max()
        if least < 0 < most:
            how = f"a change of between {self._size(least)} and +{self._size(most)}"
        else:
            sizes = dict.fromkeys(map(self._size, sorted((abs(least), abs(most)))))
            how = f"a {'fall' if most < 0 else 'rise'} of {' to '.join(sizes)}"
        return how + self.scope

    def _size(self, value: float) -> str:
        text = number(value, decimals_for([value], 3))
        return (text.rstrip("0").rstrip(".") if "." in text else text) + self.unit


def shocked(simulation: Simulation) -> Iterator[Shocked]:
    names = Names.of(simulation.about)
    for variable, moved in simulation._shocks.items():
        if moved.empty:
            continue
        changes, unit = moved["after"] - moved["before"], " points" * (variable in PER_CENT)
        if not unit and (moved["before"] > 0).all():
            changes, unit = 100 * changes / moved["before"], "%"
        axes = {
            str(axis): [names.name(str(axis), code) for code in moved.index.get_level_values(axis)]
            for axis in sorted(filter(None, moved.index.names), key=lambda own: own == "region")
        }
        scope = ""
        for axis, labels in axes.items():
            distinct = list(dict.fromkeys(labels))
            some = (
                _and(distinct) if len(distinct) <= _NAMED else f"{len(distinct)} {_PLURALS[axis]}"
            )
            scope += f" {'in' if axis == 'region' else 'for'} {some}"
        varied = [labels for labels in axes.values() if len(set(labels)) > 1]
        elements = [", ".join(parts) for parts in zip(*varied, strict=True)] or ["All"]
        ranked = (
            changes.round(9).set_axis(elements).sort_values(key=abs, ascending=False, kind="stable")
        )
        yield Shocked(variable, ranked.rename("change"), unit, scope)


def gains_and_losses(what: str, axis: str, changes: pd.Series, unit: str) -> str:
    """Of changes by name. One that rounds to nothing is neither a gain nor a loss."""
    decimals = decimals_for(changes, 3)
    changes, clauses = changes[changes.round(decimals) != 0], []
    for verb, own in (("falls", changes[changes < 0]), ("rises", changes[changes > 0])):
        largest = own.sort_values(key=abs, ascending=False, kind="stable").iloc[:_NAMED]
        named = [f"{name} ({signed(value, decimals)}{unit})" for name, value in largest.items()]
        if named:
            clauses.append(f"{verb}{' most' * (len(own) > _NAMED)} in {_and(named)}")
    if len(clauses) == 1 and len(changes) > 1:
        clauses.append(f"{'rises' if changes.iloc[0] < 0 else 'falls'} in no {axis}")
    return f"{what} {'. It '.join(clauses) or f'changes in no {axis}'}."


def _and(parts: list[str]) -> str:
    return " and ".join(filter(None, (listing(parts[:-1]), parts[-1])))
