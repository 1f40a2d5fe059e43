"""Offices' files added with `add` give what the examples' own settings give."""

import tomllib

import pandas as pd
import pytest
import tomli_w

import sam
from sam.read.inputs import read
from sam.read.store import open_project
from sam.sources import SOURCES
from sam.sources.kind import Shape

GVA = "regionalgrossvalueaddedbalancedperheadandincomecomponents.xlsx"
GDHI = "regionalgrossdisposablehouseholdincomeallitlregions2022.xlsx"
WORKPLACES = {
    "same": ["OD0000001", "OD0000003"],
    "rename": {"OD0000002": "TLZ", "OD0000004": "abroad"},
}

SWEDEN = [
    ("sweden-2018/AM0207I6_20230706-115023.csv", "regional_indicator", {}),
    ("eurostat/nama_10r_3gdp_linear.csv.gz", "regional_gdp", {}),
    ("eurostat/nama_10r_2gfcf_tabular.tsv", "investment", {}),
    ("sweden-2018/BE0101N1_20230719-185419.csv", "population", {}),
    ("sweden-2018/AM0207AC_20230705-141955.csv", "commuting", {}),
    ("eurostat/nama_10r_2hhinc_tabular.tsv", "compensation_received", {}),
    ("eurostat/nama_10r_2hhinc_tabular.tsv", "household_accounts", {}),
    ("eurostat/tour_occ_nin2.tsv", "tourism_destinations", {"year": 2022}),
]
UK = [  # One of each sort, for every file that is added has the whole project read twice.
    ("itlproductivity.xlsx", "regional_indicator", {}),
    (GVA, "regional_compensation", {"filter": {"ITL": "ITL2"}}),
    (GDHI, "household_surplus", {}),
    (
        "guest_nights_short_term_lets_LAD.csv",
        "tourism_destinations",
        {"year": 2024, "settings": {"map.region.ignore": "E06000053"}},
    ),
    ("gva_Table2c_ITL2_current_prices.csv", "regional_value_added", {}),
    (
        "commuting_2011_LAD19_mergedflows.csv",
        "commuting",
        {"settings": {"map.workplace": WORKPLACES}},
    ),
]


def both(name, data, files, folder):
    """The example's inputs, and those of the same project with its regional files added anew."""
    example = sam.init(folder / "example", example=name, data=data)
    bare = sam.init(folder / "bare", example=name, data=data)
    settings = tomllib.loads((bare / "project.toml").read_text("utf-8"))
    settings["sources"] = {
        role: own
        for role, own in settings["sources"].items()
        if SOURCES[role].shape is Shape.NATIONAL or role in ("tourism", "tourism_basket")
    }
    settings.pop("transactions", None)
    # No file of the office says where a new district lies.
    known = {"newer_districts"} & settings["concordances"].keys()
    settings["concordances"] = {name: settings["concordances"][name] for name in known}
    (bare / "project.toml").write_bytes(tomli_w.dumps(settings).encode())
    for file, role, options in files:
        sam.add(bare, file, role, warn=lambda _: None, **options)
    return (read(*open_project(own, None)) for own in (example, bare))


def by_members(totals):
    """A group may have another name in each project, so it goes by its first member."""
    figures = totals.figures.copy()
    for axis, group_of in totals.groups.items():
        figures[axis] = figures[axis].map(
            pd.Series(list(group_of)).groupby(list(group_of.values())).min()
        )
    return figures.set_index([*sorted(totals.groups), "share"])["value"].sort_index()


def assert_same(by_hand, added, count):
    sets = [ours for own in added.totals.values() for ours in own]
    assert len(sets) == count
    for ours in sets:
        theirs = next(own for own in by_hand.totals[ours.role] if own.file == ours.file)
        pd.testing.assert_series_equal(by_members(ours), by_members(theirs), obj=ours.file)
    theirs, ours = (own.flows["commuting"].lines for own in (by_hand, added))
    pd.testing.assert_frame_equal(ours, theirs)


def test_sweden(shared, tmp_path):
    by_hand, added = both("sweden-2018", shared, SWEDEN, tmp_path)
    assert_same(by_hand, added, 6)
    assert added.institutions.households.values == pytest.approx(
        by_hand.institutions.households.values
    )
    assert added.flows["commuting"].lines["value"].sum() == 4_971_919


def test_the_uk(shared, tmp_path):
    by_hand, added = both("uk-2019", shared / "uk-2019", UK, tmp_path)
    assert_same(by_hand, added, 4)
    theirs, ours = (own.amounts["household_surplus"] for own in (by_hand, added))
    assert (ours.axes, ours.values.tolist()) == (theirs.axes, theirs.values.tolist())
    assert added.flows["commuting"].lines["value"].sum() == 30_008_634
