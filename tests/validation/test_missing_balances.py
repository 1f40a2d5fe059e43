"""A balance that a SAM cannot tell is never shown as a figure, in a comparison or on a page."""

import json

import numpy as np
import pytest

import sam
import sam.charts


@pytest.fixture
def bare(three_regions, tmp_path):
    """The example's cells, with nothing to say which factor is labour."""
    three_regions.sam.to_frame().to_csv(tmp_path / "bare.csv", index=False)
    return tmp_path / "bare.csv"


def test_a_comparison_revises_no_missing_figure(three_regions, bare, command):
    printed = json.loads(command("compare", three_regions.path, bare, "--json")[1])
    assert {(line["new"], line["change"]) for line in printed["bridge"]} == {(None, None)}
    assert "net_commuting" in {line["figure"] for line in printed["bridge"]}
    output = command("compare", three_regions.path, bare)[1]
    assert ("which factor is labour" in " ".join(output.split()), "135.9" in output) == (
        True,
        False,
    )


def test_disposable_income_is_missing_with_its_parts(three_regions):
    bridge = sam.compare(three_regions, sam.aggregate(three_regions, fold="regional")).bridge
    assert bridge.xs("disposable_income", level="figure")["new"].isna().all()
    assert bridge.loc[("CITY", "saving"), "change"] == 0


@pytest.mark.parametrize("folded", [False, True])
def test_pages_and_charts_leave_missing_figures_out(folded, three_regions, bare, tmp_path):
    source = sam.aggregate(three_regions, fold="regional") if folded else bare
    sam.audit(source, report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "This SAM cannot tell" in page
    assert "Gap in income" not in page
    steps = [row["step"] for row in sam.charts.bridge(source, "CITY").datasets["steps"]]
    assert steps[1:] == (
        ["Saving"] if folded else ["Primary income", "Disposable income", "Saving"]
    )
    with pytest.raises(sam.InputError, match="cannot tell commuting"):
        sam.charts.net_flows(source, "commuting")


def test_the_cells_of_a_simulation_say_which_factor_is_labour(three_regions, tmp_path):
    (scenario := tmp_path / "scenario.toml").write_text("format_version = 1\n")
    sam.simulate(three_regions, scenario, out=tmp_path / "run")
    alone, whole = (sam.audit(tmp_path / name).balances for name in ("run/sam.csv", "run"))
    np.testing.assert_allclose(alone, whole, equal_nan=False)
    assert alone.loc["CITY", "net_commuting"] == pytest.approx(-135.9, abs=0.05)
