"""The estimate of memory before a build. The benchmark of scale sets it beside real peaks."""

from types import SimpleNamespace

import pytest

import sam
from sam import machine
from sam.engine import memory, pipeline

pytestmark = pytest.mark.slow

GB = 10**9


@pytest.fixture(scope="module")
def economy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("memory")
    return sam.init(folder, example="synthetic", regions=24, industries=5, commodities=6)


@pytest.fixture(scope="module")
def counted(economy):
    """The sources as they were read, and the result."""
    with pytest.MonkeyPatch.context() as patch:
        seen = []
        patch.setattr(memory, "check", lambda inputs, *_: seen.append(inputs))
        result = sam.build(economy)
    return seen[0], result


def test_the_counts_are_near_the_cells_that_the_build_stores(counted):
    inputs, result = counted

    def stored(*names):
        return sum(len(result.tables[name]) for name in names)

    counts = memory.count(inputs)
    flows = "commuting", "shopping", "tourism", "business_purchases", "government_purchases"
    assert counts.trade == pytest.approx(stored("trade"), rel=0.05)
    assert counts.flows == pytest.approx(stored(*flows), rel=0.25)
    assert 1 <= counts.by_industry / stored("intermediate_use", "factor_payments") < 3


@pytest.mark.parametrize("method", ["least_cost", "no_cross_hauling"])
def test_sparse_trade_is_not_taken_for_dense(economy, tmp_path, monkeypatch, method):
    text = (economy / "project.toml").read_text("utf-8")
    text = text[: text.index("[trade]")] + text[text.index("[balancing]") :]
    text = text[: text.index("[sources.trade]")] + text[text.index("[sources.tourism]") :]
    (tmp_path / "project.toml").write_text(f'{text}\n[trade]\nmethod = "{method}"\n', "utf-8")
    seen = []
    monkeypatch.setattr(memory, "check", lambda inputs, *_: seen.append(memory.count(inputs)))
    stored = len(sam.build(tmp_path, data=economy).tables["trade"])
    assert seen[0].trade == pytest.approx(stored, rel=0.6)


def test_a_build_that_cannot_fit_is_refused_before_it_starts(
    economy, tmp_path, command, monkeypatch
):
    monkeypatch.setenv("SPATIAL_SAM_MEMORY", "0.1")
    status, _, errors = command("build", economy, "--out", tmp_path / "result")
    assert status == 2
    assert "24 regions by 5 industries by 6 commodities: the build needs about 0." in errors
    assert "SPATIAL_SAM_MEMORY allows 0.1 GB. Merge regions" in errors
    assert "--scheduler" not in errors, "Workers would not help: trade is not what is too large"
    assert "Producing" not in errors
    assert not list(tmp_path.iterdir())


def test_workers_are_the_remedy_where_trade_is_what_does_not_fit(counted, monkeypatch):
    monkeypatch.setattr(memory, "count", lambda _: memory.Counts(0, 0, 0, trade=3000**2 * 400))
    monkeypatch.setattr(machine, "memory", lambda: machine.Memory(8 * GB, 8 * GB, "it has"))
    with pytest.raises(sam.InputError, match=r"it has 8\.0 GB.* --scheduler ADDRESS"):
        memory.check(counted[0], False, print)
    said = []
    memory.check(counted[0], True, said.append)
    assert len(said) == 1


def test_too_little_free_memory_is_a_warning_that_stays_out_of_the_result(project, monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: machine.Memory(8 * GB, GB / 10, "it has"))
    said = []
    result = sam.build(project.folder, progress=said.append)
    assert any(line.startswith("Warning: only 0.1 GB of memory is free") for line in said)
    assert not any("memory" in note.text for note in result.notes)


@pytest.mark.parametrize("stated", ["lots", "0", "-1", "nan", "8 GB"])
def test_a_stated_memory_must_be_a_number(monkeypatch, stated):
    monkeypatch.setenv("SPATIAL_SAM_MEMORY", stated)
    with pytest.raises(sam.InputError, match=r"SPATIAL_SAM_MEMORY.*not a number of gigabytes"):
        machine.memory()


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": "4000\n"}, 4000),
        ("0::/", {"memory.max": "max\n"}, None),
        ("0::/job/a:b", {"job/memory.max": "2000", "memory.max": "9000"}, 2000),
        ("0::/job/step", {"job/step/memory.max": "1000", "job/memory.max": "max"}, 1000),
        ("5:cpu,cpuacct:/x\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": "3000"}, 3000),
        (None, {}, None),
    ],
)
def test_the_limit_of_a_container_or_of_the_job_above_it_is_found(
    tmp_path, groups, files, expected
):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(machine.group_limits(tmp_path), default=None) == expected


@pytest.mark.parametrize(("limits", "most"), [([], 20), ([2**63], 20), ([6 * GB, 2 * GB], 2)])
def test_a_container_overrides_a_larger_machine(monkeypatch, limits, most):
    monkeypatch.delenv("SPATIAL_SAM_MEMORY", raising=False)
    installed = SimpleNamespace(total=16 * GB, available=9 * GB)
    monkeypatch.setattr("psutil.virtual_memory", lambda: installed)
    monkeypatch.setattr("psutil.swap_memory", lambda: SimpleNamespace(total=4 * GB))
    monkeypatch.setattr(machine, "group_limits", lambda _: limits)
    room = machine.memory()
    assert room.free <= room.most == most * GB


def test_a_limit_on_the_address_space_counts_too(monkeypatch):
    monkeypatch.delenv("SPATIAL_SAM_MEMORY", raising=False)
    monkeypatch.setattr("psutil.RLIMIT_AS", 9, raising=False)
    monkeypatch.setattr("psutil.Process.rlimit", lambda *_: (1000, -1), raising=False)
    assert machine.memory() == (1000, 1000, "ulimit -v allows")


def test_running_out_of_memory_is_a_message(project, command, monkeypatch):
    monkeypatch.setattr(pipeline, "produce", lambda *_: bytearray(2**60))
    status, _, errors = command("build", project.folder, "--out", project.folder / "result")
    assert status == 2
    assert "The memory ran out" in errors
    assert not (project.folder / "result").exists()
