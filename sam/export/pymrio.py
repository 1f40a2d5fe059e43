"""A folder for `pymrio.load_all`. Its tables are Parquet, which keeps every label as text."""

import json
from pathlib import Path

import pandas as pd

from sam.analyse.input_output.models import BY_PRODUCT, MOST_SECTORS
from sam.export.io_grid import full_table
from sam.export.job import Job


def write(job: Job, path: Path) -> None:
    table = full_table(job, "pymrio", MOST_SECTORS)
    flows = pd.DataFrame(table.flows.toarray(), table.sectors, table.sectors, copy=False)
    _write_system(path, {"Z": flows, "Y": table.final_use}, table.unit, systemtype="IOSystem")
    extensions: list[tuple[str, dict[str, pd.DataFrame], str | list[str]]] = [
        ("value_added", {"F": table.value_added}, table.unit),
        ("other_inputs", {"F": table.other_inputs, "F_Y": table.final_inputs}, table.unit),
    ]
    if len(table.satellites):
        extensions.append(("satellites", {"F": table.satellites}, table.satellite_units))
    for name, frames, unit in extensions:
        frames = {key: frame.rename_axis(index="stressor") for key, frame in frames.items()}
        _write_system(path / name, frames, unit, systemtype="Extension", name=name)
    metadata: dict[str, object] = {
        "description": f"Input-output table at basic prices, by model {table.model}",
        "name": job.result.description.name if job.result else job.target.name,
        "system": "pxp" if table.model in BY_PRODUCT else "ixi",
        "version": None,
        "history": [],
    }
    _write_json(path / "metadata.json", metadata)


def _write_system(
    folder: Path, frames: dict[str, pd.DataFrame], unit: str | list[str], **about: str
) -> None:
    """Tables that share their rows, with the unit of each row and the list of files."""
    folder.mkdir()
    rows, files = next(iter(frames.values())).index, {}
    for key, frame in (frames | {"unit": pd.DataFrame({"unit": unit}, rows)}).items():
        frame.to_parquet(folder / f"{key}.parquet")
        files[key] = {
            "name": f"{key}.parquet",
            "nr_index_col": str(frame.index.nlevels),
            "nr_header": str(frame.columns.nlevels),
        }
    _write_json(folder / "file_parameters.json", {"files": files, **about})


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
