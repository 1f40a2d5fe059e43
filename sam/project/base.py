"""What all sections of the project file share."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A table of the project file. A setting that it does not know is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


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
