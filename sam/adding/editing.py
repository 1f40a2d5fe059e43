"""Changes to a project file that leave every other line, and every comment, as it is."""

import re
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

import tomlkit

_WIDTH = 100
_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=,]+)\]\]?\s*(#.*)?$")


def section(name: str, settings: Mapping[str, Any], repeated: bool = False) -> str:
    """A table with a line for each setting. A long mapping follows as a table of its own."""
    lines, later = [f"[[{name}]]" if repeated else f"[{name}]"], []
    flat = {key: value for key, value in settings.items() if key != "map"}
    for axis, rule in settings.get("map", {}).items():
        flat |= {f"map.{axis}.{key}": value for key, value in rule.items()}
    for key, value in flat.items():
        line = f"{key} = {_value(value)}"
        if len(line) <= _WIDTH or isinstance(value, str):
            lines.append(line)
        elif isinstance(value, Mapping) and key.startswith("map."):
            later += ["", f"[{name}.{key}]", *(_pair(*own) for own in value.items())]
        elif isinstance(value, list):
            lines += [f"{key} = [", *_wrapped([f"{_value(own)}," for own in value]), "]"]
        else:
            lines.append(line)
    return "\n".join([*lines, *later])


def _pair(key: str, value: Any) -> str:
    return (
        f"{key if re.fullmatch(r'[A-Za-z_][A-Za-z0-9_]*', key) else _value(key)} = {_value(value)}"
    )


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*own) for own in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str) and "\\" in value and value.isprintable() and "'" not in value:
        return tomlkit.string(value, literal=True).as_string()
    return tomlkit.item(value).as_string()


def _wrapped(entries: list[str]) -> list[str]:
    lines: list[str] = []
    for entry in entries:
        if lines and len(lines[-1]) + len(entry) < _WIDTH:
            lines[-1] += f" {entry}"
        else:
            lines.append(f"    {entry}")
    return lines


def edited(text: str, role: str, retired: Mapping[str, Collection[int]], addition: str) -> str:
    """The text with an addition at its end. The `retired` parts of some sources become comments,
    and a part of `role` that stays becomes one of several."""
    ending = "\r\n" if "\r\n" in text else "\n"
    lines, part, is_retired = [], dict[str, int](), False
    for line in text.split(ending):
        if path := _table_of(line):
            is_start = path[0] == "sources" and len(path) == 2
            if is_start:
                part[path[1]] = part.get(path[1], -1) + 1
            is_source = path[0] == "sources" and len(path) > 1
            is_retired = is_source and part.get(path[1], 0) in retired.get(path[1], ())
            if is_start and path[1] == role and not is_retired and "[[" not in line.split("#")[0]:
                line = line.replace("[", "[[", 1).replace("]", "]]", 1)
        is_setting = line.strip() and not line.lstrip().startswith("#")
        lines.append(f"# {line}" if is_retired and is_setting else line)
    return ending.join([ending.join(lines).rstrip(), "", *addition.split("\n"), ""])


def _table_of(line: str) -> list[str]:
    """The keys of the table that a line opens, if it opens one."""
    if not _HEADER.match(line):
        return []
    try:
        table: Any = tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        return []
    path = []
    while isinstance(table, dict) and table:
        ((key, table),) = table.items()
        path.append(key)
    return path
