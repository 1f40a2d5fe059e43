"""Statistical formats. Published files are compared with a separate parse, made here."""

import csv
import gzip
import itertools
import json
import math
from collections import Counter

import openpyxl
import pytest
from projects import assert_same_sam, small_project

from accounts.problems import InputError
from sam import read_table
from sam.formats.document import open_document


@pytest.fixture
def read(tmp_path):
    def read(content, encode="utf-8", **options):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "table").write_bytes(text.encode(encode))
        return read_table(tmp_path / "table", **options)

    return read


def lines(table, *columns):
    """Some columns as tuples, with None for NaN."""
    chosen = table[list(columns) or table.columns].astype(object)
    return list(chosen.where(chosen.notna(), None).itertuples(index=False, name=None))


def agrees(table, figures, flags=None):
    """`figures` has None for each observation without a value."""
    given = [figure for figure in figures if figure is not None]
    assert len(table) == len(figures)
    assert (table.status == "observed").sum() == table.value.count() == len(given)
    assert table.value.sum() == pytest.approx(math.fsum(given), rel=1e-12)
    assert "broken" not in set(table.status.unique())
    assert flags is None or table.flag.value_counts().to_dict() == Counter(flags)


@pytest.mark.parametrize(
    "name",
    ["demo_r_pjanaggr3", "nama_10r_2gfcf_tabular", "nama_10r_2hhinc_tabular", "tour_occ_nin2"],
)
def test_published_tsv(shared, name):
    path = shared / "eurostat" / f"{name}.tsv"
    header, *rows = (line.split("\t") for line in path.read_text().splitlines())
    cells = [cell.split(" ") for row in rows for cell in row[1:]]
    table = read_table(path)
    agrees(table, [None if v == ":" else float(v) for v, _ in cells], [flag for _, flag in cells])
    assert (table.status == "suppressed").sum() == sum("@" in flag for _, flag in cells)
    ids = header[0].removesuffix("\\TIME_PERIOD").split(",")
    assert list(table) == [*ids, "time", "value", "flag", "status"]
    row = rows[1234]
    chosen = table[(table[ids] == row[0].split(",")).all(axis=1)].dropna()
    assert lines(chosen, "time", "value") == [
        (year.strip(), float(cell.split()[0]))
        for year, cell in zip(header[1:], row[1:], strict=True)
        if cell[0] != ":"
    ]


def test_published_sdmx_csv(shared):
    path = shared / "eurostat" / "nama_10r_3gdp_linear.csv.gz"
    _, *rows = csv.reader(gzip.decompress(path.read_bytes()).decode().splitlines())
    table = read_table(path)
    agrees(table, [float(row[6]) for row in rows], [row[7] for row in rows])
    assert list(table) == ["freq", "unit", "geo", "time", "value", "flag", "status"]
    assert table.geo.tolist() == [row[4] for row in rows]
    assert table.attrs["source"] == "ESTAT"


def test_published_csv_with_grouped_thousands(shared):
    path = shared / "eurostat" / "tour_occ_nin2_1_Data.csv"
    _, *rows = csv.reader(path.read_text().splitlines())
    table = read_table(path)
    figures = [None if row[5] == ":" else float(row[5].replace(",", "")) for row in rows]
    agrees(table, figures, [row[6] for row in rows])
    assert (table.status == "suppressed").tolist() == [row[6] == "c" for row in rows]
    assert lines(table, "time", "GEO") == [(row[0], row[1]) for row in rows]


@pytest.mark.parametrize("name", ["1001", "14001", "27067"])
def test_published_px(shared, name):
    path = shared / "formats" / f"{name}.px"
    data = path.read_text("latin-1").split("DATA=")[1].replace(";", " ").split()
    figures = [None if '"' in entry else float(entry) for entry in data]
    table = read_table(path)
    agrees(table, figures, [entry.strip('"') if '"' in entry else "" for entry in data])
    assert [value for (value,) in lines(table, "value")] == figures
    assert not table.drop(columns=["value", "flag", "status"]).duplicated().any()
    if name == "14001":
        assert lines(table)[3 * 8 + 4] == (
            *("CA00", "De 16", "Esposas", "Total", "Total"),
            *(14, "", "observed"),
        )
        assert table.attrs["source"] == "Instituto Nacional de Estadística"


def test_published_json_stat(shared):
    for path in (shared / "netherlands-2019").glob("*.json"):
        reply = json.loads(path.read_text("utf-8"))
        table = read_table(path)
        held = reply["value"].keys() | reply.get("status", {}).keys()
        flags = [reply.get("status", {}).get(at, "") for at in held]
        agrees(table, [reply["value"].get(at) for at in held], flags)
        assert table.attrs["title"] == reply["label"]
        indexes = [reply["dimension"][id]["category"]["index"] for id in reply["id"]]
        cube = list(itertools.product(*(sorted(index, key=index.get) for index in indexes)))
        expected = {(*cube[int(at)], reply["value"].get(at)) for at in held}
        assert set(lines(table, *reply["id"], "value")) == expected


@pytest.mark.parametrize(
    ("name", "separator"),
    [("formats/fra_2004_iot_semicolon.csv", ";"), ("nz-2013/NZL2012dom.csv", ",")],
)
def test_published_input_output_tables(shared, name, separator):
    header, *rows = csv.reader((shared / name).read_text().splitlines(), delimiter=separator)
    table = read_table(shared / name)
    assert lines(table, "row", "column", "value") == [
        (row[0], column, float(cell))
        for row in rows
        for column, cell in zip(header[1:], row[1:], strict=True)
    ]
    if "NZL" in name:
        parts = {row: rest for row, *rest in lines(table, "row", "origin", "product")}
        assert (parts["IMP_10T12"], parts["TTL_INT_FNL"]) == (["IMP", "D10T12"], ["", ""])


def test_published_pxweb_csv(shared):
    flows = read_table(shared / "sweden-2018" / "AM0207AC_20230705-141955.csv")
    assert (len(flows), flows.value.sum()) == (21 * 21, 4_971_919)
    columns = ("County of residence", "County of work", "County of work_label", "time", "value")
    assert lines(flows, *columns)[2] == ("01", "04", "Södermanland county", "2018", 4123)
    people = read_table(shared / "sweden-2018" / "BE0101N1_20230719-185419.csv")
    assert lines(people)[0] == ("01", "2018", "Stockholm county", 2_344_124, "", "observed")
    assert people.attrs["title"] == "Population by region and year"


def test_published_workbook(shared):
    path = shared / "formats" / "zaf_sut_2018_2019_statssa.xlsx"
    book, table = openpyxl.load_workbook(path, read_only=True, data_only=True), read_table(path)
    assert table.sheet.unique().tolist() == book.sheetnames
    for sheet in book:
        rows, part = list(sheet.values), table[table.sheet == sheet.title]
        if "List" in sheet.title:  # Its numbers are codes.
            assert part[rows[0][0]].tolist() == [row[0].strip() for row in rows[1:] if row[0]]
            assert part.value.isna().all()
            continue
        body = [row[3:] for row in rows[3:]]
        figures = [cell for row in body for cell in row if isinstance(cell, int | float)]
        agrees(part.dropna(), figures)
        cell = part.query("row == 'P4' and column == 'I2'")
        column = [str(heading).strip() for heading in rows[0]].index("I2")
        assert lines(cell, "row_3", "column_3", "value") == [
            ("Forestry", "Forestry", rows[6][column])
        ]
    book.close()
    assert "sheet" not in read_table(path, sheet="use table 2019")


DIMENSIONS = {
    "geo": {"category": {"index": {"01": 1, "NA": 0}, "label": {"NA": "North", "01": "South"}}},
    "year": {"category": {"index": ["2019", "2020"]}},
    "unit": {"category": {"label": {"EUR": "Euro"}}},
}
CUBE = {"id": ["geo", "year", "unit"], "size": [2, 2, 1], "role": {"time": ["year"]}}
DATASET = {"version": "2.0", "class": "dataset", "dimension": DIMENSIONS, **CUBE}


@pytest.mark.parametrize(
    ("status", "flags", "absent"),
    [
        (None, ["", "", "", ""], "missing"),
        ("e", ["e"] * 4, "missing"),
        (["e"], ["e"] * 4, "missing"),
        (["p", "c", None, ""], ["p", "c", "", ""], "suppressed"),
        ({"1": "|C", "3": "c"}, ["", "|C", "", "c"], "suppressed"),
        ({"1": ".."}, ["", "..", "", ""], "missing"),
    ],
)
def test_json_stat_status(read, status, flags, absent):
    table = read(DATASET | {"value": [1.234, None, 0, -4e12], "status": status})
    assert lines(table, "geo", "geo_label", "time", "value", "status") == [
        ("NA", "North", "2019", 1.234, "observed"),
        ("NA", "North", "2020", None, absent),
        ("01", "South", "2019", 0, "observed"),
        ("01", "South", "2020", -4e12, "observed"),
    ]
    assert (table.flag.tolist(), table.attrs["unit"]) == (flags, "Euro")


def test_bundles_and_collections_have_sheets(read):
    old = {"dimension": DIMENSIONS | CUBE, "value": {"2": 7}}
    bundle = {"a": old, "b": old | {"value": {"1": 8}}}
    expected = [("a", "01", "2019", 7), ("b", "NA", "2020", 8)]
    assert lines(read(bundle), "sheet", "geo", "time", "value") == expected
    assert read(bundle, sheet="b").value.tolist() == [8]
    collection = {"class": "collection", "link": {"item": [DATASET | {"value": {"3": 9}}]}}
    assert lines(read(collection), "geo", "time", "value") == [("01", "2020", 9)]


SDMX = {
    "1.0": (
        "DATAFLOW,GEO,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"
        "X:T(1.0),NA,2019,1.234,E\nX:T(1.0),01,2019,NaN,Q\n"
    ),
    "1.0 under a title": (
        "sep=,\nJobs\n\nDATAFLOW,GEO,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"
        "X:T(1.0),NA,2019,1.234,E\nX:T(1.0),01,2019,,Q\n"
    ),
    "1.0 with labels": (
        "DATAFLOW;GEO: Area;TIME_PERIOD: Time;OBS_VALUE;OBS_STATUS: Status\n"
        "X:T(1.0): Jobs;NA: North;2019;1,234;E: Estimated\nX:T(1.0): Jobs;01: South;2019;;Q: Secret"
    ),
    "2.0": (
        "STRUCTURE[;],STRUCTURE_ID,ACTION,GEO,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS\n"
        "dataflow,X:T(1.0),I,NA,2019,1.234,E,F\ndataflow,X:T(1.0),I,01,2019,,,C\n"
        "dataflow,X:T(1.0),D,02,2019,5,,\n"
    ),
    "2.0 with labels": (
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,GEO,Area,TIME_PERIOD,Time,OBS_VALUE,Value,"
        "OBS_STATUS,Status\ndataflow,X:T(1.0),Jobs,I,NA,North,2019,,1.234,,E,Estimated\n"
        "dataflow,X:T(1.0),Jobs,I,01,South,2019,,,,Q,Secret\n"
    ),
}


@pytest.mark.parametrize("form", SDMX)
def test_sdmx_csv(read, form):
    table = read(SDMX[form], decimal="," if ";GEO" in SDMX[form] else None)
    assert lines(table, "GEO", "time", "value", "flag", "status") == [
        ("NA", "2019", 1.234, "E", "observed"),
        ("01", "2019", None, "@C" if form == "2.0" else "Q", "suppressed"),
    ]
    assert len(table.columns) == 5 + ("labels" in form)
    if "labels" in form:
        assert (table.GEO_label.tolist(), table.attrs["title"]) == (["North", "South"], "Jobs")


def test_older_tsv_with_places_across(read):
    table = read("unit,time\\geo\tNA \tBB \nNR,2019\t1.234 bp\t: c\nNR,2020\t: z\t1 234 \n")
    assert lines(table) == [
        ("NR", "2019", "NA", 1.234, "bp", "observed"),
        ("NR", "2019", "BB", None, "c", "suppressed"),
        ("NR", "2020", "NA", None, "z", "missing"),
        ("NR", "2020", "BB", 1234, "", "observed"),
    ]


PX = """CHARSET="ANSI";
CODEPAGE="windows-1250";
LANGUAGE="pl";
LANGUAGES="pl","en";
TITLE="Praca; według "
"miast";
STUB="miasto (a)";
STUB[en]="town";
HEADING="rok";
HEADING[en]="year";
VALUES("miasto (a)")="Łódź","Nowy "
"Sącz, m.","Ełk";
VALUES[en]("town")="Lodz","New Sacz","Elk";
TIMEVAL("rok")=TLIST(A1),"2019","2020";
CODES("miasto (a)")="01","02","03";
UNITS="osoby";
"""


def test_px_with_a_code_page_and_languages(read):
    table = read(PX + 'DATA=\n1.234 "-"\n"..." -2\n5,6;', "cp1250")
    assert lines(table)[:4] == [
        ("01", "2019", "Łódź", "Lodz", 1.234, "", "observed"),
        ("01", "2020", "Łódź", "Lodz", 0, "-", "observed"),
        ("02", "2019", "Nowy Sącz, m.", "New Sacz", None, "...", "missing"),
        ("02", "2020", "Nowy Sącz, m.", "New Sacz", -2, "", "observed"),
    ]
    assert list(table)[:4] == ["miasto (a)", "time", "miasto (a)_label", "miasto (a)_label_en"]
    assert table.attrs == {"title": "Praca; według miast", "unit": "osoby", "source": ""}


@pytest.mark.parametrize(
    ("kind", "keys"), [("CODES", ("03", "02")), ("VALUES", ("Ełk", "Nowy Sącz, m."))]
)
def test_px_with_keys(read, kind, keys):
    table = read(PX + f'KEYS("miasto (a)")={kind};\nDATA=\n"{keys[0]}",1 2\n"{keys[1]}",3 4;')
    expected = [("03", "2019", 1), ("03", "2020", 2), ("02", "2019", 3), ("02", "2020", 4)]
    assert lines(table, "miasto (a)", "time", "value") == expected


WIDE = {
    "flags and marks": (
        "Jobs\n\ncode;2019;2020\n01;1,5 p;..C\nNA;-;#REF!\n\nSource: a survey\n",
        [
            ("01", "2019", 1.5, "p", "observed"),
            ("01", "2020", None, "..C", "suppressed"),
            ("NA", "2019", 0, "-", "observed"),
            ("NA", "2020", None, "#REF!", "broken"),
        ],
    ),
    "columns of flags": (
        "Unit,,Euro,,\n\nTIME,2019,,2020,\nGEO (Labels),,,,\nNorth,1,p,:,c\nSouth,3,,4,e\n\n"
        "Special value\n:,not available\n",
        [
            ("North", "2019", 1, "p", "observed"),
            ("North", "2020", None, "c", "suppressed"),
            ("South", "2019", 3, "", "observed"),
            ("South", "2020", 4, "e", "observed"),
        ],
    ),
    "spanning labels": (
        ",,Jobs,\n,,2019,2020\nNorth,men,1,2\n,women,3,4\n",
        [
            ("North", "men", "Jobs", "2019", 1, "", "observed"),
            ("North", "men", "Jobs", "2020", 2, "", "observed"),
            ("North", "women", "Jobs", "2019", 3, "", "observed"),
            ("North", "women", "Jobs", "2020", 4, "", "observed"),
        ],
    ),
    "years down the side, and a figure like one": (
        "region,period,people\nNorth,2019,2018\nNorth,2020,7\n",
        [
            ("North", "2019", "people", 2018, "", "observed"),
            ("North", "2020", "people", 7, "", "observed"),
        ],
    ),
    "sections": (
        "region,people\nMen,\nNorth,1\nWomen,\nNorth,2\n",
        [
            ("North", "Men", "people", 1, "", "observed"),
            ("North", "Women", "people", 2, "", "observed"),
        ],
    ),
    "one table under another": (
        "region,jobs\nNorth,1\n\nregion,people\nNorth,2\n",
        [("1", "North", "jobs", 1, "", "observed"), ("2", "North", "people", 2, "", "observed")],
    ),
    "percentages beside counts": (
        "region,people,share\nNorth,30,25%\nSouth,90,75%\n",
        [
            ("North", "people", 30, "", "observed"),
            ("North", "share", 0.25, "", "observed"),
            ("South", "people", 90, "", "observed"),
            ("South", "share", 0.75, "", "observed"),
        ],
    ),
    "no header": (
        "North|1.5\nSouth|2\n",
        [("North", "B", 1.5, "", "observed"), ("South", "B", 2, "", "observed")],
    ),
    "ages are no codes": (
        '"age","2019"\n"15 years",1\n"16 years",".."\n',
        [("15 years", "2019", 1, "", "observed"), ("16 years", "2019", None, "..", "missing")],
    ),
}


@pytest.mark.parametrize("layout", WIDE)
def test_wide_tables(read, layout):
    assert lines(read(WIDE[layout][0])) == WIDE[layout][1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"error": {"status": 400, "label": "No such dataset"}}, "error reply.*No such dataset"),
        ({"error": [{"label": "EXTRACTION_TOO_BIG: 6000000"}]}, "Ask for fewer"),
        ({"warning": {"label": "ASYNCHRONOUS_RESPONSE. Wait"}}, "Repeat the request later"),
        (DATASET | {"value": {}}, "empty reply, with no values for unit EUR"),
        (DATASET | {"value": {}, "size": [0, 2, 1]}, "empty reply: nothing matched.* geo"),
        (DATASET | {"value": [1, 2, 3]}, "3 values for 4 cells"),
        (DATASET | {"value": {"4": 1}}, "outside its 4 cells"),
        (DATASET | {"value": {"0": 1}, "size": [3, 2, 1]}, '"geo" has the size 3'),
        (DATASET, "lacks 'value'"),
        ({"type": "FeatureCollection"}, "no JSON-stat dataset"),
        ('{"version": "2.0", "val', "not complete JSON"),
        ("unit,geo\\TIME_PERIOD\t2019 \n", "empty reply"),
        ("unit,geo\\TIME_PERIOD\t2019\t2020\nNR,A\t1\t2\nNR,B\t1", "line 3: it has fewer"),
        ("unit,geo\\TIME_PERIOD\t2019\nNR\t1\n", "line 2: .* each of unit, geo"),
        ("DATAFLOW,geo,TIME_PERIOD,OBS_VALUE\n", "no observations"),
        (PX + "DATA=1 2 3;", "3 figures under DATA, and its variables call for 6"),
        (PX + 'NOTE="open', "line 17: its keywords break off"),
        (PX.replace(',"03"', "") + "DATA=1;", "3 VALUES and 2 CODES"),
        (PX + 'KEYS("miasto (a)")=CODES;DATA="04",1 2;', 'the key "04"'),
        (
            PX + 'KEYS("miasto (a)")=CODES;DATA="01",1 2\n',
            "stop before the last key.*add ; at its end",
        ),
        (PX + 'KEYS("miasto (a)")=CODES;DATA="03",1\n', "not whole lines"),
        ("region;jobs\nNorth;1,234\n", "cell B2: .*decimal"),
        ("<html><body>Service unavailable</body></html>", "no figures.*Service unavailable"),
        ("", "it is empty"),
    ],
)
def test_bad_input_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_build_sees_codes_then_value_flag_and_labels():
    reply = json.dumps(DATASET | {"value": {"0": 1.5}, "status": {"1": "c", "2": "z"}})
    grid = open_document(reply.encode(), "reply.json").grid("")
    assert [grid.row(row) for row in range(4)] == [
        ["geo", "time", "unit", "value", "flag", "geo_label", "unit_label"],
        ["NA", "2019", "EUR", "1.5", "", "North", "Euro"],
        ["NA", "2020", "EUR", ": c", "c", "North", "Euro"],
        ["01", "2019", "EUR", ":", "z", "South", "Euro"],
    ]
    assert grid.where(2, 3) == "reply.json, observation (NA, 2020, EUR)"


def test_flags_after_figures_do_not_stop_a_build(tmp_path):
    project = small_project(tmp_path)
    project.source("use", "commodity,user,value", "X,X,100.0 ep", "X,households,300 [r]")
    assert_same_sam(project.build(), small_project(tmp_path / "plain").build())


@pytest.mark.parametrize("entry", ["12 m", "12 bn", "12 k", "12 c", "12e", "£"])
def test_other_letters_are_no_flags(read, entry):
    table = read(f"region,jobs\nNorth,12 m\nSouth,2\nEast,3\nHills,4\nWest,{entry}\n")
    assert table.status.tolist()[:2] == ["broken", "observed"]
    assert lines(table, "value", "flag", "status")[-1] == (None, entry, "broken")


def test_an_absent_value_of_sdmx_csv_is_no_zero_in_a_national_table(tmp_path):
    project = small_project(tmp_path)
    project.sources["use"]["value"] = "OBS_VALUE"
    project.write("use.csv", "commodity,user,OBS_VALUE,OBS_FLAG", "X,X,,c", "X,households,300,")
    assert 'use.csv, cell C2: ": c" marks a suppressed value' in project.problems()[0]
