"""What a notebook shows of each kind of object."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import sam
from accounts import Market
from accounts.sparse import SparseTable

HOSTILE = "<script>alert(1)</script>"


class Shown(HTMLParser):
    """The tags, the text and the table rows of an object's display."""

    def __init__(self, thing):
        super().__init__()
        self.tags, self.text, self.rows, self._cell = set(), "", [], False
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._cell = tag in ("td", "th")
        if tag == "tr":
            self.rows.append([])
        elif self._cell:
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._cell = False

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.rows[-1][-1] += data


def square(first="a", gap=0):
    labels = [first, "b", "c"]
    return pd.DataFrame([[0, 95 - gap, 5], [70, 0, 45], [30, 20, 0]], labels, labels)


def test_an_account_says_what_its_region_means():
    assert ["Place", "commodity market"] in Shown(Market(region="CITY", item="GOODS")).rows


def test_a_result_shows_its_verdict_and_balances(three_regions):
    shown = Shown(three_regions)
    assert ["Audit", "passed"] in shown.rows
    name = three_regions.description.regions["CITY"]
    (city,) = (row for row in shown.rows if row[0] == name)
    assert float(city[1]) == pytest.approx(659.3, abs=0.05)


def test_a_table_shows_its_largest_cells_and_says_that_they_are_not_all():
    values = np.append(np.arange(1.0, 30), -100)
    labels = tuple(f"r{n}" for n in range(30))
    shown = Shown(SparseTable.of({"region": labels}, {"region": np.arange(30)}, values))
    assert ["Total", "335"] in shown.rows
    assert shown.rows[-12:-10] == [["r29", "-100", "modelled"], ["r28", "29", "modelled"]]
    assert "12 of 30 rows" in shown.text


def test_an_empty_table_shows():
    assert "0 cells" in Shown(SparseTable.empty({"region": ("a",)})).text


def test_a_small_sam_shows_whole_and_a_large_one_by_its_largest_cells(three_regions):
    assert ["b", "70", "", "45"] in Shown(sam.read_sam(square())).rows
    assert "12 of 246 rows" in Shown(three_regions.sam).text
    assert ["activity", "9", "3", "3"] in Shown(three_regions.sam.accounts).rows


def test_a_failed_audit_shows_the_suspect():
    shown = Shown(sam.audit(square(gap=36)))
    assert "Audit FAILED" in shown.text
    assert ["a", "b", "59", "95"] in [row[1:] for row in shown.rows]


def test_multipliers_and_shocks_show_their_tables(three_regions):
    assert "activity:CITY:IND" in Shown(sam.multipliers(three_regions)).text
    assert "Leakages" in Shown(sam.impact(three_regions, {"product:CITY:GOODS": 10})).text


def test_labels_stay_text():
    audit = sam.audit(square(HOSTILE, gap=36))
    table = SparseTable.of({"region": (HOSTILE,)}, {"region": [0]}, [1.0])
    for thing in (audit, audit.sam, audit.sam.accounts, table, Market(item=HOSTILE)):
        shown = Shown(thing)
        assert "script" not in shown.tags
        assert HOSTILE in shown.text
