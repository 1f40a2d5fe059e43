"""Where the names of commodities, industries and the parents of regions stand."""

from typing import Literal, Self

from pydantic import PositiveInt, model_validator

from sam.project.base import Label
from sam.project.sources import Block, Recode


class NamesTable(Block):
    code: Label = "code"
    """The column of codes."""

    name: Label = "name"
    """The column of names."""

    code_row: PositiveInt | None = None
    """The row of codes, if the list runs across the head of a table."""

    name_row: PositiveInt | None = None
    """The row of names."""

    axis: Literal["commodity", "industry", "parent"] | None = None
    """What all its codes are, if no column `axis` says so. Parents of regions must be stated."""

    map: Recode = Recode()
    """How its codes become the project's."""

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if (self.code_row is None) != (self.name_row is None):
            raise ValueError("give both code_row and name_row, or neither")
        cut = Recode(prefix=self.map.prefix, pattern=self.map.pattern, rename=self.map.rename)
        if self.map != cut:
            raise ValueError("the map of a table of names takes only prefix, pattern and rename")
        return self
