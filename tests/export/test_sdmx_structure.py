"""Our SDMX message with its structure, as the field's libraries open them."""

from xml.etree import ElementTree

import pandas as pd
import pytest
from projects import CASES, ENDS, read_cells

import sam
from accounts.index import AccountIndex
from accounts.matrix import SAM

OPEN = """
    import json, sys
    from pathlib import Path
    import sdmx
    from pysdmx.io import get_datasets
    found = []
    for data in map(Path, sys.argv[1:]):
        structure = data.with_suffix(".structure.xml")
        # This checks the structure against the standard's XML schemas, which are installed.
        (dataset,) = get_datasets(data, structure, validate=True)
        parts, frame = dataset.structure.components, dataset.data.astype(object)
        definition = sdmx.read_sdmx(structure).structure["SAM"]
        (observations,) = sdmx.read_sdmx(data, structure=definition).data
        found.append({
            "dimensions": [own.id for own in parts.dimensions],
            "attributes": [own.id for own in parts.attributes],
            "codes": {c.id: {x.id: x.name for x in c.enumeration} for c in parts if c.enumeration},
            "lines": frame.where(frame.notna(), None).to_dict("records"),
            "sdmx1": [
                [{id: key.value for id, key in own.key.values.items()}, own.value]
                for own in observations.obs
            ],
        })
    print(json.dumps(found, default=str))
"""
AWKWARD = ["01", "NA", 'a<b>&"c"', "東京", "new\nline", "food", "Food", "_Z", "x" * 70, "\x01"]


def test_libraries_open_the_message_with_its_structure(peer, project, tmp_path):
    project.settings |= {"year": 2019, "unit": "EUR million"}
    project.settings["regions"]["name"] = "name"
    regions = pd.read_csv(project.folder / "regions.csv")
    regions.assign(name="The " + regions["region"].str.title()).to_csv(
        project.folder / "regions.csv", index=False
    )
    named = project.build()
    project.sources["regional_value_added"]["confidential"] = [
        {"region": "COAST", "industry": "IND"}
    ]
    marked, count = project.build(), len(AWKWARD)
    ring = range(count), [*range(1, count), 0], [0.1] * count
    sources = named, marked, marked, SAM.from_cells(AccountIndex.plain(AWKWARD), *ring)
    paths = [
        sam.export(source, format="sdmx", out=tmp_path / f"{n}.csv", public=n == 2)
        for n, source in enumerate(sources)
    ]
    whole, secret, public, plain = messages = peer("sdmx", OPEN, *paths)

    ends = list(map(str.upper, ENDS))
    assert whole["dimensions"] == ["FREQ", *ends, "TIME_PERIOD"]
    assert whole["attributes"] == ["UNIT_MEASURE", "UNIT_MULT"]
    wanted = read_cells(CASES / "three-regions" / "cells.csv").to_dict()
    for pairs in (whole["sdmx1"], [(line, line["OBS_VALUE"]) for line in whole["lines"]]):
        found = {tuple(key[end].replace("_Z", "") for end in ends): float(v) for key, v in pairs}
        assert found == pytest.approx(wanted, abs=1e-6)
    for message in messages:
        for column, codes in message["codes"].items():
            assert {str(line[column]) for line in message["lines"] if line[column]} <= set(codes)
    assert whole["codes"]["ROW_REGION"]["COAST"] == "The Coast"
    assert whole["codes"]["COLUMN_KIND"]["activity"] == "An industry"
    assert {line["CONF_STATUS"] for line in secret["lines"]} == {"C"}
    assert {line["CONF_STATUS"] for line in public["lines"]} == {"C", "F"}
    assert all(
        (line["OBS_VALUE"] is None) == (line["CONF_STATUS"] == "C") for line in public["lines"]
    )
    assert len(plain["codes"]["ROW"]) == len(plain["sdmx1"]) == count
    assert {"01", "NA", 'a<b>&"c"', "東京", "new line", "Food"} <= set(
        plain["codes"]["ROW"].values()
    )


def test_commodities_and_industries_go_by_their_names(three_regions, tmp_path):
    names = {
        "commodity": {"GOODS": "Goods & <wares>"},
        "industry": {"GOODS": "Mills", "DWL": "Homes"},
    }
    about = three_regions.description.model_copy(update={"names": names})
    sam.export(sam.Result(about, three_regions.tables, ()), format="sdmx", out=tmp_path / "s.csv")
    items = ElementTree.parse(tmp_path / "s.structure.xml").find(".//*[@id='CL_ITEM']")
    found = {code.get("id"): code[0].text for code in items.findall("{*}Code")}
    assert (found["GOODS"], found["DWL"], found["SRV"]) == (
        "Goods & <wares> / Mills",
        "Homes",
        "SRV",
    )
