"""A seeded economy of any size, written as ordinary source files."""

import json
import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sam.examples.synthetic.nation import DECIMALS, Nation, invent_nation
from sam.examples.synthetic.regions import PERSONS, Regions

_OUTPUT_PER_PERSON = 0.08
_GRAVITY = {
    "services": {"distance_exponent": 1.0, "home_bias": 1.25, "specialisation": 7.0},
    "local": {"distance_exponent": 2.0, "home_bias": 2.2, "specialisation": 0.0},
}


def invent(
    regions: int, industries: int, commodities: int, seed: int
) -> tuple[dict[str, bytes], dict[str, str]]:
    """The source files by name, and the text for the blanks of the project file."""
    rng = np.random.default_rng(seed)
    nation = invent_nation(rng, industries, commodities, regions * PERSONS * _OUTPUT_PER_PERSON)
    tables = {
        "supply.csv": nation.supply,
        "use.csv": nation.use,
        "value_added.csv": nation.value_added,
        **Regions(rng, regions, nation).sources(),
    }
    blanks = {
        "labour": _array(nation.pay.index),
        "margins": _array({"trade_margin"}.intersection(nation.supply.columns)),
        "housing": _array(nation.commodities("housing")),
        "trade_groups": _group(nation, "services", "trade") + _group(nation, "local"),
    }
    return {name: _csv(table) for name, table in tables.items()}, blanks


def _csv(table: pd.DataFrame) -> bytes:
    def plain(number: float) -> str:
        return f"{round(number, DECIMALS) + 0.0:.{DECIMALS}f}".rstrip("0").rstrip(".")

    return table.to_csv(float_format=plain, lineterminator="\n").encode()


def _array(labels: Iterable[str]) -> str:
    """In TOML, over several lines if it is long."""
    lines = textwrap.wrap(", ".join(map(json.dumps, labels)), 92)
    return "[\n    " + "\n    ".join(lines) + ",\n]" if len(lines) > 1 else f"[{''.join(lines)}]"


def _group(nation: Nation, trade_class: str, *other_kinds: str) -> str:
    members = nation.commodities(trade_class, *other_kinds)
    settings = {
        "class": f'"{trade_class}"',
        **_GRAVITY[trade_class],
        "commodities": _array(members),
    }
    lines = (f"{name} = {value}\n" for name, value in settings.items())
    return "".join(["\n[[trade.groups]]\n", *lines]) if members else ""
