"""Reads an office's rules, from a file or from Python."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import Field

from sam.project.base import Section
from sam.project.checking import SettingsFile
from validation.rules import Rule, check_names

RuleSource: TypeAlias = str | PathLike[str] | Sequence[Mapping[str, Any]]


class RulesFile(Section):
    rules: tuple[Rule, ...] = Field(min_length=1)


def read_office_rules(source: RuleSource | None) -> tuple[Rule, ...]:
    if source is None:
        return ()
    name = Path(source).name if isinstance(source, str | PathLike) else "rules"
    file = SettingsFile(name, 1, "docs/reference/settings.md", "Give a TOML file with [[rules]]")
    if isinstance(source, str | PathLike):
        rules = file.load(Path(source), RulesFile).rules
    else:
        rules = file.check({"rules": source}, RulesFile).rules
    check_names(rules, name)
    return rules
