"""What a source says about the figures that it lacks."""

from sam.project.base import Section


class PartialData(Section):
    """The settings of a source that concern incomplete data."""
