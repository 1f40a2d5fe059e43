"""A result folder: a Frictionless data package that can be audited again without its sources."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from accounts.layout import TABLES
from accounts.problems import InputError, Problem, refuse
from accounts.sparse import SparseTable, codes_of
from accounts.status import STATUS_NAMES
from geography.map import RegionMap
from sam.result import lineage
from sam.result.result import Description, Result
from sam.result.sealed import Changes, Format, Sealed, as_json
from sam.spreadsheet import guarded
from validation.controls import Control, ControlRule

PACKAGE = "datapackage.json"
FORMAT = Format("result", PACKAGE, version=1, remedy="Restore it, or build the result again")
check_replaceable = FORMAT.check_replaceable

_OPERANDS = "operands.parquet"
_VIEWS = ("balances.csv", "households.csv", "audit.json", "report.html")
"""Written for people and never read back, so that a change to one does no harm to the result."""

_DAMAGE = (OSError, ValueError, LookupError, TypeError, pa.ArrowException)


def save(result: Result, path: Path, report: Callable[[Result, Path], None] | None = None) -> None:
    """Write a result in place of any earlier one. Files that a user put beside it are kept.

    `report` writes the result's page to the file that it is given.
    """
    with FORMAT.writing(path) as (draft, package):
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
        add("audit", "audit.json").write_bytes(as_json(result.audit.to_dict()))
        if result.sources is not None:
            _write_parquet(result.sources, add("sources", "sources.parquet"), "zstd")
        if result.lineage.derivations:
            files = add("lineage", "lineage.json"), add("operands", _OPERANDS)
            lineage.write(result.lineage, *files)
        if report:
            report(result, add("report", "report.html"))
        package.update(result.description.model_dump(mode="json"), resources=resources)


def load(path: Path, changes: Changes | None = None) -> Result:
    """Open a result, and refuse a damaged one. With `changes`, an edited table is noted there."""

    def read(folder: Sealed) -> Result:
        files = folder.record["files"]
        edited: list[Problem] | None = None if changes is None else []
        try:
            result = _result_in(folder, edited)
        except _DAMAGE as error:
            faults = list(folder.faults(name for name in files if name not in _VIEWS))
            unknown = f"it cannot be read ({error})".splitlines()[0]
            raise (
                InputError(*faults) if faults else refuse(str(path), unknown, FORMAT.remedy)
            ) from error
        if changes is not None:
            changes.tables = edited or []
            changes.views = list(folder.faults(name for name in files if name in _VIEWS))
        result.path = path
        return result

    return FORMAT.open(path, read)


def _result_in(folder: Sealed, edited: list[Problem] | None) -> Result:
    """What is seldom needed is decoded later, but read now, while the folder is this result's."""
    description = Description.model_validate(folder.record)
    tables, controls, estimates, sources = {}, [], None, None
    derived, errors = None, {}
    for resource in folder.record["resources"]:
        name, file = resource["name"], resource["path"]
        if "axes" in resource:
            tables[name] = _read_table(folder.read(file, edited), resource["axes"])
        elif "of" in resource:
            errors[resource["of"]] = partial(_read_table, folder.read(file), resource["labels"])
        elif name == "estimates":
            estimates = _read_frame(folder.read(file))
        elif name == "sources":
            sources = partial(_read_frame, folder.read(file))
        elif name == "lineage":
            derived = partial(lineage.read, folder.read(file), folder.read(_OPERANDS))
        elif name == "map":
            chart = _read_map(folder.read(file), resource["crs"])
            description = description.model_copy(update={"map": chart})
        elif "rule" in resource:
            rule = ControlRule.model_validate(resource["rule"])
            controls.append(Control(rule, _read_frame(folder.read(file))))
    return Result(description, tables, tuple(controls), estimates, sources, derived, errors)


def _read_parquet(content: bytes, **options: Any) -> pa.Table:
    return pq.ParquetFile(
        pa.BufferReader(content), page_checksum_verification=True, **options
    ).read()


def _read_frame(content: bytes) -> pd.DataFrame:
    return _read_parquet(content).to_pandas()


def _write_parquet(frame: pd.DataFrame, file: Path, compression: str = "snappy") -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    labels = [column for column in frame if column not in ("value", "before", "amount")]
    pq.write_table(
        table, file, use_dictionary=labels, compression=compression, write_page_checksum=True
    )


def _read_map(content: bytes, crs: str | None) -> RegionMap:
    places = _read_parquet(content).to_pylist()
    points = {place["region"]: (place["x"], place["y"]) for place in places}
    return RegionMap(crs, points, {p["region"]: p["shape"] for p in places if p["shape"]})


def _read_table(content: bytes, axes: Mapping[str, list[str]]) -> SparseTable:
    labelled = {dim: tuple(labels) for dim, labels in axes.items()}
    columns = {**labelled, "status": STATUS_NAMES}
    frame = _read_parquet(content, read_dictionary=list(columns)).to_pandas()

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
