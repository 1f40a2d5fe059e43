"""What a reader of the results should know about a solution, and settings that did nothing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from accounts.problems import amount, listing
from sam.model.scenario import Scenario
from sam.model.system.economy import Economy, Model, safe

_INDIRECT_TAXES = {"product_tax_power", "production_tax_rate", "import_duty_rate"}
_PER_HOUSEHOLD = {"household_size", "capital_per_household"}
_BALANCES = {"government_balance", "trade_balance"}


def notes_of(
    scenario: Scenario, now: Economy, measures: pd.DataFrame, freed: pd.DataFrame, moved: bool
) -> tuple[str, ...]:
    """`freed` has the lines of the variables that swaps free. `moved` is whether anyone did."""
    return (
        *_idle(scenario, measures, moved),
        *_swapped(scenario, freed),
        *_extremes(now),
        *_doubts(now.model),
    )


def _idle(scenario: Scenario, measures: pd.DataFrame, moved: bool) -> Iterator[str]:
    if scenario.shocks and np.allclose(measures["level"], measures["benchmark"], 1e-12, 1e-9):
        yield "The shocks change none of the results."
    linked = scenario.closure == "long_run" or scenario.fixed & _PER_HOUSEHOLD
    if "households" in scenario.shocked and not (linked or "population" in scenario.shocked):
        yield (
            "A shock to households alone only changes their size. For more people, add "
            'along = ["population", "non_working_age_population"].'
        )
    mobility = scenario.mobility
    if (mobility.rounds > 1 or mobility.applies) and not moved:
        yield (
            "No household moves. Mobility needs a sensitivity, and real wages or unemployment "
            "rates that change by more in one region than in another."
        )
    if scenario.taxes.gst_exempt and not scenario.taxes.gst_share:
        yield "taxes.gst_exempt has no effect without taxes.gst_share."


def _swapped(scenario: Scenario, freed: pd.DataFrame) -> Iterator[str]:
    for name, lines in freed.groupby("measure", sort=False):
        if len(lines) == 1:
            old, new = (amount(round(lines[at].item(), 4) + 0.0) for at in ("benchmark", "level"))
            yield f"{name}, which a swap frees, goes from {old} to {new}."
        else:
            yield f"{name}, which a swap frees, is among the levels."
    if (scenario.shocked | scenario.freed | scenario.fixed) & (_INDIRECT_TAXES | _BALANCES):
        yield (
            "The results government_balance and trade_balance are at the benchmark's prices and "
            "indirect tax rates. The money is in nominal_government_balance and "
            "nominal_trade_balance."
        )


def _extremes(now: Economy) -> Iterator[str]:
    own, capital = now.benchmark, now.model.capital
    cells = np.array([[f"{i} in {r}" for i in own.industries] for r in own.regions])
    chosen = ~np.isin(own.industries, now.model.parameters.fixed_investment_shares)
    invests = own.investment.value > 0
    found = {
        "Investment keeps its share of the total where the net return is not positive": (
            chosen & invests & ~capital.responsive
        ),
        "Gross investment turns negative": invests & (now["investment"].value < 0),
    }
    named = {text: cells[at].tolist() for text, at in found.items()}
    overworked = np.array(own.regions)[now["unemployment_rate"].value < -1e-9].tolist()
    named["Employment exceeds the labour force, so unemployment is negative"] = overworked
    yield from (f"{text}: {listing(labels)}." for text, labels in named.items() if labels)


def _doubts(model: Model) -> Iterator[str]:
    """Parameters that can be used, but may not be what was meant."""
    own, capital = model.benchmark, model.capital
    earned = round(100 * float(own.capital.sum() / safe(capital.stock.sum())), 2)
    if own.capital.any() and not 1 < earned < 100:
        yield f"Capital earns {amount(earned)}% a year. Is capital_stock in the SAM's unit?"
    if 0 < capital.depreciation.max() < 1:
        yield "No capital loses as much as 1% a year. Is depreciation_rate in per cent?"
    if not np.allclose(model.labour_tax, own.incomes.labour_tax):
        yield (
            "taxes.labour_income_tax changes the benchmark, so the new SAM differs from the "
            "result by more than the shocks. To see a tax's effects, shock labour_income_tax_rate."
        )
