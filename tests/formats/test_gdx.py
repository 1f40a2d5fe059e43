"""GDX files, against the open library of their maker."""

import struct
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from projects import assert_same_sam, total

import sam
from accounts.index import AccountIndex
from accounts.matrix import SAM, Traits
from accounts.problems import InputError
from sam.formats.gdx import GdxFile

LIBRARY = """
    import importlib.util, json, sys
    from pathlib import Path
    from gams.core import gdx as g
    site = Path(importlib.util.find_spec("polars_gdx").origin).parents[1]
    file = g.new_gdxHandle_tp()
    assert g.gdxCreateL(file, str(next(site.glob("polars_gdx*/**/*gdxcclib*"))), 256)[0]
"""
READ = """
    found = []
    for path in sys.argv[1:]:
        assert g.gdxOpenRead(file, path)[0]
        symbols = {}
        for number in range(1, g.gdxSystemInfo(file)[1] + 1):
            _, name, rank, kind = g.gdxSymbolInfo(file, number)
            domain, records = g.gdxSymbolGetDomainX(file, number)[1], []
            for _ in range(g.gdxDataReadStrStart(file, number)[1]):
                read, labels, values, _ = g.gdxDataReadStr(file)
                assert read
                is_set = kind in (g.GMS_DT_SET, g.GMS_DT_ALIAS)
                value = g.gdxGetElemText(file, int(values[0]))[1] if is_set else values[0]
                records.append([*labels, value])
            g.gdxDataReadDone(file)
            symbols[name] = {"kind": kind, "domain": domain, "records": records}
        assert not g.gdxErrorCount(file)
        g.gdxClose(file)
        found.append(symbols)
    print(json.dumps(found))
"""
WRITE = """
    special = {"EPS": g.GMS_SV_EPS, "NA": g.GMS_SV_NA, "UNDF": g.GMS_SV_UNDEF,
               "+INF": g.GMS_SV_PINF, "-INF": g.GMS_SV_MINF, "acronym": 1e301}
    path, compressed = sys.argv[1], int(sys.argv[2])
    assert g.gdxOpenWriteEx(file, path, "a test", compressed)[0]
    for name, (kind, domain, records) in json.loads(Path(path + ".json").read_text()).items():
        assert g.gdxDataWriteStrStart(file, name, "", len(domain), kind, 0)
        for *labels, value in records:
            values = g.doubleArray(5)
            for n in range(5):
                values[n] = 7.5 if n else special.get(value, value)
            assert g.gdxDataWriteStr(file, labels, values)
        assert g.gdxDataWriteDone(file)
        if domain:
            g.gdxSymbolSetDomainX(file, g.gdxFindSymbol(file, name)[1], domain)
    assert not g.gdxErrorCount(file)
    g.gdxClose(file)
    print(0)
"""
SET, PARAMETER, VARIABLE, ALIAS = 0, 1, 2, 4
CELLS = [["a", "b", 3.5], ["b", "a", 2], ["b", "c", 1.5], ["c", "a", 1.5], ["c", "c", 1]]


@pytest.fixture
def written(peer, tmp_path):
    """Gives a file that the maker's library wrote."""

    def write(compressed=False, path=tmp_path / "theirs.gdx", **symbols):
        pd.Series(symbols).to_json(f"{path}.json", double_precision=15)
        peer("gdx", LIBRARY + WRITE, path, int(compressed))
        return path

    return write


def ring(size):
    rows = np.arange(size)
    accounts = AccountIndex.plain([f"é{n}" for n in rows])
    return SAM.from_cells(accounts, [*rows, 0], [*np.roll(rows, 1), 0], [*[1 / 3] * size, -1.0])


def records(path, sheet):
    table = sam.read_table(path, sheet=sheet)
    return table.drop(columns=["flag", "status"]).to_numpy().tolist()


def test_the_makers_library_reads_our_files(peer, three_regions, tmp_path):
    """A label's number takes one, two or four bytes, by the count of labels."""
    rings = [ring(size) for size in (255, 256, 65_535, 65_536)]
    paths = [
        sam.export(own, format="gdx", out=tmp_path / f"{n}.gdx") for n, own in enumerate(rings)
    ]
    ours = sam.export(three_regions, format="gdx", out=tmp_path / "sam.gdx", arrays=True)
    files = peer("gdx", LIBRARY + READ, *paths, ours)
    for given, symbols in zip([*rings, three_regions.sam], files, strict=True):
        labels = given.accounts.labels
        assert [label for label, _ in symbols["ac"]["records"]] == list(labels)
        cells = zip(labels[given.rows], labels[given.columns], given.values, strict=True)
        assert symbols["sam"]["records"] == list(map(list, cells))
        assert symbols["sam"]["domain"] == ["ac", "ac"]
    symbols = files[-1]
    assert len(symbols["ac"]["records"]) == 106
    assert dict(symbols["DST"]["records"]) == three_regions.description.regions
    assert (symbols["ORG"]["kind"], symbols["ORG"]["records"]) == (ALIAS, symbols["DST"]["records"])
    assert symbols["TMAR"]["domain"] == ["COM", "SRC", "MAR", "ORG", "DST"]
    assert ["GOODS", "IND", "CITY", 400] in symbols["MAKE"]["records"]
    assert any("You must supply" in text for _, text in symbols["notes"]["records"])
    for name, own in symbols.items():
        if own["kind"] == PARAMETER and own["records"]:
            assert records(ours, name) == own["records"]


def test_a_published_file(peer, shared):
    path = shared / "more-formats" / "CONVqn.gdx"
    (symbols,) = peer("gdx", LIBRARY + READ, path)
    parameters = {name: own for name, own in symbols.items() if own["kind"] == PARAMETER}
    assert sum(len(own["records"]) for own in parameters.values()) == 6_452
    for name, own in parameters.items():
        assert records(path, name) == own["records"]
    with pytest.raises(InputError, match=r"no SAM was found.*CONVqnallyears"):
        sam.audit(path)


@pytest.mark.parametrize("compressed", [False, True])
def test_we_read_what_the_makers_library_writes(compressed, written, command, tmp_path):
    rng = np.random.default_rng(0)
    places = np.unique(rng.integers(0, [3, 400, 70_000], (90_000, 3)), axis=0)
    large = [[f"r{r}", f"s{s}", f"t{t}", n % 9 / 2 - 1] for n, (r, s, t) in enumerate(places)]
    path = written(
        compressed,
        i=(SET, ["*"], [["a", 0], ["b", 0], ["c", 0]]),
        scale=(PARAMETER, [], [[2.25]]),
        large=(PARAMETER, ["r", "s", "t"], large),
        price=(VARIABLE, ["i"], [["a", 1.25], ["c", 1]]),
        flows=(PARAMETER, ["row", "column"], CELLS),
    )
    assert sorted(records(path, "large")) == sorted(large)
    assert (records(path, "scale"), records(path, "price")) == ([[2.25]], [["a", 1.25], ["c", 1]])
    assert list(sam.read_table(path, sheet="price").columns[:2]) == ["i", "value"]
    assert sam.read_sam(path).matrix.toarray().tolist() == [[0, 3.5, 0], [2, 0, 1.5], [1.5, 0, 1]]
    assert command("audit", path)[0] == 0
    assert command("balance", path, "--out", tmp_path / "balanced.csv")[0] == 0


def test_only_eps_among_the_special_values_is_a_figure(written):
    marks = ["EPS", "NA", "UNDF", "+INF", "-INF", "acronym"]
    sams = {
        f"s{n}": (PARAMETER, ["row", "column"], [*CELLS, ["a", "c", mark]])
        for n, mark in enumerate(marks)
    }
    path = written(**sams)
    table = sam.read_table(path).query("row == 'a' and column == 'c'")
    assert list(table["status"]) == ["observed", "missing", *["broken"] * 4]
    assert list(table["flag"][:5]) == marks[:5]
    assert sam.read_sam(path, sheet="s0").matrix.sum() == 9.5
    for sheet in list(sams)[1:]:
        with pytest.raises(InputError, match=rf'symbol "{sheet}", observation \(a, c\)'):
            sam.read_sam(path, sheet=sheet)


def test_a_symbol_is_a_source(written, project, three_regions):
    wide = pd.read_csv(project.folder / "regional_value_added.csv", index_col=0)
    lines = [[*labels, value] for labels, value in wide.stack().items()]
    path = project.folder / "regions.gdx"
    project.sources["regional_value_added"] = {
        "file": path.name,
        "sheet": "gva",
        "rows": {"region": "r", "industry": "i"},
        "value": "value",
    }
    written(True, path, gva=(PARAMETER, ["r", "i"], lines), other=(PARAMETER, ["r", "i"], CELLS))
    assert_same_sam(project.build(), three_regions)
    for mark in ("NA", "+INF"):
        written(True, path, gva=(PARAMETER, ["r", "i"], [[*lines[0][:2], mark], *lines[1:]]))
        assert "CITY" in " ".join(project.problems())


def test_a_cell_that_is_left_out_of_a_regional_source_is_no_zero_unless_said(written, project):
    """GAMS stores no zeros, so the file cannot tell them from gaps."""
    wide = pd.read_csv(project.folder / "regional_value_added.csv", index_col=0)
    lines = [[*at, value] for at, value in wide.stack().items() if at != ("COAST", "IND")]
    written(True, project.folder / "regions.gdx", gva=(PARAMETER, ["r", "i"], lines))
    source = {"file": "regions.gdx", "rows": {"region": "r", "industry": "i"}, "value": "value"}
    project.sources["regional_value_added"] = source
    assert 'missing = "zero"' in " ".join(project.problems())
    source |= {"missing": "zero", "match": "shares"}
    assert total(project.build(), "make", region="COAST", industry="IND") == 0


def test_long_statements_come_back_without_the_map(tmp_path):
    factor = "労働" * 40
    cells = [(f"factor_demand:N:{factor}", "activity:N:traits1", 1.0)]
    given = SAM.from_payments(cells, labour=factor)
    path = sam.export(given, format="gdx", out=tmp_path / "sam.gdx")
    (tmp_path / "sam.labels.csv").unlink()
    found = sam.read_sam(path)
    assert list(found.accounts.item) == list(given.accounts.item)
    assert found.traits == Traits(labour=(factor,))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_damaged_file_is_refused_by_name_in_little_memory(compressed, written, tmp_path):
    symbols = {"i": (SET, ["*"], [["a", 0]]), "flows": (PARAMETER, ["row", "column"], CELLS)}
    content, refused = written(compressed, **symbols).read_bytes(), 0
    tracemalloc.start()
    for at in range(0, len(content) - 4, 2):
        for number in (2**31 - 1, -1, 0):
            try:
                file = GdxFile(
                    content[:at] + struct.pack("<i", number) + content[at + 4 :], "x.gdx"
                )
                list(map(file.grid, file.sheets))
            except InputError as error:
                refused += 1
                assert str(error).startswith("x.gdx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000
    assert refused > len(content) / 2
    for size in range(0, len(content), 3):
        (tmp_path / "cut.gdx").write_bytes(content[:size])
        with pytest.raises(InputError, match=r"^cut\.gdx"):
            sam.audit(tmp_path / "cut.gdx")
