"""The formats by name, and the one way in which all of them are written."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from accounts.confidential import NOTICE, NOTICE_FILE
from accounts.problems import did_you_mean, listing, refuse
from sam.export.companions import ENDING, write_list
from sam.export.job import Job
from sam.files import check_free, replacing


@dataclass(frozen=True)
class Format:
    writer: str = "write"
    module: str | None = None
    """In this package, if it is not called as the format is."""

    folder: bool = False
    can_withhold: bool = False
    input_output: bool = False
    has_arrays: bool = False
    suffix: str = ""


FORMATS = {
    "cells": Format(can_withhold=True, suffix=".csv"),
    "matrix": Format(can_withhold=True, suffix=".csv"),
    "parquet": Format("write_long", "cells", can_withhold=True, suffix=".parquet"),
    "xlsx": Format(can_withhold=True, suffix=".xlsx"),
    "gams": Format(module="models.gams", has_arrays=True, suffix=".gms"),
    "gdx": Format(module="models.gdx", has_arrays=True, suffix=".gdx"),
    "har": Format(module="models.har", has_arrays=True, suffix=".har"),
    "pymrio": Format(folder=True, input_output=True),
    "mario": Format(folder=True, input_output=True),
    "sdmx": Format(can_withhold=True, suffix=".csv"),
    "geopackage": Format(suffix=".gpkg"),
}

SUFFIXES = {format_.suffix for format_ in FORMATS.values()} - {""} | {".xls", ".ods", ".gz", ".zip"}
"""The endings by which other programs decide how to open a file."""


def check_request(name: str, target: Path, overwrite: bool, *inputs: Path) -> None:
    """What can be refused before the source is read."""
    if name not in FORMATS:
        remedy = did_you_mean(name, FORMATS, f"Choose one of {', '.join(FORMATS)}")
        raise refuse("--format", f'there is no format "{name}"', remedy)
    if not (FORMATS[name].folder and target.is_dir()):
        if FORMATS[name].folder and target.exists():
            raise refuse(str(target), "it is a file, but this format is a folder", "Choose another")
        check_free(target, overwrite, *inputs)
    elif any(target.iterdir()) and not overwrite:
        raise refuse(str(target), "it exists", "Choose another name, or add --overwrite")


def export(name: str, job: Job, public: bool) -> None:
    format_ = FORMATS[name]
    if job.table and not format_.input_output:
        able = " or ".join(name for name, own in FORMATS.items() if own.input_output)
        fault = f"it is an input-output table, and the format {name} is that of a SAM"
        raise refuse(job.source, fault, f"Export it as {able}")
    if (job.model or job.region or job.rates) and (job.table or not format_.input_output):
        scope = "a SAM" if job.table else "the input-output formats"
        option = "--model" if job.model else "--region" if job.region else "--rates"
        raise refuse(option, f"it applies only to {scope}", "Leave it out")
    if job.arrays:
        _check_arrays(name, job)
    job = _with_disclosure(name, replace(job, public=public), public)
    write = getattr(import_module(f"{__package__}.{format_.module or name}"), format_.writer)
    with job.drafts, replacing(job.target) as draft:
        write(job, draft)
        if format_.folder and job.sam.traits.confidential:
            (draft / NOTICE_FILE).write_text(f"{NOTICE}\n", "utf-8")
        if job.disclosure:
            # The list bears the export's whole name, so it can replace only an earlier list.
            listed = replace(job, overwrite=True).beside(job.target.suffix + ENDING)
            write_list(job.disclosure.marked, job.disclosure.companions, listed)
        if job.target.is_dir():
            _check_nothing_is_lost(job.target, draft)
    if (suffix := job.target.suffix.lower()) in SUFFIXES - {format_.suffix}:
        written = f"a {format_.suffix} file" if format_.suffix else "a folder"
        job.warn(f"{job.target} is {written}, and other programs will not open it as {suffix}.")


def _check_arrays(name: str, job: Job) -> None:
    if not FORMATS[name].has_arrays:
        able = ", ".join(name for name, format_ in FORMATS.items() if format_.has_arrays)
        raise refuse("--arrays", f"the format {name} has no named arrays", f"Use {able}")
    if job.result is None:
        fault = "named arrays are made from a result's tables, and a SAM alone has none"
        raise refuse("--arrays", fault, "Give the result's folder, or leave it out")


def _with_disclosure(name: str, job: Job, public: bool) -> Job:
    if job.result is None and public:
        fault = "only a result knows which of its figures are confidential"
        raise refuse("--public", fault, "Give the result's folder")
    if not job.sam.traits.confidential:
        if public:
            job.warn("No figure of this result is marked as confidential, so none is withheld.")
        return job
    able = ", ".join(name for name, format_ in FORMATS.items() if format_.can_withhold)
    if not (public and job.result):
        how = "--public" if FORMATS[name].can_withhold else f"--public as {able}"
        job.warn(
            f"{job.target} holds confidential figures. To publish, export a result with {how}."
        )
        return job
    if not FORMATS[name].can_withhold:
        raise refuse("--public", f"the format {name} cannot leave a cell out", f"Use {able}")
    from sam.export.disclosure import disclose

    disclosure = disclose(job.result)
    job.warn(f"{disclosure.withheld.sum():,} of {len(disclosure.withheld):,} cells are withheld.")
    for text in disclosure.warnings:
        job.warn(text)
    job.warn(f"{job.target}{ENDING} lists the figures of the sources that must stay unpublished.")
    safe = replace(job.sam, traits=replace(job.sam.traits, confidential=False))
    return replace(job, sam=safe, disclosure=disclosure)


def _check_nothing_is_lost(folder: Path, draft: Path) -> None:
    files = (file.relative_to(folder) for file in folder.rglob("*") if not file.is_dir())
    if others := sorted(str(file) for file in files if not (draft / file).exists()):
        fault = f"it also holds {listing(others, 3)}, which replacing it would delete"
        raise refuse(str(folder), fault, "Choose a new folder")
