"""The page on commands, made from the app that `--help` describes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import typer.main

from sam.cli import app
from sam.reference.words import names, summary

_INTRODUCTION = """\
Each command is also [a function](python.md) of the same name. `python -m sam` does the same as
`spatial-sam`, and `--help` shows each option's choices and default. Options in bold are required.
Those that several commands take are listed once, [at the end](#shared-options).

The exit status is 0 if all identities hold. It is 1 if one fails or there is no solution, and 2 if
the input cannot be used. Results go to standard output, and warnings and errors to standard error.

`build`, `demo` and `simulate` replace an earlier folder of their own. The other commands replace
nothing without `--overwrite`, and never replace an input."""

Option = tuple[str, str]
"""Its flags as they are shown, and its help."""


def lines() -> Iterator[str]:
    commands: dict[str, Any] = dict(typer.main.get_group(app).commands)
    options = {name: _options(command) for name, command in commands.items()}
    users, tasks = defaultdict(list), defaultdict(list)
    for name, command in commands.items():
        panel = command.rich_help_panel
        tasks[panel if isinstance(panel, str) else "Each command"].append(name)
        for option in options[name]:
            users[option].append(name)
    shared = {option: tuple(using) for option, using in users.items() if len(using) > 2}

    yield _INTRODUCTION
    for task, members in tasks.items():
        yield f"\n## {task}"
        for name in members:
            yield f"\n### {name}\n"
            yield f"`spatial-sam {_usage(name, commands[name])}`: {summary(commands[name].help)}"
            if own := [_line(option) for option in options[name] if option not in shared]:
                yield "\n" + "\n".join(own)
    yield "\n## Shared options"
    for using in dict.fromkeys(shared.values()):
        yield f"\nFor {names(using)}:\n"
        yield from (_line(option) for option in shared if shared[option] == using)


def _usage(name: str, command: Any) -> str:
    arguments = (own for own in command.params if own.param_type_name == "argument")
    shown = (own.name.upper() if own.required else f"[{own.name.upper()}]" for own in arguments)
    return " ".join([name, *shown])


def _options(command: Any) -> list[Option]:
    found = []
    for own in command.params:
        if own.param_type_name == "option" and not own.hidden:
            flags = names([*own.opts, *own.secondary_opts])
            found.append((f"**{flags}**" if own.required else flags, own.help))
    return found


def _line(option: Option) -> str:
    return "- {}: {}".format(*option)
