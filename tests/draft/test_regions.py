"""The list of regions that is drafted from a map."""

import io
import json

import pandas as pd
import pytest

import sam
from sam.draft.regions import regions_from_map

pytestmark = pytest.mark.slow


def drafted(folder, *shapes, country=None):
    """Each shape is a square, by its western edge and its size in degrees, with its fields."""
    features = [
        {
            "type": "Feature",
            "properties": fields,
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [[x, 50], [x + size, 50], [x + size, 50 + size], [x, 50 + size], [x, 50]]
                ],
            },
        }
        for x, size, fields in shapes
    ]
    path = folder / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    return regions_from_map(path, country, None, pytest.fail)


def test_codes_and_names_are_told_from_counters_measures_and_parents(tmp_path):
    def fields(number, code, name):
        others = {
            "OBJECTID": number,
            "Shape_Area": 1.5 * number,
            "LAND": "XA",
            "STATE_NAME": "North",
        }
        return {**others, "GEN": name, "KRS": code}

    found = drafted(
        tmp_path,
        (4, 1, fields(1, "01", "Cité, Nord")),
        (6, 2, fields(2, "02", "=Isles")),
        (9, 0.5, fields(3, "02", "=Isles")),
    )
    assert found.boundaries == {"code": "KRS", "name": "GEN"}
    assert (
        '2 regions, with their codes in the field "KRS" (01, 02) and their names in "GEN"'
        in found.found
    )
    assert found.table.splitlines() == [
        "region,name,latitude,longitude,population,jobs",
        '01,"Cité, Nord",50.5000,4.5000,,',
        "02,'=Isles,51.0000,7.0000,,",
    ]


def test_a_project_builds_with_what_is_drafted(project):
    names = enumerate(("CITY", "SUBURB", "COAST"))
    found = drafted(project.folder, *((4 + n, 1, {"FID": n, "name": name}) for n, name in names))
    project.write("drafted.csv", found.table)
    project.settings["regions"] = {"file": "drafted.csv", "code": "region", "name": "name"}
    project.settings["boundaries"] = {"file": "map.geojson", **found.boundaries}
    assert list(project.build().description.regions) == ["CITY", "SUBURB", "COAST"]


@pytest.mark.parametrize(
    ("shapes", "fault"),
    [
        (
            [(4, 4, {"id": "A"}), (4, 1, {"id": "A1"})],
            '"A1" lies within "A", so the map has several levels',
        ),
        (
            [(4, 1, {"area": 1.5}), (6, 1, {"area": 2.5})],
            "no field gives each shape a code or a name",
        ),
    ],
)
def test_a_map_that_lists_no_regions_is_refused(tmp_path, shapes, fault):
    with pytest.raises(sam.InputError, match=fault):
        drafted(tmp_path, *shapes)


def test_a_map_in_metres_gives_degrees(shared):
    file = shared / "uk-2019" / "ITL3_January_2021_UK_BUC_V3_2022.geojson"
    found = regions_from_map(file, None, None, pytest.fail)
    assert found.boundaries == {"code": "ITL321CD", "name": "ITL321NM"}
    table = pd.read_csv(io.StringIO(found.table), index_col="name")
    assert len(table) == 179
    assert table.loc["Westminster", ["latitude", "longitude"]].tolist() == pytest.approx(
        [51.51, -0.16], abs=0.04
    )


def national_tables(tmp_path):
    (tmp_path / "supply.csv").write_text(
        "Product,Farms,Mills,Imports\nFood,300,0,60\nFlour,0,500,10"
    )
    use = (
        "Product,Farms,Mills,Households,Exports",
        "Food,40,150,90,80",
        "Flour,60,50,390,10",
        "Compensation of employees,90,180",
        "Gross operating surplus,110,120",
    )
    (tmp_path / "use.csv").write_text("\n".join(use))
    return [tmp_path / "supply.csv", tmp_path / "use.csv"]


def test_init_lists_the_regions_of_a_map_and_the_project_builds(tmp_path):
    drafted(tmp_path, (4, 1, {"code": "N", "name": "North"}), (6, 2, {"code": "S", "name": "Sud"}))
    tables = national_tables(tmp_path)
    project = sam.init(tmp_path / "mine", tables=tables, boundaries=tmp_path / "map.geojson")
    regions = pd.read_csv(project / "regions.csv").assign(population=[30, 10], jobs=[15, 5])
    regions.to_csv(project / "regions.csv", index=False)
    result = sam.build(project)
    assert result.description.regions == {"N": "North", "S": "Sud"}
    assert result.balances["value_added"].to_dict() == pytest.approx({"N": 375, "S": 125})


def test_init_takes_one_country_and_level_of_eurostats_map(shared, tmp_path, command):
    supply, use = national_tables(tmp_path)
    init = ("init", tmp_path / "mine", "--tables", supply, "--tables", use, "--boundaries")
    init += (shared / "eurostat" / "NUTS_RG_20M_2016_4326.geojson",)
    for options, words in (
        ((), "several countries and several levels"),
        (("--country", "GR"), 'no country "GR"'),
        (("--country", "SE"), "8 regions at level 2"),
        (("--country", "SE", "--level", "4"), "21 regions at level 3"),
    ):
        status, _, said = command(*init, *options)
        assert (status, words in " ".join(said.split())) == (2, True)
    status, printed, _ = command(*init, "--country", "se", "--level", "1")
    assert (status, "Build it with: spatial-sam build" in printed) == (0, True)
    file = tmp_path / "mine" / "regions.csv"
    regions = pd.read_csv(file, index_col="region").sort_index()
    regions.assign(population=[2, 2, 1], jobs=[2, 2, 1]).to_csv(file)
    result = sam.build(tmp_path / "mine")
    assert result.description.regions["SE3"].casefold() == "norra sverige"
    assert list(result.description.map.shapes) == ["SE1", "SE2", "SE3"]
    assert result.balances["value_added"].tolist() == pytest.approx([200, 200, 100])


def test_only_a_nuts_map_has_countries_and_several_get_a_warning(tmp_path):
    with pytest.raises(sam.InputError, match="need a NUTS map"):
        drafted(tmp_path, (4, 1, {"code": "XA1"}), country="XA")
    shapes = (4, 1, {"NUTS_ID": "XA1"}), (6, 1, {"NUTS_ID": "XB1"})
    assert drafted(tmp_path, *shapes, country="XB").table.splitlines()[1:] == [
        "XB1,XB1,50.5000,6.5000,,"
    ]
    warnings = []
    regions_from_map(tmp_path / "map.geojson", None, None, warnings.append)
    assert "lie in 2 countries" in str(warnings)
