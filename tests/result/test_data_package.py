"""A result is a data package that the real `frictionless` accepts, and reads as we do."""

import json
import shutil
from pathlib import Path

import frictionless
import pytest
from projects import TESTS, EditableProject, cut_trade, lines, small_project

import sam

pytestmark = pytest.mark.slow

RELEASE_1 = TESTS / "format_1"


def package_of(result):
    return frictionless.Package(str(result.path / "datapackage.json"))


def faults(folder):
    report = frictionless.validate(str(folder / "datapackage.json"))
    return report.flatten(["type", "note"]) + report.warnings


def assert_valid(result):
    assert faults(result.path) == []
    package = package_of(result)
    files = {file.relative_to(result.path) for file in result.path.rglob("*") if file.is_file()}
    listed = {Path(resource.path) for resource in package.resources}
    assert listed == files - {Path("datapackage.json")}


def test_a_result_and_its_aggregate_are_valid(three_regions, tmp_path):
    assert_valid(three_regions)
    assert_valid(sam.aggregate(three_regions, regions="all", out=tmp_path / "merged"))


def test_a_result_with_every_part_is_valid_and_its_trade_is_read_whole(tmp_path, monkeypatch):
    """It has standard errors, estimates of suppressed cells, and trade in several files."""
    cut_trade(monkeypatch, 50)
    project = EditableProject(shutil.copytree(RELEASE_1 / "full" / "project", tmp_path / "project"))
    result = project.build(out=tmp_path / "out")
    assert_valid(result)
    parts = [own for own in package_of(result).resources if own.name.startswith("trade_part")]
    assert len(parts) > 1
    values = [float(row["value"]) for part in parts for row in part.read_rows()]
    assert values == list(lines(result, "trade")["value"])


def test_a_result_with_shapes_and_figures_per_head_is_valid(tmp_path):
    project = small_project(tmp_path / "project")
    shapes = [
        {
            "type": "Feature",
            "properties": {"code": code},
            "geometry": {"type": "Polygon", "coordinates": [[[0, y], [1, y], [0, y + 1], [0, y]]]},
        }
        for y, code in enumerate("NS")
    ]
    project.write("map.geojson", json.dumps({"type": "FeatureCollection", "features": shapes}))
    project.settings |= {"boundaries": {"file": "map.geojson", "code": "code"}, "unit": "EUR"}
    project.source("population", "region,people", "N,10", "S,0")
    assert_valid(project.build(out=tmp_path / "out"))


def test_codes_stay_text(tmp_path):
    result = small_project(tmp_path / "project", ("01", "NA", "2")).build(out=tmp_path / "out")
    assert_valid(result)
    for name in ("make", "balances", "households"):
        rows = package_of(result).get_resource(name).read_rows()
        assert [row["region"] for row in rows if row["region"] != ""] == ["01", "NA", "2"]


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Île-de-France, 2019 (draft)", "ile-de-france-2019-draft"),
        ("東京", "result"),
        ("", "result"),
    ],
)
def test_any_name_of_a_project_is_kept(tmp_path, title, name):
    project = small_project(tmp_path / "project")
    project.settings["name"] = title
    result = project.build(out=tmp_path / "out")
    package = package_of(result)
    assert (package.name, package.title) == (name, result.description.name)
    assert sam.load(result.path).description.name == result.description.name
    assert title in result.description.name


def test_the_schemas_can_fail_a_file(three_regions, tmp_path):
    folder = shutil.copytree(three_regions.path, tmp_path / "out")
    header, first, *rest = (folder / "balances.csv").read_text().splitlines()
    wrong = first.rpartition(",")[0] + ",many"
    (folder / "balances.csv").write_text("\n".join([header, wrong, *rest]))
    assert [kind for kind, _ in faults(folder)] == ["type-error"]


def test_a_result_of_release_1_keeps_its_name():
    assert sam.load(RELEASE_1 / "plain" / "result").description.name == "Three regions"
