"""Third-party data. The small cases are worked out by hand in their comments."""

import numpy as np
import pytest
from explanations import explained, walk
from projects import notes, statuses
from samples import error, invoice_errors, japan, simulated_trade
from third_party import TRADE, economy

import sam
from sam.estimate.blending import View, blend

pytestmark = pytest.mark.slow


def matrix(result, table, commodity="X", size=2):
    flow = result.tables[table].by("commodity", "origin", "destination")
    return flow.pick(commodity=commodity).values[:size, :size]


def routes(figures, *more, regions="NSE"):
    return [
        ",".join([regions[o], regions[d], *more, str(value)])
        for (o, d), value in np.ndenumerate(np.array(figures))
        if not np.isnan(value)
    ]


def test_invoices_lose_their_bias_and_are_averaged_with_the_model(tmp_path):
    # True flows of [[120, 80], [80, 120]] are seen at 10% and 30% by origin, times 1 and 0.5 by
    # destination. The model has [[160, 40], [40, 160]], and counts as much as the sample.
    project = economy(tmp_path)
    project.source("invoices", TRADE, *routes([[12, 4], [24, 18]], "X"), reliability=0.3)
    result = project.build()
    assert matrix(result, "trade") == pytest.approx(np.array([[140, 60], [60, 140]]))
    assert statuses(result, "trade") == {"modelled"}
    assert [note.size for note in notes(result, "adjustment", "trade")] == [pytest.approx(40)]


def test_freight_between_regions_leaves_sales_at_home_alone(tmp_path):
    # Each region ships 80/3, half to each other. The tonnes go 3 to 1 clockwise and count four
    # times as much as the model: (1/2 + 4 x 3/4) / 5 = 0.7.
    project = economy(tmp_path, "NSE")
    tonnes = routes([[np.nan, 30, 10], [100, np.nan, 300], [3, 1, np.nan]])
    settings = {"unit": "tonnes", "reliability": 0.15, "commodities": "X", "missing": "zero"}
    project.source("freight", "origin,destination,tonnes", *tonnes, **settings)
    shares = np.array([[4, 0.7, 0.3], [0.3, 4, 0.7], [0.7, 0.3, 4]])
    assert matrix(project.build(), "trade", size=3) == pytest.approx(80 / 3 * shares)


def test_card_spending_moves_shopping_and_trade_follows(tmp_path):
    # N spends 150, and its cards show 40% in S. Half of that is believed. S is not covered.
    project = economy(tmp_path)
    project.source("card_spending", "home,market,value", "N,N,6", "N,S,4", reliability=0.3)
    result = project.build()
    assert matrix(result, "shopping") == pytest.approx(np.array([[120, 30], [0, 150]]))
    assert matrix(result, "trade").sum(axis=0) == pytest.approx([170, 230])


def test_phone_visits_move_tourism(tmp_path):
    # Each region spends 15 on trips. With a weight of 9, 0.9 x 2/3 and 0.9 x 1/9 of that leave.
    project = economy(tmp_path)
    project.settings["tourism"]["share"] = 0.1
    visits = routes([[1000, 2000], [50, 400]])
    project.source("phone_visits", "home,destination,n", *visits, unit="visits", reliability=0.1)
    expected = np.array([[6, 9], [1.5, 13.5]])
    assert matrix(project.build(), "tourism_modelled") == pytest.approx(expected)


def test_two_sources_count_by_their_precision(tmp_path):
    # The model, the cards and the phones send 0, 40% and 10% to S, at weights of 1, 1 and 4.
    project = economy(tmp_path)
    project.source("card_spending", "home,market,value", "N,N,6", "N,S,4", reliability=0.3)
    settings = {"informs": "shopping", "reliability": 0.25, "model_reliability": 0.5}
    project.source("phone_visits", "home,destination,n", "N,N,90", "N,S,10", **settings)
    assert matrix(project.build(), "shopping")[0] == pytest.approx([130, 20])


def test_bias_by_destination_is_removed_on_request(tmp_path):
    # Unbiased, the cards would say [[2, 1], [1, 2]]. Shops in S are seen five times as often.
    project = economy(tmp_path)
    cards = routes([[2, 5], [1, 10]])
    project.source("card_spending", "home,market,n", *cards, reliability=0.3, destination_bias=True)
    assert matrix(project.build(), "shopping") == pytest.approx(np.array([[125, 25], [25, 125]]))


def test_official_flows_beat_third_party_data(tmp_path):
    project = economy(tmp_path, "NSE")
    project.source("trade", TRADE, "N,S,X,5", "S,E,X,0", missing="model")
    project.source("shopping", "home,market,value", "N,S,7", missing="model")
    before = project.build()
    project.source("invoices", TRADE, *routes(np.ones((3, 3)), "X"), reliability=0.1)
    project.source("card_spending", "home,market,n", "N,N,1", "N,E,1", reliability=0.1)
    result = project.build()
    flows = matrix(result, "trade", size=3)
    assert (flows[0, 1], flows[1, 2]) == (pytest.approx(5), 0)
    assert statuses(result, "trade", origin="N", destination="S") == {"observed"}
    assert flows[0, 0] < matrix(before, "trade", size=3)[0, 0] - 10
    assert matrix(result, "shopping", size=3) == pytest.approx(matrix(before, "shopping", size=3))
    assert any("card_spending.csv is not used" in note.text for note in notes(result, "warning"))


def test_the_product_stays_whole(project, tmp_path):
    regions = ("CITY", "SUBURB", "COAST")
    figures = [[50, 9, 0], [20, 30, 4], [7, 2, 11]]
    del project.sources["shopping"], project.sources["tourism"]
    project.concordance("kinds", "kind,commodity", "any,GOODS", "any,HOUSING")
    covers = {"map": {"commodity": {"covers": "kinds"}}, "reliability": 0.2}
    project.source("invoices", TRADE, *routes(figures, "any", regions=regions), **covers)
    for role, end in (("card_spending", "market"), ("phone_visits", "destination")):
        project.source(role, f"home,{end},n", *routes(figures, regions=regions), reliability=0.2)
    project.build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    for table, file in (
        ("trade", "invoices.csv"),
        ("shopping", "card_spending.csv"),
        ("tourism_modelled", "phone_visits.csv"),
    ):
        found = [explained(result, table, cell) for cell in range(len(result.tables[table]))]
        assert file in {c["file"] for own in found for step in walk(own) for c in step["cells"]}
        assert f"third-party data in {file}" in (result.path / "report.html").read_text("utf-8")
    housing = matrix(result, "trade", "HOUSING", 3)
    assert housing.sum() == np.trace(housing) > 0
    assert sam.aggregate(result, industries="all").audit.passed


@pytest.mark.parametrize(
    ("role", "line", "settings", "message"),
    [
        ("invoices", "N,S,1", {"reliability": 0}, "needs a reliability above zero"),
        ("invoices", "N,S,1", {"informs": "tourism"}, "cannot inform tourism"),
        ("invoices", "N,S,-1", {}, "cell C2: a gross flow cannot be negative"),
        ("invoices", "N,W,1", {}, 'cell B2: region "W" is not in regions.csv'),
        ("freight", "N,S,1", {}, "nothing says which commodities are carried"),
        ("freight", "N,S,1", {"commodities": "Y"}, 'commodity "Y"'),
        ("costs", "N,S,1", {"informs": "trade"}, "applies only to third-party data"),
    ],
)
def test_bad_input_is_named(tmp_path, role, line, settings, message):
    project = economy(tmp_path)
    project.source(role, "origin,destination,value", line, **{"reliability": 0.2, **settings})
    assert any(message in problem for problem in project.problems())


@pytest.mark.parametrize("seed", range(20))
def test_any_sample_keeps_totals_signs_and_fixed_cells(seed):
    rng = np.random.default_rng(seed)
    model = rng.lognormal(0, 3, (3, 6, 6)) * (rng.random((3, 6, 6)) < 0.7)
    free = rng.random(model.shape) < 0.9
    figures = rng.lognormal(0, 3, (2, 6, 6)) * rng.choice([0, 1, np.nan], (2, 6, 6))
    views = [View(np.array([0, 1]), figures[0], 9, True), View(np.array([1]), figures[1], 2, True)]
    updated, _ = blend(model, free, views, both_ends=True)
    assert updated.min() >= 0
    assert (updated[~free] == model[~free]).all()
    assert (updated[2] == model[2]).all()
    for axis in (1, 2):
        assert updated.sum(axis) == pytest.approx(model.sum(axis), rel=1e-9)


def test_a_biased_tenth_of_invoices_lowers_the_error_of_simulated_trade():
    true, model = simulated_trade(3)
    alone, both = invoice_errors(true, model, seed=3)
    assert both < 0.75 * error(model, true) < alone


def test_a_biased_tenth_of_invoices_lowers_the_error_on_japan(shared):
    true, model = japan(shared / "japan-2005")
    alone, both = invoice_errors(true, model, seed=3)
    assert both < 0.75 * error(model, true) < alone


def test_an_official_total_for_a_wider_area_beats_third_party_data(tmp_path):
    project = economy(tmp_path, "NSE")
    project.concordance("area", "area,region", "NS,N", "NS,S", "E,E")
    covers = {"map": {"home": {"covers": "area"}}, "missing": "model"}
    project.source("shopping", "home,market,value", "NS,E,10", **covers)
    cards = "N,N,1", "N,S,1", "E,E,1", "E,N,1"
    project.source("card_spending", "home,market,n", *cards, reliability=0.3)
    expected = np.array([[95, 0, 5], [0, 95, 5], [25, 0, 75]])
    assert matrix(project.build(), "shopping", size=3) == pytest.approx(expected)
