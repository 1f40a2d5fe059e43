"""What the viewer answers and refuses, what it reads, and how the command starts and stops."""

import re
import shutil
import socket
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from projects import TESTS
from viewing import Viewer, headline, links, running, stored, text
from years import SIZE, with_years

import sam
from sam.engine import memory
from sam.result.sealed import Sealed
from sam.view import build

PLAIN, FULL = (TESTS / "format_1" / name / "result" for name in ("plain", "full"))
CELL = {"table": "factor_payments", "region": "CITY", "industry": "IND", "factor": "labour"}


@pytest.fixture(scope="module")
def full():
    return Viewer(FULL)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(PLAIN, tmp_path / "result")


@pytest.fixture
def files_read(monkeypatch):
    names, read = [], Sealed.read
    monkeypatch.setattr(Sealed, "read", lambda s, n, *rest: names.append(n) or read(s, n, *rest))
    return names


def test_the_first_page_leads_with_the_verdict_and_then_the_doubts(full):
    page, review = text(full.get("/")), sam.load(FULL).review
    parts = ["The audit passed", review.verdict[1:], *(own.text for own in review.findings)]
    places = [page.index(part) for part in (*parts, "Assumptions of the build")]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("page", "status"),
    [
        *((page, 200) for page in ("/", "/regions", "/region", "/tables", "/search?text=c")),
        *((page, 200) for page in ("/table?table=make", "/figure?table=make")),
        ("/table?table=none", 400),
        ("/none", 404),
    ],
)
def test_every_page_of_a_marked_result_says_so(full, page, status):
    response = full.get(page, status)
    assert '<p class="banner" role="alert">CONFIDENTIAL' in response.text
    assert response.headers["Cache-Control"] == "no-store"
    policy = response.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_a_result_without_marks_has_no_banner():
    assert "CONFIDENTIAL" not in Viewer(PLAIN).get("/tables").text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "example.org"}, 403),
        ({"Host": "localhost.example.org:8750"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost:81"}, 403),
        ({"Referer": "http://localhost.example.org/"}, 403),
        ({"Host": "127.0.0.1:8750", "Referer": "http://127.0.0.1:8750/tables"}, 200),
        ({"Sec-Fetch-Site": "none"}, 200),
    ],
)
def test_no_other_host_name_or_site_is_answered(full, headers, status):
    """The test client sends these straight to the application, and never to a network."""
    for page in ("/tables", "/static/view.css"):
        with full.client.get(page, headers=headers) as response:
            assert response.status_code == status
            assert status == 200 or "Three regions" not in response.text


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_it_only_reads(full, method):
    assert full.client.open("/tables", method=method).status_code == 405


@pytest.mark.parametrize("page", ["/datapackage.json", "/static/../app.py", "/static/..%2fapp.py"])
def test_no_file_is_served_by_its_path(full, page):
    full.get(page, 404)


@pytest.mark.parametrize("name", ["tables/make.parquet", "tables", "datapackage.json"])
def test_a_link_out_of_the_result_is_refused(copy, name):
    (copy / name).symlink_to((copy / name).rename(copy.parent / "outside"))
    assert "it leads out of the result's folder" in text(Viewer(copy).get("/tables", 400))


def test_a_year_that_is_a_link_out_of_the_series_is_refused(copy, tmp_path):
    (tmp_path / "years").mkdir()
    (tmp_path / "years" / "2020").symlink_to(copy)
    assert "it leads out" in text(Viewer(tmp_path / "years").get("/", 400))


def test_only_the_tables_and_partitions_that_a_page_needs_are_read(files_read, monkeypatch):
    def tables_read(page, **query):
        files_read.clear()
        viewer.get(page, **query)
        return {name.removeprefix("tables/") for name in files_read if name.startswith("tables/")}

    monkeypatch.setattr(build, "PARTITIONS_KEPT", 0)
    viewer = Viewer(FULL)
    assert tables_read("/tables") == set()
    assert tables_read("/table", table="make") == {"make.parquet"}
    assert tables_read("/table", table="make", rows="commodity") == set()
    assert len(tables_read("/table", table="trade")) > 1
    assert len(tables_read("/table", table="trade", commodity="GOODS")) == 1


def test_a_damaged_table_is_refused_and_the_others_open(copy):
    viewer = Viewer(copy)
    viewer.get("/tables")
    shutil.copy(FULL / "tables" / "make.parquet", copy / "tables")
    assert "make.parquet: it is damaged" in text(viewer.get("/table", 400, table="make"))
    viewer.get("/table", table="exports")


def test_balances_that_someone_has_edited_are_worked_out_again(copy):
    file = copy / "balances.csv"
    file.write_text(re.sub(r"CITY,[\d.]+", "CITY,1", file.read_text()))
    page = Viewer(copy).get("/figure", table="balance:value_added", region="CITY")
    assert headline(page) == pytest.approx(600)


def output_of_the_city(folder):
    return pytest.approx(stored(folder, "make").query("region == 'CITY'")["value"].sum())


def test_a_new_build_is_noticed_and_never_mixed_with_the_old(copy):
    viewer = Viewer(copy)
    old = dict(links(viewer.get("/table", table="make")))
    shutil.rmtree(copy)
    assert "not a result folder" in text(viewer.get("/tables", 400))
    shutil.copytree(FULL, copy)
    page = viewer.get(old["Tables"])
    assert "has been built again" in text(page)
    assert "has been built again" not in text(viewer.get(dict(links(page))["Make"]))
    assert "would differ from the page" in text(viewer.get(old["CSV"], 400))
    total = viewer.pivot(table="make", region="CITY")[(), ()][0]
    assert total == output_of_the_city(FULL) and total != output_of_the_city(PLAIN)


def test_a_build_that_arrives_during_a_request_answers_it(copy, monkeypatch):
    viewer, read = Viewer(copy), Sealed.read
    viewer.get("/tables")

    def rebuilt_first(*arguments):
        monkeypatch.undo()
        shutil.rmtree(copy)
        shutil.copytree(FULL, copy)
        return read(*arguments)

    monkeypatch.setattr(Sealed, "read", rebuilt_first)
    assert headline(viewer.get("/figure", table="make", region="CITY")) == output_of_the_city(FULL)


@pytest.mark.slow
def test_a_reader_moves_between_years_and_keeps_the_place(project, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "processes", lambda *_: 1)
    sam.build(with_years(project).save(), years="2020-2021", out=tmp_path / "years")
    viewer = Viewer(tmp_path / "years")
    latest = viewer.get("/figure", **CELL)
    first = viewer.get(dict(links(latest))["2020"])
    assert headline(latest) == pytest.approx(headline(first) * SIZE[2021])
    assert "year=2020" in dict(links(first))["Tables"]
    assert 'no year "2030". Did you mean "2021"?' in text(viewer.get("/", 400, year=2030))

    (project.folder / "supply-2021.csv").write_text("commodity,IND\nGOODS,x\n")
    sam.build(project.folder, years="2020-2021", out=tmp_path / "years")
    # As if the failed year's folder could not be renamed.
    (tmp_path / "years" / "2021-outdated").rename(tmp_path / "years" / "2021")
    assert "The last build of 2021 failed" in text(viewer.get("/figure", **CELL))
    assert "The build of 2021 failed" in text(viewer.get("/", year=2020))


def test_a_taken_port_and_a_wrong_folder_are_refused(command, project):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, errors = command("view", PLAIN, "--port", port, "--no-browser")
    assert (status, f"port {port} is taken by another program. Choose" in errors) == (2, True)
    assert "70000 is not a port" in command("view", PLAIN, "--port", 70000)[2]
    assert "it is a project" in command("view", project.folder, "--port", 0, "--no-browser")[2]


@pytest.mark.slow
def test_the_command_needs_no_browser_listens_on_loopback_and_stops_on_ctrl_c(tmp_path):
    folder = shutil.copytree(FULL, tmp_path / "result")
    before = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")}
    with running(folder, PATH="", BROWSER="", DISPLAY="", WAYLAND_DISPLAY="") as (process, address):
        with build_opener(ProxyHandler({})).open(address) as response:
            assert b"The audit passed" in response.read()
        sockets = psutil.Process(process.pid).net_connections()
        assert [own.laddr.ip for own in sockets if own.status == "LISTEN"] == ["127.0.0.1"]
        assert process.stderr.readline().startswith("Warning: CONFIDENTIAL")
        process.send_signal(2)
        assert (process.wait(20), process.stderr.read()) == (0, "")
    assert {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")} == before
