"""What `fetch` gets for a project."""

from sam.project.base import Section


class Download(Section):
    """One file to fetch."""
