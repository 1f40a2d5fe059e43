"""Reads the names of commodities and industries."""

from collections.abc import Mapping

from sam.read.context import Context
from sam.read.labels import Vocabulary


def read_names(context: Context, items: Mapping[str, Vocabulary]) -> dict[str, dict[str, str]]:
    return {}
