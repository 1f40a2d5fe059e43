"""The settings of the production step."""

from typing import Literal

from pydantic import Field, PositiveFloat

from sam.project.base import Label, Section


class ProductionSettings(Section):
    earlier_result: str | None = Field(default=None, min_length=1)
    """The result folder of an earlier year, relative to the project file."""

    earlier_variances: bool = True
    """Whether its standard errors are carried over with its coefficients."""

    extra_regio: dict[Label, PositiveFloat] = {}
    """The industries of extra-regio, with weights for its value added, where no source has them."""

    scaling: Literal["apart", "together"] = "apart"
    """How sources that give shares are brought to the nation."""

    possible_cells: bool = False
    """Whether pay stays below output, and extra-regio makes nothing that buyers must travel to."""
