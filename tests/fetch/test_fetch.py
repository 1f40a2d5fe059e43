"""`fetch`, against a server on the loopback address. No test uses the default addresses."""

import hashlib
import json
import threading
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from projects import EditableProject, lines, small_project, total
from replay import DEFERRED, Replay, fault, stored, table

import sam
from sam.fetch import service

SECTORS = {
    "file": "sectors.json",
    "dataset": "nasa_10_nf_tr",
    "filter": {"geo": "NL", "time": 2019, "unit": "CP_MEUR"},
}
GDP = {
    "file": "gdp.json",
    "dataset": "nama_10r_3gdp",
    "filter": {"time": 2019, "unit": "MIO_EUR"},
    "country": "NL",
    "level": 2,
}
NIGHTS = {
    "file": "nights.json",
    "dataset": "tour_occ_nin2",
    "filter": {"time": 2023, "c_resid": "TOTAL"},
    "regions_of": "gdp.json",
}
SHAPES = {"file": "shapes.geojson", "boundaries": "20M", "regions_of": "gdp.json"}
PROVINCES = [f"NL{n}" for n in (11, 12, 13, 21, 22, 23, 31, 32, 33, 34, 41, 42)]


def with_filter(download, **codes):
    return download | {"filter": download["filter"] | codes}


@pytest.fixture
def server(shared, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    server = Replay(shared)
    yield server
    server.stop()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that were asked for, none of which is made."""
    asked = []
    clock = SimpleNamespace(sleep=asked.append, monotonic=service.time.monotonic)
    monkeypatch.setattr(service, "time", clock)
    return asked


class Fetcher:
    def __init__(self, folder, server):
        self.folder, self.server, self.said = folder, server, []
        self.project = small_project(folder)

    def __call__(self, *downloads, **options):
        self.project.settings["downloads"] = list(downloads)
        options = {"server": self.server.url, "progress": self.said.append} | options
        return sam.fetch(self.project.save(), **options)

    def fails(self, *downloads, **options):
        with pytest.raises(sam.InputError) as caught:
            self(*downloads, **options)
        return str(caught.value)

    @property
    def ledger(self):
        return json.loads((self.folder / "downloads.json").read_bytes())

    def codes(self, file, dimension):
        reply = json.loads((self.folder / file).read_bytes())
        return list(reply["dimension"][dimension]["category"]["index"])


@pytest.fixture
def fetch(tmp_path, server):
    return Fetcher(tmp_path / "project", server)


def test_a_reply_is_kept_as_it_came_with_its_address_date_and_hash(fetch, server, shared):
    (path,) = fetch(SECTORS)
    content, entry = stored(shared, "nasa_10_nf_tr").read_bytes(), fetch.ledger["sectors.json"]
    assert path.read_bytes() == content
    assert entry["sha256"] == hashlib.sha256(content).hexdigest()
    assert entry["updated"] == "2026-07-15T23:00:00+0200"
    assert entry["address"] == (
        f"{server.url}/eurostat/api/dissemination/statistics/1.0/data/nasa_10_nf_tr"
        "?format=JSON&lang=EN&geo=NL&time=2019&unit=CP_MEUR"
    )
    assert datetime.now(UTC) - datetime.fromisoformat(entry["fetched"]) < timedelta(days=1)


def test_only_what_is_lacking_or_changed_is_fetched_again(fetch, server):
    def datasets(*downloads, **options):
        server.requests.clear()
        fetch(*downloads, **options)
        return {request.partition("?")[0].rpartition("/")[2] for request in server.requests}

    everything = datasets(SECTORS, GDP, NIGHTS)
    assert datasets(SECTORS, GDP, NIGHTS) == set()
    assert datasets(SECTORS, GDP, NIGHTS, refresh=True) == everything
    (fetch.folder / "sectors.json").unlink()
    assert datasets(SECTORS, GDP, NIGHTS) == {"nasa_10_nf_tr"}
    assert datasets(SECTORS, with_filter(GDP, time=2018), NIGHTS) == {"nama_10r_3gdp"}
    assert datasets(SECTORS, GDP | {"country": "SE"}, NIGHTS) == {"nama_10r_3gdp", "tour_occ_nin2"}


def test_a_file_of_the_user_s_own_is_replaced_only_on_request(fetch):
    path = fetch.folder / "sectors.json"
    path.write_text("mine")
    assert "fetch did not put it there" in fetch.fails(SECTORS)
    fetch(SECTORS, refresh=True)
    path.write_text("edited")
    assert "has changed since it was fetched" in fetch.fails(SECTORS)
    assert path.read_text() == "edited"
    (fetch.folder / "downloads.json").write_text("[")
    assert "no record of downloads" in fetch.fails(SECTORS)
    (fetch.folder / "downloads.json").write_text("[" * 100_000)
    assert "downloads.json: it is past the limit of 100 levels" in fetch.fails(SECTORS)


def test_the_command_keeps_files_in_the_folder_given(fetch, server, command, tmp_path):
    fetch.project.settings["downloads"] = [SECTORS]
    folder = tmp_path / "new" / "data"
    assert command("fetch", fetch.project.save(), "--data", folder, "--server", server.url)[0] == 0
    assert sorted(file.name for file in folder.iterdir()) == ["downloads.json", "sectors.json"]


def test_tables_keep_to_the_regions_of_one_vintage(fetch):
    """In 2023 the nights of Utrecht stand under both NL31 and NL35."""
    fetch(GDP | {"level": 3}, NIGHTS | {"level": 2})
    assert len(fetch.codes("gdp.json", "geo")) == 40 + 1
    assert fetch.codes("nights.json", "geo") == PROVINCES


@pytest.mark.parametrize(("asked", "taken"), [(2019, "2020"), (2022, "2022"), (2024, "2023")])
def test_the_nearest_year_is_one_that_covers_the_regions(fetch, asked, taken):
    fetch(GDP, with_filter(NIGHTS, time=asked) | {"nearest_year": True})
    assert fetch.codes("nights.json", "time") == [taken]
    assert (f"nights.json is for {taken} in place of {asked}" in fetch.said) == (asked != 2022)


def test_regions_that_a_table_lacks_are_named(fetch):
    fetch(GDP, with_filter(NIGHTS, time=2024))
    assert "nights.json has no figures for NL31, NL33" in fetch.said


def test_boundaries_are_of_the_vintage_that_has_the_regions(fetch, server):
    newer = {"features": [{"properties": {"NUTS_ID": code}} for code in (*PROVINCES[1:], "NL35")]}
    fetch(GDP)
    server.script = [(200, json.dumps(newer).encode())]
    fetch(GDP, SHAPES)
    assert fetch.ledger["shapes.geojson"]["address"].endswith("20M_2016_4326_LEVL_2.geojson")


def test_regions_of_no_one_vintage_are_refused(fetch):
    mixed = GDP | {"dataset": "tour_occ_nin2", "filter": {"time": 2024}}
    assert (
        "In the nearest, 2016, the table has no figures for NL31, NL33 and there is no shape for "
        "NL35, NL36"
    ) in fetch.fails(mixed, SHAPES)


@pytest.mark.parametrize(
    ("download", "message"),
    [
        (with_filter(SECTORS, unit="CP_EUR"), 'the unit "CP_EUR". Did you mean "CP_MEUR"?'),
        (with_filter(SECTORS, geo="NK"), 'the geo "NK". Did you mean "NL"?'),
        (with_filter(SECTORS, sector=["S13", "S14_15"]), 'Did you mean "S14_S15"?'),
        (with_filter(SECTORS, sectors="S13"), 'no dimension "sectors". Did you mean "sector"?'),
        (with_filter(GDP, time=2030), 'the time "2030". The nearest with figures is 2021'),
        (with_filter(GDP, unit="MEUR"), 'filter.unit: nama_10r_3gdp has no figures for the unit "'),
        (with_filter(GDP, time=2030, unit="MIO_EURO"), 'Did you mean "MIO_EUR"?'),
        (GDP | {"dataset": "nama_10r3gdp"}, 'Did you mean "nama_10r_3gdp"?'),
        (GDP | {"country": "NX"}, "no figures for NX at the level nuts2. It has AL, AT, BE"),
    ],
)
def test_a_wrong_code_is_named_with_the_nearest_choice(fetch, pauses, download, message):
    assert message in fetch.fails(download)
    assert not (fetch.folder / download["file"]).exists()
    assert not pauses


def test_no_results_may_also_come_as_an_error(fetch, server):
    server.script = [(400, b'{"error": {"status": "400", "id": 100, "label": "No results found"}}')]
    assert "The nearest with figures is 2019" in fetch.fails(with_filter(SECTORS, time=2020))


def test_faults_are_reported_together_and_sound_files_are_kept(fetch):
    wrong = with_filter(SECTORS, time=2020) | {"file": "other.json"}
    assert len(fetch.fails(with_filter(GDP, time=1900), SHAPES, wrong, SECTORS).splitlines()) == 2
    assert list(fetch.ledger) == ["sectors.json"]


def test_deferred_replies_and_passing_faults_are_waited_out(fetch, server, pauses, shared):
    warning = json.dumps({"warning": {"status": 413, "label": DEFERRED}}).encode()
    busy = (429, b"", {"Retry-After": 45})
    server.script = [fault(413, DEFERRED), (200, warning), busy, (503, b"", {"Retry-After": 9999})]
    (path,) = fetch(SECTORS)
    assert path.read_bytes() == stored(shared, "nasa_10_nf_tr").read_bytes()
    assert pauses == [5, 10, 45, 120]
    assert len(set(server.requests)) == 1


@pytest.mark.parametrize(
    ("answer", "tries", "message"),
    [
        (fault(413, DEFERRED), 14, "still being prepared"),
        (fault(413, "EXTRACTION_TOO_BIG: 9000000 rows"), 1, "Narrow it with filter"),
        ((413, b'{"error": {"status": 413, "label": "ASYNCHRONOUS_RESPONSE"}}'), 14, "prepared"),
        ((413, b'{"error": {"status": 413, "label": "EXTRACTION_TOO_BIG"}}'), 1, "Narrow it"),
        ((413, b"<html>Too large</html>"), 1, "Narrow it with filter"),
        (fault(500, "Internal"), 5, "status 500, Internal"),
        ((403, b"<html>"), 1, "refused (status 403)"),
        ((200, b""), 5, "the reply is empty"),
        ((200, b"<html>Maintenance</html>"), 5, "is not JSON"),
        ((200, b'{"value": {"0": 1'), 5, "cut short"),
        ((200, b'{"value": {"0": 1}}', {"Content-Length": 99}), 5, "the download failed"),
        (lambda handler: None, 5, "the download failed"),
        ((200, b'{"value": {"0": 1}, "dimension": {}}'), 1, "not valid JSON-stat"),
        ((200, b"[" * 101), 1, "100 levels of nesting"),
        ((200, b'{"value": {}}'), 7, "has no figures"),
    ],
)
def test_a_broken_download_never_replaces_a_good_one(fetch, server, answer, tries, message):
    def content():
        return {file.name: file.read_bytes() for file in fetch.folder.iterdir()}

    fetch(SECTORS)
    before, server.script, server.requests = content(), [answer] * 50, []
    assert message in fetch.fails(SECTORS, refresh=True)
    assert len(server.requests) == tries
    assert content() == before


def test_a_reply_that_ignores_the_filter_is_refused(fetch, server, shared):
    server.script = [(200, stored(shared, "nasa_10_nf_tr").read_bytes())]
    assert "holds the direct RECV, unasked" in fetch.fails(with_filter(SECTORS, direct="PAID"))


def test_a_silent_server_is_given_up_on_for_all_files(fetch, server, monkeypatch, pauses):
    monkeypatch.setattr(service, "SILENCE", 0.02)
    over = threading.Event()
    server.script = [lambda handler: over.wait(60)] * 10
    message = fetch.fails(SECTORS, GDP)
    over.set()
    assert "timed out" in message
    assert pauses == [2, 5, 15, 30]


@pytest.mark.parametrize(
    ("downloads", "message"),
    [
        ([], "nothing to download"),
        ([SECTORS, SECTORS], 'an earlier download is "sectors.json" too'),
        ([SHAPES, GDP], 'no earlier download is "gdp.json"'),
        ([SECTORS | {"file": "data/sectors.json"}], "a name without a folder"),
        ([SECTORS | {"file": "downloads.json"}], "the record of downloads"),
        ([SECTORS | {"country": "NL", "level": 2}], "only one of country"),
        ([SECTORS | {"level": 2}], "country and level go together"),
        ([GDP | {"optional_filter": {"unit": "EUR"}}], "give unit under filter"),
        ([{"file": "a.json"}], "either dataset or boundaries"),
        ([with_filter(GDP, time=[2018, 2019]) | {"nearest_year": True}], "one year"),
    ],
)
def test_faulty_settings_are_refused_before_any_request(fetch, server, downloads, message):
    assert message in fetch.fails(*downloads)
    assert not server.requests


def test_a_server_needs_its_scheme(fetch, server):
    assert "Give a scheme" in fetch.fails(SECTORS, server=server.url.removeprefix("http://"))


@pytest.mark.parametrize(
    ("example", "parameters", "message"),
    [
        ("eurostat", {"year": 2019}, "--country: .* needs a country"),
        ("eurostat", {"country": "Malta", "year": 2019}, "two letters"),
        ("eurostat", {"country": "GR", "year": 2019}, 'Did you mean "EL"'),
        ("eurostat", {"country": "NL", "year": 19}, "is not a year"),
        ("netherlands-2019", {"year": 2020}, "takes no year"),
    ],
)
def test_init_checks_its_parameters(tmp_path, example, parameters, message):
    with pytest.raises(sam.InputError, match=message):
        sam.init(tmp_path, example=example, **parameters)
    assert not list(tmp_path.iterdir())


def published(shared, dataset, regions, **codes):
    frame = table(shared, dataset)
    for name, code in codes.items():
        frame = frame[frame[name] == code]
    return frame.set_index("geo")["cell"][regions].str.split().str[0].astype(float)


@pytest.mark.parametrize(("level", "count"), [(2, 12), (3, 40)])
def test_init_fetch_and_build_give_a_regional_sam(tmp_path, server, shared, level, count):
    folder = sam.init(tmp_path, example="eurostat", country="nl", year=2019)
    extra_regio = "NL" + "Z" * level
    if level == 3:
        project = EditableProject(folder)
        project.edit("project.toml", "level = 2  #", "level = 3  #")
        project.edit("project.toml", 'extra_regio = ["NLZZ"]', 'extra_regio = ["NLZZZ"]')
    sam.fetch(folder, server=server.url)
    server.requests.clear()
    result = sam.build(folder)
    assert result.audit.passed
    assert not server.requests

    regions = [code for code in result.balances.index if code]
    balances, nation = result.balances.loc[regions], result.balances.sum()
    assert len(regions) == count + 1
    assert nation["value_added"] == pytest.approx(724_960)
    assert nation["household_consumption_residence"] == pytest.approx(347_622)
    assert nation["net_trade"] + nation["net_tourism"] == pytest.approx(671_077 - 591_359)
    assert balances.loc[extra_regio, "household_consumption_residence"] == 0
    assert lines(result, "trade")["value"].min() >= 0

    gdp = published(shared, "nama_10r_3gdp", regions, unit="MIO_EUR", time="2019")
    assert list(balances["value_added"]) == pytest.approx(list(gdp * 724_960 / gdp.sum()))
    nights = published(shared, "tour_occ_nin2", PROVINCES, c_resid="TOTAL", time="2020")
    visitors = [
        total(result, name, origin="abroad", destination=region)
        for name in ("tourism", "tourism_modelled")
        for region in regions
        if region.startswith("NL32")
    ]
    assert sum(visitors) == pytest.approx(16_593 * nights["NL32"] / nights.sum())


@pytest.mark.parametrize(("country", "regions"), [("MT", ["MT00"]), ("SI", ["SI03", "SI04"])])
def test_other_countries_get_their_own_regions(tmp_path, server, shared, country, regions):
    """One has a single region and extra-regio, and one no extra-regio. Both borrow NL's tables."""
    server.script = [
        (200, stored(shared, dataset).read_bytes().replace(b'"NL"', f'"{country}"'.encode()))
        for dataset in ("naio_10_cp15", "naio_10_cp16", "nasa_10_nf_tr")
    ]
    sam.fetch(sam.init(tmp_path, example="eurostat", country=country, year=2019), server=server.url)
    result = sam.build(tmp_path)
    consumption = result.balances["household_consumption_residence"]
    assert result.audit.passed
    assert list(consumption.index[consumption > 0]) == regions
