"""Draws and intervals."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from economies import Economy
from projects import small_project, synthetic_project

import sam
from accounts.table import Table
from sam.engine.draws import run as running
from sam.engine.draws.causes import causes_of
from sam.engine.draws.sources import drawn_inputs
from sam.engine.finish import finish
from sam.engine.pipeline import compute
from sam.estimate import destinations
from sam.noise import Noise
from sam.noise.causes import Cause
from sam.read.inputs import read
from sam.read.store import open_project
from sam.report.intervals import with_margin
from sam.result.draws import Interval, ends

slow = pytest.mark.slow
Z = 1.645


def draws_of(project, count=2):
    """Whole results, and not only their figures."""
    inputs = read(*open_project(project.save(), None))
    fitted = dict(compute(inputs).fitted)
    for number in range(1, count + 1):
        noise = Noise((0, number), causes_of(inputs, fitted), fitted)
        drawn = drawn_inputs(inputs, noise)
        yield finish(drawn, compute(drawn, lineage=False, noise=noise))


def line(result, region, figure):
    return result.intervals.set_index(["region", "figure"]).loc[region, figure]


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = sam.init(tmp_path_factory.mktemp("drawn") / "project")
    return sam.build(folder, out=folder / "result", draws=50, seed=3)


def test_a_draw_meets_every_identity_and_moves_observed_figures_within_their_rounding(project):
    given = pd.read_csv(project.folder / "regional_value_added.csv", index_col="region")
    for result in draws_of(project):
        assert result.audit.passed
        added = result.tables["factor_payments"].by("region", "industry").to_xarray().to_pandas()
        gaps = (added.loc[given.index, given.columns] - given).abs().to_numpy()
        assert 0 < gaps.max() <= 0.5


@slow
def test_a_count_has_an_error_as_a_stand_in_for_money_but_not_as_a_count(project, tmp_path):
    (result,) = draws_of(project, 1)
    assert list(result.people["in_commuters"]) == pytest.approx([320, 40, 80])
    keyed = small_project(tmp_path / "p")
    keyed.sources["regional_indicator"]["unit"] = "jobs"
    (result,) = draws_of(keyed, 1)
    assert list(result.people["jobs"]) == [1, 1]
    assert result.balances.at["N", "value_added"] != pytest.approx(150)


@slow
@pytest.mark.parametrize("seed", range(12))
def test_draws_of_random_economies_pass_the_whole_audit(tmp_path, seed):
    assert all(result.audit.passed for result in draws_of(Economy(tmp_path, seed).project))


@slow
def test_a_draw_is_balanced_as_the_build_is(tmp_path):
    for result in draws_of(synthetic_project(tmp_path / "p")):
        assert result.balancing
        assert result.audit.passed


@pytest.mark.parametrize("method", ["key", "share", "mix"])
def test_errors_keep_national_sums_and_bounds(method):
    rng, axes = np.random.default_rng(0), {"region": tuple("abcde"), "item": tuple("xyz")}
    whole = Table(rng.lognormal(0, 2, (5, 3)), axes)
    part = whole * Table(rng.choice([0, 0.01, 0.5, 0.99, 1], (5, 3)), axes)
    cause = {"c": Cause(title="", basis="assumed", region=2, cell=2)}
    for number in range(20):
        more = {"key": (), "share": (whole,), "mix": ("item",)}[method]
        moved = getattr(Noise((0, number), cause), method)("c", part, *more).values
        np.testing.assert_allclose(moved.sum(axis=0), part.values.sum(axis=0))
        assert not np.allclose(moved, part.values)
        assert ((moved >= 0) & ((moved == 0) == (part.values == 0))).all()
        assert method != "share" or (moved <= whole.values * (1 + 1e-12)).all()


@pytest.mark.parametrize("count", [19, 100])
def test_an_interval_holds_nine_new_draws_in_ten(count):
    normal = np.random.default_rng(0).standard_normal((count + 1, 20_000))
    low, high = ends(np.zeros(20_000), normal[1:])
    assert np.mean((low <= normal[0]) & (normal[0] <= high)) == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(
    ("interval", "text", "grade"),
    [
        ((12_345.6, 10_200, 14_000), "12,000 ±2,000", "C"),
        ((12_345.6, 12_200, 12_400), "12,350 ±150", "A"),
        ((-100.0, -110, -99), "-100 ±10", "B"),
        ((3.0, -40, 50), "0 ±50", "D"),
        ((12_345.67, 12_345.67, 12_345.67), "12,345.7", "A"),
        ((0, 0, 0), "0.0", ""),
    ],
)
def test_a_figure_is_rounded_and_graded_by_its_interval(interval, text, grade):
    assert (with_margin(Interval(*interval), 1), Interval(*interval).grade) == (text, grade)


@slow
def test_a_stated_reliability_gives_the_interval_of_the_textbook(tmp_path):
    """N's government consumption is known to 2%, and S has the rest."""
    project = small_project(tmp_path / "p")
    project.source("use", "commodity,user,value", "X,X,100", "X,households,200", "X,government,100")
    project.source(
        "government_consumption", "region,value", "N,40.001", missing="model", reliability=0.02
    )
    found = line(project.build(draws=200), "N", "government_consumption_residence")
    assert (found["high"] - found["low"]) / 2 == pytest.approx(Z * 0.02 * 40, rel=0.15)


@slow
def test_households_part_of_surplus_is_in_doubt_if_the_firm_gets_it_all(tmp_path):
    """Pay is 200 and surplus 100. Households' own part of the surplus can only be larger."""
    project = small_project(tmp_path)
    project.settings["income"] = {"surplus_to": "firm"}
    income = project.build(draws=5).interval("B.5g", ["N", "S"])
    assert (income.value, income.low) == pytest.approx((200, 200))
    assert 210 < income.high <= 300 + 1e-6


def test_the_table_has_every_figure_with_the_plain_value(drawn, three_regions):
    file = pd.read_csv(drawn.path / "intervals.csv", keep_default_na=False)
    assert list(file) == ["region", "figure", "value", "low", "high", "grade"]
    pd.testing.assert_frame_equal(file, sam.load(drawn.path).intervals, check_dtype=False)
    values = file.pivot(index="region", columns="figure", values="value")
    for name in ("balances", "households", "people", "tourism", "government"):
        plain = getattr(three_regions, name)
        np.testing.assert_allclose(values.loc[plain.index, plain.columns], plain, atol=1e-9)
    assert file["value"].between(file["low"], file["high"]).all()
    assert three_regions.intervals is None


@slow
def test_a_seed_gives_the_same_draws_in_any_number_of_processes(project, monkeypatch):
    first = project.build(draws=4, seed=3)
    monkeypatch.setattr(running.joblib, "cpu_count", lambda: 1)
    pd.testing.assert_frame_equal(first.intervals, project.build(draws=4, seed=3).intervals)
    assert not first.intervals.equals(project.build(draws=4, seed=4).intervals)
    assert any("With only 4 draws" in note.text for note in first.notes)


@slow
def test_a_group_gets_its_interval_from_the_draws(drawn):
    merged = sam.aggregate(drawn, regions={"CITY": "TOWN", "SUBURB": "TOWN", "COAST": "COAST"})
    town = line(merged, "TOWN", "D.1")
    parts = [line(drawn, region, "D.1") for region in ("CITY", "SUBURB")]
    assert town["value"] == pytest.approx(merged.households.at["TOWN", "D.1"])
    assert town["high"] - town["low"] < 0.6 * sum(own["high"] - own["low"] for own in parts)
    assert drawn.interval("D.1", ["CITY", "SUBURB"]) == pytest.approx(tuple(town.iloc[:3]))
    assert drawn.interval("value_added") == pytest.approx((1400,) * 3)


@slow
def test_the_advice_names_the_source_that_narrows_most_and_by_how_much(project):
    pay = project.build().households["D.1"]
    project.drop("commuting")
    project.settings["commuting"]["decay"] = 0.03
    advice = project.build(draws=50).advice("net_commuting")
    assert advice.causes["cause"][0] == "The model of commuting"
    assert advice.sources["source"][0] == "compensation_received"
    assert advice.sources["text"][0].startswith(
        "Pay by residence would narrow net commuting from ±"
    )

    size = project.build().balances["net_commuting"].abs().sum()
    project.source("compensation_received", "region,value", *(f"{r},{v}" for r, v in pay.items()))
    after = project.build(draws=50).draws.intervals("net_commuting").values()
    margin = sum(own.margin for own in after) / size
    assert margin == pytest.approx(advice.sources["margin"][0], rel=0.4)
    assert margin < advice.margins["net_commuting"] / 1.5


@slow
def test_fitted_parameters_are_drawn_and_not_fitted_again(project, monkeypatch):
    project.settings["commuting"]["fit"] = ["decay"]
    project.settings["sources"]["commuting"]["map"] = {"workplace": {"ignore": ["COAST"]}}
    project.settings["sources"]["commuting"]["missing"] = "model"
    fits, fit = [], destinations.fit
    monkeypatch.setattr("sam.estimate.destinations.fit", lambda *a: fits.append(a) or fit(*a))
    monkeypatch.setattr(running.joblib, "cpu_count", lambda: 1)
    assert project.build(draws=3).draws.signals["commuting/fit|decay"].nunique() == 3
    assert len(fits) == 1


@slow
def test_failed_draws_are_counted_and_many_stop_the_build(project, monkeypatch):
    def failing(*numbers):
        def computed(inputs, noise, **options):
            if noise.seed[1] in numbers:
                raise sam.NoSolutionError("No flows fit.")
            return compute(inputs, noise=noise, **options)

        monkeypatch.setattr(running, "compute", computed)

    monkeypatch.setattr(running.joblib, "cpu_count", lambda: 1)
    failing(2)
    result = project.build(draws=6)
    assert any(
        n.text.startswith("1 of 6 draws failed") and "No flows fit" in n.text for n in result.notes
    )
    assert len(result.advice().margins)
    failing(1, 3)
    with pytest.raises(sam.NoSolutionError, match="2 of the first 3 draws failed"):
        project.build(draws=6)


def test_bad_requests_are_refused(project, three_regions):
    with pytest.raises(sam.InputError, match="-1 is not a count"):
        sam.build(project.folder, draws=-1)
    with pytest.raises(sam.InputError, match="has no draws"):
        sam.advise(three_regions)
    with pytest.raises(sam.InputError, match="--project"):
        sam.multipliers(three_regions, draws=5)
    project.settings["uncertainty"] = {"spreads": {"shoping": 2}}
    assert 'Did you mean "shopping"' in project.problems()[0]


@slow
def test_intervals_are_shown_where_figures_are_read(drawn, command, tmp_path):
    own = drawn.interval("net_commuting", "CITY")
    found = sam.explain(drawn.path, "net_commuting", region="CITY")
    assert found.to_dict()["interval"] == own._asdict() | {"grade": own.grade}
    assert "90% interval" in str(found)
    assert "What to collect next" in (drawn.path / "report.html").read_text("utf-8")
    status, output, _ = command("advise", drawn.path, "--figure", "D.1", "--json")
    assert (status, json.loads(output)["sources"][0]["source"]) == (0, "compensation_received")
    sam.export(drawn, out=tmp_path / "sam.xlsx", format="xlsx")
    rows = openpyxl.load_workbook(tmp_path / "sam.xlsx")["Intervals"].iter_rows(values_only=True)
    (shown,) = (row[4:] for row in rows if row[0] == "CITY" and row[2] == "net_commuting")
    assert shown == tuple(round(end, own.decimals(3)) for end in own)


@slow
def test_the_report_shows_intervals_for_the_chosen_region(drawn, browse):
    page = browse(drawn.path / "report.html")
    page.select_option("select#region", label="SUBURB")
    page.get_by_text("The accounts in full").click()
    row = page.locator("#income tr", has_text="Net commuting").inner_text()
    own = drawn.interval("net_commuting", "SUBURB")
    assert f" to {round(own.high, own.decimals(0)):,.0f}" in row
    assert row.strip().endswith(own.grade)


@slow
def test_intervals_and_accounts_of_a_marked_result_are_confidential(project, tmp_path):
    project.sources["regional_value_added"]["confidential"] = {"region": "COAST", "industry": "IND"}
    result = project.build(out=tmp_path / "result", draws=3)
    for name in ("intervals", "people", "tourism", "government"):
        assert "confidential" in (result.path / f"{name}.csv").read_text("utf-8").lower()
    sam.export(result, out=tmp_path / "public.xlsx", format="xlsx", public=True)
    sheets = set(openpyxl.load_workbook(tmp_path / "public.xlsx").sheetnames)
    assert "Balances" in sheets
    assert not sheets & {"Intervals", "People", "Tourism", "Government"}


@slow
def test_multipliers_and_shocks_get_intervals_from_the_project(drawn):
    plain, found = (sam.multipliers(drawn.path, draws=n).table for n in (0, 20))
    pd.testing.assert_frame_equal(found[list(plain)], plain)
    assert (
        (found["output_low"] <= found["output"]) & (found["output"] < found["output_high"])
    ).all()
    shock = sam.impact(drawn.path, {"activity:CITY:IND": 10}, draws=20)
    widths = [own["output_high"] - own["output_low"] for own in (shock.total, shock.table.sum())]
    assert 0 < widths[0] < widths[1] / 2


@slow
def test_draws_of_a_result_refuse_a_project_that_has_changed(project):
    result = project.build(out=project.folder / "result")
    project.settings["trade"]["decay"] = 0.5
    with pytest.raises(sam.InputError, match="its trade is not as when"):
        sam.multipliers(result, draws=2, project=project.save())
    project.edit("shopping.csv", "70", "71")
    with pytest.raises(sam.InputError, match=r"shopping\.csv: it is not the file"):
        sam.multipliers(result, draws=2)


@slow
@pytest.mark.parametrize(
    "method", ["gravity", "scaled_gravity", "least_cost", "cross_hauling", "pooling"]
)
def test_trade_alone_gets_intervals_that_supply_and_demand_allow(method):
    regions = pd.DataFrame({"region": list("ABC"), "lat": [50, 51, 53], "lon": [4, 6, 5]})
    totals = regions[["region"]].assign(commodity="X", supply=[60, 30, 10], demand=[20, 30, 50])
    plain, found = (
        sam.trade(totals.assign(**{"class": "goods"}), regions, method=method, draws=n)
        for n in (0, 50)
    )
    pd.testing.assert_frame_equal(found.drop(columns=["low", "high"]), plain)
    most = np.minimum.outer([60, 30, 10], [20, 30, 50]).ravel()
    assert (
        (found["low"] >= 0) & (found["low"] < found["high"]) & (found["high"] <= most + 1e-6)
    ).all()
