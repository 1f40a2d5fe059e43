"""Which figures of a source may not be published."""

from sam.project.base import Section


class Confidentiality(Section):
    """The settings of a source that mark its confidential figures."""
