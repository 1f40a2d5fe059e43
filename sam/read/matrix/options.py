"""What a user can state about a SAM file. Whatever they leave out is found."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError, field_validator

from accounts.problems import InputError, Problem, flag
from sam.project.base import Label, Several
from sam.project.sources import Block


class Options(Block):
    file: str = ""
    layout: Literal["square", "long"] | Path | None = None
    """How a SAM is laid out, or a layout file that says what the lines of national tables are."""

    year: int | None = None
    row_labels: Several[Label] = ()
    """The columns that name the receiver: letters in a square table, headings in a long one."""

    column_labels: Several[Label] = ()
    """What names the payer: numbers of rows in a square table, headings in a long one."""

    values: Label | None = None
    """The heading of a long table's figures."""

    totals: bool | None = None
    """Whether the last row and column are totals. With false, no line is taken for one."""

    by_position: bool = False
    """Whether the first row goes with the first column, and so on, whatever their labels."""

    transpose: bool = False
    missing: Literal["error", "zero"] = "error"

    @field_validator("layout", mode="plain")
    @classmethod
    def _is_a_layout(cls, given: object) -> object:
        if given in ("square", "long"):
            return given
        if Path(str(given)).suffix.lower() != ".toml":
            raise ValueError("it should be 'square' or 'long', or a layout file ending in .toml")
        return Path(str(given))


def check_options(given: Mapping[str, Any]) -> Options:
    if unknown := given.keys() - (
        Options.model_fields.keys() - {"file", "in_project", "header_row"}
    ):
        raise TypeError(f"There is no option {', '.join(sorted(unknown))}")
    try:
        return Options.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        faults = ((e["loc"][0], e["msg"].removeprefix("Value error, ")) for e in error.errors())
        raise InputError(
            *(
                Problem(flag(str(name)), text[0].lower() + text[1:], "Correct it")
                for name, text in faults
            )
        ) from None
