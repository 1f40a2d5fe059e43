import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from projects import small_project, total
from shapely import box

from geography.boundaries import shape_distances
from geography.concordance import common_partition
from geography.distances import great_circle_distances, plane_distances, with_own_distances
from geography.regions import Regions


def squares():
    """Two squares of 10 km by 10 km, 50 km apart, in an equal-area projection of Europe."""
    shapes = [box(x, 3_210_000, x + 10_000, 3_220_000) for x in (4_321_000, 4_371_000)]
    return gpd.GeoDataFrame({"code": ["N", "S"]}, geometry=shapes, crs="EPSG:3035")


def test_a_quarter_of_the_equator():
    assert great_circle_distances([0, 0], [135, -135])[0, 1] == pytest.approx(10_007.5, abs=0.1)


def test_own_distance_is_half_the_way_to_the_nearest_neighbour():
    distances = with_own_distances(plane_distances([0, 3, 3], [0, 4, 24]))
    assert np.diag(distances).tolist() == [2.5, 2.5, 10]


@pytest.mark.parametrize("crs", ["EPSG:3035", "EPSG:4326", "EPSG:3857", "EPSG:32632"])
def test_distances_between_shapes_do_not_depend_on_the_projection(crs):
    shapes = squares().to_crs(crs)
    distances = shape_distances(shapes.geometry, shapes["code"])
    assert distances.loc["N", "S"] == pytest.approx(50, rel=0.005)
    assert distances.loc["N", "N"] == pytest.approx(2 / 3 * (100 / np.pi) ** 0.5, rel=0.001)


def test_a_region_may_straddle_the_180th_meridian():
    shapes = gpd.GeoSeries(
        [box(179, -1, 180, 1), box(-180, -1, -179, 1), box(177, -1, 179, 1)], crs=4326
    )
    distances = shape_distances(shapes, pd.Series(["A", "A", "B"]))
    assert distances.loc["A", "B"] == pytest.approx(2 * 111.2, rel=0.005)


@pytest.mark.parametrize("geometry", ["shapes", "metres", "degrees"])
def test_a_project_takes_distances_from_shapes_or_points(tmp_path, geometry):
    project = small_project(tmp_path)
    own = 25
    if geometry == "shapes":
        squares().to_file(tmp_path / "map.gpkg")
        project.settings["boundaries"] = {"file": "map.gpkg", "code": "code"}
        own = 2 / 3 * (100 / np.pi) ** 0.5
    elif geometry == "metres":
        project.write("regions.csv", "region,x,y", "N,0,0", "S,30000,40000")
        project.settings["regions"] |= {"x": "x", "y": "y", "coordinate_unit": "m"}
    else:
        project.write("regions.csv", "region,lat,lon", "N,0,0", "S,0.44966,0")
        project.settings["regions"] |= {"latitude": "lat", "longitude": "lon"}
    commuted = total(project.build(), "commuting", origin="N", destination="S")
    assert commuted == pytest.approx(100 / (1 + np.exp(0.1 * (50 - own))), rel=0.03)


def test_shapes_that_do_not_match_the_regions_are_named(tmp_path):
    project = small_project(tmp_path, ["N", "W"])
    squares().to_file(tmp_path / "map.gpkg")
    project.settings["boundaries"] = {"file": "map.gpkg", "code": "code"}
    unknown, bare = project.problems()
    assert unknown.startswith('map.gpkg, shape 2: region "S" is not in regions.csv')
    assert "there is no shape for W" in bare


def test_a_missing_cost_is_named(project):
    project.edit("costs.csv", "SUBURB,45", "SUBURB,")
    assert "there is no cost from SUBURB to CITY" in project.problems()[0]


def test_a_hierarchy_knows_which_codes_lie_within_one_region():
    regions = Regions({"a": "X", "b": "X", "c": "c"}, {"state": {"a": "1", "b": "2", "c": "2"}})
    assert regions.members["2"] == {"b", "c"}
    assert regions.containing == {"a": "X", "b": "X", "c": "c", "X": "X", "1": "X"}


def test_the_common_partition_follows_chains_of_overlaps():
    first, second = common_partition([("A", "x"), ("A", "y"), ("B", "y"), ("C", "z")])
    assert first == {"A": "A + B", "B": "A + B", "C": "C"}
    assert second == {"x": "A + B", "y": "A + B", "z": "C"}


def test_geopandas_is_imported_only_for_shapes(project):
    code = "import sys, sam; sam.build(sys.argv[1]); sys.exit('geopandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, project.folder]).returncode == 0
