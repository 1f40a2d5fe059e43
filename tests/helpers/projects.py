"""Helpers to edit projects and to look at results."""

import tomllib
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import sam

TESTS = Path(__file__).parents[1]
CASES, DOCS = TESTS / "cases", TESTS.parent / "docs"
ENDS = [f"{end}_{part}" for end in ("row", "column") for part in ("kind", "region", "item")]


class EditableProject:
    def __init__(self, folder, settings=None):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.settings = settings or tomllib.loads((folder / "project.toml").read_text("utf-8"))

    @property
    def sources(self):
        return self.settings["sources"]

    def write(self, name, *lines):
        (self.folder / name).write_bytes("".join(f"{line}\n" for line in lines).encode())

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        (self.folder / name).write_bytes(text.replace(old, new).encode())

    def source(self, role, header, *lines, **settings):
        """Add a long source whose header names its axes, and then its values."""
        *axes, value = header.split(",")
        self.write(f"{role}.csv", header, *lines)
        layout = {"rows": {axis: axis for axis in axes}, "value": value}
        self.sources[role] = {"file": f"{role}.csv", **layout, **settings}

    def concordance(self, name, header, *lines, **settings):
        source, target, *_ = header.split(",")
        self.write(f"{name}.csv", header, *lines)
        entry = {"file": f"{name}.csv", "from": source, "to": target, **settings}
        self.settings.setdefault("concordances", {})[name] = entry

    def save(self):
        (self.folder / "project.toml").write_bytes(tomli_w.dumps(self.settings).encode())
        return self.folder

    def build(self, **options):
        result = sam.build(self.save(), **options)
        assert result.audit.passed, result.audit.failures
        return result

    def drop(self, *roles):
        for role in roles:
            del self.sources[role]

    def warnings(self):
        return [note.text for note in notes(self.build(), "warning")]

    def problems(self):
        with pytest.raises(sam.InputError) as caught:
            sam.build(self.save())
        return [str(problem) for problem in caught.value.problems]


def small_project(folder, regions=("N", "S")):
    """One industry, X, with output of 400, inputs of 100 and pay of 200. No foreign trade."""
    project = EditableProject(
        folder,
        {
            "format_version": 1,
            "regions": {"file": "regions.csv", "code": "region"},
            "national": {
                "household_concept": "domestic",
                "trade_includes_travel": False,
                "labour": "pay",
            },
            "tourism": {"share": 0},
            "trade": {"method": "cross_hauling"},
            "sources": {},
        },
    )
    project.write("regions.csv", "region", *regions)
    project.source("supply", "commodity,supplier,value", "X,X,400")
    project.source("use", "commodity,user,value", "X,X,100", "X,households,300")
    project.source("value_added", "component,industry,value", "pay,X,200", "surplus,X,100")
    project.source("regional_indicator", "region,jobs", *(f"{region},1" for region in regions))
    return project


def three_goods_project(folder):
    """X and Z are made and traded. Y is only imported, so it has no trade between regions."""
    project = small_project(folder)
    project.source("supply", "commodity,supplier,value", "X,X,300", "Y,imports,50", "Z,X,100")
    uses = "X,X,100", "X,households,150", "X,exports,50", "Y,households,50", "Z,households,100"
    project.source("use", "commodity,user,value", *uses)
    project.source("regional_indicator", "region,jobs", "N,3", "S,1")
    return project


def override(project, *lines):
    project.write("overrides.csv", "row,column,value,reason", *lines)
    project.settings.setdefault("balancing", {})["overrides"] = {"file": "overrides.csv"}


def cells(frame):
    """Values by the six labels of their accounts."""
    return frame.astype(dict.fromkeys(ENDS, str)).set_index(ENDS)["value"].sort_index()


def read_cells(path):
    return cells(pd.read_csv(path, keep_default_na=False, dtype=dict.fromkeys(ENDS, str)))


def lines(result, table, **labels):
    frame = result.tables[table].to_frame()
    for axis, label in labels.items():
        frame = frame[frame[axis] == label]
    return frame


def total(result, table, **labels):
    return lines(result, table, **labels)["value"].sum()


def statuses(result, table, **labels):
    return set(lines(result, table, **labels)["status"])


def notes(result, kind, step=None):
    return [note for note in result.notes if note.kind == kind and step in (None, note.step)]


def assert_same_sam(result, other):
    pd.testing.assert_series_equal(cells(result.sam.to_frame()), cells(other.sam.to_frame()))


def assert_same_tables(result, other, tolerance=1e-9):
    """Every cell of every table, and every regional balance, to a share of its own size."""
    assert list(result.tables) == list(other.tables)
    for name in result.tables:
        found, wanted = (own.tables[name].to_frame() for own in (result, other))
        noise = max(1e-12, 1e-4 * tolerance)  # What a solver leaves in a cell that should be zero.
        pd.testing.assert_frame_equal(found, wanted, rtol=tolerance, atol=noise, obj=name)
    pd.testing.assert_frame_equal(result.balances, other.balances, rtol=tolerance, atol=1e-6)


def cut_trade(monkeypatch, cells=100):
    """By default, a partition of `synthetic_project` holds two commodities from now on."""
    for module in ("sam.engine.trade.step", "sam.result.tables"):
        monkeypatch.setattr(import_module(module), "CELLS_IN_A_PART", cells)


def synthetic_project(folder, regions=5, commodities=8):
    sizes = {"regions": regions, "industries": 5, "commodities": commodities}
    return EditableProject(sam.init(folder, example="synthetic", **sizes))
