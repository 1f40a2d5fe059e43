"""`spatial-sam trade` and `sam.trade`."""

import io

import numpy as np
import pandas as pd
import pytest

import sam
from sam.estimate.trade import METHODS

TOTALS = """commodity,region,supply,demand,class,remark
010,01,9001,4002,goods,a
010,1,1003,3004,goods,
010,NA,0,2998,goods,
NA,01,5207,5007,immobile,
NA,1,2803,3003,immobile,
NA,NA,1009,1009,immobile,
"""
REGIONS = "name,region,lat,lon\nx,01,55,-2\ny,1,51.5,0\nz,NA,53,-3\n"
ENDS = ["commodity", "origin", "destination"]


def read(source):
    labels = dict.fromkeys([*ENDS, "region", "sector"], str)
    return pd.read_csv(source, dtype=labels, keep_default_na=False)


@pytest.fixture
def trade(command, tmp_path):
    """Runs the command on two texts, and returns its status, its flows and its errors."""

    def run(totals=TOTALS, regions=REGIONS, *options):
        files = [tmp_path / name for name in ("totals.csv", "regions.csv", "flows.csv")]
        files[0].write_text(totals, encoding="utf-8")
        files[1].write_text(regions, encoding="utf-8")
        status, _, errors = command(
            "trade", files[0], "--regions", files[1], "--out", files[2], *options
        )
        flows = read(files[2]).set_index(ENDS)["value"] if files[2].exists() else None
        return status, flows, errors

    return run


def missed(trade, folder, file, classes, merged=None):
    """Summed absolute error over total flows, given only the observed flows' totals."""
    observed = read(folder / file).rename(columns={"sector": "commodity"})
    observed = observed.replace({"origin": merged or {}, "destination": merged or {}})
    observed = observed.groupby(ENDS)["value"].sum()
    supply, demand = (observed.groupby(["commodity", end]).sum() for end in ENDS[1:])
    totals = pd.concat({"supply": supply, "demand": demand}, axis="columns").fillna(0)
    totals = totals.rename_axis(["commodity", "region"]).reset_index()
    totals["class"] = totals["commodity"].map(classes)
    status, flows, errors = trade(totals.to_csv(), (folder / "regions.csv").read_text("utf-8"))
    assert status == 0, errors
    return flows.sub(observed, fill_value=0).abs().sum() / observed.sum()


@pytest.mark.parametrize(
    "merged", [None, {"Hokkaido": "Tohoku", "Shikoku": "Chugoku", "Okinawa": "Kyushu"}]
)
def test_the_default_misses_japans_flows_by_at_most_a_fifth(trade, shared, merged):
    folder = shared / "japan-2005"
    classes = read(folder / "classes.csv").set_index("sector")["class"]
    assert missed(trade, folder, "trade_2005.csv", classes, merged) <= 0.2


def test_the_default_carries_over_to_fifty_states(trade, shared):
    assert missed(trade, shared / "usa-2007", "trade_2007.csv", lambda _: "goods") <= 0.45


@pytest.mark.parametrize("method", METHODS)
def test_each_method_meets_the_totals_or_names_what_it_lacks(trade, method):
    status, flows, errors = trade(TOTALS, REGIONS, "--method", method)
    if status:
        assert (status, flows) == (2, None)
        assert f"--method: {method} needs " in errors
        return
    goods = flows["010"].unstack().loc[["01", "1", "NA"], ["01", "1", "NA"]]
    assert flows.min() >= 0
    assert list(goods.sum(axis="columns")) == pytest.approx([9001, 1003, 0])
    assert list(goods.sum()) == pytest.approx([4002, 3004, 2998])
    assert list(flows["NA"]) == pytest.approx([5007, 200, 0, 0, 2803, 0, 0, 0, 1009])
    assert '"NA" is immobile' in errors
    assert "200 of 9,019" in errors


def test_frames_give_what_files_give_and_stay_as_they_were(trade, tmp_path):
    totals, regions = read(io.StringIO(TOTALS)), read(io.StringIO(REGIONS))
    found = sam.trade(totals, regions[::-1], out=tmp_path / "flows.parquet")
    assert found.set_index(ENDS)["value"].to_dict() == pytest.approx(trade()[1].to_dict())
    assert pd.read_parquet(tmp_path / "flows.parquet").equals(found)
    assert totals.equals(read(io.StringIO(TOTALS)))
    sam.trade(totals, regions[::-1], out=tmp_path / "flows.xlsx")
    saved = sam.read_table(tmp_path / "flows.xlsx")
    assert list(saved["value"]) == pytest.approx(list(found["value"]), rel=1e-14)


def test_a_gap_from_rounding_is_closed_and_told(trade):
    status, flows, errors = trade(TOTALS.replace("2998", "2999"))
    assert status == 0
    assert flows["010"].sum() == pytest.approx(10004)
    assert "supply of 10,004 and a demand of 10,005" in errors


def test_round_figures_do_not_excuse_a_gap(trade):
    status, _, errors = trade(
        "commodity,region,supply,demand,class\na,01,100,100,goods\na,1,50,60,goods\n"
    )
    assert status == 2
    assert "supply of 150 and a demand of 160" in errors


def test_absent_lines_one_region_and_nothing_at_all(trade):
    head = "commodity,region,supply,demand,class\n"
    _, flows, errors = trade(head + "a,01,5,0,Goods\na,1,0,5,goods\nb,1,0,0,local\n")
    assert np.array(flows) == pytest.approx([0, 5, 0, 0, 0, 0, 0, 0])
    assert "no line for NA" in errors
    assert "count as zero: 1." in errors
    assert list(trade(head + "a,1,7,7,goods\n", REGIONS, "--overwrite")[1]) == [7]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2998",
            "3008",
            'totals.csv: "010" has a national supply of 10,004 and a demand of 10,014',
        ),
        ("010,NA", "010,NAA", 'cell B4: region "NAA" is not in regions.csv. Did you mean "NA"?'),
        ("010,NA", "010,01", 'cell A4: "010" with "01" stands in cell A2 too'),
        ("010,NA", ",NA", "cell A4: these figures have no commodity"),
        ("2998,goods", "2998,good", 'cell E4: "good" is not a class. Did you mean "goods"?'),
        ("2998,goods", "2998,local", 'cell E4: "010" has another class in E2'),
        ("1003", "-1003", "cell C3: it is negative"),
        ("1003", "", "cell C3: the cell is blank"),
        ("1003", "..C", 'cell C3: "..C" marks a suppressed value'),
        ("1003", "inf", 'cell C3: "inf" is a broken value'),
        ("class", "kind", 'there is no column "class"'),
        ("51.5", "151.5", "regions.csv, cell C3: this is no latitude"),
        ("51.5", "", "regions.csv, cell C3: the cell is blank"),
        ("z,NA", "w,1,50,0\nz,NA", 'regions.csv, cell B4: "1" stands in B3 too'),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(trade, old, new, message):
    status, flows, errors = trade(TOTALS.replace(old, new), REGIONS.replace(old, new))
    assert (status, flows) == (2, None)
    assert message in errors


def test_options_are_checked_and_no_file_is_replaced_unasked(trade):
    assert 'Did you mean "gravity"?' in trade(TOTALS, REGIONS, "--method", "gravty")[2]
    assert "no decimal mark" in trade(TOTALS, REGIONS, "--decimal", ";")[2]
    assert [trade()[0], trade()[0], trade(TOTALS, REGIONS, "--overwrite")[0]] == [0, 2, 0]


def test_noise_below_zero_is_zero_but_a_small_negative_figure_is_refused(trade):
    status, _, errors = trade(TOTALS.replace("010,NA,0,", "010,NA,-0.001,"))
    assert status and "cell C4: it is negative" in errors
    status, flows, _ = trade(TOTALS.replace("010,NA,0,", f"010,NA,{0.3 - 0.1 - 0.2},"))
    assert status == 0
    assert list(flows["010"]["NA"]) == [0, 0, 0]
