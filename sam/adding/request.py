"""What the user has said of the file, and how to ask for more."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from accounts.problems import InputError, did_you_mean, listing, refuse
from sam.adding.words import has, names_of
from sam.project.checking import SettingsFile
from sam.project.sources import Recode, Source
from sam.read.register import PLACES as PLACES
from sam.sources import SOURCES
from sam.sources.kind import SourceKind

_LISTS = ("sum", "fill_down", "header_row", "commodities", "keep", "ignore", "same")
_BY_LABEL = ("filter", "rename")
"""Settings whose keys are the file's own words, which may hold full stops."""

_USUAL = ("regional_value_added", "regional_gdp", "regional_indicator", "population", "commuting")
_MOST_SUGGESTED = 4


@dataclass(frozen=True)
class Request:
    kind: SourceKind
    given: Mapping[str, Any]
    """Settings of the source, which stand whatever the file seems to say."""

    @classmethod
    def of(cls, role: str, *settings: Mapping[str, Any]) -> Self:
        """The names of the `settings` may be dotted, as in a project file."""
        by_place = [name for name, kind in SOURCES.items() if kind.axes[0] in PLACES]
        if role not in by_place:
            known = role in SOURCES
            fault = f"{role} is not by region or route" if known else f'there is no source "{role}"'
            remedy = "Write its settings by hand" if known else _suggestion(role, by_place)
            raise refuse("--as", fault, remedy)
        given: dict[str, Any] = {}
        for name, value in (entry for own in settings for entry in own.items()):
            if value is not None:
                _put(given, name, value)
        for name in given.keys() - (Source.model_fields.keys() - {"file", "in_project"}):
            remedy = did_you_mean(name, Source.model_fields, "See docs/reference/settings.md")
            raise refuse("--set", f'add takes no setting "{name}"', remedy)
        return cls(SOURCES[role], given)

    @property
    def places(self) -> list[str]:
        return [axis for axis in self.kind.axes if axis in PLACES]

    def table(self, name: str) -> dict[str, Any]:
        return dict(self.given.get(name, {}))

    def rule(self, axis: str) -> Recode:
        return Recode.model_validate(self.table("map").get(axis, {}))

    def check(self) -> None:
        """Refuse faulty settings before any is relied on."""
        axes = {axis: axis for axis in (*self.table("map"), *self.given.get("sum", ()))}
        others = {name: own for name, own in self.given.items() if name not in ("columns", "fixed")}
        others.pop("shares_of", None)
        whole = {"file": "", "value": "", "rows": axes} | others
        if isinstance(whole["rows"], Mapping):
            whole["rows"] = axes | dict(whole["rows"])
        SettingsFile("--set", 1, "docs/reference/settings.md", "").check(whole, Source)


def _suggestion(word: str, roles: Sequence[str]) -> str:
    """The kinds that go by some word, or else the one that is spelt most like it."""
    if called := [f'"{role}"' for role in roles if any(has(n, [word]) for n in names_of(role))]:
        return f"Did you mean {' or '.join(called[:_MOST_SUGGESTED])}?"
    usual = f"The usual ones are {listing(_USUAL)}. docs/reference/sources.md lists them all"
    return did_you_mean(word, roles, usual)


def _put(table: dict[str, Any], name: str, value: Any, within: str = "") -> None:
    key, _, rest = (name, "", "") if within in _BY_LABEL else name.partition(".")
    key = key.strip().strip('"')
    if isinstance(value, str) and not rest and value.lstrip().startswith(("[", "{")):
        value = _parsed(name, value)
    if rest or isinstance(value, Mapping):
        if not isinstance(inner := table.setdefault(key, {}), dict):
            raise refuse("--set", f'"{key}" is given in two ways', "Leave one out")
        for inner_name, own in ({rest: value} if rest else value).items():
            _put(inner, str(inner_name), own, key)
    elif key in _BY_LABEL or key in ("map", "rows", "fixed") or within == "map":
        raise refuse("--set", f'"{key}" is a table of settings', f"Write {key}.NAME=VALUE")
    elif key in _LISTS or within == "filter":
        several = isinstance(value, Sequence) and not isinstance(value, str)
        table[key] = [*table.get(key, ()), *map(str, value if several else [value])]
    else:
        table[key] = value[0] if isinstance(value, list) and len(value) == 1 else value


def _parsed(name: str, text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        remedy = 'Write it as in a project file, with text in quotes: ["A", "B"]'
        raise refuse("--set", f"the value of {name} cannot be read", remedy) from error


def option(name: str, value: str) -> str:
    """A setting as it is typed on the command line."""
    if name in ("sheet", "year"):
        flag, text = name, value
    elif name.startswith("filter."):
        flag, text = "filter", f"{name.removeprefix('filter.')}={value}"
    else:
        flag, text = "set", f"{name}={value}"
    # Within double quotes, a shell would take $C for a variable.
    return f"--{flag} '{text}'" if "$" in text else f'--{flag} "{text}"'


def ask(where: str, doubt: str, name: str, choices: Sequence[str], also: str = "") -> InputError:
    """The error for what the file does not tell, with the option that settles it."""
    quoted = listing((f'"{choice}"' for choice in choices), 20)
    remedy = f"Choose among {quoted}, as in" if len(choices) > 1 else "If that is right, add"
    return refuse(where, doubt, f"{remedy} {option(name, choices[0])}{also}")
