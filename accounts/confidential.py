"""The marks on a result's confidential figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Secret:
    """A figure that may not be published."""
