"""Forms of JSON-stat, PX and SDMX-CSV that offices and the standards really use."""

import csv
import itertools
import json
import re

import pytest
from projects import assert_same_sam, small_project

import sam


def rows(table, *columns):
    """Some columns as tuples, with None for NaN."""
    chosen = table[list(columns)].astype(object)
    return list(map(tuple, chosen.where(chosen.notna(), None).to_numpy()))


def cube(dataset):
    """The codes of each cell of a dense dataset of JSON-stat 1, in the order of its values."""
    described = dataset["dimension"]
    indexes = [described[id]["category"]["index"] for id in described["id"]]
    return itertools.product(*(sorted(index, key=index.get) for index in indexes))


def test_json_stat_with_sizes_written_as_strings(shared):
    path = shared / "more-formats" / "cso_CIA01.json"
    dataset, table = json.loads(path.read_bytes())["dataset"], sam.read_table(path)
    expected = [(*codes, v) for codes, v in zip(cube(dataset), dataset["value"], strict=True)]
    assert rows(table, "County and Region", "time", "Statistic", "value") == expected
    assert expected[0] == ("-", "2000", "CIA01C01", 41_692)


def test_an_older_reply_of_eurostat_keeps_its_flags(shared):
    path = shared / "more-formats" / "eurostat_2015_nama_gdp_c.json"
    dataset, table = json.loads(path.read_bytes())["nama_gdp_c"], sam.read_table(path)
    cells = zip(cube(dataset), dataset["value"], dataset["status"]["value"], strict=True)
    assert rows(table, "unit", "indic_na", "geo", "time", "value", "flag") == [
        (*codes, value, flag or "") for codes, value, flag in cells
    ]
    assert table.status.value_counts().to_dict() == {"missing": 45, "observed": 24}
    assert table.attrs["title"] == "GDP and main components - Current prices"


def test_px_with_a_dot_in_a_keyword(shared):
    table = sam.read_table(shared / "more-formats" / "example2.px")
    cells = itertools.product(("01", "02", "03"), ("001", "002"), ("A1", "A2", "A3", "A4"))
    assert rows(table, "B", "C", "A", "value") == [(*c, n) for n, c in enumerate(cells, 1)]


def test_px_with_keys_and_no_closing_mark(shared):
    path = shared / "more-formats" / "example7.px"
    data = re.findall(r'^"(\w+)",(.*)', path.read_text("latin-1"), re.MULTILINE)
    table = sam.read_table(path)
    assert len(table) == 20 * 12
    assert rows(table, "GEO", "TIME", "value") == [
        (geo, str(year), float(figure))
        for geo, figures in data
        for year, figure in enumerate(figures.split(), 2000)
    ]
    assert dict(rows(table, "GEO", "GEO_label"))["ES51"] == "Cataluña"


def message(path, separator, *lines):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(lines)
    return path


@pytest.mark.parametrize(
    ("first", "separator"),
    [("STRUCTURE[;]", ","), ("STRUCTURE[|]", ";"), ("STRUCTURE[;]", "\t"), ("STRUCTURE", "^")],
)
def test_the_separator_of_sdmx_csv_follows_its_first_heading(tmp_path, first, separator):
    several = first[-2].join("XY")
    path = message(
        tmp_path / "data.csv",
        separator,
        (first, "STRUCTURE_ID", "ACTION", "GEO", "OBS_VALUE", "SOURCE[]"),
        ("dataflow", "X:T(1.0)", "M", "NA", "12.5", several),
        ("dataflow", "X:T(1.0)", "M", "01", "7", several),
    )
    expected = [("NA", several, 12.5), ("01", several, 7)]
    assert rows(sam.read_table(path), "GEO", "SOURCE", "value") == expected


def test_special_values_of_sdmx_csv(tmp_path):
    (tmp_path / "data.csv").write_text(
        "STRUCTURE,STRUCTURE_ID,ACTION,GEO,TIME_PERIOD,OBS_VALUE,OBS_STATUS,CONF_STATUS,NOTE\n"
        "dataflow,X:T(1.0),R,A,2019,5,#N/A,#N/A,\n"
        "dataflow,X:T(1.0),R,B,2019,#N/A,M,#N/A,\n"
        "dataflow,X:T(1.0),R,C,2019,#N/A,,N,\n"
        "dataflow,X:T(1.0),R,D,2019,NaN,O,F,\n"
        "dataflow,X:T(1.0),M,A,~,,,,of all years\n"
    )
    assert rows(sam.read_table(tmp_path / "data.csv"), "GEO", "value", "flag", "status") == [
        ("A", 5, "", "observed"),
        ("B", None, "M", "missing"),
        ("C", None, "@N", "suppressed"),
        ("D", None, "O", "missing"),
    ]


def test_names_keep_to_their_codes_after_the_columns_of_validity(tmp_path):
    (tmp_path / "data.csv").write_text(
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,VALID_FROM,VALID_TO,GEO,Area,OBS_VALUE,Value\n"
        "dataflow,X:T(1.0),Jobs,R,2024-03-01T09:00:00Z,2025-03-01T09:00:00Z,N,North,5,\n"
    )
    table = sam.read_table(tmp_path / "data.csv")
    assert rows(table, "VALID_TO", "GEO", "GEO_label") == [("2025-03-01T09:00:00Z", "N", "North")]


@pytest.mark.parametrize(("action", "value"), [("M", "#N/A"), ("D", "-"), ("D", "5")])
def test_a_source_in_sdmx_csv_has_no_figure_where_one_is_missing_or_deleted(
    tmp_path, action, value
):
    project = small_project(tmp_path / "sdmx")
    project.source(
        "regional_indicator",
        "STRUCTURE[;],STRUCTURE_ID,ACTION,region,OBS_VALUE",
        "dataflow,X:T(1.0),M,N,3",
        f"dataflow,X:T(1.0),{action},S,{value}",
        rows={"region": "region"},
    )
    (problem,) = project.problems()
    assert 'cell E3: ":" marks a missing value' in problem

    project.sources["regional_indicator"]["missing"] = "zero"
    plain = small_project(tmp_path / "plain")
    plain.source("regional_indicator", "region,jobs", "N,3", "S,0")
    assert_same_sam(project.build(), plain.build())


@pytest.mark.parametrize(
    "content",
    [
        "unit,geo\\TIME_PERIOD\t2019 \t2020 \nNR,A\t1 p\t: |N\nNR,B\t: |C\t4 \n",
        "TIME,2019,,2020,\nGEO (Labels),,,,\nA,1,p,:,|N\nB,:,|C,4,\n",
    ],
    ids=["tsv", "columns of flags"],
)
def test_flags_of_confidentiality_after_a_bar(tmp_path, content):
    (tmp_path / "table").write_text(content)
    assert rows(sam.read_table(tmp_path / "table"), "value", "flag", "status") == [
        (1, "p", "observed"),
        (None, "|N", "suppressed"),
        (None, "|C", "suppressed"),
        (4, "", "observed"),
    ]
