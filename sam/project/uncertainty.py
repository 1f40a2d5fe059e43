"""The settings of draws."""

from typing import Annotated

from pydantic import Field

from sam.project.base import Section


class UncertaintySettings(Section):
    spreads: dict[str, Annotated[float, Field(ge=0, le=5)]] = {}
    """For some causes of error, a factor on the size that the product gives them."""
