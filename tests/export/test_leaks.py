"""What a public export asks of the office, and the leaks of earlier exports that it has closed."""

from pathlib import Path

import openpyxl
import pytest
from outsider import Outsider
from projects import CASES, TESTS, small_project
from publications import lines, marked_figures, payments, told_to_withhold

import sam
from sam.export.disclosure import disclose, search
from sam.result.result import Result

pytestmark = pytest.mark.slow

COAST_INDUSTRY = {"region": "COAST", "industry": "IND"}
RECTANGLE = [("COAST", "IND"), ("COAST", "SRV"), ("SUBURB", "IND"), ("SUBURB", "SRV")]


def household_types(project):
    sizes = {"CITY": (40, 60), "SUBURB": (55, 45), "COAST": (20, 80)}
    types = (f"{r},rich,{rich}\n{r},poor,{poor}" for r, (rich, poor) in sizes.items())
    project.source("institution_types", "region,type,n", *types, fixed={"institution": "household"})
    project.sources["household_consumption"]["confidential"] = [{"region": "COAST"}]
    return "cells", ["region"], [("COAST",), ("CITY",)]


def jobs_key(project):
    jobs = "CITY,2000,6600,70", "SUBURB,1800,3600,85", "COAST,1237,3800,45"
    project.write("jobs.csv", "region,IND,SRV,DWL", *jobs)
    settings = {"file": "jobs.csv", "unit": "jobs", "confidential": [COAST_INDUSTRY]}
    project.sources["regional_indicator"] = project.sources.pop("regional_value_added") | settings
    return "xlsx", ["region", "industry"], RECTANGLE


def commuters(project):
    project.sources["commuting"]["confidential"] = [{"home": "COAST", "workplace": "CITY"}]
    routes = [(home, work) for home in ("COAST", "SUBURB") for work in ("CITY", "COAST")]
    return "cells", ["home", "workplace"], routes


def met_as_shares(project):
    figures = "CITY,204,327,70", "SUBURB,183,178,85", "COAST,123,188,45"
    project.write("regional_value_added.csv", "region,IND,SRV,DWL", *figures)
    project.sources["regional_value_added"]["confidential"] = [COAST_INDUSTRY]
    return "xlsx", ["region", "industry"], RECTANGLE


LEAKS = {household_types: 210, jobs_key: 1237, commuters: 40, met_as_shares: 123}
"""Each edits the three regions. It returns the format of an export that gave the figure away, and
the axes and labels of all that the office was told to withhold with it."""


def public(project, format_="cells"):
    return sam.export(project.build(), format=format_, out=project.folder / "public", public=True)


def assert_safe(project, export, format_="cells"):
    outsider = Outsider(project.folder, export, format_, told_to_withhold(export))
    marked = list(marked_figures(project.folder))
    assert marked
    for role, labels, value in marked:
        low, high = outsider.range(role, labels)
        assert low < 0.9001 * value
        assert high > 1.0999 * value


def listed(export, *reasons):
    every = lines(Path(f"{export}.withhold.csv"))
    return [line["labels"] for line in every if line["reason"] in reasons]


@pytest.mark.parametrize(("leak", "figure"), LEAKS.items())
def test_the_outsider_works_a_figure_out_of_a_leaky_export(project, leak, figure):
    format_, axes, named = leak(project)
    ((role, labels, _),) = marked_figures(project.save())
    (export,) = (CASES / "leaky-exports").glob(f"{leak.__name__}.*")
    withheld = {(role, frozenset(zip(axes, own, strict=True))) for own in named}
    found = Outsider(project.folder, export, format_, withheld).range(role, labels)
    assert found == pytest.approx((figure, figure))


@pytest.mark.parametrize("leak", LEAKS)
def test_the_leak_is_closed_and_the_sources_totals_may_be_published(project, leak):
    leak(project)
    export = public(project, "xlsx")
    assert_safe(project, export, "xlsx")
    assert len(listed(export, "companion")) <= 3
    assert not listed(export, "total")


def test_the_list_gives_each_figures_cell_and_the_warning_names_it_too(project, tmp_path, command):
    project.sources["investment"]["confidential"] = [{"region": "COAST"}]
    project.build(out=tmp_path / "result")
    out = tmp_path / "public.csv"
    status, _, errors = command(
        "export", tmp_path / "result", "--format", "cells", "--public", "--out", out
    )
    marked, companion = (
        tuple(line.values()) for line in lines(tmp_path / "public.csv.withhold.csv")
    )
    assert marked == ("investment", "regions.csv", "", "H4", "region = COAST", "marked")
    cell, region = {"H2": ("H2", "CITY"), "H3": ("H3", "SUBURB")}[companion[3]]
    assert companion == ("investment", "regions.csv", "", cell, f"region = {region}", "companion")
    assert status == 0
    assert f"investment in regions.csv ({region})" in " ".join(errors.split())


def test_a_list_never_stands_in_the_way_of_another_export(project, tmp_path):
    commuters(project)
    result = project.build()
    sam.export(result, format="cells", out=tmp_path / "out" / "sam.csv", public=True).unlink()
    for format_, name in (("cells", "sam.csv"), ("parquet", "sam.parquet")):
        sam.export(result, format=format_, out=tmp_path / "out" / name, public=True)
    lists = sorted(file.name for file in (tmp_path / "out").glob("*.withhold.csv"))
    assert lists == ["sam.csv.withhold.csv", "sam.parquet.withhold.csv"]


def test_totals_are_listed_where_no_other_figure_can_hide_one(project):
    marks = {"missing": "zero", "confidential": [{"region": "CITY"}]}
    project.source("income_from_abroad", "region,factor,value", "CITY,labour,30", **marks)
    export = public(project)
    assert "region = (total); factor = labour" in listed(export, "total")
    assert_safe(project, export)


def test_the_only_trip_is_what_everyday_spending_leaves_of_the_nation(project):
    project.write("tourism.csv", "home,COAST", "CITY,30", "SUBURB,0", "COAST,0")
    project.sources["tourism"]["confidential"] = [{"home": "CITY"}]
    with pytest.raises(sam.InputError, match="cell B2: no cells were found"):
        public(project)
    assert not list(project.folder.glob("public*"))


def test_the_sum_of_shares_is_never_relied_on_to_stay_unknown(tmp_path):
    """A total of jobs can be withheld, but 96 of a known 100 cannot be 10% more."""
    project = small_project(tmp_path / "project")
    project.source("regional_gdp", "region,value", "N,200", "S,100")
    project.source(
        "regional_indicator", "region,jobs", "N,730", "S,4", confidential={"region": "N"}
    )
    assert not any("ceiling" in text for text in disclose(project.build()).warnings)
    project.source("regional_indicator", "region,jobs", "N,96", "S,4", confidential={"region": "N"})
    assert any("ceiling" in text for text in disclose(project.build()).warnings)


def test_a_marked_zero_is_listed_although_it_cannot_be_hidden(project):
    project.sources["tourism"]["confidential"] = [{"home": "CITY", "destination": "SUBURB"}]
    assert listed(public(project), "marked") == ["home = CITY; destination = SUBURB"]


def test_a_figure_that_no_payment_stands_for_is_hidden_within_its_source(project):
    rows = "CITY,480,20,10,7", "SUBURB,260,490,60,9", "COAST,40,20,420,5"
    project.write("commuting.csv", "home,CITY,SUBURB,COAST,abroad", *rows)
    project.sources["commuting"]["confidential"] = [{"home": "COAST", "workplace": "abroad"}]
    assert_safe(project, public(project))


def test_marked_areas_of_one_region_hide_each_other(project):
    areas = "CITY,CITY,1", "SUBURB,SUBURB,1", "BAY,COAST,1", "CAPE,COAST,1"
    project.concordance("areas", "from,to,share", *areas, weight="share")
    figures = "CITY,110", "SUBURB,90", "BAY,35", "CAPE,25"
    marks = {"map": {"region": {"concordance": "areas"}}, "confidential": {"region": "COAST"}}
    project.source("investment", "region,value", *figures, **marks)
    export = public(project)
    assert listed(export, "marked", "companion", "total") == ["region = BAY", "region = CAPE"]
    outsider = Outsider(project.folder, export, "cells", told_to_withhold(export))
    assert outsider.range("investment", ("BAY",)) == pytest.approx((0, 60), abs=1e-3)


def test_a_figure_that_an_unmarked_source_reads_too_stops_the_export(project):
    project.sources["population"] = {**project.sources["investment"], "unit": "persons"}
    project.sources["investment"]["confidential"] = [{"region": "COAST"}]
    with pytest.raises(sam.InputError, match="cell H4: a source without marks reads this"):
        public(project)
    assert not list(project.folder.glob("public*"))


def test_a_figure_that_two_sources_read_and_mark_moves_in_both(project):
    key = {**project.sources["investment"], "confidential": [{"region": "COAST"}]}
    project.sources["investment"], project.sources["government_consumption"] = (
        key,
        key | {"unit": "shares"},
    )
    export = public(project)
    assert_safe(project, export)
    assert len(set(listed(export, "companion"))) == 1


def test_a_sum_that_an_unmarked_source_reads_stays_as_it_is(project):
    jobs_key(project)
    totals = {"sum": "industry", "confidential": []}
    project.sources["population"] = project.sources["regional_indicator"] | totals
    export = public(project)
    assert not listed(export, "total")
    assert_safe(project, export)


def test_a_figure_is_found_on_its_own_sheet_of_a_workbook(project):
    book = openpyxl.Workbook()
    for role, values in (("investment", (110, 90, 60)), ("government_consumption", (100, 120, 80))):
        sheet = book.create_sheet(role)
        for row in (("region", "value"), *zip(("CITY", "SUBURB", "COAST"), values, strict=True)):
            sheet.append(row)
        project.sources[role] |= {"file": "book.xlsx", "sheet": role, "value": "value"}
    book.save(project.folder / "book.xlsx")
    project.sources["investment"]["confidential"] = [{"region": "COAST"}]
    (marked,) = disclose(project.build()).marked
    assert (marked.file, marked.sheet, marked.cell) == ("book.xlsx", "investment", "B4")


def test_a_total_over_routes_is_known_beside_the_routes_themselves(project):
    trips = "CITY,COAST,30", "CITY,SUBURB,6", "SUBURB,COAST,25", "SUBURB,CITY,5", "COAST,CITY,5"
    totals = "CITY,anywhere,40", "SUBURB,anywhere,36", "COAST,anywhere,9"
    marks = [{"home": "CITY", "destination": "COAST"}]
    project.source("tourism", "home,destination,value", *trips, *totals, confidential=marks)
    export = public(project)
    cells = payments(export, "cells")
    hidden = {
        payee[1]
        for (payer, payee), value in cells.items()
        if value is None and payer[:2] == ("tourist_purchase", "CITY")
    }
    assert "COAST" in hidden
    assert len(hidden) > 1 or "home = CITY; destination = anywhere" in listed(export, "companion")


def test_investment_by_industry_keeps_each_industrys_known_mix(project):
    bridge = "GOODS,IND,150", "GOODS,SRV,90", "SERVICES,IND,4", "SERVICES,SRV,16"
    project.source("investment_bridge", "commodity,industry,value", *bridge)
    figures = (
        "CITY,IND,60",
        "SUBURB,IND,54",
        "COAST,IND,40",
        "CITY,SRV,50",
        "SUBURB,SRV,36",
        "COAST,SRV,20",
    )
    project.source(
        "investment",
        "region,industry,value",
        *figures,
        missing="zero",
        confidential=[COAST_INDUSTRY],
    )
    export = public(project)
    partner = {
        labels.split(";")[0].removeprefix("region = ") for labels in listed(export, "companion")
    }
    assert len(listed(export, "companion")) == 3
    for (payer, payee), value in payments(export, "cells").items():
        if (payer[0], payee[0]) == ("capital", "market"):
            assert (value is None) == (payer[1] in partner)


def test_a_project_too_large_to_search_whole_says_what_is_not_covered(project, monkeypatch):
    project.source(
        "regional_gdp",
        "region,value",
        "CITY,660",
        "SUBURB,500",
        "COAST,390",
        confidential={"region": "COAST"},
    )
    project.sources["regional_indicator"] = project.sources.pop("regional_value_added") | {
        "unit": "jobs"
    }
    result = project.build()
    assert not any("too large" in text for text in disclose(result).warnings)
    partners = search.Search._partners
    monkeypatch.setattr(search, "MOST_LEVERS", 0)
    monkeypatch.setattr(search.Search, "_partners", lambda *own: partners(*own)[:1])
    (warning,) = (text for text in disclose(result).warnings if "too large" in text)
    assert "regional_gdp.csv, cell B4" in warning


def test_a_result_of_the_first_format_is_as_safe_as_a_new_one(tmp_path):
    stored = TESTS / "format_1" / "full"
    exports = [
        sam.export(result, format="cells", out=tmp_path / name, public=True)
        for name, result in (("old", stored / "result"), ("new", sam.build(stored / "project")))
    ]
    old, new = (
        {ends for ends, value in payments(own, "cells").items() if value is None} for own in exports
    )
    assert old == new
    assert told_to_withhold(exports[0]) == told_to_withhold(exports[1])
    assert len(listed(exports[0], "companion")) >= 3


def test_a_result_without_its_source_figures_must_be_built_again(project, tmp_path):
    commuters(project)
    built = project.build()
    bare = Result(built.description, built.tables, built.controls)
    with pytest.raises(sam.InputError, match=r"commuting\.csv, cell B4: .* Build the result again"):
        sam.export(bare, format="cells", out=tmp_path / "public.csv", public=True)
