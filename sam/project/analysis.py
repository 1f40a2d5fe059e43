"""The section of the project file on multipliers, shocks and input-output tables."""

from typing import Literal

from sam.project.base import Section


class AnalysisSettings(Section):
    rates: Literal["by_user", "pooled"] = "pooled"
    """Whether a buyer bears its own imports, margins and taxes, or those of its market."""
