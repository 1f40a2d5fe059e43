"""Boundaries and years as other programs leave them."""

import json

import pytest

import sam
from sam.read.years import open_settings, read_year


def read(project):
    return read_year(*open_settings(project.save(), None))


def with_map(project, name="City", corner=(1, 50), last=(0, 50)):
    rings = {
        "CITY": [(0, 50), corner, (1, 51), last],
        "SUBURB": [(2, 50), (3, 50), (3, 51), (2, 50)],
        "COAST": [(4, 50), (5, 50), (5, 51), (4, 50)],
    }
    features = [
        {
            "type": "Feature",
            "properties": {"code": code, "name": name if code == "CITY" else code},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for code, ring in rings.items()
    ]
    project.write("map.json", json.dumps({"type": "FeatureCollection", "features": features}))
    project.settings["boundaries"] = {"file": "map.json", "code": "code", "name": "name"}
    return project


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tidy"), [(None, ""), ("La\nCite\u0301 ", "La Cit\u00e9")])
def test_the_name_of_a_shape_is_tidied(project, name, tidy):
    assert read(with_map(project, name)).geography.regions.names["CITY"] == tidy


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's own word on it
@pytest.mark.parametrize(
    ("slip", "fault"),
    [
        ({"last": (0, 51)}, "a shape is broken"),
        ({"corner": (float("nan"), 50)}, "shape 1 has a coordinate that is no number"),
    ],
)
def test_a_broken_shape_is_refused(project, slip, fault):
    with pytest.raises(sam.InputError, match=rf"map\.json: {fault}"):
        read(with_map(project, **slip))


def test_a_filter_finds_a_year_with_a_decimal_point(project):
    lines = ("2019.0,CITY,1", "2020.0,CITY,110", "2020,SUBURB,90", "2020.0,COAST,60")
    project.source("investment", "year,region,value", *lines, filter={"year": 2020})
    del project.sources["investment"]["rows"]["year"]
    assert read(project).totals["investment"][0].figures["value"].tolist() == [110, 90, 60]
