"""Example projects. Each is a folder of ordinary project files, not code.

A file may leave blanks, written `{{country}}` and `{{year}}`, for `init` to fill in. Only the
synthetic economy has code, which invents its source files.
"""

import re
import tomllib
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path

from accounts.problems import Problems, did_you_mean, refuse

FOLDER = Path(__file__).parent
DEMO = "nz-2006"
SYNTHETIC = "synthetic"

_BLANK = re.compile(rb"\{\{(\w+)\}\}")
_BY_COUNTRY = "by_country.toml"
"""A template's further blanks, each with its text for some countries and for any other."""

_FORMS = {
    "country": (r"[A-Z]{2}", "the two letters of a country's code", "NL"),
    "year": (r"(19|20)\d\d", "a year", "2019"),
}
"""For each parameter: the pattern of its values, their description, and one of them."""

_SIZES = {
    "regions": (30, 1, 20_000),
    "industries": (12, 1, 2_000),
    "commodities": (12, 1, 2_000),
    "seed": (0, 0, 2**63 - 1),
}
"""For each parameter of the synthetic economy: its default, and its least and greatest values."""

_NOT_ISO = {"GR": "EL", "GB": "UK"}
"""Where Eurostat's code for a country is not the ISO one."""


def names() -> list[str]:
    return sorted(file.parent.name for file in FOLDER.glob("*/project.toml"))


def files(name: str, parameters: Mapping[str, object]) -> dict[str, bytes]:
    """The files of an example by their paths in it, with `parameters` written into the blanks."""
    known = names()
    if name not in known:
        remedy = did_you_mean(name, known, f"Choose one of {', '.join(known)}")
        raise refuse("--example", f'there is no example "{name}"', remedy)
    if name == SYNTHETIC:
        return _synthetic(parameters)
    paths = filter(Path.is_file, sorted((FOLDER / name).rglob("*")))
    content = {path.relative_to(FOLDER / name).as_posix(): path.read_bytes() for path in paths}
    blanks = {blank.decode() for text in content.values() for blank in _BLANK.findall(text)}
    values = {key: str(value).strip().upper() for key, value in parameters.items()}
    tables = tomllib.loads(content.pop(_BY_COUNTRY, b"").decode())
    _check(name, blanks - tables.keys(), values)
    values |= {blank: own.get(values["country"], own["other"]) for blank, own in tables.items()}
    return {file: _filled(text, values) for file, text in content.items()}


def _filled(text: bytes, values: Mapping[str, object]) -> bytes:
    return _BLANK.sub(lambda blank: str(values[blank[1].decode()]).encode(), text)


def _synthetic(parameters: Mapping[str, object]) -> dict[str, bytes]:
    from sam.examples.synthetic import invent

    problems, sizes = _not_taken(SYNTHETIC, parameters.keys() - _SIZES.keys()), {}
    for key, (default, least, most) in _SIZES.items():
        value = parameters.get(key, default)
        if isinstance(value, Integral) and least <= int(value) <= most:
            sizes[key] = int(value)
        else:
            fault = f"{value!r} is not a whole number from {least} to {most:,}"
            problems.add(f"--{key}", fault, f"Write it as in --{key} {default}")
    problems.raise_any()
    sources, blanks = invent(**sizes)
    template = (FOLDER / SYNTHETIC / "project.toml").read_bytes()
    return {**sources, "project.toml": _filled(template, {**sizes, **blanks})}


def _not_taken(name: str, keys: set[str]) -> Problems:
    problems = Problems()
    for key in sorted(keys):
        problems.add(f"--{key}", f'the example "{name}" takes no {key}', "Leave it out")
    return problems


def _check(name: str, blanks: set[str], values: Mapping[str, str]) -> None:
    problems = _not_taken(name, values.keys() - blanks)
    for key in sorted(blanks):
        pattern, meaning, sample = _FORMS[key]
        option, value = f"--{key}", values.get(key)
        if value is None:
            problems.add(option, f'the example "{name}" needs a {key}', f"Add {option} {sample}")
        elif not re.fullmatch(pattern, value):
            problems.add(option, f'"{value}" is not {meaning}', f"Write it as in {option} {sample}")
        elif value in _NOT_ISO:
            problems.add(option, f'Eurostat has no "{value}"', f'Did you mean "{_NOT_ISO[value]}"?')
    problems.raise_any()
