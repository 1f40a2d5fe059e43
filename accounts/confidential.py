"""The marks on a result's confidential figures."""

from dataclasses import dataclass

NOTICE = "CONFIDENTIAL: these figures are made from confidential data. Do not publish them."
"""What every output of a result with marks says, apart from a public export."""

NOTICE_FILE = "CONFIDENTIAL.txt"
"""It holds the notice in a folder."""


@dataclass(frozen=True)
class Secret:
    """A figure of a source that may not be published. It says where that lies, never its value."""

    role: str
    """The kind of source."""

    file: str
    where: str
    """The file and its cell, for messages."""

    labels: dict[str, tuple[str, ...]]
    """For each axis of the source, the project's labels that the figure takes in."""
