"""Seeded supply and use tables that balance exactly, with about the sparsity of real ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LABOUR_TYPES = 70
DECIMALS = 4
"""Money is in millions, to this many places."""


@dataclass(frozen=True)
class Nation:
    supply: pd.DataFrame
    use: pd.DataFrame
    value_added: pd.DataFrame
    kinds: pd.Series
    """By commodity: `goods`, `services`, `local`, `trade` (the margin's supplier) or `housing`."""

    def commodities(self, *kinds: str) -> list[str]:
        return list(self.kinds.index[self.kinds.isin(kinds)])

    @property
    def pay(self) -> pd.DataFrame:
        """By type of labour and industry."""
        return self.value_added.iloc[:LABOUR_TYPES]


def codes(letter: str, count: int) -> list[str]:
    return [f"{letter}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def invent_nation(
    rng: np.random.Generator, industries: int, commodities: int, output: float
) -> Nation:
    kinds = _kinds(commodities)
    goods, trade, housing = (kinds == kind for kind in ("goods", "trade", "housing"))
    make = _rounded(output * _make_shares(rng, industries, kinds))
    made = make.sum(axis=1)

    def rates(on_goods: float, on_others: float) -> np.ndarray:
        return np.where(goods, on_goods, on_others) * rng.uniform(0.2, 1, commodities) * ~housing

    imports = _rounded(made * rates(0.7, 0.12))
    margins = (made + imports) * rates(0.3, 0)
    margins = _rounded(margins * min(1, 0.6 * made[trade].sum() / margins.sum()))
    margins -= margins.sum() * trade
    vat = _rounded((made + imports + margins) * rates(0.1, 0.08))
    duties = _rounded(made * rates(0.15, 0) * (rng.random(commodities) < 0.2))
    sold = made + imports + margins + vat + duties

    inputs = _inputs(rng, make.sum(axis=0), sold * ~housing)
    left = sold - inputs.sum(axis=1)
    local = kinds == "local"
    weights = {
        "government": np.where(local, 3, 0.1) * ~goods * ~housing + 0.02 * goods,
        "fixed": rates(1.2, 0.5) * ~local * _some(rng, commodities, 0.4),
        "inventories": goods * rng.uniform(-0.03, 0.05, commodities),
        "exports": rates(1.2, 0.35) * ~local,
    }
    all_weights = rng.uniform(0.5, 1.5, commodities) + sum(weights.values())
    final = {user: _rounded(left * weight / all_weights) for user, weight in weights.items()}
    final = {"households": left - sum(final.values()), **final}

    rows, columns = pd.Index(codes("C", commodities), name="commodity"), codes("I", industries)
    valuation = {"imports": imports, "trade_margin": margins, "vat": vat, "duties": duties}
    if not trade.any():
        del valuation["trade_margin"]
    return Nation(
        pd.DataFrame(make, rows, columns).assign(**valuation),
        pd.DataFrame(inputs, rows, columns).assign(**final),
        _value_added(rng, make.sum(axis=0) - inputs.sum(axis=0), columns),
        pd.Series(kinds, rows),
    )


def _rounded(money: np.ndarray) -> np.ndarray:
    return np.round(money, DECIMALS)


def _some(rng: np.random.Generator, count: int, chance: float) -> np.ndarray:
    """A random mask that holds at least the first place."""
    return (rng.random(count) < chance) | (np.arange(count) == 0)


def _kinds(count: int) -> np.ndarray:
    special = ["trade", "housing"][: count - 1]
    position = np.arange(count - len(special)) / (count - len(special))
    ordinary = np.select([position < 0.45, position < 0.85], ["goods", "services"], "local")
    return np.array([*ordinary, *special])


def _make_shares(rng: np.random.Generator, industries: int, kinds: np.ndarray) -> np.ndarray:
    """By commodity and industry. About a tenth of output is of an industry's secondary products."""
    commodities = len(kinds)
    steps = np.arange(max(commodities, industries))
    main = np.zeros((commodities, industries))
    main[steps * commodities // len(steps), steps * industries // len(steps)] = 1
    size = rng.lognormal(0, 0.8, commodities)
    size[np.isin(kinds, ["trade", "housing"])] = 0.08 * size.sum()
    main *= (size / main.sum(axis=1))[:, None]
    sidelines = rng.random(main.shape) < min(0.6, 8 / min(main.shape))
    secondary = np.outer(size * (kinds != "housing"), main.sum(axis=0)) * sidelines * (main == 0)
    secondary *= rng.lognormal(0, 0.7, main.shape)
    make = main + secondary * 0.1 * main.sum() / (secondary.sum() or 1)
    return np.asarray(make / make.sum())


def _inputs(rng: np.random.Generator, output: np.ndarray, sold: np.ndarray) -> np.ndarray:
    """Some commodities are bought by every industry, and others by few: half the cells in all."""
    shape = len(sold), len(output)
    reach = np.where(_some(rng, len(sold), 0.15), 1, rng.uniform(0.1, 0.7, len(sold)))
    mix = sold[:, None] * rng.lognormal(0, 1, shape) * (rng.random(shape) < reach[:, None])
    inputs = mix / mix.sum(axis=0) * output * rng.uniform(0.35, 0.6, len(output))
    room = 0.7 * sold / np.maximum(inputs.sum(axis=1), 1e-12)
    return _rounded(inputs * np.minimum(1, room)[:, None])


def _value_added(rng: np.random.Generator, total: np.ndarray, columns: list[str]) -> pd.DataFrame:
    """An industry employs about half of the types of labour, and every type works somewhere."""
    shape = LABOUR_TYPES, len(total)
    employed = rng.random(shape) < 0.5
    steps = np.arange(max(shape))
    employed[steps % shape[0], steps % shape[1]] = True
    mix = employed * rng.lognormal(0, 0.7, shape) * rng.lognormal(0, 0.5, (LABOUR_TYPES, 1))
    pay = _rounded(mix / mix.sum(axis=0) * total * rng.uniform(0.45, 0.75, len(total)))
    taxes = _rounded(total * rng.uniform(-0.01, 0.03, len(total)))
    rows = pd.Index([*codes("L", LABOUR_TYPES), "production_taxes", "surplus"], name="component")
    return pd.DataFrame(np.vstack([pay, taxes, total - pay.sum(axis=0) - taxes]), rows, columns)
