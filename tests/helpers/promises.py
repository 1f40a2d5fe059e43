"""Lists the public interface in public_api.txt, a promise to a line.

    python tests/helpers/promises.py             adds what is new to the list
    python tests/helpers/promises.py --afresh    writes the list and the stored folders anew

The second takes promises back, so it is only for those that no release has made yet.
"""

import inspect
import sys
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, get_args, get_origin

import pandas as pd
import pytest
import stored
import typer.main
from pydantic import BaseModel

import sam
import sam.cli
from accounts.catalogue import TABLES
from accounts.kinds import KINDS
from sam import examples
from sam.adding.source import Added
from sam.analyse.volumes import Volumes
from sam.export.formats import FORMATS
from sam.model.scenario import Scenario
from sam.project.settings import Project
from sam.read.matrix.options import Options
from sam.result.advice import Advice
from sam.result.draws import Interval
from sam.series import Series
from sam.sources import SOURCES
from validation.review import Finding
from validation.review.series import SeriesFinding

LIST = Path(__file__).parents[1] / "public_api.txt"
MEMBERS = {
    "Result": "sam audit balances households tables sources estimates notes balancing path "
    "standard_errors flow review people tourism government government_by_level intervals interval",
    "Interval": "value low high margin grade",
    "Advice": "margins causes sources to_dict",
    "Added": "found total national settings files warnings",
    "Review": "findings observed modelled verdict to_frame to_dict",
    "Finding": "code region figure text cause source stake",
    "Table": "to_frame to_xarray axes total",
    "Note": "kind step text size",
    "SAM": "__getitem__ to_frame matrix accounts from_payments select",
    "SAM.accounts": "labels",
    "Audit": "__getitem__ passed identities failures suspects warnings found by_account balances "
    "sam to_dict",
    "Check": "name status",
    "Suspect": "row column found suggested",
    "Explanation": "reached steps value to_dict",
    "Step": "text labels value steps operator function fitted cells cell_count read table "
    "status method files",
    "Comparison": "identical same_figures files settings sources identities notes accounts bridge "
    "regions tables cells regional_accounts causes to_dict",
    "Balanced": "values record warnings standard_errors standard_error to_dict",
    "BalancedSam": "values record warnings standard_errors standard_error to_dict sam cells audit",
    "IOTable": "sectors flows final_use value_added labour other_inputs final_inputs output notes "
    "satellites satellite_units household_income",
    "Multipliers": "table basis notes",
    "Impact": "table industries leakages basis notes",
    "Footprints": "table unit notes",
    "FixedPrices": "commodities industries regions notes",
    "Volumes": "regions industries notes",
    "Series": "path table status findings failures passed to_dict",
    "SeriesFinding": "code year region figure text cause",
    "Simulation": "results levels welfare differences sam audit convergence notes path",
    "InputError": "problems",
    "Problem": "where fault remedy",
}
"""The members that the manual names. Any other is internal."""


def listed():
    return set(LIST.read_text("utf-8").splitlines())


def offered():
    """Every promise that the code would keep as it stands."""
    with TemporaryDirectory() as folder:
        handed = objects(Path(folder))
    return {
        *of_module(sam),
        *(line for name in MEMBERS for line in of_object(name, handed[name])),
        *of_command("spatial-sam", typer.main.get_command(sam.cli.app)),
        *of_section("project.toml ", Project),
        *of_section("scenario.toml ", Scenario),
        *of_section("**options ", Options, but=("file", "in_project")),
        *(f"source {name}" for name in SOURCES),
        *(f"example {name}" for name in examples.names()),
        *(f"export format {name}" for name in FORMATS),
        *(f"account kind {name}" for name in KINDS),
        *(f"table {name}" for name in TABLES),
    }


def objects(folder):
    """One of each kind of object that a user is handed."""
    result = sam.build(sam.init(folder / "project"))
    (scenario := folder / "scenario.toml").write_text(stored.SCENARIO)
    with pytest.raises(sam.InputError) as refusal:
        sam.load(folder)
    slip = sam.audit(pd.DataFrame([[0, 0, 59], [95, 0, 0], [0, 95, 0]], [*"abc"], [*"abc"]))
    prices = pd.DataFrame({"commodity": result.tables["make"].axes["commodity"], "output": 1.1})
    explained = sam.explain(result, "activity:CITY:IND", "product:CITY:GOODS")
    return {
        "Result": result,
        "Added": Added((), None, None, "", (), ()),
        "Review": result.review,
        "Interval": Interval(1, 0, 2),
        "Advice": Advice(pd.Series(), pd.DataFrame(), pd.DataFrame()),
        "Finding": Finding("", "", "", "", "", "", 0.0),
        "Table": result.tables["make"],
        "Note": result.notes[0],
        "SAM": result.sam,
        "SAM.accounts": result.sam.accounts,
        "Audit": slip,
        "Check": slip.failures[0],
        "Suspect": slip.suspects[0],
        "Explanation": explained,
        "Step": explained.steps[0],
        "Comparison": sam.compare(result, result),
        "Balanced": sam.balance_array([[1, 1]], [sam.Totals([3], by=0)]),
        "BalancedSam": sam.balance(result.sam),
        "IOTable": sam.io_table(result),
        "Multipliers": sam.multipliers(result),
        "Impact": sam.impact(result, {"activity:CITY:IND": 1}),
        "Footprints": sam.footprints(result),
        "FixedPrices": sam.deflate(result, prices),
        "Volumes": Volumes(pd.DataFrame(), pd.DataFrame(), ()),
        "Series": Series(folder, "", None, {}, [], {}),
        "SeriesFinding": SeriesFinding("", 0, "", "", "", "", 0.0),
        "Simulation": sam.simulate(result, scenario),
        "InputError": refusal.value,
        "Problem": refusal.value.problems[0],
    }


def of_module(module):
    for name in module.__all__:
        found, path = getattr(module, name), f"{module.__name__}.{name}"
        yield path
        if inspect.ismodule(found):
            yield from of_module(found)
        elif inspect.isfunction(found) or found is sam.Totals:  # Users make no other class.
            yield from of_function(path, found)
        elif issubclass(found, Exception):
            yield from (f"{path} is caught as {base.__name__}" for base in found.__mro__[1:-2])


def of_object(name, found):
    for member in MEMBERS[name].split():
        if inspect.ismethod(own := getattr(found, member)):
            yield from of_function(f"{name}.{member}", own)
        else:
            yield f"{name}.{member}"


def of_function(name, function):
    """A line for the least that a call must give, and one for each further argument."""
    needed = []
    for place, own in enumerate(inspect.signature(function).parameters.values(), 1):
        prefix = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind)
        by_name = own.kind == own.KEYWORD_ONLY
        if prefix:
            yield f"{name} takes {prefix}{own.name}"
        elif own.default is own.empty:
            needed.append(own.name + "=" * by_name)
        else:
            position = "" if by_name else f" as argument {place}"
            yield f"{name} takes {own.name}={shown(own.default)}{position}"
    yield f"{name}({', '.join(needed)})"


def of_command(name, command):
    needed, arguments = [], [own for own in command.params if own.param_type_name == "argument"]
    for own in command.params:
        repeats = "..." * (own.multiple or own.nargs == -1)
        if own in arguments:
            forms = [f"ARGUMENT{arguments.index(own) + 1}{repeats}"]
        else:
            value = "" if own.is_flag else f" VALUE{repeats}"
            forms = [flag + value for flag in (*own.opts, *own.secondary_opts)]
        if own.required:
            needed.append(forms.pop(0))
        default = f", by default {shown(own.default)}" * (own.default not in (None, False, (), []))
        yield from (f"{name} takes {form}{default}" for form in forms)
    yield " ".join([name, *sorted(needed)])
    for word, own in getattr(command, "commands", {}).items():
        yield from of_command(f"{name} {word}", own)


def of_section(prefix, section, but=()):
    """The settings that a table needs, and each one's default and choices."""
    fields = {f.alias or name: f for name, f in section.model_fields.items() if name not in but}
    needed = sorted(name for name, field in fields.items() if field.is_required())
    yield f"{prefix.rstrip('. ')} needs {', '.join(needed) or 'nothing'}"
    for name, field in fields.items():
        default = field.get_default(call_default_factory=True)
        if not field.is_required():
            yield prefix + name + f" = {shown(default)}" * (not isinstance(default, BaseModel))
        yield from of_type(prefix + name, field.annotation)


def of_type(name, kind):
    origin = get_origin(kind)
    if origin is Literal:
        yield from (f"{name} may be {choice!r}" for choice in get_args(kind))
    elif origin in (dict, Mapping):
        yield from of_type(f"{name}.*", get_args(kind)[1])
    elif origin:
        for inner in get_args(kind):
            yield from of_type(name, inner)
    elif isinstance(kind, type) and issubclass(kind, Enum):
        yield from (f"{name} may be {choice.value!r}" for choice in kind)
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        yield from of_section(f"{name}.", kind)


def shown(default):
    if inspect.isfunction(default):
        return "<function>"
    return repr(default.value if isinstance(default, Enum) else default)


def main(*options):
    if options not in ((), ("--afresh",)):
        return __doc__
    if options:
        stored.write()
    lines = sorted(offered() | (set() if options else listed()))
    LIST.write_bytes("".join(f"{line}\n" for line in lines).encode())
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
