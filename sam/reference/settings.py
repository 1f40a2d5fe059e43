"""The page on settings, made from the models of project and scenario files.

A setting is described by the first paragraph of the docstring under it. Python does not keep such
docstrings, so they are read from the source here, and the product does not pay for it at its start.
"""

import ast
import inspect
import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sam.model import scenario
from sam.project import gravity, sources
from sam.project.settings import Project
from sam.project.trade import TradeGroup
from sam.reference.words import summary

Model = type[BaseModel]

_SHARED: dict[Model, str] = {
    sources.Block: "Any table in a file",
    sources.Recode: "Any map of labels",
    gravity.Gravity: "Any modelled flow",
    scenario.Selection: "Any shock or swap",
    scenario.Table: "A scenario's table",
}
"""The models that several sections build on, with their headings."""

_INLINE: tuple[Model, ...] = (sources.Prefix, TradeGroup, scenario.Labels)
"""The models that the one setting which holds them describes."""


def lines() -> Iterator[str]:
    yield "Brackets show a setting's choices or its default. Where there are choices, the default"
    yield "is in bold. `init` writes every method into the project, and often chooses a better one"
    yield "than the default, which never changes."
    yield from _section("## The project file", "", Project, "")
    yield from _section("## The scenario file", "", scenario.Scenario, "")
    yield "\n## Shared settings"
    for model, heading in _SHARED.items():
        yield from _section(f"### {heading}", "", model, "")


def _section(heading: str, about: str, model: Model, path: str) -> Iterator[str]:
    """A model's own settings, and then a section for each model within it."""
    base = next((own for own in model.__mro__[1:] if own in _SHARED), None)
    if base:
        anchor = _SHARED[base].lower().replace(" ", "-")
        about = f"{about} See also [{_SHARED[base].lower()}](#{anchor}).".strip()
    entries = []
    inner: list[tuple[str, str, Model, str]] = []
    for name, field in sorted(model.model_fields.items(), key=lambda own: _rank(model, *own)):
        label, text = field.alias or name, _description(model, name)
        held = next(_models(field.annotation), None)
        if held and held not in (*_SHARED, *_INLINE, *(own for *_, own, _ in inner)):
            place = f"{path}{label}" + (".NAME" if get_origin(field.annotation) is dict else "")
            inner.append((f"### `{place}`", text, held, f"{place}."))
        elif not (base and name in base.model_fields):
            if not text:
                raise ValueError(f"{model.__name__}.{name} needs a docstring for the manual")
            entries.append(f"- `{label}`{_values(model, name)}: {text}")
        elif field.default != base.model_fields[name].default:
            entries.append(f"- `{label}`{_values(model, name)}")
    yield "\n" + "\n\n".join(filter(None, [heading, about, "\n".join(entries)]))
    for section in inner:
        yield from _section(*section)


def _rank(model: Model, name: str, field: FieldInfo) -> bool:
    """A section's own settings come before the optional ones that it inherits."""
    return not (field.is_required() or name in inspect.get_annotations(model))


def _values(model: Model, name: str) -> str:
    field = model.model_fields[name]
    # Python shares one type among equal sets of choices, so their order depends on the imports.
    choices = sorted(choice for own in _within(field.annotation) for choice in _choices(own))
    if any(_models(field.annotation)) or float in _within(field.annotation):
        choices = []
    shown = [f"**`{own}`**" if own == field.default else f"`{own}`" for own in choices]
    sections = (own for own in model.__subclasses__() if own.__module__ == model.__module__)
    if all(own.model_fields[name].is_required() for own in (model, *sections)):
        return f" (required{': ' if shown else ''}{', '.join(shown)})"
    if not shown and isinstance(field.default, str | int | float) and field.default != "":
        shown.append(f"`{json.dumps(field.default)}`")
    return f" ({', '.join(shown)})" if shown else ""


def _within(annotation: Any) -> Iterator[Any]:
    """A type, and all the types that it is made of."""
    yield annotation
    for own in get_args(annotation):
        yield from _within(own)


def _choices(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _models(annotation: Any) -> Iterator[Model]:
    types = (own for own in _within(annotation) if inspect.isclass(own) and not get_origin(own))
    return (own for own in types if issubclass(own, BaseModel))


def _description(model: Model, name: str) -> str:
    owners = model.__mro__[: model.__mro__.index(BaseModel)]
    return next((_docstrings(own)[name] for own in owners if name in _docstrings(own)), "")


@cache
def _docstrings(model: type) -> dict[str, str]:
    (body,) = (ast.iter_child_nodes(own) for own in ast.parse(inspect.getsource(model)).body)
    found = {}
    for pair in pairwise(body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = summary(text)
    return found
