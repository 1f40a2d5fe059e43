"""The scenario file: which benchmark, which closure, which shocks and which parameters.

It holds no economics. Names of variables and their labels are checked against the model's own
when they are used: see `sam.model.shocks`.
"""

import os
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    ValidationInfo,
    model_validator,
)

from accounts.problems import refuse
from sam.project.base import Label, Section, Several, Share
from sam.project.checking import SettingsFile
from sam.project.maximum_entropy import Margins
from sam.project.sources import Block

FORMAT_VERSION = 1
TOTAL = "All"
"""The industry of a total in the results."""

Closure = Literal["short_run", "long_run", "long_run_capital"]
"""Robson's Table 2.17, Table 3.8, and section 4.4.3: mobile capital with households fixed."""

Run = Literal["short_run", "long_run"]
_S = TypeVar("_S", bound=Section)


def _from_the_scenario(file: str, info: ValidationInfo) -> str:
    """A path is written from the file that names it, and kept from the scenario's folder."""
    return Path(os.path.normpath(Path(info.context or "", file.replace("\\", "/")))).as_posix()


_Path = Annotated[str, AfterValidator(_from_the_scenario)]


class Table(Block):
    """Figures in a file: long, with `value`, or wide, with `columns`."""

    file: _Path
    rows: dict[str, Label] = {}
    """For each axis that runs down the rows, its column, if that is not named after the axis."""

    columns: str | None = None
    """The axis that runs across the header."""

    value: Label | None = None
    """The column of figures, if it is not named after the parameter or the kind of shock."""

    scale: float = 1.0
    """Multiplies every figure."""

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if self.columns and self.value:
            raise ValueError("give either columns (a wide table) or value (a long one)")
        if self.in_project:
            raise ValueError("in_project has no meaning here: paths start at the scenario file")
        if not self.scale:
            raise ValueError("scale cannot be zero")
        return self


def _as_table(given: Any) -> Any:
    if isinstance(given, str) and not any(map(str.isalpha, given)):
        raise ValueError(f'"{given}" is no file. Write a number without quotes or a per cent sign')
    return {"file": given} if isinstance(given, str) else given


def _form(given: Any) -> str:
    if isinstance(given, dict):
        return "<table>" if "file" in given else "<labels>"
    return "<table>" if isinstance(given, str | Table) else "<number>"


_Number = Annotated[float, Field(strict=True)]
Figures = Annotated[
    Annotated[_Number, Tag("<number>")]
    | Annotated[dict[Label, _Number], Tag("<labels>")]
    | Annotated[Table, BeforeValidator(_as_table), Tag("<table>")],
    Discriminator(_form),
]
"""One number for all, numbers by label, or a file: its name, or a `Table`."""


class Labels(Section):
    """Some labels on each axis. An axis that is left out has them all."""

    region: Several[Label] | None = None
    """One region or several. An axis that is left out has all its labels."""

    industry: Several[Label] | None = None
    """The same for industries."""

    commodity: Several[Label] | None = None
    """The same for commodities."""

    user: Several[Label] | None = None
    """The same for users."""

    def by_axis(self) -> dict[str, tuple[str, ...]]:
        given = {axis: getattr(self, axis) for axis in Labels.model_fields}
        return {axis: labels for axis, labels in given.items() if labels is not None}


class Selection(Labels):
    """Elements of a variable: those with these labels, less those under `except`."""

    leave_out: Labels = Field(default=Labels(), alias="except")
    """Labels to leave out, as in `except.industry = "OWND"`."""

    _where: str = PrivateAttr("the scenario")

    @property
    def where(self) -> str:
        """The file and the entry, for a message."""
        return self._where


class Swap(Selection):
    """Fixes one variable and frees another. The labels apply to each that has their axis.

    Either may be left out, if another swap makes up for it.
    """

    fix: str | None = None
    """The variable to fix."""

    free: str | None = None
    """The variable to free."""

    @model_validator(mode="after")
    def _names_a_variable(self) -> Self:
        if not (self.fix or self.free):
            raise ValueError("name a variable to fix and one to free")
        return self


class Shock(Selection):
    """Moves a fixed variable. Shocks apply in order, each to what those before it have left."""

    variable: str
    """The variable to move."""

    percent: Figures | None = None
    """Its change in per cent."""

    change: Figures | None = None
    """Its change in its own unit."""

    level: Figures | None = None
    """Its new level."""

    from_baseline: bool = False
    """Whether the variable takes the levels that it has in the baseline's equilibrium."""

    along: Several[str] = ()
    """Other fixed variables with the same axes, which move in the same proportion."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        sizes = (self.percent, self.change, self.level)
        if sum(size is not None for size in sizes) + self.from_baseline != 1:
            raise ValueError("give one of percent, change, level and from_baseline")
        return self


class Mobility(Section):
    """Households move after a solution, and the model is solved again (section 4.4.4)."""

    wage_sensitivity: float = Field(default=0.0, ge=0)
    """The per cent of households who leave for a region whose relative real wage doubles.

    It is θ of equation 4.20.
    """

    unemployment_sensitivity: float = Field(default=0.0, ge=0)
    """The same for unemployment, in a closure that fixes real wages.

    It is μ of equation 4.32.
    """

    rounds: int = Field(default=1, ge=1, le=1000)
    """How often households move."""

    @property
    def applies(self) -> bool:
        return bool(self.wage_sensitivity or self.unemployment_sensitivity)


class Elasticities(Section):
    set: Run | None = None
    """Which of `other_elasticities` apply. By default it follows the closure."""

    source_scale: float = Field(default=1.0, ge=0)
    """Multiplies every elasticity of substitution between sources."""


class Taxes(Section):
    labour_income_tax: float | None = Field(default=None, ge=0, lt=1)
    """The share of pay that is tax. By default, what the result has."""

    gst_share: Share = 0.0
    """The share of households' taxes on products that is goods and services tax.

    It and the next two spread a maximum-entropy result's taxes, known by buyer, over products.
    """

    gst_exempt: Several[Label] = ()
    """The commodities that are free of that tax."""

    untaxed: Several[Label] = ()
    """The commodities on which buyers in the country pay no other tax."""


class ParameterFiles(Section):
    """Where each parameter comes from. `sam.model.parameters` has their axes and defaults."""

    source_elasticity: Figures | None = None
    """Between sources, by commodity. By default 2."""

    export_demand_elasticity: Figures | None = None
    """By commodity, without its sign. By default 4."""

    elasticity_multipliers: Figures | None = None
    """Factors on the source elasticity, by `agent` and `choice`, in a column `multiplier`."""

    other_elasticities: Figures | None = None
    """By `agent` and `choice`, in the columns `short_run` and `long_run`."""

    capital_stock: Figures | None = None
    """The nation's, by industry. By default, what yields a gross return of 15%."""

    depreciation_rate: Figures | None = None
    """By industry, in per cent a year. By default 7."""

    investment_sensitivity: Figures | None = None
    """By industry. The larger it is, the less investment follows returns. By default 30."""

    time_endowment: Figures | None = None
    """By region, what all of working age would earn. Without a population, 4/3 of pay."""

    population: Figures | None = None
    """By region. Give it with the next three and employment, all in one unit."""

    households: Figures | None = None
    """Their number."""

    unemployed: Figures | None = None
    """Their number."""

    not_in_labour_force: Figures | None = None
    """Those of working age who seek no work."""

    employment_persons: Figures | None = None
    """By industry and region. By default it follows pay."""

    employment_fte: Figures | None = None
    """The same in full-time equivalents. Either serves for both."""

    import_entry: Figures | None = None
    """For maximum entropy: each region's share of the imports that land, by commodity."""

    fixed_investment_shares: Several[Label] = ()
    """The industries whose investment follows the total, and not their expected returns."""


class Scenario(Section):
    format_version: Literal[1]
    """The version of this format."""

    extends: Several[_Path] = ()
    """Files whose settings come first. Swaps and shocks add up; other settings are replaced."""

    name: str = ""
    """By default the file's name. Neither it nor the description is inherited."""

    description: str = ""
    """A text for the report."""

    nation: Label = Field(default=TOTAL, min_length=1)
    """The region of a national total in the results."""

    margins: Margins | None = None
    """The benchmark of a maximum-entropy result. By default, the one that it was built with."""

    reference_margins: Margins | None = None
    """The benchmark that changes are measured from, if it is not the scenario's own."""

    closure: Closure = "short_run"
    """Which variables are fixed."""

    swaps: Several[Swap] = ()
    shocks: Several[Shock] = ()
    baseline: _Path | None = None
    """Another scenario file. It is solved first, and differences from it are reported."""

    mobility: Mobility = Mobility()
    elasticities: Elasticities = Elasticities()
    taxes: Taxes = Taxes()
    parameters: ParameterFiles = ParameterFiles()
    _path: Path = PrivateAttr(Path("scenario.toml"))

    @property
    def path(self) -> Path:
        """The scenario file. Every path in a loaded scenario starts from its folder."""
        return self._path

    @property
    def elasticity_set(self) -> Run:
        return self.elasticities.set or ("short_run" if self.closure == "short_run" else "long_run")

    @property
    def shocked(self) -> set[str]:
        return {name for shock in self.shocks for name in (shock.variable, *shock.along)}

    @property
    def fixed(self) -> set[str]:
        """By its swaps."""
        return {swap.fix for swap in self.swaps if swap.fix}

    @property
    def freed(self) -> set[str]:
        return {swap.free for swap in self.swaps if swap.free}

    def where(self, setting: str) -> str:
        return f"{self.path.name}, {setting}"

    def load_baseline(self) -> "Scenario | None":
        return None if self.baseline is None else load_scenario(self.path.parent / self.baseline)


def load_scenario(path: Path) -> Scenario:
    """Read and check a scenario file, with the files that it extends."""
    names, layers = zip(*_layers(path.parent, path.name, {}, ()).values(), strict=True)
    scenario: Scenario = reduce(_merged, layers)
    own = {"name": layers[-1].name or path.stem, "description": layers[-1].description}
    scenario = scenario.model_copy(update={**own, "extends": names[:-1]})
    scenario._path = path
    for shock in scenario.shocks:
        if shock.from_baseline and scenario.baseline is None:
            raise refuse(shock.where, "there is no baseline", 'Name one, as baseline = "FILE"')
    return scenario


def _layers(
    folder: Path, name: str, found: dict[Path, tuple[str, Scenario]], above: tuple[Path, ...]
) -> dict[Path, tuple[str, Scenario]]:
    """Each file once, with its name, after those that it extends."""
    path = (folder / name).resolve()
    if path in above:
        raise refuse(f"{name}, extends", "the file extends itself", "Break the circle")
    if path not in found:
        file = SettingsFile(name, FORMAT_VERSION, "docs/reference/settings.md", "Check the path")
        layer = file.load(folder / name, Scenario, Path(name).parent)
        for kind, entries in (("swaps", layer.swaps), ("shocks", layer.shocks)):
            for number, entry in enumerate(entries, 1):
                entry._where = f"{name}, {kind}[{number}]"
        for base in layer.extends:
            _layers(folder, base, found, (*above, path))
        found[path] = name, layer
    return found


def _merged(base: _S, layer: _S) -> _S:
    update = {}
    for name in layer.model_fields_set:
        before, value = getattr(base, name), getattr(layer, name)
        if name in ("swaps", "shocks"):
            value = (*before, *value)
        elif isinstance(value, Section) and not isinstance(value, Table):
            value = _merged(before, value)
        update[name] = value
    return base.model_copy(update=update)
