"""A result folder: a Frictionless data package that can be audited again without its sources."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from accounts.catalogue import TABLES
from accounts.confidential import NOTICE, NOTICE_FILE
from accounts.problems import InputError, Problem, refuse
from accounts.sparse import SparseTable
from geography.map import RegionMap
from sam.partitions import Partitions, meanwhile
from sam.result import lineage, package, parquet
from sam.result.draws import Draws, Sampling
from sam.result.quantities import Quantity
from sam.result.result import Description, Result
from sam.result.sealed import Changes, Format, Sealed, as_json
from sam.result.tables import TRADE, Tables, Trade
from sam.spreadsheet import guarded, with_notice
from validation.controls import Control, ControlRule

PACKAGE = "datapackage.json"
FORMAT = Format("result", PACKAGE, version=1, remedy="Restore it, or build the result again")
check_replaceable = FORMAT.check_replaceable

_OPERANDS = "operands.parquet"
_SIGNALS = "causes.parquet"
_BY_REGION = ("balances", "households", "people", "tourism", "government", "government_by_level")
_VIEWS = (
    *(f"{name}.csv" for name in (*_BY_REGION, "intervals")),
    "audit.json",
    "report.html",
    NOTICE_FILE,
)
"""Written for people and never read back, so that a change to one does no harm to the result."""

_DAMAGE = (OSError, ValueError, LookupError, TypeError, pa.ArrowException)


def save(result: Result, path: Path, report: Callable[[Result, Path], None] | None = None) -> str:
    """Write a result in place of any earlier one. Files that a user put beside it are kept.

    `report` writes the result's page to the file that it is given. Returns the folder's checksum.
    """
    with FORMAT.writing(path) as (draft, record):
        stored, views = _Resources(draft), _Resources(draft)
        with meanwhile(partial(_store, result, stored)) as storing:
            if result.tables.trade and result.tables.trade.parts.away:
                storing.result()  # Lost workers must end the build, and not only spoil its page.
            _show(result, views)
            if report:
                report(result, views.add("report", "report.html"))
        record |= result.description.model_dump(mode="json")
        record |= package.names(result.description.name)
        record["resources"] = list(package.described([*stored.listed, *views.listed], draft))
    return record["checksum"]


@dataclass(frozen=True)
class _Resources:
    draft: Path
    listed: list[dict[str, Any]] = field(default_factory=list)

    def add(self, name: str, file: str, **details: Any) -> Path:
        self.listed.append({"name": name, "path": file, **details})
        (self.draft / file).parent.mkdir(exist_ok=True)
        return self.draft / file


def _store(result: Result, files: _Resources) -> None:
    """All that is read back."""
    add, trade = files.add, result.tables.trade
    for name, table in result.tables.outlined.items():
        details = {"description": TABLES[name].meaning, "axes": table.axes}
        file = add(name, f"tables/{name}.parquet", **details)
        if name == TRADE and trade:
            files.listed[-1]["path"] = _save_trade(trade, files.draft)
        else:
            file.write_bytes(parquet.of_table(table))
    for name, table in result.standard_errors.items():
        file = add(f"{name}_errors", f"errors/{name}.parquet", of=name, labels=table.axes)
        file.write_bytes(parquet.of_table(table))
    for number, (name, own) in enumerate(result.quantities.items(), 1):
        about = {"title": name, "unit": own.unit, "satellite": own.satellite}
        file = add(
            f"quantity_{number}", f"quantities/{number}.parquet", **about, labels=own.table.axes
        )
        file.write_bytes(parquet.of_table(own.table))
    for number, control in enumerate(result.controls, 1):
        file = add(
            f"control_{number}", f"controls/{number}.parquet", rule=control.rule.model_dump()
        )
        file.write_bytes(parquet.of_frame(control.figures))
    if draws := result.draws:
        file = add("draws", "draws.parquet", sampling=draws.sampling.model_dump())
        file.write_bytes(parquet.of_frame(draws.figures.reset_index(), "zstd"))
        add("causes", _SIGNALS).write_bytes(parquet.of_frame(draws.signals.reset_index(), "zstd"))
    if (chart := result.description.map).points:
        places = pd.DataFrame(chart.points, ["x", "y"]).T.reset_index(names="region")
        places["shape"] = [chart.shapes.get(code) for code in chart.points]
        add("map", "map.parquet", crs=chart.crs).write_bytes(parquet.of_frame(places))
    if result.estimates is not None:
        add("estimates", "estimates.parquet").write_bytes(parquet.of_frame(result.estimates))
    if result.sources is not None:
        add("sources", "sources.parquet").write_bytes(parquet.of_frame(result.sources, "zstd"))
    if result.lineage.derivations:
        lineage.write(result.lineage, add("lineage", "lineage.json"), add("operands", _OPERANDS))


def _show(result: Result, files: _Resources) -> None:
    """The views, but for the report."""
    add, marked = files.add, result.description.traits.confidential
    for name, frame in ((name, getattr(result, name)) for name in _BY_REGION):
        if frame is not None:
            view = with_notice(frame.rename(index=guarded, columns=guarded), marked)
            # A table may have the same name, and a package's names must differ.
            file = add(name + "_account" * (name in TABLES), f"{name}.csv")
            view.to_csv(file, lineterminator="\n")
    if result.intervals is not None:
        view = with_notice(result.intervals.map(guarded), marked)
        view.to_csv(add("intervals", "intervals.csv"), index=False, lineterminator="\n")
    if result.description.confidential:
        add("notice", NOTICE_FILE).write_text(f"{NOTICE}\n", "utf-8")
    add("audit", "audit.json").write_bytes(as_json(result.audit.to_dict()))


def release_trade(result: Result, checksum: str | None) -> None:
    """Let go of a new result's trade table. If it is wanted, it is read from the folder."""
    path = result.path and result.path.resolve()

    def read(folder: Sealed) -> Trade:
        if folder.record["checksum"] != checksum:
            raise refuse(str(path), "it now holds another result", "Open that one with sam.load")
        (resource,) = (own for own in folder.record["resources"] if own["name"] == TRADE)
        return _read_trade(folder, resource, None)

    def again() -> Trade:
        if path is None:
            fault = "the audit failed, so the trade table was not kept"
            raise refuse("--scheduler", fault, "Build without it to look into that table")
        return FORMAT.open(path, read)

    if result.tables.trade:
        result.tables.trade.release(again)


def load(path: Path, changes: Changes | None = None, without: Container[str] = ()) -> Result:
    """Open a result, and refuse a damaged one. With `changes`, an edited table is noted there.

    The tables named in `without` are not read, nor are their standard errors.
    """

    def read(folder: Sealed) -> Result:
        files = folder.record["files"]
        edited: list[Problem] | None = None if changes is None else []
        try:
            result = _result_in(folder, edited, without)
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


def _result_in(folder: Sealed, edited: list[Problem] | None, without: Container[str]) -> Result:
    """What is seldom needed is decoded later, but read now, while the folder is this result's."""
    title = folder.record.get("title", folder.record["name"])  # Release 1 wrote no title.
    description = Description.model_validate(folder.record | {"name": title})
    tables, controls, estimates, sources = {}, [], None, None
    trade, derived, draws, errors, quantities = None, None, None, {}, {}
    for resource in folder.record["resources"]:
        name, file = resource["name"], resource["path"]
        if resource.get("of", name) in without:
            continue
        if name == TRADE:
            trade = _read_trade(folder, resource, edited)
        elif "axes" in resource:
            tables[name] = parquet.table_in(folder.read(file, edited), resource["axes"])
        elif "of" in resource:
            errors[resource["of"]] = partial(
                parquet.table_in, folder.read(file), resource["labels"]
            )
        elif "satellite" in resource:
            table = parquet.table_in(folder.read(file), resource["labels"])
            quantities[resource["title"]] = Quantity(table, resource["unit"], resource["satellite"])
        elif name == "estimates":
            estimates = parquet.frame_in(folder.read(file))
        elif name == "sources":
            sources = partial(parquet.frame_in, folder.read(file))
        elif name == "lineage":
            derived = partial(lineage.read, folder.read(file), folder.read(_OPERANDS))
        elif name == "draws":
            figures, signals = (
                parquet.frame_in(folder.read(own)).set_index(["draw", "region"])
                for own in (file, _SIGNALS)
            )
            draws = Draws(Sampling.model_validate(resource["sampling"]), figures, signals)
        elif name == "map":
            chart = _read_map(folder.read(file), resource["crs"])
            description = description.model_copy(update={"map": chart})
        elif "rule" in resource:
            rule = ControlRule.model_validate(resource["rule"])
            controls.append(Control(rule, parquet.frame_in(folder.read(file))))
    both = Tables(tables, trade)
    result = Result(description, both, tuple(controls), estimates, sources, derived, errors)
    result.draws, result.quantities = draws, quantities
    return result


def _save_trade(trade: Trade, draft: Path) -> str | list[str]:
    """Each partition is encoded where it lies. Several make a folder, which reads as one table."""
    name, count = f"tables/{TRADE}.parquet", len(trade.parts)
    files = [name] if count == 1 else [f"{name}/part-{n:05}.parquet" for n in range(count)]
    (draft / files[0]).parent.mkdir(exist_ok=True)
    parts = trade.parts
    contents = parts.map(parquet.of_table) if parts.away else map(parquet.of_table, parts)
    for file, content in zip(files, contents, strict=True):
        (draft / file).write_bytes(content)
    return name if count == 1 else files


def _read_trade(folder: Sealed, resource: dict[str, Any], edited: list[Problem] | None) -> Trade:
    def part(file: str) -> SparseTable:
        return parquet.table_in(folder.read(file, edited), resource["axes"])

    files = resource["path"]
    return Trade(Partitions.make(part, [files] if isinstance(files, str) else files))


def _read_map(content: bytes, crs: str | None) -> RegionMap:
    places = parquet.read(content).to_pylist()
    points = {place["region"]: (place["x"], place["y"]) for place in places}
    return RegionMap(crs, points, {p["region"]: p["shape"] for p in places if p["shape"]})
