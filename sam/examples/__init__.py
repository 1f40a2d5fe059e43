"""Example projects. Each is a folder of ordinary project files, not code.

A file may leave blanks, written `{{country}}` and `{{year}}`, for `init` to fill in.
"""

import re
from collections.abc import Mapping
from pathlib import Path

from accounts.problems import Problems, did_you_mean, refuse

FOLDER = Path(__file__).parent
DEMO = "nz-2006"

_BLANK = re.compile(rb"\{\{(\w+)\}\}")
_FORMS = {
    "country": (r"[A-Z]{2}", "the two letters of a country's code", "NL"),
    "year": (r"(19|20)\d\d", "a year", "2019"),
}
"""For each parameter: the pattern of its values, their description, and one of them."""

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
    paths = filter(Path.is_file, sorted((FOLDER / name).rglob("*")))
    content = {path.relative_to(FOLDER / name).as_posix(): path.read_bytes() for path in paths}
    blanks = {blank.decode() for text in content.values() for blank in _BLANK.findall(text)}
    values = {key: str(value).strip().upper() for key, value in parameters.items()}
    _check(name, blanks, values)
    return {
        file: _BLANK.sub(lambda blank: values[blank[1].decode()].encode(), text)
        for file, text in content.items()
    }


def _check(name: str, blanks: set[str], values: Mapping[str, str]) -> None:
    problems = Problems()
    for key in sorted(values.keys() - blanks):
        problems.add(f"--{key}", f'the example "{name}" takes no {key}', "Leave it out")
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
