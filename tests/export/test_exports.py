"""What all formats share, the plain ones, and the GeoPackage."""

import shlex
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from projects import cells, small_project
from sheets import CELLS, FRAME, assert_is

import sam
from sam.export import mario, matrix
from sam.export.formats import FORMATS

pytestmark = pytest.mark.slow

AWKWARD = ["01", "NA", "=1+1", "a'b\"c", "東京", "1", "-x"]


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_needs_no_option_and_replaces_nothing_unasked(
    name, three_regions, tmp_path, command
):
    arguments = "export", three_regions.path, "--format", name, "--out", tmp_path / "out"
    assert command(*arguments)[0] == 0
    written = sorted(tmp_path.rglob("*"))
    status, _, errors = command(*arguments)
    assert (status, "--overwrite" in errors) == (2, True)
    assert command(*arguments, "--overwrite")[0] == 0
    assert sorted(tmp_path.rglob("*")) == written
    assert not [file for file in written if file.name.startswith(".")]


@pytest.mark.parametrize("name", ["cells", "matrix", "parquet"])
def test_plain_formats_return_every_value_and_label(name, tmp_path):
    thirds = pd.DataFrame(CELLS / 3, AWKWARD, AWKWARD)
    found = sam.read_sam(sam.export(thirds, format=name, out=tmp_path / "plain"))
    assert_is(found, CELLS / 3, AWKWARD)
    result = small_project(tmp_path / "project", regions=("01", "NA", "=1+1", "東京")).build(
        out=tmp_path / "result"
    )
    file = sam.export(result, format=name, out=tmp_path / "typed")
    audit = sam.audit(file)
    assert audit["bridge_saving"].status == "passed"
    pd.testing.assert_series_equal(
        cells(audit.sam.to_frame()), cells(result.sam.to_frame()), check_exact=True
    )
    for text in (tmp_path / "result" / "balances.csv", *[file] * (name != "parquet")):
        assert not any(
            field.startswith("=")
            for line in text.read_text("utf-8").splitlines()
            for field in line.split(",")
        )


def test_a_table_too_large_is_refused_with_a_command_that_makes_it_fit(
    three_regions, tmp_path, monkeypatch, command
):
    monkeypatch.setattr(matrix, "MOST_ACCOUNTS", 60)
    status, _, errors = command(
        "export", three_regions.path, "--format", "matrix", "--out", tmp_path / "m.csv"
    )
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "spatial-sam aggregate" in errors


@pytest.mark.parametrize(
    "options", [("--format", "matrix"), ("--format", "mario", "--region", "CITY")]
)
def test_the_offered_command_runs_as_printed(
    options, three_regions, tmp_path, monkeypatch, command
):
    monkeypatch.setattr(matrix, "MOST_ACCOUNTS", 60)
    monkeypatch.setattr(mario, "MOST_SECTORS", 2)
    monkeypatch.chdir(shutil.copytree(three_regions.path, tmp_path / "result"))
    (tmp_path / "result" / "result-small").write_text("taken")
    offered = shlex.split(command("export", ".", *options, "--out", "out")[2].split("`")[1])
    assert command(*offered[1:])[0] == 0
    assert command("export", offered[4], *options, "--out", "out")[0] == 0


@pytest.mark.parametrize(
    "line",
    [
        "export result --format cells --out result/datapackage.json",
        "export result --format parquet --out result/controls/1.parquet",
        "export sam.har --format cells --out sam.labels.csv",
        "export sam.har --format gams --out sam.gms",
        "export sam.har --format cells --mapping kinds.csv --out kinds.csv",
        "aggregate result --fold national --out result/map.parquet",
        "multipliers result --out result/balances.csv",
    ],
)
def test_no_part_of_an_input_is_replaced(line, three_regions, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(three_regions.path, "result")
    sam.export(three_regions, format="har", out="sam.har")
    for name in ("kinds.csv", "sam.gms"):
        (tmp_path / name).touch()
    status, _, errors = command(*line.split(), "--overwrite")
    assert (status, "it is an input" in errors) == (2, True)


@pytest.mark.parametrize(
    ("line", "expected", "text"),
    [
        ("export --format matrix --out m.xlsx", 0, "is a .csv file"),
        ("export --format cells --public --out c.csv", 0, "none is withheld"),
        ("aggregate --regions all --out small.gms", 2, "writes no .gms file"),
        ("multipliers --shock activity:CITY:IND=1 --out .", 2, "tells no format"),
        ("multipliers --shock activity:CITY:IND=1 --out s.csv", 0, "s.csv and s.leakages.csv"),
    ],
)
def test_what_is_written_is_no_surprise(
    line, expected, text, three_regions, tmp_path, monkeypatch, command
):
    monkeypatch.chdir(tmp_path)
    status, output, errors = command(*line.split(), three_regions.path)
    assert (status, text in output + errors) == (expected, True)


def test_whatever_is_made_from_confidential_figures_says_so(project):
    project.sources["regional_value_added"]["confidential"] = [{"region": "COAST"}]
    result, warnings = project.build(), []
    sam.multipliers(result, warn=warnings.append)
    sam.impact(result, {"activity:CITY:IND": 1}, warn=warnings.append)
    sam.aggregate(result, fold="regional", warn=warnings.append)
    assert ["confidential" in text for text in warnings] == [True] * 3


def test_a_folder_with_other_files_is_never_replaced(three_regions, tmp_path):
    (tmp_path / "mine.txt").write_text("keep")
    with pytest.raises(sam.InputError, match=r"also holds mine\.txt"):
        sam.export(three_regions, format="pymrio", out=tmp_path, overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["mine.txt"]


def test_a_public_export_withholds_in_every_format_that_can(project, tmp_path):
    project.sources["regional_value_added"]["confidential"] = [
        {"region": "COAST", "industry": "IND"}
    ]
    result = project.build()
    for name in ("cells", "matrix", "parquet", "xlsx"):
        with pytest.raises(sam.InputError, match="marks a suppressed value"):
            sam.read_sam(sam.export(result, format=name, out=tmp_path / name, public=True))
    with pytest.raises(sam.InputError, match="cannot leave a cell out"):
        sam.export(result, format="gams", out=tmp_path / "gams", public=True)


def test_an_unbalanced_sam_is_exported_with_a_warning(tmp_path):
    warnings = []
    sam.export(
        FRAME + np.eye(7, k=1) * [0, 50, 0, 0, 0, 0, 0],
        format="cells",
        out=tmp_path / "c",
        warn=warnings.append,
    )
    assert warnings[0].startswith("2 accounts of the SAM do not balance")


def test_regions_without_boundaries_are_points_with_no_projection(three_regions, tmp_path):
    file = sam.export(three_regions.path, format="geopackage", out=tmp_path / "map.gpkg")
    regions = gpd.read_file(file, layer="regions").set_index("region")
    assert regions.crs is None
    assert regions.geometry["SUBURB"].coords[0] == (20, 0)
    assert regions.loc["CITY", "net_commuting"] == pytest.approx(-135.9, abs=0.05)
    assert not {"year", "unit"} & set(pyogrio.read_info(file, "regions")["layer_metadata"] or ())
    pay = gpd.read_file(file, layer="commuting").set_index(["origin", "destination"])
    assert list(pay.geometry["CITY", "SUBURB"].coords) == [(0, 0), (20, 0)]
    assert (
        pay.loc[("CITY", "SUBURB"), "value"]
        == three_regions.sam["factor_market:SUBURB:labour", "factor_demand:CITY:labour"]
    )


def test_boundaries_are_kept_with_the_result_and_merge_with_their_regions(tmp_path):
    demo = sam.demo(out=tmp_path / "demo")
    regions = gpd.read_file(
        sam.export(demo.path, format="geopackage", out=tmp_path / "a.gpkg"), layer="regions"
    )
    assert regions.crs is not None
    assert set(regions.dropna(subset="geometry").geom_type) <= {"Polygon", "MultiPolygon"}
    merged = sam.export(
        sam.aggregate(demo.path, regions="all"), format="geopackage", out=tmp_path / "b.gpkg"
    )
    whole = gpd.read_file(merged, layer="regions").dropna(subset="geometry").geometry.item()
    assert whole.area == pytest.approx(regions.geometry.union_all().area)


def test_a_project_without_a_map_gets_layers_without_geometry(tmp_path):
    warnings, result = [], small_project(tmp_path / "project").build()
    file = sam.export(result, format="geopackage", out=tmp_path / "map.gpkg", warn=warnings.append)
    assert gpd.read_file(file, layer="regions")["value_added"].tolist() == [150, 150]
    assert "no geometry" in warnings[0]


def test_a_shock_is_written_with_its_leakages(three_regions, tmp_path, command):
    arguments = "--shock", "activity:CITY:IND=10", "--kind", "type2", "--out", tmp_path / "a.csv"
    assert command("multipliers", three_regions.path, *arguments)[0] == 0
    assert pd.read_csv(tmp_path / "a.leakages.csv")["in_the_end"].sum() == pytest.approx(10)
    assert "CITY" in set(pd.read_csv(tmp_path / "a.csv")["region"])


def test_a_long_name_is_written_or_refused(three_regions, tmp_path):
    assert sam.export(three_regions, format="cells", out=tmp_path / ("a" * 250)).exists()
    with pytest.raises(sam.InputError, match="cannot be written"):
        sam.export(three_regions, format="cells", out=tmp_path / ("a" * 300))
