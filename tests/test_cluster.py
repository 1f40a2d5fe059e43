"""Builds on a scheduler and two workers, which these tests start on the loopback address."""

import json
import socket
import subprocess
import sys
import time

import distributed
import pytest
from projects import assert_same_tables, cut_trade, synthetic_project

import sam
from sam import cluster
from sam.balance.normal import Normal
from sam.result.tables import Trade

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Processes:
    def __init__(self, folder):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        return subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)

    def with_workers(self, count):
        options = "--no-nanny", "--nthreads", "1", "--local-directory", self.folder
        while len(self.workers) > count:
            self.kill()
        while len(self.workers) < count:
            self.workers.append(self.start("worker", self.address, *options))
        with distributed.Client(self.address, set_as_default=False) as client:
            deadline = time.monotonic() + 120
            while len(client.nthreads()) != count:
                assert time.monotonic() < deadline
                time.sleep(0.1)
        return self.address

    def kill(self):
        worker = self.workers.pop(0)
        worker.kill()
        worker.wait()

    def stop(self):
        self.workers.append(self.scheduler)
        while self.workers:
            self.kill()


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    started = Processes(tmp_path_factory.mktemp("cluster"))
    yield started
    started.stop()


@pytest.fixture
def economy(tmp_path, monkeypatch):
    cut_trade(monkeypatch)
    return synthetic_project(tmp_path / "project")


def test_two_workers_give_the_figures_of_one_machine(economy, processes, tmp_path, monkeypatch):
    address = processes.with_workers(2)
    alone = economy.build(out=tmp_path / "alone")
    with monkeypatch.context() as patch:
        patch.setattr(Trade, "whole", lambda _: pytest.fail("The trade table was joined"))
        shared = economy.build(out=tmp_path / "shared", scheduler=address)
    assert_same_tables(shared, alone)
    assert_same_tables(sam.load(tmp_path / "shared"), alone)
    pages = [(own.path / "report.html").read_bytes() for own in (shared, alone)]
    assert pages[0] == pages[1]


def test_both_workers_hold_partitions_and_forget_them_after(economy, processes, tmp_path):
    address, held = processes.with_workers(2), {}
    with distributed.Client(address, set_as_default=False) as client:

        def look(step):
            held[step] = [len(keys) for keys in client.has_what().values()]

        economy.build(out=tmp_path / "out", scheduler=address, progress=look)
        deadline = time.monotonic() + 30
        while any(client.has_what().values()):
            assert time.monotonic() < deadline
            time.sleep(0.1)
    assert len(held["Auditing"]) == 2
    assert all(held["Auditing"])


@pytest.mark.parametrize("moment", ["in the solver", "Writing"])
def test_a_lost_workers_share_is_done_again(economy, processes, tmp_path, monkeypatch, moment):
    address, alone = processes.with_workers(2), economy.build()

    def reach(now):
        if now == moment and len(processes.workers) == 2:
            processes.kill()

    def multiply(self, vector, original=Normal.multiply):
        reach("in the solver")
        return original(self, vector)

    monkeypatch.setattr(Normal, "multiply", multiply)
    shared = economy.build(out=tmp_path / "out", scheduler=address, progress=reach)
    assert len(processes.workers) == 1
    assert_same_tables(shared, alone)


def test_bad_input_that_a_worker_meets_keeps_its_message(economy, processes, tmp_path, command):
    address = processes.with_workers(1)
    economy.write("rules.csv", "table,lower,upper", "trade,5,1")
    economy.settings["balancing"]["reliabilities"] = {"file": "rules.csv"}
    alone = command("build", economy.save())
    shared = command("build", economy.save(), "--scheduler", address)
    assert shared[0] == alone[0] == 2
    assert shared[2].splitlines()[-1] == alone[2].splitlines()[-1]
    assert "its bounds leave it no value" in shared[2]


def test_what_needs_the_whole_table_is_refused(economy, processes, tmp_path):
    address = processes.with_workers(1)
    with pytest.raises(sam.InputError, match="Give a folder to write"):
        economy.build(scheduler=address)
    economy.settings["balancing"]["standard_errors"] = True
    with pytest.raises(sam.InputError, match=r"standard_errors.*without --scheduler"):
        economy.build(out=tmp_path / "out", scheduler=address)


def test_a_result_does_not_read_the_trade_of_a_later_one(economy, processes, tmp_path):
    first = economy.build(out=tmp_path / "out", scheduler=processes.with_workers(1))
    economy.settings["balancing"]["observed"] = 0.2
    economy.build(out=tmp_path / "out")
    with pytest.raises(sam.InputError, match="now holds another result"):
        first.tables["trade"]


def test_losing_every_worker_ends_the_build(economy, processes, tmp_path, monkeypatch):
    address = processes.with_workers(1)
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)

    def kill(step):
        if step == "Writing":
            processes.kill()

    with pytest.raises(sam.InputError, match="it has no workers"):
        economy.build(out=tmp_path / "out", scheduler=address, progress=kill)
    assert not (tmp_path / "out").exists()


def test_an_address_without_a_scheduler_is_refused(economy, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(sam.InputError, match="no scheduler answers there"):
            economy.build(out=tmp_path / "out", scheduler=address)
