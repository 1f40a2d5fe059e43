"""The GAMS, GDX and GEMPACK exports, and their readers."""

import json
import re
import struct
import tracemalloc

import numpy as np
import pytest

import sam
from accounts.index import AccountIndex
from accounts.matrix import SAM
from accounts.problems import InputError
from sam.export.labels import shorten
from sam.formats.har import HarFile

AWKWARD = [
    *("01", "1", "1.0", "NA", "=1+1", "'=x", "a'b\"c", "it's", "food", "Food", "FOOD", "Total"),
    *("x" * 80, "x" * 81, "東京", "大阪", "Ελλάδα" * 9, "Åland", " padded ", "two  spaces"),
    *("new\nline", "a/b", "; set x(y)", "%name%", "*star", "$include x", "a.b", "a,b", "x", "idle"),
]
FILES = {"gams": "sam.gms", "gdx": "sam.gdx", "har": "sam.har"}
each_format = pytest.mark.parametrize("format", FILES)


def balanced(labels, seed=0):
    """A sum of cycles over nine orders of magnitude. The last account has no cell."""
    rng, used = np.random.default_rng(seed), len(labels) - 1
    rows = np.tile(np.arange(used), 6)
    columns = np.concatenate([rng.permutation(used) for _ in range(6)])
    values = np.repeat(rng.random(6) * [1e-3, 1, -10, 1e3, 1e6, 1e6], used)
    return SAM.from_cells(AccountIndex.plain(labels), rows, columns, values)


def exported(source, format, folder):
    return sam.export(source, format=format, out=folder / FILES[format])


def assert_same(found, given, format):
    assert list(found.accounts.labels) == list(given.accounts.labels)
    assert found.accounts.typed == given.accounts.typed
    dtype = np.float32 if format == "har" else float
    assert (found.matrix.astype(dtype) != given.matrix.astype(dtype)).nnz == 0


@pytest.mark.parametrize(("most", "allowed"), [(12, "[A-Za-z0-9_]"), (4, "[a-z0-9]"), (63, '[^"]')])
def test_short_labels_fit_and_differ(most, allowed):
    labels = [*AWKWARD, *(f"a long label, number {n}" for n in range(300)), "x_2", ""]
    short = shorten(labels, most, allowed)
    assert list(short) == labels
    assert len({name.casefold() for name in short.values()}) == len(labels)
    assert all(re.fullmatch(f"{allowed}+", s) and len(s.encode()) <= most for s in short.values())
    assert [short[label] for label in ("01", "food", "x")] == ["01", "food", "x"]


def test_short_labels_stay_readable():
    short = shorten(["Åland", "Manufacturing, C10"], 12, "[A-Za-z0-9_]")
    assert list(short.values()) == ["Aland", "Manufact_C10"]


@each_format
def test_every_value_and_label_comes_back(format, tmp_path):
    given = balanced(AWKWARD)
    path = exported(given, format, tmp_path)
    assert_same(sam.read_sam(path), given, format)
    assert sam.audit(path).passed
    assert "'=1+1" in (tmp_path / "sam.labels.csv").read_text(encoding="utf-8-sig")
    assert (sam.read_sam(path, transpose=True).matrix != sam.read_sam(path).matrix.T).nnz == 0


@each_format
def test_a_result_comes_back_typed(format, three_regions, tmp_path, command):
    path = exported(three_regions, format, tmp_path)
    assert_same(sam.read_sam(path), three_regions.sam, format)
    assert command("audit", path)[0] == 0


@each_format
def test_a_small_gap_is_not_put_down_to_precision(format, tmp_path):
    given = balanced(AWKWARD)
    given.values[np.where(given.rows != given.columns, given.values, 0).argmax()] *= 1.0001
    assert not sam.audit(exported(given, format, tmp_path)).passed


def test_two_exports_of_one_name_keep_their_own_maps(tmp_path):
    given = balanced(AWKWARD)
    paths = {format: exported(given, format, tmp_path) for format in FILES}
    for format, path in paths.items():
        sam.export(given, format=format, out=path, overwrite=True)
    for format, path in paths.items():
        assert_same(sam.read_sam(path), given, format)
    maps = {"sam.labels.csv", "sam.gdx.labels.csv", "sam.har.labels.csv"}
    assert {map.name for map in tmp_path.glob("*.csv")} == maps


@pytest.mark.parametrize("format", [*FILES, "cells", "parquet"])
def test_a_fold_comes_back_by_its_own_labels(format, three_regions, tmp_path):
    fold = sam.aggregate(three_regions, fold="regional")
    path = sam.export(fold, format=format, out=tmp_path / FILES.get(format, "sam"))
    assert set(sam.read_sam(path).accounts.labels) == set(fold.accounts.labels)
    assert sam.audit(path).passed


@pytest.mark.parametrize("text", [None, "short,label\nother,Other\n"])
def test_without_its_map_a_file_keeps_its_short_labels(text, tmp_path):
    path, labels = exported(balanced(AWKWARD), "har", tmp_path), tmp_path / "sam.labels.csv"
    labels.unlink() if text is None else labels.write_text(text)
    assert "Aland" in sam.read_sam(path).accounts.labels
    assert "sam.labels.csv" in str(sam.audit(path).warnings)


def test_gams_labels_are_within_its_limits(tmp_path):
    text = exported(balanced(AWKWARD), "gams", tmp_path).read_text(encoding="utf-8")
    lines = text.partition("'Accounts' /\n")[2].partition("\n/;")[0].split("\n")
    labels = [re.fullmatch(r"""  (['"])((?:(?!\1)[^%])+)\1""", line)[2] for line in lines]
    assert len({label.lower() for label in labels}) == len(AWKWARD)
    assert max(len(label.encode()) for label in labels) <= 63
    assert {"01", "NA", "=1+1", "it's", "東京"} <= set(labels)


def test_gams_sets_give_the_kind_region_and_item(three_regions, tmp_path):
    text = exported(three_regions, "gams", tmp_path).read_text()
    sets = dict(re.findall(r"Set (\w+)[^\n]*\n(.*?)/;", text, re.DOTALL))
    markets = [name for name in three_regions.sam.accounts.labels if name.startswith("market:")]
    assert sets["ac_market"].split() == [f"'{label}'" for label in markets]
    assert "'market:CITY:GOODS'.'CITY'" in sets["ac_region"]
    assert "'market:CITY:GOODS'.'GOODS'" in sets["ac_item"]


def test_an_edited_gams_file_is_read_by_its_rules(tmp_path):
    given = SAM.from_cells(AccountIndex.plain(["a", "b"]), [0, 1], [1, 0], [1.234, 1.234])
    path = exported(given, "gams", tmp_path)
    text = path.read_text()
    path.write_text(text.replace("'a'.'b' 1.234", "A.b = 2.5"))
    assert sam.read_sam(path).matrix.toarray().tolist() == [[0, 2.5], [1.234, 0]]
    for entry, fault in (("'a'.'c' 1", 'line 11: "c" is not in the set'), ("a.b 1e", "line 11")):
        path.write_text(text.replace("'a'.'b' 1.234", entry))
        with pytest.raises(InputError, match=fault):
            sam.read_sam(path)


def test_what_a_header_array_cannot_hold_is_refused(tmp_path):
    many = SAM.from_cells(AccountIndex.plain(list(map(str, range(46_341)))), [0], [1], [1.0])
    huge = SAM.from_cells(AccountIndex.plain(["a", "b"]), [0], [1], [1e39])
    for given, fault in ((many, "46,340"), (huge, "b to a is beyond single precision")):
        with pytest.raises(InputError, match=fault):
            exported(given, "har", tmp_path)
    assert not list(tmp_path.iterdir())


def test_harpy_reads_our_files(peer, three_regions, tmp_path):
    code = """
        import json, sys, numpy, harpy
        files = []
        for path in sys.argv[1:]:
            file = harpy.HarFileObj.loadFromDisk(path)
            headers = {name: file.getHeaderArrayObj(name) for name in file.getHeaderArrayNames()}
            matrix = headers.pop("SAM")
            at = numpy.nonzero(matrix["array"])
            files.append({
                "axes": [[label.strip() for label in s["dim_desc"]] for s in matrix["sets"]],
                "cells": [at[0].tolist(), at[1].tolist(), matrix["array"][at].tolist()],
                "sets": {n: [e.strip() for e in h["array"].tolist()] for n, h in headers.items()},
            })
        print(json.dumps(files))
    """
    sams = [balanced([*AWKWARD, *map("account {}".format, range(2_700))]), three_regions.sam]
    paths = [sam.export(s, format="har", out=tmp_path / f"{n}.har") for n, s in enumerate(sams)]
    files = peer("harpy", code, *paths)
    for given, path, file in zip(sams, paths, files, strict=True):
        path.with_suffix(".labels.csv").unlink()
        assert file["axes"] == [list(sam.read_sam(path).accounts.labels)] * 2
        assert file["axes"][0] == file["sets"]["AC"]
        cells = given.rows, given.columns, given.values.astype(np.float32)
        assert file["cells"] == [part.tolist() for part in cells]
    assert files[1]["sets"]["MREG"] == [region or "none" for region in sams[1].accounts.region]


@pytest.mark.parametrize("name", ["fin_oranig_basedata.har", "fin_term_premod.har"])
def test_published_header_arrays(name, shared):
    path = shared / "formats" / name
    expected = json.loads((shared / "formats" / "expected.json").read_text())[name]
    assert sam.read_table(path)["sheet"].nunique() == expected["n_headers"]
    for header, facts in expected["headers"].items():
        table = sam.read_table(path, sheet=header)
        assert table.iloc[:, :-3].nunique().tolist() == facts["shape"]
        assert table["value"].sum() == pytest.approx(facts["sum"], rel=1e-6)
        assert (table["value"] < 0).sum() == facts["n_negative"]
    with pytest.raises(InputError, match="no SAM was found"):
        sam.audit(path)


def test_we_read_what_harpy_writes(peer, tmp_path):
    code = """
        import sys, numpy, harpy
        labels = ["a", "b", "c", "Total"]
        sets = [dict(name=n, status="k", dim_type="Set", dim_desc=labels) for n in ("ROW", "COL")]
        cells = numpy.array([[0, 3, 1, 4], [2, 0, 5, 7], [2, 4, 0, 6], [4, 7, 6, 17]])
        make, file = harpy.HeaderArrayObj.HeaderArrayFromData, harpy.HarFileObj()
        file.addHeaderArrayObj(make("FLOW", cells.astype("float32"), sets=sets))
        file.addHeaderArrayObj(make("INTS", cells[:2].astype("int32")))
        file.writeToDisk(sys.argv[1])
        print(0)
    """
    peer("harpy", code, path := tmp_path / "theirs.har")
    assert sam.read_sam(path).matrix.toarray().tolist() == [[0, 3, 1], [2, 0, 5], [2, 4, 0]]
    assert sam.read_table(path, sheet="INTS")["value"].tolist() == [0, 2, 3, 0, 1, 5, 4, 7]


def test_a_damaged_file_is_refused_by_name_in_little_memory(shared, tmp_path):
    ours = exported(balanced(list("abc")), "har", tmp_path).read_bytes()
    theirs = (shared / "formats" / "fin_oranig_basedata.har").read_bytes()
    start, end = (theirs.index(b"\4\0\0\0" + name) for name in (b"1CAP", b"1LND"))
    tracemalloc.start()
    for content in (ours, theirs[start:end]):
        for at in range(0, len(content) - 4, 2):
            for number in (2**31 - 1, -1, 0):
                try:
                    HarFile(content[:at] + struct.pack("<i", number) + content[at + 4 :], "x.har")
                except InputError as error:
                    assert str(error).startswith("x.har")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000
    for size in range(0, len(ours), 7):
        (tmp_path / "cut.har").write_bytes(ours[:size])
        with pytest.raises(InputError, match=r"^cut\.har"):
            sam.audit(tmp_path / "cut.har")
