"""The report's units, its figures per head, and the sums of its accounts."""

from types import SimpleNamespace

import pytest

import sam
from accounts.record import Note
from sam.report.html import page_of
from sam.report.sections.subject import Subject
from sam.result.result import Result

pytestmark = pytest.mark.slow

DOUBT = "1,000 times too large"


def doubts(result):
    return [note.kind for note in result.notes if DOUBT in note.text]


def described(result, **changes):
    return Result(result.description.model_copy(update=changes), result.tables, result.controls)


def tables(source):
    """The accounts on the city's page, by their ids."""
    subject = Subject(source.audit, source) if isinstance(source, Result) else Subject(source)
    at = subject.pages.index("CITY")
    return {
        own["id"]: SimpleNamespace(
            header=own["header"],
            rows=[[n, *cells] for n, cells in zip(own["labels"], own["cells"][at], strict=False)],
        )
        for own in page_of(subject).data["regions"]["statements"]
    }


def test_a_population_in_thousands_without_its_unit_is_warned_of(tmp_path, command):
    project = sam.init(tmp_path / "project", example="nz-2006")
    assert not doubts(sam.build(project))
    file = project / "project.toml"
    file.write_text(file.read_text("utf-8").replace('unit = "thousand persons"', ""), "utf-8")
    status, output, said = command("build", project, "--out", tmp_path / "out")
    assert (status, DOUBT in said, "Warning" in output) == (0, True, False)
    assert "demography.csv has no unit, and is taken as 4,184 persons" in said
    assert DOUBT in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("money", "persons", "unit", "warned"),
    [
        ("EUR million", 20_000, None, False),
        ("EUR billion", 20_000, None, True),
        ("EUR billion", 20_000, "persons", False),
        (None, 20, None, True),
    ],
)
def test_only_an_odd_population_without_a_unit_is_in_doubt(project, money, persons, unit, warned):
    project.write(
        "people.csv", "region,n", *(f"{r},{persons}" for r in ("CITY", "SUBURB", "COAST"))
    )
    source = {"file": "people.csv", "rows": {"region": "region"}, "value": "n"}
    project.sources["population"] = source | ({"unit": unit} if unit else {})
    project.settings |= {"unit": money} if money else {}
    assert doubts(project.build()) == ["warning"] * warned


@pytest.mark.parametrize(
    ("unit", "heading", "shown"),
    [
        ("EUR million", "Per head, EUR", "21,500"),
        (None, "Per head, money units of the source", "0.02150"),
    ],
)
def test_figures_per_head_have_their_unit_and_digits(three_regions, unit, heading, shown):
    """The city's households consume 290 of the source's units."""
    result = described(three_regions, unit=unit, population={"CITY": 290 / 0.0215})
    table = tables(result)["households"]
    assert table.header[2] == heading
    assert {row[0]: row[2] for row in table.rows}["Less: Consumption (P.3)"] == shown


@pytest.mark.parametrize(
    ("unit", "factor", "expected"),
    [
        ("GBP million", 1e3, "GBP billion"),
        ("Thousands of euros", 1e3, "euros million"),
        ("SEK", 1e6, "SEK million"),
        ("GBP million", 1e-6, "GBP"),
        ("million", 1e-6, "single units"),
        ("IDR billion", 1e6, "millions of IDR billion"),
        (None, 1e3, "thousands of money units of the source"),
    ],
)
def test_a_scaled_unit_is_named(three_regions, unit, factor, expected):
    subject = Subject(three_regions.audit, described(three_regions, unit=unit))
    assert subject.unit_times(factor) == expected


def test_an_adjustment_of_unknown_size_is_not_shown_as_zero(three_regions):
    result = described(three_regions, notes=(Note("adjustment", "trade", "Capped."),))
    sections = {section.id: section for section in page_of(Subject(result.audit, result)).sections}
    table = sections["status"].blocks[-1]
    assert table.rows == [["Capped.", "Trade", ""]]


def test_a_region_without_a_population_keeps_the_column(three_regions):
    table = tables(described(three_regions, population={"COAST": 10}))["households"]
    assert (len(table.header), {row[2] for row in table.rows}) == (3, {""})


def test_the_income_account_shows_its_gap(three_regions):
    assert "Gap in saving" not in dict(tables(three_regions)["income"].rows)
    cells = three_regions.sam.to_frame()
    saved = "row_kind == 'capital' and column_kind == 'household' and column_region == 'CITY'"
    cells.loc[cells.query(saved).index[0], "value"] += 7
    assert float(dict(tables(sam.audit(cells))["income"].rows)["Gap in saving"]) == 7


def test_gdp_by_expenditure_is_added_up_and_shows_a_wrong_cell(three_regions):
    def gap(source):
        rows = dict(tables(source)["production"].rows)
        return float(rows["GDP by expenditure"]) - float(rows["GDP (taxes where sold)"])

    assert gap(three_regions) == 0
    cells = three_regions.sam.to_frame()
    bought = "row_kind == 'market' and row_region == 'CITY' and column_kind == 'capital'"
    cells.loc[cells.query(bought).index[0], "value"] += 7
    assert gap(sam.audit(cells)) == pytest.approx(7)
