"""The short cut for scaling must end where plain scaling does."""

import numpy as np
import pytest

from sam.solver import extrapolation, scaling
from sam.solver.constraints import Margin


def road(count, seed=0):
    """Flows between neighbours along a road, and the same flows times a factor for each end."""
    rng = np.random.default_rng(seed)
    origin = np.repeat(np.arange(count), 3)
    destination = np.clip(origin + np.tile([-1, 0, 1], count), 0, count - 1)
    prior = rng.uniform(1, 2, len(origin))
    drift = np.exp(np.linspace(-0.2, 0.2, count))
    return origin, destination, prior, prior * drift[destination] * rng.uniform(1, 2, count)[origin]


@pytest.fixture
def sweeps(monkeypatch):
    made, sweep = [], scaling.Scaling.sweep
    monkeypatch.setattr(scaling.Scaling, "sweep", lambda *own: made.append(1) or sweep(*own))
    return made


@pytest.mark.parametrize("as_shares", [False, True])
def test_it_finds_planted_factors_in_a_fraction_of_the_sweeps(sweeps, as_shares):
    origin, destination, prior, planted = road(20)
    arriving = np.bincount(destination, planted)
    aim = Margin(destination, 7 * arriving, np.zeros(20, int))
    margins = [aim if as_shares else Margin(destination, arriving)]
    margins.append(Margin(origin, np.bincount(origin, planted)))
    np.testing.assert_allclose(extrapolation.fit(prior, margins), planted, rtol=1e-9)
    short = len(sweeps)
    scaling.fit(prior, margins)
    assert short < (len(sweeps) - short) / 5


@pytest.mark.parametrize("deviation", [0.0, 0.05])
def test_totals_in_conflict_are_settled_as_by_plain_scaling(deviation):
    origin, destination, prior, planted = road(6)
    arriving = np.bincount(destination, planted)[::-1] * [8, 1, 1, 1, 1, 1]
    arriving *= planted.sum() / arriving.sum()
    margins = [
        Margin(destination, arriving, deviation=deviation * arriving),
        Margin(origin, np.bincount(origin, planted)),
    ]
    found = extrapolation.fit(prior, margins)
    assert not margins[0].is_met(found, 1e-3)
    np.testing.assert_array_equal(found, scaling.fit(prior, margins))


def test_shares_of_some_regions_take_the_path_of_plain_scaling():
    origin, destination, prior, planted = road(12)
    covered = np.where(destination < 10, destination, -1)
    margins = [
        Margin(covered, np.bincount(destination, planted)[:10], np.zeros(10, int)),
        Margin(origin, np.bincount(origin, planted)),
    ]
    np.testing.assert_array_equal(extrapolation.fit(prior, margins), scaling.fit(prior, margins))
