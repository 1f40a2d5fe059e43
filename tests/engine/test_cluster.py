"""Builds on a scheduler and two workers, which these tests start on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import distributed
import pytest
from projects import assert_same_tables, cut_trade, override, synthetic_project, three_goods_project

import sam
from sam import cluster
from sam.engine.close import institutions
from sam.result import parquet
from sam.result.tables import Trade
from sam.solver import normal
from sam.solver.normal import Normal

pytestmark = pytest.mark.slow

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

    def close(self):
        self.workers.append(self.scheduler)
        while self.workers:
            self.kill()


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    with closing(Processes(tmp_path_factory.mktemp("cluster"))) as started:
        yield started


@pytest.fixture
def economy(tmp_path, monkeypatch):
    """Three partitions, of which one is empty, and a conflict for balancing to settle."""
    cut_trade(monkeypatch, 1)
    project = three_goods_project(tmp_path / "project")
    override(project, "product:N:Z,market:S:Z,5,known")
    return project


@pytest.fixture
def closed_port():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield closed.getsockname()[1]


def test_two_workers_give_the_draws_of_one_machine(processes, project, tmp_path):
    shared = project.build(out=tmp_path / "shared", scheduler=processes.with_workers(2), draws=4)
    assert shared.draws.figures.equals(project.build(draws=4).draws.figures)


def test_two_workers_give_the_figures_of_one_machine(processes, command, tmp_path, monkeypatch):
    cut_trade(monkeypatch)
    address, project = processes.with_workers(2), synthetic_project(tmp_path / "project").folder
    outs = tmp_path / "alone", tmp_path / "shared"
    alone = command("build", project, "--out", outs[0])
    with monkeypatch.context() as patch:
        patch.setattr(Trade, "whole", lambda _: pytest.fail("The trade table was joined"))
        patch.setattr(parquet, "table_in", lambda *_: pytest.fail("A table was read back"))
        shared = command("build", project, "--out", outs[1], "--scheduler", address)
    assert shared[0] == alone[0] == 0
    assert shared[1].replace(*map(str, reversed(outs))) == alone[1]
    assert_same_tables(*map(sam.load, outs))
    assert len({(out / "report.html").read_bytes() for out in outs}) == 1


def test_a_system_too_large_to_factorise_is_solved_alike(economy, processes, tmp_path, monkeypatch):
    address, factorised = processes.with_workers(2), economy.build()
    monkeypatch.setattr(normal, "SMALL", 0)
    monkeypatch.setattr(Normal, "dense", lambda _: pytest.fail("The partitions were fetched"))
    assert_same_tables(economy.build(out=tmp_path / "out", scheduler=address), factorised, 1e-6)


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


@pytest.mark.parametrize(
    ("rules", "status", "message"),
    [
        (["trade,,5,1"], 2, "its bounds leave it no value"),
        (["trade,0,,", "make,0,,"], 1, "such as row activity:N:X, column product:N:Z; row product"),
    ],
    ids=["bad bounds", "conflict"],
)
def test_a_fault_in_a_partition_keeps_its_message(
    economy, processes, command, rules, status, message
):
    address = processes.with_workers(1)
    economy.write("rules.csv", "table,reliability,lower,upper", *rules)
    economy.settings["balancing"]["reliabilities"] = {"file": "rules.csv"}
    alone = command("build", economy.save())
    shared = command("build", economy.save(), "--scheduler", address)
    assert shared[0] == alone[0] == status
    assert shared[2].splitlines()[-2:] == alone[2].splitlines()[-2:]
    assert message in shared[2]


def test_a_failed_audit_is_reported_without_the_whole_table(
    economy, processes, tmp_path, monkeypatch
):
    def unbalanced(tables, *_):
        return tables | {"make": replace(tables["make"], values=2 * tables["make"].values)}

    monkeypatch.setattr(institutions, "divide", unbalanced)
    alone, address = sam.build(economy.save()), processes.with_workers(1)
    with monkeypatch.context() as patch:
        patch.setattr(Trade, "whole", lambda _: pytest.fail("The trade table was joined"))
        shared = sam.build(economy.save(), out=tmp_path / "out", scheduler=address)
    assert shared.audit["account_balance"].failed
    assert shared.audit.failures == alone.audit.failures
    assert (tmp_path / "out-failed-audit.html").exists()
    with pytest.raises(sam.InputError, match="the trade table was not kept"):
        shared.tables["trade"]


def test_what_needs_the_whole_table_is_refused(economy, processes, tmp_path):
    address = processes.with_workers(1)
    with pytest.raises(sam.InputError, match="Give a folder to write"):
        economy.build(scheduler=address)
    economy.settings["balancing"]["standard_errors"] = True
    with pytest.raises(sam.InputError, match=r"standard_errors.*without --scheduler"):
        economy.build(out=tmp_path / "out", scheduler=address)


def test_a_result_does_not_read_the_trade_of_a_later_one(economy, processes, tmp_path):
    first = economy.build(out=tmp_path / "out", scheduler=processes.with_workers(1))
    override(economy, "product:N:Z,market:S:Z,6,revised")
    economy.build(out=tmp_path / "out")
    with pytest.raises(sam.InputError, match="now holds another result"):
        first.tables["trade"]


def test_a_workers_address_is_refused(processes):
    with distributed.Client(processes.with_workers(1), set_as_default=False) as client:
        (address,) = client.nthreads()
    with pytest.raises(sam.InputError, match="no scheduler answers"), cluster.connect(address):
        pass


def test_a_scheduler_without_the_package_is_refused(processes, monkeypatch):
    """It cannot import this module either."""
    address = processes.with_workers(1)
    monkeypatch.setattr(cluster, "_workers", test_a_scheduler_without_the_package_is_refused)
    with pytest.raises(sam.InputError, match="Install the same version"), cluster.connect(address):
        pass


def test_losing_every_worker_ends_the_build(economy, processes, tmp_path, monkeypatch):
    address = processes.with_workers(1)
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)

    def kill(step):
        if step == "Writing":
            processes.kill()

    with pytest.raises(sam.InputError, match="it has no workers"):
        economy.build(out=tmp_path / "out", scheduler=address, progress=kill)
    assert not (tmp_path / "out").exists()


def test_losing_the_last_worker_as_its_value_is_fetched_ends_the_wait(processes, monkeypatch):
    address = processes.with_workers(1)
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)

    def gather(*arguments, original=distributed.Client.gather, **options):
        processes.kill()
        return original(*arguments, **options)

    with cluster.connect(address) as workers:
        tokens = workers.start(abs, [(-1,)])
        assert workers.fetch(tokens) == [1]
        monkeypatch.setattr(distributed.Client, "gather", gather)
        with pytest.raises(sam.InputError, match="it has no workers"):
            workers.fetch(tokens)


def test_the_remedy_for_lost_workers_names_each_usual_cause(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    causes = "was lost.*memory.*evicted.*same versions"
    with (
        closing(Processes(tmp_path)) as own,
        cluster.connect(own.with_workers(2)) as workers,
        pytest.raises(sam.InputError, match=causes),
    ):
        workers.fetch(workers.start(os._exit, [(1,)]))


def test_a_partition_that_kills_workers_ends_the_wait_for_the_others(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(cluster, "PATIENCE", 10.0)
    with closing(Processes(tmp_path)) as own, cluster.connect(own.with_workers(2)) as workers:
        (deadly,) = workers.start(os._exit, [(1,)])
        assert isinstance(deadly.exception(), distributed.KilledWorker)
        (endless,) = workers.start(time.sleep, [(120,)])
        with pytest.raises(sam.InputError, match="was lost"):
            workers.fetch([endless, deadly])
        assert not endless.done()


def test_losing_the_scheduler_gives_a_remedy_for_whatever_comes_next(tmp_path, monkeypatch):
    with closing(Processes(tmp_path)) as own:
        address = own.with_workers(1)
        monkeypatch.setattr(cluster, "_CONNECTING", 2.0)
        with cluster.connect(address) as workers:
            tokens = workers.start(time.sleep, [(60,)])
            own.scheduler.kill()
            for call in (
                lambda: workers.fetch(tokens),
                lambda: workers.fetch(workers.start(abs, [tokens])),
                lambda: workers.start(abs, [(-1,)]),
            ):
                with pytest.raises(sam.InputError, match="Start it again"):
                    call()


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("tcp://127.0.0.1:{}", "no scheduler answers there"),
        ("tls://127.0.0.1:{}", "certificates for TLS"),
        ("http://127.0.0.1:{}", "not an address"),
        ("tcp://127.0.0.1:{}/status", "not an address"),
    ],
)
def test_a_wrong_address_is_refused(economy, closed_port, tmp_path, monkeypatch, address, message):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.5)
    with pytest.raises(sam.InputError, match=message):
        economy.build(out=tmp_path / "out", scheduler=address.format(closed_port))


def test_a_port_that_is_open_but_silent_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(sam.InputError, match="no scheduler answers"), cluster.connect(address):
            pass


@pytest.mark.parametrize("address", ["", "8786", ":8786", "127.0.0.1", "127.0.0.1:87860"])
def test_an_incomplete_address_is_not_tried(monkeypatch, address):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("It was tried"))
    with pytest.raises(sam.InputError, match="not an address"), cluster.connect(address):
        pass


def test_the_extra_is_asked_for_if_dask_is_missing(economy, command, closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "sam.cluster")
    status, _, errors = command("build", economy.save(), "--scheduler", f"127.0.0.1:{closed_port}")
    assert status == 2
    assert 'its extra "cluster"' in errors


def test_a_worker_that_joins_later_must_have_the_same_version(processes, monkeypatch):
    address = processes.with_workers(1)
    monkeypatch.setattr(cluster, "version", lambda _: "99")
    monkeypatch.setattr(cluster.Cluster, "check", lambda _: None)
    with cluster.connect(address) as workers, pytest.raises(sam.InputError, match="spatial-sam 99"):
        workers.fetch(workers.start(abs, [(-1,)]))
