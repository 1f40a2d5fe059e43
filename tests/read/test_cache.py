"""The cache of parsed files. What a build gives with it is held against one without it."""

import ast
import errno
import hashlib
import os
import shutil
import stat
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from platformdirs import user_cache_path

import sam
from sam import limits
from sam.formats.document import open_document
from sam.formats.grid import Grid
from sam.project.sources import Block
from sam.read import store as stores
from sam.read.cache import folder as caching
from sam.read.cache import sheets
from sam.read.store import Store
from sam.read.years import open_settings, read_year

ROOT = Path(sam.__file__).parents[1]
SECRET = "987654.321"
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty cache folder, which does not exist yet."""
    for name in ("XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "cache"))
    return user_cache_path("spatial-sam", appauthor=False)


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that are parsed."""
    names = []

    def spy(content, name, *options):
        names.append(name)
        return open_document(content, name, *options)

    monkeypatch.setattr(sheets, "open_document", spy)
    return names


@pytest.fixture
def cells(tmp_path):
    """Reads a small file in a store of its own, as each build has one."""
    (tmp_path / "a.csv").write_bytes(b"x;y\n1,5;2\n")

    def read(file="a.csv", **settings):
        grid = Store(tmp_path, tmp_path, cache=True).grid(Block(file=file, **settings))
        return [grid.row(row) for row in range(grid.shape[0])]

    return read


CELLS = [["x", "y"], ["1,5", "2"]]


def read(project, cache=True):
    """What reading gives, in a form that can be compared."""
    inputs = read_year(*open_settings(project.save(), None, cache))
    return {
        "register": inputs.sources.to_csv(),
        "notes": inputs.notes,
        "files": list(inputs.files.items()),
        "regions": inputs.geography.regions,
        "costs": inputs.geography.costs.tolist(),
        "use": inputs.national.use.values.tolist(),
        "totals": [part.figures.to_csv() for own in inputs.totals.values() for part in own],
        "flows": [own.lines.to_csv() for own in inputs.flows.values()],
    }


def regions_of(project):
    settings = project.settings["regions"]
    return list(pd.read_csv(project.folder / settings["file"])[settings["code"]])


def with_shapes(project, name="map.geojson", width=1.0, codes=None):
    boxes = [shapely.box(n * width, 50, (n + 1) * width, 51) for n in (0, 1, 3)]
    shapes = gpd.GeoDataFrame({"code": codes or regions_of(project)}, geometry=boxes, crs=4326)
    shapes.to_file(project.folder / name)
    project.settings["boundaries"] = {"file": name, "code": "code"}
    project.sources.pop("costs", None)


def holding(folder, text):
    return [file for file in folder.glob("*") if text.encode() in file.read_bytes()]


def test_a_rebuild_parses_only_the_file_that_changed(project, parsed):
    with_a_key(project)
    first = read(project)
    assert sorted(parsed) == sorted(dict(first["files"]))
    parsed.clear()
    assert read(project) == first
    assert parsed == []

    file = project.folder / "investment.csv"
    before = file.stat()
    project.edit("investment.csv", SECRET, "987654.322")  # of the same size, and now the same age
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "987654.322" in read(project)["register"]
    assert parsed == ["investment.csv"]


def with_a_key(project):
    one, two, three = regions_of(project)
    lines = (f"{one},{SECRET}", f"{two},500000", f"{three},250000")
    project.source("investment", "region,value", *lines, unit="shares")


def changed_setting(project):
    project.sources["investment"]["scale"] = 0.5


def changed_concordance(project):
    one, two, three = regions_of(project)
    project.concordance("places", "old,new", f"{one},{two}", f"{two},{one}", f"{three},{three}")


def changed_regions(project):
    file = project.folder / project.settings["regions"]["file"]
    pd.read_csv(file, dtype=str)[::-1].to_csv(file, index=False)


def changed_shapes(project):
    with_shapes(project, width=2.0)


def changed_shape_labels(project):
    one, two, _ = regions_of(project)
    project.settings["boundaries"]["map"] = {"rename": {one: two, two: one}}


def changed_projection(project):
    project.settings["boundaries"]["crs"] = "EPSG:3035"


@slow
@pytest.mark.parametrize(
    "change",
    [
        *(changed_setting, changed_concordance, changed_regions),
        *(changed_shapes, changed_shape_labels, changed_projection),
    ],
)
def test_no_change_leaves_a_stale_figure(project, change):
    with_a_key(project)
    with_shapes(project)
    project.concordance("places", "old,new", *(f"{code},{code}" for code in regions_of(project)))
    project.sources["investment"]["map"] = {"region": {"concordance": "places"}}
    before = read(project)
    change(project)
    after = read(project)
    assert after == read(project, cache=False) == read(project)
    assert {**after, "files": None} != {**before, "files": None}


@slow
def test_a_result_has_the_hash_of_each_file_of_its_own_years_map(project):
    for year in (2020, 2021):
        with_shapes(project, f"map-{year}.shp", width=year - 2019)
    (project.folder / "map-2021.prj").rename(project.folder / "map-2021.PRJ")
    project.settings["boundaries"]["file"], project.settings["year"] = "map-{year}.shp", 2020
    settings, store = open_settings(project.save(), None)
    for year in (2020, 2021, 2020):
        files = read_year(settings, store, year).files
        parts = list(project.folder.glob(f"map-{year}.*"))
        wanted = {own.name: hashlib.sha256(own.read_bytes()).hexdigest() for own in parts}
        assert len(wanted) == 5
        assert {name: own for name, own in files.items() if name.startswith("map")} == wanted


@slow
def test_a_changed_projection_file_leaves_no_stale_distance(project):
    with_shapes(project, "map.shp")
    before = read(project)
    (project.folder / "map.prj").write_text(pyproj.CRS(3857).to_wkt("WKT1_ESRI"))
    assert before["costs"] != read(project)["costs"] == read(project, cache=False)["costs"]


@slow
def test_the_companions_of_a_shapefile_count(project, tmp_path):
    with_shapes(project, "map.shp", codes=regions_of(project)[::-1])
    shutil.copy(project.folder / "map.dbf", tmp_path)
    with_shapes(project, "map.shp")
    before = read(project)
    shutil.copy(tmp_path / "map.dbf", project.folder)
    assert before["costs"] != read(project)["costs"] == read(project, cache=False)["costs"]


@slow
def test_a_warning_of_the_reader_of_shapes_is_given_each_time(project):
    with_shapes(project, "map.gpkg")
    gpd.read_file(project.folder / "map.gpkg").to_file(project.folder / "map.gpkg", layer="other")
    for _ in range(2):
        with pytest.warns(UserWarning, match="More than one layer"):
            read(project)


def test_the_settings_of_a_file_count(cells, tmp_path):
    assert cells() == CELLS
    assert cells(separator=",") == [["x;y", ""], ["1", "5;2"]]
    (tmp_path / "b.csv").write_bytes(b"\xe6")
    assert [cells("b.csv", encoding=own) for own in ("cp1252", "cp1251")] == [[["æ"]], [["ж"]]]


@pytest.mark.parametrize(
    "change",
    [
        (caching, "_CODE", "other"),
        (sheets, "versions", lambda *_: ["0"]),
        (limits.CELLS, "most", 99),
    ],
)
def test_another_program_parses_anew(cells, parsed, monkeypatch, change):
    cells()
    monkeypatch.setattr(*change)
    assert (cells(), parsed) == (CELLS, ["a.csv"] * 2)


def test_the_key_takes_in_all_code_that_the_parsers_import():
    parts = [ROOT / name for name in caching.PARSERS]
    files = {file for part in parts for file in (part.rglob("*.py") if part.is_dir() else [part])}
    imported = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_bytes()))):
        if isinstance(node, ast.Import):
            imported |= {own.name for own in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {node.module, *(f"{node.module}.{own.name}" for own in node.names)}
    ours = {ROOT / f"{name.replace('.', '/')}.py" for name in imported}
    assert {file for file in ours if file.exists()} - files == set()
    assert ROOT / "sam/formats/workbook.py" in ours


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.gms", "a.json", "empty.csv"])
def test_a_grid_comes_back_whole(tmp_path, parsed, name):
    frame, file = pd.DataFrame({"x": ["01", "é"], "y": [1.5, None]}), tmp_path / name
    texts = {
        ".csv": "",
        ".gms": "\nparameter p /\n a.b 1\n\n b.a 2 /;",
        ".json": '{"class": "dataset", "version": "2.0", "id": ["geo"], "size": [2], '
        '"dimension": {"geo": {"category": {"index": ["A", "B"]}}}, "value": [1, null]}',
    }
    if file.suffix in texts:
        file.write_text(texts[file.suffix])
    else:
        (frame.to_excel if file.suffix == ".xlsx" else frame.to_parquet)(file)
    document = open_document(file.read_bytes(), name)
    expected = document.grid(document.sheets[0])
    for _ in range(2):
        grid = Store(tmp_path, tmp_path, cache=True).grid(Block(file=name))
        for field in fields(Grid):
            np.testing.assert_array_equal(
                getattr(grid, field.name), getattr(expected, field.name), strict=True
            )
    assert parsed == [name]


def test_a_damaged_entry_is_ignored_and_made_anew(cells, parsed, folder):
    cells()
    other, entry = sorted(folder.iterdir(), key=lambda file: file.stat().st_size)
    whole = entry.read_bytes()
    places = [*range(0, len(whole), 97), whole.index(b"1,5"), len(whole) - 1]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for damaged in (b"", whole[:20], whole[:-1], whole + b"\0", other.read_bytes(), *flipped):
        entry.write_bytes(damaged)
        parsed.clear()
        assert (cells(), cells(), parsed) == (CELLS, CELLS, ["a.csv"])


def test_a_folder_that_cannot_be_made_or_is_full_stops_nothing(cells, folder, monkeypatch):
    folder.parent.mkdir(parents=True)
    folder.touch()
    assert cells() == CELLS
    folder.unlink()

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching._Summed, "write", full)
    assert (cells(), list(folder.iterdir())) == (CELLS, [])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_only_its_owner_can_read_it(cells, folder):
    folder.mkdir(parents=True)
    folder.chmod(0o777)
    cells()
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert {stat.S_IMODE(file.stat().st_mode) for file in folder.iterdir()} == {0o600}


def test_the_entries_unused_for_longest_make_room(cells, parsed, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(caching, "MOST_BYTES", 100_000)
    cells()
    (folder / "notes.txt").write_text("not ours")
    for number in range(8):
        for file in folder.iterdir():
            os.utime(file, (0, file.stat().st_mtime - 10))
        cells()
        (tmp_path / f"{number}.csv").write_text("x" * 25_000)
        cells(f"{number}.csv")
        assert sum(file.stat().st_size for file in folder.iterdir()) <= 100_000
    assert parsed.count("a.csv") == 1
    parsed.clear()
    cells("7.csv"), cells("0.csv")
    assert parsed == ["0.csv"]
    assert (folder / "notes.txt").exists()


def mark(project):
    project.sources["investment"]["confidential"] = {"region": regions_of(project)[0]}


@pytest.mark.parametrize("cache", [True, False])
def test_marking_a_source_removes_its_copies_and_earlier_versions(project, folder, cache):
    with_a_key(project)

    def parse(name):
        open_settings(project.save(), None, True)[1].grid(Block(file=name))

    parse("investment.csv")
    project.edit("investment.csv", "500000", "500001")
    shutil.copy(project.folder / "investment.csv", project.folder / "copy.csv")
    parse("copy.csv"), parse("investment.csv"), parse("regions.csv")
    assert len(holding(folder, SECRET)) == 3
    mark(project)
    open_settings(project.save(), None, cache)
    assert len(list(folder.iterdir())) == 2  # the list of sheets and the cells of regions.csv
    parse("copy.csv"), parse("investment.csv")
    assert holding(folder, SECRET) == []


@slow
def test_no_sheet_and_no_year_of_a_marked_workbook_is_kept(project, folder):
    with_a_key(project)
    for year in (2018, 2019):
        with pd.ExcelWriter(project.folder / f"book{year}.xlsx") as book:
            for role in ("investment", "supply"):
                table = pd.read_csv(project.folder / project.sources[role]["file"])
                table.to_excel(book, sheet_name=role, index=False)
    for role in ("investment", "supply"):
        project.sources[role] |= {"file": "book{year}.xlsx", "sheet": role}
    for year in (2018, 2019):
        project.settings["year"] = year
        read(project)
    assert (len(holding(folder, SECRET)), len(holding(folder, 'sheet \\"supply'))) == (2, 2)
    mark(project)
    read(project)
    assert holding(folder, SECRET) == holding(folder, "supply") == []
    assert holding(folder, "regions.csv")


@slow
def test_a_map_that_follows_from_a_marked_file_is_not_kept(project, folder):
    with_a_key(project)
    with_shapes(project)
    project.settings["regions"] = {"file": "investment.csv", "code": "region"}
    read(project)
    assert holding(folder, "EPSG:4326")
    mark(project)
    read(project)
    assert holding(folder, "EPSG:4326") == []


@slow
def test_it_can_be_turned_off_in_three_ways(project, folder, command, monkeypatch):
    assert command("build", project.save(), "--no-cache")[0] == 0
    sam.build(project.save(), cache=False)
    with monkeypatch.context() as patch:
        patch.setenv("SPATIAL_SAM_NO_CACHE", "1")
        sam.build(project.save())
    assert not folder.exists()
    assert command("build", project.save())[0] == 0
    assert holding(folder, "regions.csv")


@slow
def test_files_parsed_side_by_side_give_the_same_figures_and_faults(project, monkeypatch):
    expected = read(project, cache=False)
    monkeypatch.setattr(stores, "_WORTH_A_THREAD", 0)
    assert read(project) == read(project) == expected
    (project.folder / project.sources["supply"]["file"]).write_bytes(b"PK\x03\x04 broken")
    (problem,) = project.problems()
    assert "it cannot be read as a workbook" in problem


@slow
def test_builds_at_once_share_a_small_cache(project, folder):
    code = """if True:
        import hashlib, sys
        from sam.read.cache import folder
        from sam.read.years import open_settings, read_year
        folder.MOST_BYTES = 40_000
        for cache in (False, *[True] * 8):
            lines = read_year(*open_settings(sys.argv[1], None, cache)).sources.to_csv()
            print(hashlib.sha256(lines.encode()).hexdigest())
    """
    command = [sys.executable, "-c", code, project.save()]
    builds = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    printed = [line for build in builds for line in build.communicate()[0].split()]
    assert (len(printed), len(set(printed))) == (18, 1)
    assert list(folder.iterdir())


@slow
def test_the_united_kingdom_is_the_same_from_the_cache(shared, tmp_path, parsed):
    project = sam.init(tmp_path / "uk", example="uk-2019")
    plain, _ = (read_year(*open_settings(project, shared / "uk-2019", on)) for on in (False, True))
    parsed.clear()
    warm = read_year(*open_settings(project, shared / "uk-2019", True))
    assert parsed == []
    pd.testing.assert_frame_equal(warm.sources, plain.sources, check_exact=True)
    assert (warm.notes, warm.geography.regions) == (plain.notes, plain.geography.regions)
    assert list(warm.files.items()) == list(plain.files.items())
    assert np.array_equal(warm.geography.costs, plain.geography.costs)
