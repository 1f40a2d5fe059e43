"""The figures that the model needs and a SAM does not hold, from a scenario or by default."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, listing, refuse
from sam.model.figures import Axes, known_labels, read_figures, spread
from sam.model.scenario import Scenario, Table
from sam.read.store import Store

Nest = tuple[str, str]
"""Who chooses, and between what."""

MULTIPLIERS: Mapping[Nest, float] = {
    ("households", "domestic_vs_imported"): 1.0,
    ("households", "between_regions"): 1.5,
    ("production", "domestic_vs_imported"): 1.0,
    ("production", "between_regions"): 1.5,
    ("investment", "domestic_vs_imported"): 1.0,
    ("investment", "between_regions"): 1.5,
    ("government", "domestic_vs_imported"): 0.75,
    ("government", "between_regions"): 1.0,
    ("exporters", "between_regions"): 1.5,
}
"""Multiples of a commodity's source elasticity (Robson, Table 2.16)."""

SHORT_RUN: Mapping[Nest, float] = {
    ("households", "consumption_vs_leisure"): 0.5,
    ("households", "between_products"): 0.5,
    ("production", "materials_vs_factors"): 0.5,
    ("production", "between_products"): 0.0,
    ("production", "labour_vs_capital"): 0.5,
    ("investment", "between_products"): 0.0,
    ("government", "between_products"): 0.0,
}
"""The other elasticities of Table 2.16. In the long run each is one."""

GROSS_RETURN = 0.15
"""Without capital stocks: a year's capital income as a share of the stock."""

LEISURE = 1 / 3
"""Without time endowments or demography: time outside the labour force over time at work."""


@dataclass(frozen=True)
class _Kind:
    axes: tuple[str, ...]
    default: float | None = None
    """Without one, figures must be given for every label or for none."""

    positive: bool = False
    per_cent: bool = False


_KINDS = {
    "source_elasticity": _Kind(("commodity",), 2.0),
    "export_demand_elasticity": _Kind(("commodity",), 4.0),
    "capital_stock": _Kind(("industry",)),
    "depreciation_rate": _Kind(("industry",), 7.0, per_cent=True),
    "investment_sensitivity": _Kind(("industry",), 30.0, positive=True),
    "time_endowment": _Kind(("region",), positive=True),
    "population": _Kind(("region",), positive=True),
    "households": _Kind(("region",), positive=True),
    "unemployed": _Kind(("region",)),
    "not_in_labour_force": _Kind(("region",)),
    "employment_persons": _Kind(("industry", "region")),
    "employment_fte": _Kind(("industry", "region")),
    "import_entry": _Kind(("commodity", "region")),
}
_DEMOGRAPHY = ("population", "households", "unemployed", "not_in_labour_force")


@dataclass(frozen=True, eq=False)
class Parameters:
    """Each is complete and in the order of the labels asked for. `None` is "not given"."""

    source_elasticity: pd.Series
    """By commodity, already times the scenario's `source_scale`. See `between_sources`."""

    export_demand_elasticity: pd.Series
    """By commodity, without its sign."""

    multipliers: Mapping[Nest, float]
    other_elasticities: Mapping[Nest, float]
    """Those of the scenario's set, with the keys of `SHORT_RUN`."""

    capital_stock: pd.Series | None
    """By industry, for the nation, in the SAM's unit. Without it, see `GROSS_RETURN`."""

    depreciation_rate: pd.Series
    """By industry, in per cent a year."""

    investment_sensitivity: pd.Series
    """By industry: β of equation 2.32."""

    fixed_investment_shares: tuple[str, ...]
    labour_income_tax: float | None
    gst_share: float
    gst_exempt: tuple[str, ...]
    untaxed: tuple[str, ...]
    import_entry: pd.DataFrame | None
    """Commodities by regions: where imports land. Only the proportions of each row count."""

    time_endowment: pd.Series | None
    """By region, in wage units: labour that earns one unit of the SAM before tax."""

    demography: pd.DataFrame | None
    """By region: population, households, unemployed and not_in_labour_force."""

    employment_persons: pd.DataFrame | None
    """Industries by regions. It is given whenever `demography` is."""

    employment_fte: pd.DataFrame | None
    """Industries by regions. If only one of the two is given, it serves for both."""

    notes: tuple[str, ...]
    """Which parameters took their default."""

    def between_sources(self, agent: str, choice: str) -> pd.Series:
        """By commodity, the elasticity of one of the nests of `MULTIPLIERS`."""
        return self.source_elasticity * self.multipliers[agent, choice]


def read_parameters(
    scenario: Scenario,
    *,
    regions: Sequence[str],
    industries: Sequence[str],
    commodities: Sequence[str],
) -> Parameters:
    """Read what a scenario names, reporting all faults at once. `regions` have residents."""
    axes = {"region": list(regions), "industry": list(industries), "commodity": list(commodities)}
    reader, problems = _Reader(scenario, axes), Problems()
    found: dict[str, pd.Series] = {}
    for name, kind in _KINDS.items():
        with problems.gathering():
            if (figures := reader.by_label(name, kind)) is not None:
                found[name] = figures
    run = scenario.elasticity_set
    others = SHORT_RUN if run == "short_run" else dict.fromkeys(SHORT_RUN, 1.0)
    with problems.gathering():
        multipliers = reader.by_nest("elasticity_multipliers", "multiplier", MULTIPLIERS)
    with problems.gathering():
        others = reader.by_nest("other_elasticities", run, others)

    def listed(setting: str, axis: str, labels: Sequence[str]) -> tuple[str, ...]:
        places = [f"{scenario.where(setting)}[{n + 1}]" for n in range(len(labels))]
        return tuple(known_labels(labels, axis, axes[axis], places, problems))

    fixed = scenario.parameters.fixed_investment_shares
    fixed = listed("parameters.fixed_investment_shares", "industry", fixed)
    exempt = listed("taxes.gst_exempt", "commodity", scenario.taxes.gst_exempt)
    untaxed = listed("taxes.untaxed", "commodity", scenario.taxes.untaxed)
    problems.raise_any()

    persons, ftes = (
        found[name].unstack().loc[axes["industry"], axes["region"]] if name in found else None
        for name in ("employment_persons", "employment_fte")
    )
    persons, ftes = (ftes if persons is None else persons), (persons if ftes is None else ftes)
    if "capital_stock" not in found:
        reader.notes.append(f"capital_stock is what yields a gross return of {GROSS_RETURN:.0%}.")
    if not found.keys() & {"time_endowment", "population"}:
        reader.notes.append(f"Without a demography, leisure is worth {LEISURE:.0%} of pay.")
    entry = None
    if "import_entry" in found:
        entry = found["import_entry"].unstack().loc[axes["commodity"], axes["region"]]
    return Parameters(
        source_elasticity=found["source_elasticity"] * scenario.elasticities.source_scale,
        export_demand_elasticity=found["export_demand_elasticity"],
        multipliers=multipliers,
        other_elasticities=others,
        capital_stock=found.get("capital_stock"),
        depreciation_rate=found["depreciation_rate"],
        investment_sensitivity=found["investment_sensitivity"],
        fixed_investment_shares=fixed,
        labour_income_tax=scenario.taxes.labour_income_tax,
        gst_share=scenario.taxes.gst_share,
        gst_exempt=exempt,
        untaxed=untaxed,
        import_entry=entry,
        time_endowment=found.get("time_endowment"),
        demography=_demography(scenario, found, persons),
        employment_persons=persons,
        employment_fte=ftes,
        notes=(*reader.files.warnings, *reader.notes),
    )


def _demography(
    scenario: Scenario, found: Mapping[str, pd.Series], persons: pd.DataFrame | None
) -> pd.DataFrame | None:
    lacking, where = [name for name in _DEMOGRAPHY if name not in found], "parameters"
    if len(lacking) == len(_DEMOGRAPHY):
        return None
    if lacking or persons is None:
        lacking += ["employment_persons"] * (persons is None)
        fault = f"the demography lacks {listing(lacking)}"
        raise refuse(scenario.where(where), fault, "Give all of it, or none")
    table = pd.DataFrame({name: found[name] for name in _DEMOGRAPHY})
    working_age = persons.sum() + table["unemployed"] + table["not_in_labour_force"]
    if len(over := table.index[working_age > table["population"]]):
        fault = f"{listing(over)} would have more people of working age than people"
        raise refuse(scenario.where(where), fault, "Give population and employment in one unit")
    return table


class _Reader:
    def __init__(self, scenario: Scenario, axes: Axes) -> None:
        self.scenario, self.axes = scenario, axes
        self.files = Store(scenario.path.parent, scenario.path.parent)
        self.notes: list[str] = []

    def by_label(self, name: str, kind: _Kind) -> pd.Series | None:
        axes = {axis: self.axes[axis] for axis in kind.axes}
        index: pd.Index = pd.MultiIndex.from_product(list(axes.values()), names=kind.axes)
        index = index.get_level_values(0) if len(axes) == 1 else index
        lines = self._read(name, name, axes, kind)
        if lines is None and kind.default is None:
            return None
        figures = pd.Series(np.nan if lines is None else spread(lines, index), index, name=name)
        lacking = [" in ".join(np.atleast_1d(label)) for label in index[figures.isna()]]
        if kind.default is None:
            where = self.scenario.where(f"parameters.{name}")
            if lines is not None and (same := [axis for axis in axes if axis not in lines]):
                raise refuse(where, f"it is not given by {listing(same)}", "Give a figure for each")
            if lacking:
                raise refuse(where, f"it has no figure for {listing(lacking)}", "Add one for each")
            return figures
        if lacking:
            some = "" if lines is None else f" for {listing(lacking)}"
            self.notes.append(f"{name} takes its default of {kind.default:g}{some}.")
        return figures.fillna(kind.default)

    def by_nest(self, name: str, heading: str, defaults: Mapping[Nest, float]) -> dict[Nest, float]:
        index = pd.MultiIndex.from_tuples(list(defaults), names=["agent", "choice"])
        axes = {str(axis): list(index.unique(axis)) for axis in index.names}
        lines = self._read(name, heading, axes, _Kind(tuple(axes)))
        if lines is None:
            self.notes.append(f"{name} are those of Robson (2012).")
            return dict(defaults)
        if "agent" in lines and "choice" in lines:
            for agent, choice, place in lines[["agent", "choice", "where"]].to_numpy():
                if (agent, choice) not in defaults:
                    remedy = f"Its choices are {listing(c for a, c in defaults if a == agent)}"
                    raise refuse(place, f'"{agent}" has no choice "{choice}"', remedy)
        given = pd.Series(spread(lines, index), index)
        if lacking := [" ".join(nest) for nest in index[given.isna()]]:
            self.notes.append(f"{name} are those of Robson (2012) for {listing(lacking)}.")
        return dict(zip(defaults, given.fillna(pd.Series(defaults)), strict=True))

    def _read(self, name: str, heading: str, axes: Axes, kind: _Kind) -> pd.DataFrame | None:
        given: float | dict[str, float] | Table | None = getattr(self.scenario.parameters, name)
        if given is None:
            return None
        where, problems = self.scenario.where(f"parameters.{name}"), Problems()
        lines = read_figures(given, axes, heading, where, self.files, per_cent=kind.per_cent)
        values, most = lines["value"], 100 if kind.per_cent else np.inf
        wrong = (values < 0) | (values > most) | (kind.positive & (values == 0))
        remedy = "Give a figure above zero" if kind.positive else "Give zero or more"
        remedy += ", up to 100" * kind.per_cent
        for value, place in lines.loc[wrong, ["value", "where"]].to_numpy():
            problems.add(place, f"{name} cannot be {amount(value)}", remedy)
        problems.raise_any()
        return lines
