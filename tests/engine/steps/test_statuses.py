"""Where a source has several parts, each cell takes the status of the part that gives it."""

import pytest
from projects import notes, small_project, statuses


@pytest.fixture
def small(tmp_path):
    """Two like regions, each of which makes and uses 200."""
    return small_project(tmp_path)


def two_parts(project, role, header, observed, modelled, **settings):
    project.source(role, header, *observed, **settings)
    project.write("model.csv", header, *modelled)
    first = project.sources[role]
    project.sources[role] = [first, first | {"file": "model.csv", "status": "modelled"}]
    return project.build()


@pytest.mark.parametrize("settings", [{}, {"missing": "model"}, {"reliability": 0.1}])
def test_trade_in_one_commodity_has_a_status_by_cell(small, settings):
    flows = ["N,N,X,150", "N,S,X,50"], ["S,N,X,50", "S,S,X,150"]
    result = two_parts(small, "trade", "origin,destination,commodity,value", *flows, **settings)
    assert statuses(result, "trade", origin="N") == {"observed"}
    assert statuses(result, "trade", origin="S") == {"modelled"}


def test_scaled_trade_is_adjusted_only_where_it_was_observed(small):
    flows = ["N,N,X,160", "N,S,X,50"], ["S,N,X,50", "S,S,X,150"]
    result = two_parts(small, "trade", "origin,destination,commodity,value", *flows)
    assert statuses(result, "trade", origin="N") == {"adjusted"}
    assert statuses(result, "trade", origin="S") == {"modelled"}
    assert "trade.csv, model.csv" in notes(result, "adjustment", "trade")[0].text


@pytest.mark.parametrize(
    ("role", "header", "first", "second"),
    [
        ("commuting", "home,workplace,persons", ["N,N,9", "S,N,1"], ["S,S,8", "N,S,2"]),
        ("shopping", "home,market,value", ["N,S,20"], ["S,N,10"]),
        ("business_purchases", "workplace,market,value", ["N,S,20"], ["S,N,10"]),
        ("tourism", "home,destination,value", ["N,S,20"], ["S,N,10"]),
    ],
)
def test_other_flows_have_a_status_by_cell(small, role, header, first, second):
    result = two_parts(small, role, header, first, second)
    own = {"factor": "pay"} if role == "commuting" else {}
    assert statuses(result, role, origin="N", **own) == {"observed"}
    assert statuses(result, role, origin="S", **own) == {"modelled"}


def test_amounts_have_a_status_by_cell(small):
    small.settings["transactions"] = {"tax": {"payer": "household", "receiver": "government"}}
    result = two_parts(small, "transactions", "region,transaction,value", ["N,tax,9"], ["S,tax,8"])
    assert statuses(result, "transactions", origin="N") == {"observed"}
    assert statuses(result, "transactions", origin="S") == {"modelled"}


def test_household_accounts_have_a_status_by_cell(small):
    header = "region,item,direction,value"
    result = two_parts(small, "household_accounts", header, ["N,D5,PAID,9"], ["S,D5,PAID,8"])
    assert statuses(result, "transactions", origin="N") == {"observed"}
    assert statuses(result, "transactions", origin="S") == {"modelled"}


def counted_statuses(result, name, *axes):
    cells = result.quantities[name].table.to_frame()
    return dict(zip(cells[list(axes)].itertuples(index=False), cells["status"], strict=True))


def test_a_published_count_of_commuters_stays_observed_beside_a_suppressed_one(small):
    counts = "N,N,90", "S,N,..C", "S,S,80", "N,S,20"
    hidden = {"lower": 1, "upper": 5}
    small.source("commuting", "home,workplace,persons", *counts, unit="persons", suppressed=hidden)
    assert counted_statuses(small.build(), "commuters", "origin", "destination") == {
        ("N", "N"): "observed",
        ("N", "S"): "suppressed",
        ("S", "N"): "observed",
        ("S", "S"): "observed",
    }
