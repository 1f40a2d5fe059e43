"""The settings of the production step."""

from pydantic import Field

from sam.project.base import Section


class ProductionSettings(Section):
    earlier_result: str | None = Field(default=None, min_length=1)
    """The result folder of an earlier year, relative to the project file."""

    earlier_variances: bool = True
    """Whether its standard errors are carried over with its coefficients."""
