"""What solving one scenario gives, and the changes that are reported from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sam.model.equilibrium import Equilibrium
from sam.model.numerics import Solution

KEYS = ["measure", "region", "industry"]
WELFARE = ("compensating_variation", "equivalent_variation")
"""The measures that are reported in money. All others are changes in per cent."""


@dataclass(frozen=True, eq=False)
class Outcome:
    equilibrium: Equilibrium
    levels: pd.DataFrame
    """`KEYS`, then the measure's `benchmark` and its new `level`. Welfare starts at zero.

    A total has the industry `TOTAL`, or the region `Scenario.nation`.
    """

    variables: Mapping[str, pd.Series]
    """At the new equilibrium, for the shocks of a scenario that has this one as its baseline."""

    solutions: tuple[Solution, ...]
    """One, and another for each round of mobility."""

    notes: tuple[str, ...] = ()
    shocks: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By variable, the levels `before` and `after` of the elements that the shocks move.

    Where there is a baseline, `before` is the level in its equilibrium.
    """


def changes(levels: pd.DataFrame) -> pd.DataFrame:
    """The levels with their reported `value`. What grows from zero has none."""
    money = levels["measure"].isin(WELFARE)
    value = _percent(levels["level"], levels["benchmark"]).mask(money, levels["level"])
    return levels.assign(value=value + 0.0)


def differences(own: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    """Two tables of `changes` side by side, for the measures that both have."""
    both = own.dropna().merge(baseline.dropna(), on=KEYS, suffixes=("", "_baseline"))
    percent = _percent(both["level"], both["level_baseline"])
    return both[KEYS].assign(
        baseline=both["value_baseline"],
        scenario=both["value"],
        difference=both["value"] - both["value_baseline"],
        percent_of_baseline=percent.mask(both["measure"].isin(WELFARE)),
    )


def _percent(new: pd.Series, old: pd.Series) -> pd.Series:
    """Its sign is that of the change, even in a negative balance: a larger deficit is a fall."""
    return (100 * (new - old) / old.abs().replace(0, np.nan)).mask(new == old, 0.0)
