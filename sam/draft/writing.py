"""Settings as TOML that is fit to be read and edited."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

_WIDTH = 100


def value(setting: Any) -> str:
    """JSON writes text, numbers, truth values and lists of them as TOML does."""
    text = json.dumps(setting, ensure_ascii=False)
    if not isinstance(setting, list) or len(text) < _WIDTH - 25:
        return text
    entries = " ".join(f"{value(entry)},".replace(" ", "\0") for entry in setting)
    lines = textwrap.wrap(entries, _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    return "\n".join(["[", *(f"    {line}" for line in lines), "]"]).replace("\0", " ")


def key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else value(name)


def lines(settings: Mapping[str, Any]) -> str:
    return "\n".join(f"{name} = {value(setting)}" for name, setting in settings.items())


def section(name: str, settings: Mapping[str, Any], *, repeated: bool = False) -> str:
    """A setting that is a mapping follows as a table of its own."""
    tables = {part: own for part, own in settings.items() if isinstance(own, Mapping)}
    plain = lines({part: own for part, own in settings.items() if part not in tables})
    texts = [f"[[{name}]]\n{plain}" if repeated else f"[{name}]\n{plain}"]
    for part, own in tables.items():
        texts.append(section(f"{name}.{part}", {value(label): own[label] for label in own}))
    return "\n\n".join(texts)
