"""Boundaries, which are opened only if the cache lacks what is asked of them."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from accounts.problems import refuse
from geography.map import RegionMap
from sam.read.cache.folder import Cache, Entry, versions

_WHOLE = (".geojson", ".json", ".gpkg", ".shp", ".fgb", ".zip")
"""Formats that refer to no files but those beside them with the same stem."""


class Attributes(NamedTuple):
    fields: list[str]
    labels: pd.DataFrame
    """The text of the fields that were asked for, by the number of each shape."""

    on_a_plane: bool


@dataclass(eq=False)
class Shapes:
    cache: Cache
    source: Path | pd.DataFrame
    name: str
    layer: str | None
    crs: str | None

    def attributes(self, wanted: Sequence[str]) -> Attributes:
        def make() -> Entry:
            shapes = self._opened
            fields = [str(column) for column in shapes.columns if column != shapes.geometry.name]
            labels = {
                name: shapes[name].astype(str).where(shapes[name].notna(), "").tolist()
                for name in wanted
                if name in fields
            }
            return Entry([fields, shapes.index.tolist(), labels, shapes.crs is None])

        fields, numbers, labels, on_a_plane = self._remember(["attributes", wanted], make).facts
        return Attributes(fields, pd.DataFrame(labels, numbers, dtype=object), on_a_plane)

    def measure(self, region: pd.Series, plane_unit_km: float) -> tuple[pd.DataFrame, RegionMap]:
        """The distances between regions and their map. `region` is that of each shape in use."""

        def make() -> Entry:
            from geography.boundaries import map_of, shape_distances

            used = self._opened.geometry[region.index]
            between, chart = shape_distances(used, region, plane_unit_km), map_of(used, region)
            arrays = {
                "between": pa.array(between.to_numpy().ravel()),
                "shapes": pa.array(chart.shapes.values(), pa.large_binary()),
            }
            return Entry([list(between), chart.crs, chart.points, list(chart.shapes)], arrays)

        asked = ["measure", region.index.tolist(), region.tolist(), plane_unit_km]
        entry = self._remember(asked, make)
        codes, crs, points, drawn = entry.facts
        between = entry.arrays["between"].to_numpy().reshape(len(codes), -1)
        shapes = dict(zip(drawn, entry.arrays["shapes"].to_pylist(), strict=True))
        chart = RegionMap(crs, {code: (x, y) for code, (x, y) in points.items()}, shapes)
        return pd.DataFrame(between, codes, codes, copy=True), chart

    @cached_property
    def _opened(self) -> Any:
        from geography.boundaries import BoundaryError, read_shapes

        try:
            return read_shapes(self.source, self.layer, self.crs)
        except BoundaryError as error:
            raise refuse(self.name, *error.args) from error

    @cached_property
    def _content_hash(self) -> str | None:
        return _hash_of(self.source)

    def _remember(self, asked: list[Any], make: Callable[[], Entry]) -> Entry:
        if (content_hash := self._content_hash) is None:
            return make()

        def make_and_check() -> Entry:
            """GDAL reads the files anew, and its warnings would not be given a second time."""
            with warnings.catch_warnings(record=True, action="always") as given:
                entry = make()
            doubts = [
                own for own in given if issubclass(own.category, UserWarning | RuntimeWarning)
            ]
            for own in doubts:
                warnings.warn_explicit(own.message, own.category, own.filename, own.lineno)
            changed = _hash_of(self.source) != content_hash
            return replace(entry, may_be_kept=not (changed or doubts))

        libraries = versions("geopandas", "pyogrio", "pyproj", "shapely")
        settings = [libraries, self.layer, self.crs, asked]
        return self.cache.remember(self.name, content_hash, settings, make_and_check)


def _hash_of(source: Path | pd.DataFrame) -> str | None:
    """Of a file and its companions, such as `.dbf` and `.prj`. `None` if they cannot be known."""
    if not isinstance(source, Path) or source.suffix.lower() not in _WHOLE:
        return None
    stem, whole = f"{source.stem.casefold()}.", hashlib.sha256()
    try:
        beside = (own for own in source.parent.iterdir() if own.name.casefold().startswith(stem))
        for path in sorted({source, *beside}):
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            whole.update(ascii((path.name, digest)).encode())
    except OSError:
        return None
    return whole.hexdigest()
