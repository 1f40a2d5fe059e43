"""Maps across the 180th meridian, and maps on a plane that is tied to no place."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import pytest
import shapely
from projects import assert_same_sam, notes, small_project

import sam
from sam.report.page.outlines import SIZE, outlines

pytestmark = pytest.mark.slow


def trading_project(folder, regions):
    """The first region has the jobs and the last has the people, so there is trade."""
    project = small_project(folder, regions)
    project.source("population", "region,people", *(f"{r},{1 + n}" for n, r in enumerate(regions)))
    project.settings["trade"] = {"method": "gravity"}
    return project


def at_points(folder, **points):
    project = trading_project(folder, points)
    project.write("regions.csv", "region,east,north", *(f"{r},{p}" for r, p in points.items()))
    project.settings["regions"] |= {"longitude": "east", "latitude": "north"}
    return project


def with_shapes(folder, crs, **shapes):
    project = trading_project(folder, shapes)
    frame = gpd.GeoDataFrame({"code": list(shapes)}, geometry=list(shapes.values()), crs=4326)
    frame.to_crs(crs).to_file(folder / "map.gpkg", layer="shapes")
    project.settings["boundaries"] = {"file": "map.gpkg", "code": "code"}
    return project


def trade_lines(result, folder):
    file = sam.export(result, format="geopackage", out=folder / "sam.gpkg")
    return gpd.read_file(file, layer="trade").set_index(["origin", "destination"]).geometry


@pytest.mark.parametrize(
    ("longitudes", "middle"),
    [((179, -179), 180), ((-177, 179), -179), ((179, -177), -179), ((3, -1), 1)],
)
def test_a_merged_region_lies_between_its_parts(tmp_path, longitudes, middle):
    result = at_points(tmp_path, W=f"{longitudes[0]},-16", E=f"{longitudes[1]},-18").build()
    merged = sam.aggregate(result, regions={"W": "ALL", "E": "ALL"})
    assert merged.description.map.points == {"ALL": pytest.approx((middle, -17))}


def test_a_flow_across_the_meridian_is_cut_there(tmp_path):
    result = at_points(tmp_path / "p", N="170,-10", W="179,-16", E="-177,-20").build()
    lines = trade_lines(result, tmp_path)
    assert lines["W", "E"].wkt == "MULTILINESTRING ((179 -16, 180 -17), (-180 -17, -177 -20))"
    assert lines["E", "W"].wkt == "MULTILINESTRING ((-177 -20, -180 -17), (180 -17, 179 -16))"
    assert lines["N", "W"].wkt == "MULTILINESTRING ((170 -10, 179 -16))"


@pytest.mark.parametrize(("crs", "parts"), [(4326, 2), (3857, 2), (3460, 1)])
def test_islands_stay_in_the_pacific_in_any_projection(tmp_path, crs, parts):
    """EPSG 3857 has an edge at the meridian, and Fiji's own grid has none."""
    islands = {"W": shapely.box(178, -18, 180, -16), "E": shapely.box(-180, -18, -178, -16)}
    result = with_shapes(tmp_path / "p", crs, **islands).build()
    line = trade_lines(result, tmp_path).loc[[("W", "E")]]
    assert shapely.get_num_geometries(line.item()) == parts
    assert line.to_crs(3460).length.item() == pytest.approx(213_000, rel=0.01)  # 2 degrees at 17 S

    drawn = outlines(result.description.map)
    assert drawn.points["E"][0] - drawn.points["W"][0] == pytest.approx(SIZE / 2, rel=0.02)
    merged = sam.aggregate(result, regions="all").description.map
    (middle,) = gpd.GeoSeries(shapely.points(list(merged.points.values())), crs=crs).to_crs(4326)
    assert abs(middle.x) >= 178


def on_a_plane(folder, unit):
    """Squares of 6 km whose centres lie 30 km east and 40 km north of each other."""
    project, side = trading_project(folder, "AB"), 6 * unit
    squares = [shapely.box(x, y, x + side, y + side) for x, y in ((0, 0), (30 * unit, 40 * unit))]
    frame = gpd.GeoDataFrame({"code": ["A", "B"]}, geometry=squares, crs=3857)
    frame.to_file(folder / "map.gpkg", layer="shapes")
    with closing(sqlite3.connect(folder / "map.gpkg")) as file, file:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            file.execute(f"UPDATE {table} SET srs_id = -1")
    project.settings["boundaries"] = {"file": "map.gpkg", "code": "code"}
    return project


@pytest.mark.parametrize(("name", "unit"), [("km", 1), ("m", 1000)])
def test_the_undefined_plane_of_a_geopackage_gives_plane_coordinates(tmp_path, name, unit):
    project = on_a_plane(tmp_path / "shapes", unit)
    project.settings["regions"]["coordinate_unit"] = name
    result = project.build(out=tmp_path / "out")
    assert any(f"taken to be the {name}," in note.text for note in notes(result, "assumption"))

    own = 2 / 3 * 6 / 3.141592653589793**0.5
    stated = trading_project(tmp_path / "costs", "AB")
    stated.source("costs", "origin,destination,km", f"A,A,{own}", "A,B,50", "B,A,50", f"B,B,{own}")
    assert_same_sam(result, stated.build())

    assert "A map of net trade" in (result.path / "report.html").read_text("utf-8")
    line = trade_lines(sam.load(result.path), tmp_path)["A", "B"]
    assert line.length == pytest.approx(50 * unit)
    merged = sam.aggregate(result, regions="all").description.map
    assert shapely.from_wkb(*merged.shapes.values()).area == 2 * (6 * unit) ** 2
