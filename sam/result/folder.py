"""A result folder: a Frictionless data package that can be audited again without its sources."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from accounts.layout import TABLES
from accounts.problems import InputError, refuse
from accounts.sparse import SparseTable, codes_of
from accounts.status import STATUS_NAMES
from geography.map import RegionMap
from sam.files import keep_additions, replacing
from sam.result import lineage
from sam.result.result import Description, Result
from sam.spreadsheet import guarded
from validation.controls import Control, ControlRule

FORMAT_VERSION = 1
PACKAGE = "datapackage.json"
_SOFTWARE = "spatial-sam"
_OPERANDS = "operands.parquet"
_DAMAGE = (OSError, ValueError, LookupError, TypeError, pa.ArrowException)


def check_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but an earlier result or an empty folder."""
    if path.exists() and not (path.is_dir() and (_own_package(path) or not any(path.iterdir()))):
        fault = "it exists, and is not a result that spatial-sam wrote"
        raise refuse(str(path), fault, "Choose a new folder with --out")


def save(result: Result, path: Path, report: Callable[[Result, Path], None] | None = None) -> None:
    """Write a result in place of any earlier one. Files that a user put beside it are kept.

    `report` writes the result's page to the file that it is given.
    """
    check_replaceable(path)
    with replacing(path) as draft:
        for folder in ("tables", "controls"):
            (draft / folder).mkdir(parents=True)
        resources: list[dict[str, Any]] = []

        def add(name: str, file: str, **details: Any) -> Path:
            resources.append({"name": name, "path": file, **details})
            return draft / file

        for name, table in result.tables.items():
            details = {"description": TABLES[name].meaning, "axes": table.axes}
            _write_parquet(table.to_frame(), add(name, f"tables/{name}.parquet", **details))
        for name, table in result.standard_errors.items():
            (draft / "errors").mkdir(exist_ok=True)
            file = add(f"{name}_errors", f"errors/{name}.parquet", of=name, labels=table.axes)
            _write_parquet(table.to_frame(), file)
        for number, control in enumerate(result.controls, 1):
            file = add(
                f"control_{number}", f"controls/{number}.parquet", rule=control.rule.model_dump()
            )
            _write_parquet(control.figures, file)
        for name, frame in (("balances", result.balances), ("households", result.households)):
            frame.rename(index=guarded).to_csv(add(name, f"{name}.csv"), lineterminator="\n")
        if (chart := result.description.map).points:
            places = pd.DataFrame(chart.points, ["x", "y"]).T.reset_index(names="region")
            places["shape"] = [chart.shapes.get(code) for code in chart.points]
            _write_parquet(places, add("map", "map.parquet", crs=chart.crs))
        if result.estimates is not None:
            _write_parquet(result.estimates, add("estimates", "estimates.parquet"))
        _write_json(result.audit.to_dict(), add("audit", "audit.json"))
        if result.sources is not None:
            _write_parquet(result.sources, add("sources", "sources.parquet"), "zstd")
        if result.lineage.derivations:
            files = add("lineage", "lineage.json"), add("operands", _OPERANDS)
            lineage.write(result.lineage, *files)
        if report:
            report(result, add("report", "report.html"))
        package = {
            "format_version": FORMAT_VERSION,
            "software": {"name": _SOFTWARE, "version": version(_SOFTWARE)},
            **result.description.model_dump(mode="json"),
            "resources": resources,
        }
        _write_json(package, draft / PACKAGE)
        _keep_additions(path, draft)


def load(path: Path) -> Result:
    package = _own_package(path)
    if package is None:
        fault = f"it is not a result folder: it has no readable {PACKAGE} of spatial-sam"
        raise refuse(str(path), fault, "Give the folder that a build wrote")
    file = path / PACKAGE
    try:
        if package["format_version"] > FORMAT_VERSION:
            fault = f"format version {package['format_version']} is newer than this program's"
            raise _Unreadable(fault, "Upgrade spatial-sam")
        description = Description.model_validate(package)
        tables, controls, estimates, sources = {}, [], None, None
        derived, errors = None, {}
        for resource in package["resources"]:
            file = path / resource["path"]
            if "axes" in resource:
                tables[resource["name"]] = _read_table(file, resource["axes"])
            elif "of" in resource:
                read = partial(_read_table, axes=resource["labels"])
                errors[resource["of"]] = partial(_when_needed, read, file)
            elif resource["name"] == "estimates":
                estimates = pq.read_table(file).to_pandas()
            elif resource["name"] == "sources":
                sources = partial(_when_needed, _read_frame, file)
            elif resource["name"] == "lineage":
                derived = partial(_when_needed, lineage.read, file, path / _OPERANDS)
            elif resource["name"] == "map":
                description = description.model_copy(
                    update={"map": _read_map(file, resource["crs"])}
                )
            elif "rule" in resource:
                rule = ControlRule.model_validate(resource["rule"])
                controls.append(Control(rule, pq.read_table(file).to_pandas()))
        file = path / PACKAGE
        result = Result(description, tables, tuple(controls), estimates, sources, derived, errors)
    except _Unreadable as error:
        raise refuse(str(file), *error.args) from None
    except _DAMAGE as error:
        raise _damaged(file, error) from error
    result.path = path
    return result


def _damaged(file: Path | str, error: Exception) -> InputError:
    fault = f"it is missing or damaged ({str(error).splitlines()[0]})"
    return refuse(str(file), fault, "Build the result again")


def _when_needed(read: Callable[..., Any], *files: Path) -> Any:
    try:
        return read(*files)
    except _DAMAGE as error:
        raise _damaged(" or ".join(map(str, files)), error) from error


def _read_frame(file: Path) -> pd.DataFrame:
    return pq.read_table(file, page_checksum_verification=True).to_pandas()


class _Unreadable(Exception):
    """Carries a fault and its remedy."""


def _own_package(path: Path) -> dict[str, Any] | None:
    try:
        package = json.loads((path / PACKAGE).read_text(encoding="utf-8"))
        return package if package["software"]["name"] == _SOFTWARE else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _keep_additions(earlier: Path, draft: Path) -> None:
    if package := _own_package(earlier):
        written = {PACKAGE, *(resource["path"] for resource in package.get("resources", ()))}
        keep_additions(earlier, written, draft)


def _write_json(content: Mapping[str, Any], file: Path) -> None:
    file.write_bytes(json.dumps(content, indent=1, ensure_ascii=False).encode() + b"\n")


def _write_parquet(frame: pd.DataFrame, file: Path, compression: str = "snappy") -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    labels = [column for column in frame if column not in ("value", "before", "amount")]
    pq.write_table(
        table, file, use_dictionary=labels, compression=compression, write_page_checksum=True
    )


def _read_map(file: Path, crs: str | None) -> RegionMap:
    places = pq.read_table(file).to_pylist()
    points = {place["region"]: (place["x"], place["y"]) for place in places}
    return RegionMap(crs, points, {p["region"]: p["shape"] for p in places if p["shape"]})


def _read_table(file: Path, axes: Mapping[str, list[str]]) -> SparseTable:
    labelled = {dim: tuple(labels) for dim, labels in axes.items()}
    columns = {**labelled, "status": STATUS_NAMES}
    frame = pq.read_table(
        file, read_dictionary=list(columns), page_checksum_verification=True
    ).to_pandas()

    def codes(dim: str) -> np.ndarray:
        labels = frame[dim].astype("category").cat
        if (labels.codes < 0).any():
            raise ValueError(f"a label of {dim} is missing")
        return codes_of(labels.categories, columns[dim])[labels.codes]

    return SparseTable(
        labelled,
        {dim: codes(dim) for dim in labelled},
        frame["value"].to_numpy(float),
        codes("status").astype(np.uint8),
        frame["before"].to_numpy(float) if "before" in frame else None,
    )
