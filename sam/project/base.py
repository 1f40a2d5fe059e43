"""What all sections of the project file share."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A table of the project file. A setting that it does not know is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _as_label(value: Any) -> Any:
    """Years and numeric codes may be written without quotes."""
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return " ".join(value.split()) if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_T = TypeVar("_T")

Label = Annotated[str, BeforeValidator(_as_label)]
Several = Annotated[tuple[_T, ...], BeforeValidator(_as_list)]
"""A list, of which a single entry may be written on its own."""

Share = Annotated[float, Field(ge=0, le=1)]


def flattened(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Settings by their dotted names. Of a list of tables, the second is `name[2]`."""
    if isinstance(value, Mapping):
        for key, own in value.items():
            yield from flattened(own, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and all(isinstance(own, Mapping) for own in value):
        for number, own in enumerate(value, 1):
            yield from flattened(own, name if number == 1 else f"{name}[{number}]")
    elif value is not None:
        yield name, value
