"""One project for many years: building them, filling gaps, the review, and volumes."""

import shutil

import pandas as pd
import pytest
from projects import EditableProject, assert_same_tables, notes, statuses
from years import RENT, SIZE, with_years

import sam
from sam.engine import memory
from sam.read.cache import sheets

REGIONS = ["CITY", "SUBURB", "COAST"]


@pytest.fixture(autouse=True)
def one_process(request, monkeypatch):
    if "shared" not in request.fixturenames:
        monkeypatch.setattr(memory, "processes", lambda *_: 1)


@pytest.fixture
def yearly(project):
    return with_years(project)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    project = with_years(EditableProject(sam.init(folder / "project")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "processes", lambda *_: 1)
        return sam.build(project.save(), years="2020-2022", out=folder / "out")


def refusal(project, years, out):
    with pytest.raises(sam.InputError) as caught:
        sam.build(project.save(), years=years, out=out)
    assert not out.exists()
    return str(caught.value)


def test_a_year_of_a_series_is_that_year_built_alone(series, yearly):
    yearly.settings["year"] = 2022
    alone, among = yearly.build(), sam.load(series.path / "2022")
    assert_same_tables(among, alone, tolerance=0)
    assert among.description.inputs == alone.description.inputs


def test_the_series_file_has_every_figure_and_no_total(series):
    table = pd.read_csv(series.path / "series.csv")
    result = sam.load(series.path / "2020")
    assert list(table) == ["year", "region", "figure", "value"]
    assert set(table["region"]) == {*result.balances.index, *result.households.index}
    assert set(table["figure"]) == {*result.balances, *result.households}
    added = table[table["figure"] == "value_added"].groupby("year")["value"].sum()
    assert added.to_dict() == pytest.approx({y: 1150 * SIZE[y] + RENT[y] for y in SIZE})


@pytest.mark.slow
def test_a_file_that_serves_every_year_is_parsed_once(yearly, tmp_path, monkeypatch):
    opened, parse = [], sheets.open_document
    monkeypatch.setattr(sheets, "open_document", lambda *own: opened.append(own[1]) or parse(*own))
    sam.build(yearly.save(), years=[2020, 2021], out=tmp_path / "out", cache=False)
    assert opened.count("commuting.csv") == 1


def test_a_lacking_year_is_named_before_any_is_built(yearly, tmp_path):
    (yearly.folder / "tourism-2022.csv").unlink()
    text = refusal(yearly, "2020-2022", tmp_path / "out")
    assert "sources.tourism" in text
    assert "has no 2022. It has 2020-2021" in text


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"years": "2020-2021"}, "has no 2022"),
        ({"fill": "nearest"}, "does not say its years"),
        ({"years": "2020-2021", "fill": "neerest"}, 'mean "nearest"'),
        ({"years": "2021-2020"}, "no run of years"),
    ],
)
def test_a_source_whose_years_are_unclear_is_refused(yearly, tmp_path, settings, fault):
    yearly.sources["tourism"] |= settings
    assert fault in refusal(yearly, "2020-2022", tmp_path / "out")


def test_a_project_of_one_year_makes_no_series(project, tmp_path):
    assert "the same whatever the year" in refusal(project, "2020-2021", tmp_path / "out")


@pytest.mark.slow
def test_one_failed_year_leaves_the_others_whole(yearly, tmp_path, command):
    yearly.write("use-2021.csv", "commodity,IND", "GOODS,lots")
    status, *said = command("build", yearly.save(), "--years", "2020-2022", "--out", tmp_path / "o")
    assert status == 1
    assert "use-2021.csv" in "".join(said)
    table = pd.read_csv(tmp_path / "o" / "status.csv")
    assert table["status"].tolist() == ["built", "failed", "built"]
    assert sam.load(tmp_path / "o" / "2022").audit.passed
    assert set(pd.read_csv(tmp_path / "o" / "series.csv")["year"]) == {2020, 2022}


@pytest.mark.slow
def test_a_failed_year_leaves_nothing_that_passes_for_new(yearly, series, tmp_path):
    out = shutil.copytree(series.path, tmp_path / "out")
    (out / "2021-outdated").mkdir()
    yearly.write("use-2021.csv", "commodity,IND", "GOODS,lots")
    growth = {"name": "Growth", "reason": "Custom", "per": "last_year", "at_most": 1.15}
    growth["cells"] = {"receiver": "activity:{region}"}
    again = sam.build(yearly.save(), years="2020-2022", out=out, rules=[growth])
    assert not (out / "2021").exists()
    assert "2021-outdated-2" in again.failures[2021]
    assert_same_tables(sam.load(out / "2021-outdated-2"), sam.load(series.path / "2021"))
    # Against the outdated year, the growth of 20% would have failed 2022.
    assert list(again.failures) == [2021]
    assert "(Growth) were skipped in 2020, 2022" in str(again.warnings)
    assert "were skipped in 2020, 2022" in (out / "series.html").read_text("utf-8")
    assert "also holds" not in str(again.warnings)
    assert "also holds 2020 from" in str(sam.build(yearly.folder, years=2022, out=out).warnings)


@pytest.mark.slow
def test_a_run_that_is_cut_short_leaves_no_summary_of_the_one_before(yearly, series, tmp_path):
    def interrupt(text):
        if text == "Built: 2020":
            raise KeyboardInterrupt

    out = shutil.copytree(series.path, tmp_path / "out")
    with pytest.raises(KeyboardInterrupt):
        sam.build(yearly.save(), years="2020-2022", out=out, progress=interrupt)
    assert sorted(own.name for own in out.glob("[!.]*")) == ["2020", "2021", "2022"]


def test_a_series_replaces_no_result_that_it_starts_from(yearly, tmp_path):
    yearly.settings["production"] = {"earlier_result": (tmp_path / "out" / "2020").as_posix()}
    assert "the project starts from" in refusal(yearly, "2020-2021", tmp_path / "out")


def test_a_last_year_that_no_rule_uses_is_refused(yearly, series, tmp_path):
    with pytest.raises(sam.InputError, match="no rule has"):
        sam.build(yearly.save(), years=2021, out=tmp_path / "o", last_year=series.path / "2020")


@pytest.mark.parametrize(
    ("fill", "city", "words"),
    [("nearest", 0.5, "that of 2020 stands in"), ("interpolated", 0.3, "between 2020 and 2022")],
)
def test_a_filled_year_is_marked(yearly, fill, city, words):
    for year, figures in {2020: (50, 30, 20), 2022: (10, 50, 40)}.items():
        lines = (f"{region},{value}" for region, value in zip(REGIONS, figures, strict=True))
        yearly.write(f"i-{year}.csv", "region,investment", *lines)
    yearly.sources["investment"] |= {
        "file": "i-{year}.csv",
        "match": "shares",
        "years": [2020, 2022],
        "fill": fill,
    }
    yearly.settings["year"] = 2021
    result = yearly.build()
    investment = result.balances["investment"]
    assert investment["CITY"] / investment.sum() == pytest.approx(city)
    assert statuses(result, "investment") == {"modelled"}
    assert any(words in note.text for note in notes(result, "assumption"))


def test_a_year_left_to_the_model_is_the_project_without_that_source(yearly):
    yearly.sources["shopping"] |= {"years": "2020", "fill": "model"}
    yearly.settings["year"] = 2021
    filled = yearly.build()
    yearly.drop("shopping")
    assert_same_tables(filled, yearly.build())


def test_a_smooth_series_has_no_regional_finding(series):
    assert not [own for own in series.findings if own.region]


@pytest.mark.slow
def test_the_review_says_which_change_of_source_explains_a_break(yearly, tmp_path):
    yearly.write("i.csv", "region,investment", "CITY,200", "SUBURB,50", "COAST,36")
    yearly.sources["investment"] |= {"file": "i.csv", "years": "2021", "fill": "model"}
    found = sam.build(yearly.save(), years="2021-2022", out=tmp_path / "out").findings
    city = next(own for own in found if (own.figure, own.region) == ("investment", "CITY"))
    assert (city.year, city.code) == (2022, "break")
    assert "falls" in city.text
    assert "investment is not given, after being read from i.csv" in city.cause


OTHER_PRICES, HOUSING_PRICES = {2020: 80, 2021: 84, 2022: 92.4}, {2020: 90, 2021: 99, 2022: 99}


def deflators(other, housing):
    lines = [
        (year, name, housing[year] if name == "HOUSING" else other[year])
        for year in other
        for name in ("GOODS", "SERVICES", "TRADE", "HOUSING")
    ]
    return pd.DataFrame(lines, columns=["year", "commodity", "output"])


def test_volumes_are_those_of_a_case_worked_out_apart(series):
    """Prices rise by 5% and then 10%, and rents by 10% and then not at all.

    The coast has 310 of value added outside housing, and 22.5% of housing, whose inputs are 50.
    """
    current = [355, 341 + 0.225 * 245, 409.2 + 0.225 * 274]
    at_last_years = [
        341 / 1.05 + 0.225 * (300 / 1.1 - 55 / 1.05),
        409.2 / 1.1 + 0.225 * (340 - 66 / 1.1),
    ]
    chain = [355, at_last_years[0], at_last_years[0] * at_last_years[1] / current[1]]
    found = sam.deflate(series.path, deflators(OTHER_PRICES, HOUSING_PRICES)).regions
    coast = found.xs(("COAST", "value_added"), level=("region", "figure"))
    assert coast["current"].tolist() == pytest.approx(current)
    assert coast["previous_year_prices"].tolist()[1:] == pytest.approx(at_last_years)
    assert coast["chain_linked"].tolist() == pytest.approx(chain)

    # The nation has 1,150 of value added less housing's inputs, and 150 of taxes on products.
    gdp = found.xs("gdp_market_place", level="figure")
    growth = (1300 * 1.1 / 1.05 + 300 / 1.1) / 1550 - 1
    assert gdp.at[(2021, "(nation)"), "growth"] == pytest.approx(growth)
    assert gdp.loc[2021].drop("(nation)")["contribution"].sum() == pytest.approx(growth)


def test_volumes_do_not_depend_on_how_the_prices_are_given(series):
    on_a_base = sam.deflate(series.path, deflators(OTHER_PRICES, HOUSING_PRICES), reference=2022)
    links = deflators({2021: 105, 2022: 110}, {2021: 110, 2022: 100})
    linked = sam.deflate(series.path, links, previous_year=True, reference=2022)
    pd.testing.assert_frame_equal(linked.regions, on_a_base.regions)
    last = linked.regions.loc[2022]
    assert last["chain_linked"].tolist() == pytest.approx(last["current"].tolist())
    parts = linked.industries.loc[(2022, "CITY"), "contribution"]
    assert parts.sum() == pytest.approx(last.at[("CITY", "value_added"), "growth"])


def test_deflators_that_lack_a_year_are_refused(series):
    with pytest.raises(sam.InputError, match="2022"):
        sam.deflate(series.path, deflators({2020: 1, 2021: 1}, {2020: 1, 2021: 1}))


def test_the_uk_builds_three_years_with_no_edit(shared, example, tmp_path):
    project = sam.init(tmp_path / "project", example="uk-2019")
    found = sam.build(project, data=shared / "uk-2019", years="2018-2020", out=tmp_path / "out")
    added = found.table.query("figure == 'value_added'").groupby("year")["value"].sum()
    assert added.round().tolist() == [1_920_289, 1_995_708, 1_897_957]
    assert_same_tables(sam.load(tmp_path / "out" / "2019"), example("uk-2019"))
    national = {(own.year, own.figure): own for own in found.findings if not own.region}
    assert "falls" in national[2020, "inbound"].text
    assert "assumed share" in national[2020, "domestic"].text
