"""The causes of error, and how large each is. spreads.toml holds the sizes."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

_SIZES = ("common", "distance", "item", "region", "own", "pair", "cell")


class Cause(BaseModel):
    """Each size is the standard deviation of a logarithm. spreads.toml says what it moves."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    title: str
    basis: Literal["measured", "assumed", "stated"]
    settled_by: dict[str, float] = {}
    """For each source that would help, the share of this error that it would leave."""

    common: float = 0.0
    distance: float = 0.0
    item: float = 0.0
    region: float = 0.0
    own: float = 0.0
    pair: float = 0.0
    cell: float = 0.0

    def times(self, factor: float) -> "Cause":
        return self.model_copy(update={size: getattr(self, size) * factor for size in _SIZES})


@cache
def spreads() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("spreads.toml").read_text("utf-8"))


def of_models() -> dict[str, Cause]:
    return {name: Cause(**sizes) for name, sizes in spreads()["models"].items()}
