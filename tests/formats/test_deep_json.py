"""Every reader of JSON refuses brackets that are nested past the stated limit."""

import json

import pytest
from projects import small_project

import sam

DEEP = {"lists": "[" * 100_000, "objects": '{"a":' * 100_000, "closed": "[" * 101 + "]" * 101}
LIMIT = "it is past the limit of 100 levels of nesting"

pytestmark = pytest.mark.parametrize("deep", DEEP.values(), ids=DEEP)


@pytest.mark.parametrize("record", ["datapackage.json", "simulation.json"])
def test_the_record_of_a_folder(tmp_path, command, record, deep):
    (tmp_path / record).write_text(deep)
    for arguments in (("audit", tmp_path), ("compare", tmp_path, tmp_path)):
        status, _, errors = command(*arguments)
        assert (status, f"{record}: {LIMIT}" in errors) == (2, True)


def test_a_folder_that_a_build_would_replace(project, tmp_path, deep):
    (out := tmp_path / "out").mkdir()
    (out / "datapackage.json").write_text(deep)
    with pytest.raises(sam.InputError, match=LIMIT):
        project.build(out=out)


def test_a_table_and_a_source(tmp_path, deep):
    project = small_project(tmp_path)
    project.write("regional_indicator.csv", deep)
    assert f"regional_indicator.csv: {LIMIT}" in project.problems()[0]
    with pytest.raises(sam.InputError, match=LIMIT):
        sam.read_table(tmp_path / "regional_indicator.csv")


def test_boundaries(tmp_path, deep):
    project = small_project(tmp_path)
    start = json.dumps({"type": "FeatureCollection", "features": None}).partition("null")[0]
    project.write("map.geojson", start + deep)
    project.settings["boundaries"] = {"file": "map.geojson", "code": "code"}
    (problem,) = project.problems()
    assert f"map.geojson: {LIMIT}" in problem
