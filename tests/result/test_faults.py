"""Killed writers, rival writers, a full disk, and folders that are damaged or too new."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pytest
import writers
from projects import assert_same_sam

import sam
from sam import disk
from sam.export.formats import FORMATS
from sam.result import folder
from sam.result.sealed import Sealed

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and resource limits")
both_ways = pytest.mark.parametrize("moves", ["exchange", "renames"])
VIEWS = {"balances.csv", "households.csv", "audit.json", "report.html"}
VIEWS |= {"people.csv", "tourism.csv", "government.csv", "government_by_level.csv"}
SCENARIO = 'format_version = 1\n[[shocks]]\nvariable = "productivity"\npercent = 1\n'


def snapshot(path):
    found = path.rglob("*")
    return {own.relative_to(path).as_posix(): own.is_file() and own.read_bytes() for own in found}


def names(path):
    return sorted(own.name for own in path.iterdir())


def edit_record(file, **changes):
    file.write_text(json.dumps(json.loads(file.read_bytes()) | changes))


@pytest.fixture
def out(three_regions, tmp_path):
    return shutil.copytree(three_regions.path, tmp_path / "results" / "out")


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """A result with the same files and labels, and other figures."""
    project = sam.init(tmp_path_factory.mktemp("other") / "project")
    file = project / "shopping.csv"
    file.write_text(file.read_text().replace("SUBURB,70", "SUBURB,60"))
    return sam.build(project, out=project / "result")


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    (file := tmp_path_factory.mktemp("scenario") / "scenario.toml").write_text(SCENARIO)
    return file


@pytest.fixture(scope="module")
def simulated(three_regions, scenario):
    return sam.simulate(three_regions, scenario, out=scenario.parent / "simulation").path


@pytest.fixture
def start():
    """Starts a writer in a process of its own."""

    def run(*arguments):
        command = [sys.executable, writers.__file__, *map(str, arguments)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield run


def release(process):
    print(file=process.stdin, flush=True)


# Killed and rival writers


@posix
@both_ways
def test_a_writer_killed_at_any_step_leaves_the_old_or_the_new(tmp_path, start, moves):
    assert start("killed_at_each_step", tmp_path, moves).wait() == 0
    found, absent = [], 0
    for step in range(len(names(tmp_path))):
        out = tmp_path / str(step) / "out"
        if not out.exists():
            absent += 1
            copy = shutil.copytree(out.parent, out.parent.with_name(f"{step}-unread"))
            writers.write(copy / "out", "next")
            assert (names(copy), (copy / "out" / "notes.txt").read_text()) == (["out"], "mine")
        found.append(writers.read(out))
        writers.write(out, "next")
        assert (writers.read(out), (out / "notes.txt").read_text()) == ("next", "mine")
        assert names(out.parent) == ["out"]
    assert found == sorted(found, reverse=True)
    assert min(found.count("old"), found.count("new")) > 5
    assert bool(absent) == (moves == "renames" or not disk.exchange(out / "a", out / "inner"))


def test_a_dead_writers_draft_is_cleared_away_and_a_live_ones_is_not(tmp_path, start):
    out = tmp_path / "out"
    live, dead = (start("paused", out, "exchange", text) for text in ("live", "dead"))
    assert live.stdout.readline() == dead.stdout.readline() == "midway\n"
    dead.kill()
    dead.wait()
    writers.write(out, "between")
    assert [file.read_text() for file in tmp_path.glob(".*/*/a")] == ["live"]
    release(live)
    assert (live.wait(), writers.read(out), names(tmp_path)) == (0, "live", ["out"])


@both_ways
def test_rival_writers_both_succeed_and_a_reader_never_sees_a_mix(tmp_path, start, moves):
    out, seen = tmp_path / "out", set()
    writers.write(out, "first")
    (out / "notes.txt").write_text("mine")
    rivals = [start("repeatedly", out, moves, name, 30) for name in "AB"]
    assert [rival.stdout.readline() for rival in rivals] == ["ready\n"] * 2
    for rival in rivals:
        release(rival)
    while any(rival.poll() is None for rival in rivals):
        seen.add(writers.read(out))
    assert [rival.returncode for rival in rivals] == [0, 0]
    assert len(seen) > 2
    assert writers.read(out) in ("A 29", "B 29")
    assert (names(tmp_path), names(out)) == (["out"], ["a", "inner", "notes.txt", "record.json"])


@posix
@pytest.mark.parametrize(
    ("moves", "event", "ending", "left"),
    [
        ("exchange", "open", "report.html", "old"),
        ("renames", "os.rename", ".draft/new", "old"),
        ("exchange", "shutil.rmtree", ".draft", "new"),
    ],
    ids=["writing", "between two moves", "clearing up"],
)
def test_a_killed_build_leaves_a_whole_result(out, other, start, moves, event, ending, left):
    whole = {"old": snapshot(out), "new": snapshot(other.path)}
    killed = start("build", out, moves, other.path.parent, "killed", event, ending)
    assert killed.wait() == -signal.SIGKILL
    assert sam.audit(out).passed
    assert snapshot(out) == whole[left]
    assert len(names(out.parent)) > 1
    folder.save(other, out)
    assert names(out.parent) == ["out"]


def test_of_two_builds_to_one_folder_the_last_to_end_wins(three_regions, other, tmp_path, start):
    out = tmp_path / "out"
    slow = start("build", out, "exchange", other.path.parent, "paused", "open", "report.html")
    assert slow.stdout.readline() == "midway\n"
    sam.build(three_regions.path.parent / "project", out=out)
    assert snapshot(out) == snapshot(three_regions.path)
    slow.communicate("\n")
    assert (slow.returncode, names(tmp_path)) == (0, ["out"])
    assert snapshot(out) == snapshot(other.path)


@pytest.mark.parametrize("opening", [sam.load, sam.audit])
def test_a_result_replaced_while_it_is_read_is_read_again(out, other, monkeypatch, opening):
    def read(self, name, *rest):
        if name == "tables/trade.parquet":
            monkeypatch.undo()
            folder.save(other, out)
        return original(self, name, *rest)

    original = Sealed.read
    monkeypatch.setattr(Sealed, "read", read)
    found = opening(out)
    assert found.balances.loc["CITY", "net_shopping"] == pytest.approx(65)
    assert getattr(found, "audit", found).to_dict() == other.audit.to_dict()


def test_an_open_result_keeps_its_own_sources_and_lineage(out, other, three_regions):
    result = sam.load(out)
    folder.save(other, out)
    assert result.sources["text"].tolist() == three_regions.sources["text"].tolist()
    assert result.sources["text"].tolist() != sam.load(out).sources["text"].tolist()
    shutil.rmtree(out)
    for name, table in three_regions.lineage.operands.items():
        assert result.lineage.operands[name].values.tolist() == table.values.tolist()


@pytest.mark.parametrize("stop", [KeyboardInterrupt, OSError(errno.ENOSPC, "No space")])
@pytest.mark.parametrize("step", ["flush", "first move", "second move"])
def test_an_interrupted_swap_is_undone(out, other, monkeypatch, step, stop):
    def failing(*paths):
        calls.append(paths)
        if len(calls) == (2 if step == "second move" else 1):
            raise stop
        return original(*paths)

    before, calls, name = snapshot(out.parent), [], step.split()[-1]
    original = getattr(disk, name)
    monkeypatch.setattr(disk, "exchange", lambda *_: False)
    monkeypatch.setattr(disk, name, failing)
    with pytest.raises((KeyboardInterrupt, sam.InputError)):
        folder.save(other, out)
    assert snapshot(out.parent) == before


def test_every_file_is_on_the_disk_before_the_swap(tmp_path, monkeypatch):
    out, flushed = tmp_path / "out", []
    writers.write(out, "old")
    monkeypatch.setattr(disk, "flush", lambda path: flushed.append((path.name, writers.read(out))))
    writers.write(out, "new")
    assert {name for name, seen in flushed if seen == "old"} >= {"a", "b", "inner", "record.json"}
    assert flushed[-1] == (tmp_path.name, "new")


def test_a_file_system_without_locks_is_still_written_to(tmp_path, monkeypatch):
    def refusing(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(disk, "_take", refusing)
    out = tmp_path / "out"
    writers.write(out, "outer", midway=lambda: writers.write(out, "inner"))
    assert (writers.read(out), names(tmp_path)) == ("outer", ["out"])


def test_a_users_file_is_not_lost_when_a_file_replaces_its_folder(tmp_path):
    out = tmp_path / "out"
    writers.write(out, "old")
    (out / "inner" / "notes.txt").write_text("mine")
    before = snapshot(tmp_path)
    with (
        pytest.raises(sam.InputError, match=r"notes\.txt: a file is to take the place"),
        writers.FORMAT.writing(out) as (draft, _),
    ):
        (draft / "inner").write_text("new")
    assert snapshot(tmp_path) == before


# A full disk


@contextmanager
def room_for(size):
    """No file may grow beyond so many bytes. Python ignores the signal, so the write fails."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


WRITES = {
    **{
        name: lambda result, to, _, name=name: sam.export(
            result, format=name, out=to / f"out{FORMATS[name].suffix}", overwrite=True
        )
        for name in FORMATS
    },
    "result": lambda result, to, _: folder.save(result, to / "out"),
    "aggregate": lambda result, to, _: sam.aggregate(
        result, fold="national", out=to / "out.xlsx", overwrite=True
    ),
    "audit": lambda result, to, _: sam.audit(result, report=to / "out.xlsx", overwrite=True),
    "simulate": lambda result, to, scenario: sam.simulate(result, scenario, out=to / "out"),
}


@posix
@pytest.mark.parametrize("name", WRITES)
def test_a_full_disk_is_named_and_the_earlier_files_stay(three_regions, scenario, tmp_path, name):
    WRITES[name](three_regions, tmp_path, scenario)
    before = snapshot(tmp_path)
    largest = max(len(content) for content in before.values() if content)
    for size in (100, largest // 2, largest - 50):
        with (
            pytest.raises(sam.InputError, match=r"out\S*: it cannot be written.* space"),
            room_for(size),
        ):
            WRITES[name](three_regions, tmp_path, scenario)
        assert snapshot(tmp_path) == before


@posix
@pytest.mark.parametrize("exists", [False, True])
def test_a_full_disk_leaves_no_half_of_a_new_project(tmp_path, exists):
    whole = snapshot(sam.init(tmp_path / "whole", example="robson-2006"))
    target = tmp_path / "cut" / "project"
    (target if exists else target.parent).mkdir(parents=True)
    before = snapshot(target.parent)
    largest = max(len(content) for content in whole.values() if content)
    with pytest.raises(sam.InputError, match="the disk is full"), room_for(largest - 1):
        sam.init(target, example="robson-2006")
    assert snapshot(target.parent) == before
    assert snapshot(sam.init(target, example="robson-2006")) == whole


# Damaged folders, and newer ones


def test_the_record_holds_the_size_and_hash_of_every_file(out):
    files = {name: content for name, content in snapshot(out).items() if content}
    assert json.loads(files.pop("datapackage.json"))["files"] == {
        name: {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in files.items()
    }


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", ["deleted", "truncated", "flipped", "swapped"])
def test_damage_to_any_file_that_is_read_is_refused_by_name(out, other, damage):
    files = {name: own for name, own in snapshot(out).items() if own and name not in VIEWS}
    # The files of one folder are all read alike, so every fourth will do.
    inner = sorted(name for name in files if "/" in name)
    tried = 0
    for name in (*(files.keys() - inner), *inner[::4]):
        content, foreign = files[name], (other.path / name).read_bytes()
        if damage == "swapped" and (foreign == content or name == "datapackage.json"):
            continue
        (out / name).unlink()
        if damage != "deleted":
            wrong = {"truncated": content[:-9], "flipped": flipped(content), "swapped": foreign}
            (out / name).write_bytes(wrong[damage])
        with pytest.raises(sam.InputError) as refusal:
            sam.load(out)
        assert [Path(name).name in str(problem) for problem in refusal.value.problems] == [True]
        (out / name).write_bytes(content)
        tried += 1
    assert tried > 2


def test_all_damaged_files_are_named_at_once(out, other):
    shutil.copy(other.path / "datapackage.json", out)
    with pytest.raises(sam.InputError, match=r"(?s)sources\.parquet.*shopping\.parquet"):
        sam.load(out)


def test_an_edited_record_is_refused_but_its_spacing_is_free(out, three_regions):
    edit_record(out / "datapackage.json")
    assert_same_sam(sam.load(out), three_regions)
    edit_record(out / "datapackage.json", unit="USD billion")
    with pytest.raises(sam.InputError, match=r"datapackage\.json: it is damaged, or was changed"):
        sam.load(out)


@pytest.mark.parametrize(
    "line",
    [
        "audit OUT",
        "explain OUT gdp --region CITY",
        "compare OUT OUT",
        "balance OUT --out new.csv",
        "aggregate OUT --fold national --out new.csv",
        "export OUT --format cells --out new.csv",
        "multipliers OUT",
        "simulate OUT --scenario SCENARIO --out new",
        "deflate OUT --deflators prices.csv --out new.csv",
    ],
)
def test_every_command_refuses_a_damaged_or_newer_result(out, scenario, command, monkeypatch, line):
    monkeypatch.chdir(out.parent)
    arguments = [{"OUT": out, "SCENARIO": scenario}.get(word, word) for word in line.split()]
    (out / "operands.parquet").write_bytes(b"")
    status, _, errors = command(*arguments)
    assert (status, "operands.parquet: it is damaged" in errors) == (2, True), errors
    edit_record(out / "datapackage.json", format_version=2)
    status, _, errors = command(*arguments)
    assert (status, "datapackage.json: format version 2 is newer" in errors) == (2, True)
    assert names(out.parent) == ["out"]


def test_the_audit_shows_what_an_edit_broke_and_never_passes_it(out, command):
    file = out / "tables" / "trade.parquet"
    frame = pd.read_parquet(file)
    frame.to_parquet(file)
    status, _, errors = command("audit", out)
    assert (status, "trade.parquet: it is damaged, or was changed" in errors) == (2, True)
    frame.loc[1, "value"] += 1
    frame.to_parquet(file)
    status, output, errors = command("audit", out)
    assert (status, "commodity_balance fails" in output) == (1, True)
    assert "trade.parquet: it is damaged, or was changed" in output + errors
    assert command("audit", out, "--precision", 100)[0] == 2
    assert command("export", out, "--format", "cells", "--out", out.parent / "cells.csv")[0] == 2


def test_a_changed_view_does_no_harm_and_the_audit_names_it(out, three_regions, command):
    (out / "report.html").unlink()
    (out / "balances.csv").write_text("region;gdp\nCITY;1\n")
    pd.testing.assert_frame_equal(sam.load(out).balances, three_regions.balances)
    status, output, errors = command("audit", out)
    assert status == 0
    assert "report.html: it is missing" in output + errors
    assert "balances.csv: it is damaged, or was changed" in output + errors


def test_a_build_mends_a_damaged_result_but_leaves_a_newer_one(project, out, command):
    (out / "tables" / "make.parquet").unlink()
    assert command("build", project.folder, "--out", out)[0] == 0
    assert sam.audit(out).passed
    edit_record(out / "datapackage.json", format_version=2)
    before = snapshot(out.parent)
    status, _, errors = command("build", project.folder, "--out", out)
    assert (status, "format version 2 is newer" in errors) == (2, True)
    assert snapshot(out.parent) == before


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda out: (out / "sam.csv").unlink(), r"sam\.csv: it is missing"),
        (lambda out: os.truncate(out / "sam.csv", 2000), r"sam\.csv: .* it has 2,000 bytes"),
        (lambda out: os.truncate(out / "simulation.json", 9), r"simulation\.json is missing or"),
        (lambda out: edit_record(out / "simulation.json", notes=["x"]), r"json: it is damaged"),
        (lambda out: edit_record(out / "simulation.json", format_version=2), "version 2 is newer"),
    ],
)
def test_a_damaged_or_newer_simulation_is_refused_by_name(simulated, tmp_path, damage, fault):
    damage(out := shutil.copytree(simulated, tmp_path / "out"))
    with pytest.raises(sam.InputError, match=fault):
        sam.audit(out)


def test_a_newer_simulation_or_scenario_is_left_alone(three_regions, simulated, scenario, tmp_path):
    out = shutil.copytree(simulated, tmp_path / "out")
    edit_record(out / "simulation.json", format_version=2)
    before = snapshot(out)
    with pytest.raises(sam.InputError, match=r"simulation\.json: format version 2 is newer"):
        sam.simulate(three_regions, scenario, out=out)
    assert snapshot(out) == before
    (newer := tmp_path / "newer.toml").write_text("format_version = 2\nnovelty = 1\n")
    with pytest.raises(sam.InputError, match=r"newer\.toml, format_version: version 2 is newer"):
        sam.simulate(three_regions, newer)
