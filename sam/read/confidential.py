"""Finds the confidential figures of the sources."""

from collections.abc import Mapping

from geography.regions import Regions
from sam.read.context import Context
from sam.read.labels import Vocabulary
from sam.read.records import Records


class Mark:
    """A confidential figure of a source."""


def read_marks(
    context: Context,
    parts: Mapping[str, list[Records]],
    regions: Regions,
    items: Mapping[str, Vocabulary],
) -> list[Mark]:
    return []
