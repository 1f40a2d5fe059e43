"""No example's tables, statuses, controls or notes move, unless a change means them to."""

import json
from dataclasses import replace

import fingerprints
import numpy as np
import pytest

import sam.examples
from sam.result.result import Result


def moved(result, name):
    found, kept = (
        fingerprints.fingerprint(result),
        json.loads(fingerprints.FINGERPRINTS.read_bytes())[name],
    )
    assert list(found) == list(kept)
    noise = 1e-12 * max(max(sums) for sums in kept.values())
    return [line for line in kept if not np.allclose(found[line], kept[line], 1e-8, noise)]


@pytest.mark.parametrize("name", [*sam.examples.names(), fingerprints.UK_OF_RELEASE_1])
def test_an_example_keeps_its_fingerprint(example, name):
    assert moved(example(name), name) == []


@pytest.mark.parametrize("part", ["values", "status"])
def test_a_fingerprint_tells_when_cells_change_places(three_regions, part):
    table = three_regions.tables["shopping"]
    changed = {"values": table.values[::-1], "status": table.status + 1}[part]
    tables = {**three_regions.tables, "shopping": replace(table, **{part: changed})}
    result = Result(three_regions.description, tables, three_regions.controls)
    assert moved(result, "three-regions") == ["table shopping"]
