"""The model against the results that Robson (2012) prints in appendices O to R."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import sam

KEYS = ["measure", "region", "industry"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return sam.init(tmp_path_factory.mktemp("thesis") / "project", example="robson-2006")


@pytest.fixture(scope="module")
def result(project):
    return sam.build(project)


@pytest.fixture(scope="module")
def compared(project, result, shared):
    expected = shared / "nz-2006" / "expected"
    printed = pd.concat(pd.read_csv(expected / f"appendix_{letter}.csv") for letter in "opqr")

    @cache
    def run(name):
        found = sam.simulate(result, project / "scenarios" / f"{name}.toml").levels
        lines = printed[printed["simulation"] == name]
        both = lines.merge(found.rename(columns={"value": "model"}), how="left", on=KEYS)
        return both.assign(gap=(both["model"] - both["value"]).abs())

    return run


@pytest.mark.parametrize(("name", "points"), [("SIM101", 0.15), ("SIM102", 0.3), ("SIM103", 0.3)])
def test_output_prices_and_wages_match_appendix_o(compared, name, points):
    lines = compared(name).query("table in ['O.2', 'O.3', 'O.5', 'O.21']")
    assert len(lines) == 43
    assert (lines["gap"] <= points).all()


@pytest.mark.parametrize("name", ["SIM101", "SIM201", "SIM401", "SIM602", "SIM801"])
def test_nine_in_ten_printed_values_match(compared, name):
    lines = compared(name)
    assert lines["model"].notna().all()
    assert (lines["gap"] <= 0.3).mean() >= 0.9
    welfare = lines[lines["unit"] == "NZ$m"]
    np.testing.assert_allclose(welfare["model"], welfare["value"], rtol=0.01, atol=2)


def test_the_benchmark_has_the_printed_base_year(compared):
    """Capital stocks are sums of figures that are printed as whole numbers."""
    lines = compared("SIM101").query("base_year_unit == 'NZ$m'")
    assert len(lines) > 200
    np.testing.assert_allclose(lines["benchmark"], lines["base_year"], atol=3)


@pytest.mark.parametrize("margins", ["none", "destination_and_source"])
def test_no_shock_returns_the_benchmark_and_the_numeraire_moves_only_prices(
    project, result, margins
):
    path = project / "scenarios" / f"{margins}.toml"
    start = f'format_version = 1\nextends = "common/parameters.toml"\nmargins = "{margins}"\n'
    path.write_text(start)
    assert sam.simulate(result, path).results["value"].abs().max() < 1e-6  # per cent
    path.write_text(start + '[[shocks]]\nvariable = "exchange_rate"\npercent = 100')
    found = sam.simulate(result, path).levels.query("industry == 'All'")
    prices = found["measure"].str.contains("price|deflator|capital_rent|nominal")
    np.testing.assert_allclose(found["level"], found["benchmark"] * (1 + prices), 1e-8, atol=1e-6)
