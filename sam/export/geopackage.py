"""A result for a GIS: regions with their balances, and a layer of lines for each flow."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio import read_info
from pyogrio.errors import DataLayerError, DataSourceError

from accounts.catalogue import flows
from accounts.confidential import NOTICE
from accounts.problems import refuse
from geography.map import RegionMap
from geography.routes import lines_between
from sam.export.job import Job
from sam.result.result import Result


def write(job: Job, path: Path) -> None:
    result = job.result
    if result is None:
        raise refuse(job.source, "a SAM on its own has no map", "Give the folder of a result")
    chart = result.description.map
    if not chart.points:
        job.warn("The project has no boundaries or coordinates, so the layers have no geometry.")
    layers = {"regions": _regions(result, chart)}
    for name in dict.fromkeys(["trade", *flows()]):
        if len(lines := _routes(result, name)):
            ends = [
                [chart.points.get(code, (np.nan,) * 2) for code in lines[end]]
                for end in lines.columns[:2]
            ]
            coordinates = np.stack(ends, axis=1)
            placed, geometry = np.isfinite(coordinates).all(axis=(1, 2)), np.full(len(lines), None)
            geometry[placed] = lines_between(coordinates[placed], chart.crs)
            layers[name] = lines.assign(geometry=geometry)

    about = result.description
    stated = {"name": about.name, "year": about.year, "unit": about.unit}
    stated["DESCRIPTION"] = NOTICE if about.confidential else None
    metadata = {key: str(value) for key, value in stated.items() if value}
    # GDAL insists on the suffix, and warns of a projection that is rightly left undefined.
    with TemporaryDirectory(dir=path.parent, prefix=".") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        file = Path(folder, "draft.gpkg")
        try:
            for name, frame in layers.items():
                layer = gpd.GeoDataFrame(frame, geometry="geometry", crs=chart.crs)
                layer.to_file(file, layer=name, driver="GPKG", layer_metadata=metadata or None)
                # On a full disk GDAL leaves out a layer's index, its last part, without a word.
                if not read_info(file, layer=name)["capabilities"]["fast_spatial_filter"]:
                    raise OSError(f"the layer {name} is not whole")
        except (DataLayerError, DataSourceError) as error:
            raise OSError(str(error)) from error
        file.replace(path)


def _regions(result: Result, chart: RegionMap) -> pd.DataFrame:
    """A row for each row of the balances. Extra-regio and the national accounts have no place."""
    households = result.households.rename(columns=lambda c: "household_" + c.replace(" ", "_"))
    table = result.balances.join(households)
    table.insert(0, "name", [result.description.regions.get(code, "") for code in table.index])
    places = {code: shapely.Point(point) for code, point in chart.points.items()}
    places |= {code: shapely.from_wkb(shape) for code, shape in chart.shapes.items()}
    return table.assign(geometry=[places.get(code) for code in table.index]).reset_index()


def _routes(result: Result, flow: str) -> pd.DataFrame:
    """The sums on each route between two places. Commuting is pay, from workplace to market."""
    pay = {"factor": result.description.traits.labour} if flow == "commuting" else {}
    lines = result.flow(flow, **pay).stack().reset_index(name="value")
    return lines[(lines["origin"] != lines["destination"]) & (lines["value"] != 0)]
