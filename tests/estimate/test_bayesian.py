"""The Bayesian estimate, against posteriors that are worked out apart from it."""

import numpy as np
import pandas as pd
import pytest
from samples import coverage
from scipy import stats
from third_party import TRADE, economy

import sam
from sam.estimate.posterior import Belief, draw, margins


def observed(*lines):
    return pd.DataFrame(
        lines, columns=["commodity", "origin", "destination", "value", "reliability"]
    )


@pytest.fixture(scope="module")
def two_regions(tmp_path_factory):
    """Its trade is [[160, 40], [40, 160]]."""
    return economy(tmp_path_factory.mktemp("two")).build()


def test_one_buyer_has_the_dirichlet_distribution():
    flows = np.array([60.0, 30, 10])
    belief, sums = Belief.about(flows, flows / 100, 20), margins(np.zeros(3))
    drawn = draw(belief, sums, np.array([100.0]), 4000, np.random.default_rng(0)).flows
    for own, shape in zip(drawn / 100, (12, 6, 2), strict=True):
        assert stats.kstest(own, stats.beta(shape, 20 - shape).cdf).pvalue > 0.01


@pytest.mark.parametrize("count", [0, 100])
def test_two_regions_have_the_posterior_found_by_quadrature(two_regions, count):
    # The totals leave one unknown, the flow t each way. Each column is Dirichlet(40, 10), and an
    # observation of 60 within 10% is a count of 100 with a mean of t / 0.6.
    # The draws only approximate the posterior: without the count, their mean is 0.005 too high.
    t = np.linspace(0.01, 199.99, 20000)
    density = stats.beta(10, 40).pdf(t / 200) ** 2
    density *= stats.poisson(t / 0.6).pmf(count) if count else 1
    density /= density.sum()
    expected = [density @ t, *np.interp([0.05, 0.95], density.cumsum(), t)]
    given = observed(("X", "N", "S", 60, 0.1)) if count else None
    found = sam.coefficients(two_regions, "trade", observations=given, draws=4000)
    line = found.loc["X", "N", "S"]
    assert line["prior"] == pytest.approx(0.2)
    assert list(line[["mean", "lower", "upper"]]) == pytest.approx(
        np.divide(expected, 200), abs=0.01
    )


@pytest.mark.parametrize("shape", [(6, 6), (3, 4, 4)])
def test_intervals_cover_at_their_stated_rate(shape):
    rates = coverage(shape, concentration=50, observed=0.3, trials=40, levels=(0.5, 0.9), draws=99)
    assert rates == pytest.approx([0.5, 0.9], abs=0.04)


@pytest.mark.parametrize(
    ("kind", "table", "totals"),
    [
        ("trade", "trade", ["commodity origin", "commodity destination"]),
        (
            "technical",
            "intermediate_use",
            ["region industry", "region commodity", "industry commodity"],
        ),
    ],
)
def test_the_estimate_keeps_the_accounts_and_repeats(three_regions, kind, table, totals):
    found = sam.coefficients(three_regions, kind, draws=50)
    assert found.attrs["residual"] < 1e-8
    assert (found["upper"] - found["lower"]).max() > 0.03
    for dims in map(str.split, totals):
        expected = three_regions.tables[table].by(*dims)
        for labels, value in found.groupby(dims)["flow"].sum().items():
            assert value == pytest.approx(expected.at(**dict(zip(dims, labels, strict=True))))
    assert found.equals(sam.coefficients(three_regions.path, kind, draws=50))
    assert not found.equals(sam.coefficients(three_regions, kind, draws=50, seed=1))


def test_a_technical_coefficient_is_a_share_of_output(two_regions):
    found = sam.coefficients(two_regions, "technical", draws=20)
    assert found[["prior", "lower", "upper"]].to_numpy() == pytest.approx(100 / 400)


def test_observed_flows_are_not_varied(tmp_path):
    project = economy(tmp_path, "NSE")
    project.source("trade", TRADE, "N,S,X,5", missing="model")
    result = project.build()
    found = sam.coefficients(result, "trade", draws=50)
    assert list(found.loc["X", "N", "S"][["flow", "deviation"]]) == [pytest.approx(5), 0]
    assert found.loc["X", "S", "N"]["deviation"] > 0.01
    with pytest.raises(sam.InputError, match="so it is not estimated"):
        sam.coefficients(result, "trade", observations=observed(("X", "N", "S", 6, 0.1)))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_draws_that_miss_a_total_are_never_returned():
    # [[1, 0], [1, 1]] cannot have rows of 5 and 1 and columns of 2 and 4.
    sums, belief = margins(np.array([0, 1, 1]), np.array([0, 0, 1])), Belief(np.ones(3), np.ones(3))
    with pytest.raises(sam.NoSolutionError, match="still misses a total"):
        draw(belief, sums, np.array([5.0, 1, 2, 4]), 5, np.random.default_rng(0), max_iterations=20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 90}, "level: 90 cannot be used"),
        ({"concentration": float("nan")}, "Give a positive number"),
        ({"draws": 10**9}, "too many to hold"),
        ({"kind": "tech"}, "Use trade or technical"),
        ({"observations": observed(("X", "N", "W", 6, 0.1))}, 'destination "W"'),
        ({"observations": observed(("X", "N", "S", 0, 0.1))}, "value is not above zero"),
        ({"observations": observed(("X", "N", "S", 6, 0))}, "reliability is not above zero"),
        ({"observations": observed(("X", "N", "S", 60000, 0.1))}, "far above the 200"),
        ({"observations": observed(("X", "N", "S", 6, 0.1)).iloc[:, :4]}, "reliability"),
        ({"observations": observed(("X", "N", "S", None, 0.1))}, "Enter the figure"),
    ],
)
def test_bad_input_is_named(two_regions, options, message):
    with pytest.raises(sam.InputError, match=message):
        sam.coefficients(two_regions, **{"kind": "trade", **options})
