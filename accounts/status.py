"""How far a value can be trusted."""

from enum import IntEnum


class Status(IntEnum):
    """From firmest to weakest. A value worked out from others takes the weakest of theirs."""

    OBSERVED = 0
    ADJUSTED = 1
    MODELLED = 2
    SUPPRESSED = 3


STATUS_NAMES = tuple(status.name.lower() for status in Status)
