"""Builds the examples, and keeps a fingerprint of each, so that no figure moves unseen.

    python tests/helpers/fingerprints.py ../shared/data

writes the fingerprints anew. Do that only for a change that is meant to move figures or notes.
"""

import json
import os
import re
import shutil
import sys
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from replay import Replay

import sam

FINGERPRINTS = Path(__file__).parents[1] / "cases" / "fingerprints.json"
UK_OF_RELEASE_1 = "uk-2019-release-1"
OFFICIAL = {
    "uk-2019": "uk-2019",
    "sweden-2018": "",
    "netherlands-2019": "netherlands-2019",
    "nz-2013": "nz-2013",
    "eurostat": None,
    UK_OF_RELEASE_1: "uk-2019",
}
"""The examples on third-party data, each with its folder there."""

NAMES = ("three-regions", "nz-2006", "robson-2006", "synthetic", *OFFICIAL)


def build(name, folder, shared, out=None):
    if name != "eurostat":
        data = shared / OFFICIAL[name] if name in OFFICIAL else None
        project = sam.init(folder / "project", example=name.removesuffix("-release-1"))
        if name == UK_OF_RELEASE_1:
            shutil.copy(FINGERPRINTS.with_name(f"{name}.toml"), project / "project.toml")
        return sam.build(project, data=data, out=out)
    project, server = (
        sam.init(folder / "project", example=name, country="NL", year=2019),
        Replay(shared),
    )
    with patch.dict(os.environ, no_proxy="*"):
        sam.fetch(project, server=server.url)
    server.stop()
    return sam.build(project, out=out)


def fingerprint(result):
    """A few sums for each table, control and note, by its name."""
    found = {}
    for name, table in result.tables.items():
        weights = np.prod([_weights(a, table.axes[a])[table.codes[a]] for a in table.axes], axis=0)
        by_status = np.bincount(table.status, np.abs(table.values), 4)
        found[f"table {name}"] = [table.values @ weights, *by_status]
    for number, control in enumerate(result.controls, 1):
        figures, parts = control.figures, ", ".join(part.table for part in control.rule.parts)
        weights = np.prod([_weights(axis, figures[axis]) for axis in control.dims], axis=0)
        sums = figures["value"] @ weights, figures["value"].abs().sum(), control.rule.allowance
        found[f"control {number}: {control.rule.name}, from {parts}"] = sums
    for number, note in enumerate(result.notes, 1):
        words = re.sub(r"-?\d[\d,.]*(e-?\d+)?", "#", note.text)
        found[f"note {number}, {note.kind} of {note.step}: {words[:60]}"] = [note.size or 0]
    return {name: [float(f"{value:.12g}") for value in sums] for name, sums in found.items()}


def _weights(axis, labels):
    """A number from 1 to 2 for each label, so that a figure in another cell gives another sum."""
    return np.array([1 + zlib.crc32(f"{axis} {label}".encode()) / 2**32 for label in labels])


def write(fingerprints):
    def lines(sums):
        return ",\n".join(f"{json.dumps(name)}: {own}" for name, own in sums.items())

    blocks = (f'"{name}": {{\n{lines(sums)}\n}}' for name, sums in fingerprints.items())
    FINGERPRINTS.write_bytes(("{\n" + ",\n".join(blocks) + "\n}\n").encode())


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        data = Path(sys.argv[1])
        write({name: fingerprint(build(name, Path(scratch, name), data)) for name in NAMES})
