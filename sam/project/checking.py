"""Reads a TOML file of settings, and puts its faults in the user's terms."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from accounts.problems import InputError, Problem, did_you_mean, refuse
from sam import limits
from sam.project.base import Section

_KEY = re.compile(r"""(?:\.[ \t"']*+[\w-]++[ \t"']*+)++""")
"""A dotted key nests as brackets do."""

_S = TypeVar("_S", bound=Section)


@dataclass(frozen=True)
class SettingsFile:
    name: str
    """What messages call the file."""

    version: int
    manual: str
    if_absent: str
    """The remedy for a file that cannot be read."""

    def load(self, path: Path, model: type[_S], context: Any = None) -> _S:
        """Read and check a file, reporting every fault in it at once."""
        return self.check(self.read(path), model, context)

    def read(self, path: Path) -> dict[str, Any]:
        try:
            text = path.read_bytes().decode("utf-8-sig")
            limits.check_nesting(text, self.name)
            limits.NESTING.check(
                max((k.count(".") for k in _KEY.findall(text)), default=0), self.name
            )
            return tomllib.loads(text)
        except OSError as error:
            fault = f"it cannot be read ({error.strerror})"
            raise refuse(str(path), fault, self.if_absent) from error
        except UnicodeDecodeError as error:
            raise refuse(str(path), "it is not UTF-8 text", "Save it as UTF-8") from error
        except tomllib.TOMLDecodeError as error:
            remedy = "Put text in quotes, and write folders with forward slashes"
            raise refuse(self.name, f"it is not valid TOML: {error}", remedy) from error

    def check(self, document: Mapping[str, Any], model: type[_S], context: Any = None) -> _S:
        version = document.get("format_version")
        if isinstance(version, int) and version > self.version:
            fault = f"version {version} is newer than this program's {self.version}"
            raise refuse(f"{self.name}, format_version", fault, "Upgrade spatial-sam")
        try:
            return model.model_validate(document, context=context)
        except ValidationError as error:
            problems = (self._as_problem(found, document, model) for found in error.errors())
            raise InputError(*problems) from None

    def _as_problem(self, error: Mapping[str, Any], document: Any, model: type[Section]) -> Problem:
        """A pydantic error, at the place in the file that it concerns."""
        path = ""
        for position, step in enumerate(error["loc"], 1):
            if isinstance(document, list) and isinstance(step, int):
                path, document = f"{path}[{step + 1}]", document[step]
            elif isinstance(document, dict) and step in document:
                path, document = f"{path}.{step}", document[step]
            elif error["type"] == "missing" and position == len(error["loc"]):
                path += f".{step}"
        where = f"{self.name}, {path.lstrip('.')}" if path else self.name
        if error["type"] == "extra_forbidden":
            name, package = error["loc"][-1], model.__module__.rpartition(".")[0]
            known = (name for section in _sections(Section, package) for name in _names(section))
            others = (other for other in known if other != name)
            remedy = did_you_mean(name, others, f"Remove it, or see {self.manual}")
            return Problem(where, "there is no such setting here", remedy)
        if error["type"] == "missing":
            remedy = f"Add it, as {self.manual} describes"
            if error["loc"] == ("format_version",):
                remedy = f"Start the file with format_version = {self.version}"
            return Problem(where, "this setting has no default", remedy)
        message = error["msg"].removeprefix("Value error, ")
        return Problem(where, message[0].lower() + message[1:], "Correct the setting")


def _sections(base: type[Section], package: str) -> Iterator[type[Section]]:
    for section in base.__subclasses__():
        if section.__module__.startswith(f"{package}."):
            yield section
        yield from _sections(section, package)


def _names(section: type[Section]) -> Iterator[str]:
    return (field.alias or name for name, field in section.model_fields.items())
