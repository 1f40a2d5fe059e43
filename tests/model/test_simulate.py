"""The command and the function `simulate`, and the folder and page that they write."""

import json

import pandas as pd
import pytest

import sam

pytestmark = pytest.mark.slow

KEYS = ["measure", "region", "industry"]
LOSS = '[[shocks]]\nvariable = "capital_stock"\nregion = "CITY"\npercent = -10\n'
IMPOSSIBLE = '[[shocks]]\nvariable = "lump_sum_transfer"\nlevel = -1e9\n'


def shock(variable, size):
    return f'[[shocks]]\nvariable = "{variable}"\n{size}\n'


def swap(fix, free):
    return f'[[swaps]]\nfix = "{fix}"\nfree = "{free}"\n'


@pytest.fixture
def scenario(tmp_path):
    def write(text="", name="run"):
        file = tmp_path / f"{name}.toml"
        file.write_text(f"format_version = 1\n{text}", "utf-8")
        return file

    return write


@pytest.fixture
def simulate(command, three_regions, scenario, tmp_path):
    def run(text="", out=tmp_path / "out", result=three_regions.path):
        return command("simulate", result, "--scenario", scenario(text), "--out", out)

    return run


@pytest.fixture(scope="module")
def robson(tmp_path_factory):
    folder = sam.init(tmp_path_factory.mktemp("robson") / "nz", example="robson-2006")
    saved = sam.build(folder, out=folder.with_name("result"))
    return sam.load(saved.path), folder / "scenarios"


def values(lines, column="value"):
    return lines.set_index(KEYS)[column]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_without_a_shock_or_any_file_the_benchmark_returns(simulate, three_regions, tmp_path):
    status, output, _ = simulate()
    assert status == 0
    assert "source_elasticity takes its default of 2" in output
    results = pd.read_csv(tmp_path / "out/results.csv")
    assert list(results) == [*KEYS, "value"]
    assert results["value"].abs().max() < 1e-8
    assert sam.compare(three_regions, tmp_path / "out").same_figures


def test_the_folder_holds_the_results_their_record_and_accounts_that_pass(simulate, tmp_path):
    assert simulate(LOSS)[0] == 0
    out = tmp_path / "out"
    results = values(pd.read_csv(out / "results.csv"))
    assert results.index.is_unique
    assert results["capital_stock", "CITY", "All"] == pytest.approx(-10)
    assert results["output", "CITY", "All"] < results["output", "All", "All"] < 0
    welfare = pd.read_csv(out / "welfare.csv", index_col="region")["equivalent_variation"]
    assert welfare["CITY"] == results["equivalent_variation", "CITY", "All"] < 0
    record = json.loads((out / "simulation.json").read_text("utf-8"))
    assert (record["format_version"], record["status"]) == (1, "solved")
    assert record["scenario"]["shocks"][0]["percent"] == -10
    assert record["convergence"]["residual"] < 1e-10
    assert {"simulation.json", *record["files"]} == set(contents(out))
    assert sam.audit(out).passed
    assert sam.audit(out / "sam.csv").passed


def test_the_new_accounts_still_tell_commuting_from_capital_income(simulate, tmp_path):
    simulate('[[shocks]]\nvariable = "exchange_rate"\npercent = 100')
    commuting = sam.audit(tmp_path / "out").balances["net_commuting"]
    assert commuting["CITY"] == pytest.approx(2 * -135.9, abs=0.1)


def test_differences_are_from_the_baseline_whose_levels_a_shock_may_take(three_regions, scenario):
    scenario(LOSS, "base")
    taken = '[[shocks]]\nvariable = "capital_stock"\nfrom_baseline = true\n'
    own = sam.simulate(three_regions, scenario(f'baseline = "base.toml"\n{taken}{LOSS}'))
    capital = own.differences.set_index(KEYS).loc["capital_stock", "CITY", "All"]
    assert capital.to_dict() == pytest.approx(
        {"baseline": -10, "scenario": -19, "difference": -9, "percent_of_baseline": -10}
    )
    alone = sam.simulate(three_regions, scenario(LOSS, "base")).welfare["equivalent_variation"]
    beyond = own.welfare["equivalent_variation"] - alone
    assert own.welfare["equivalent_variation_less_baseline"].tolist() == beyond.tolist()


def test_no_equilibrium_gives_status_one_and_leaves_no_results(simulate, command, tmp_path):
    out = tmp_path / "out"
    status, _, errors = simulate(IMPOSSIBLE)
    assert (status, out.exists()) == (1, False)
    assert "The worst equations" in errors

    simulate(LOSS)
    (out / "mine.txt").write_text("kept")
    assert simulate(IMPOSSIBLE)[0] == 1
    assert set(contents(out)) == {"mine.txt", "simulation.json"}
    assert "found no equilibrium" in command("audit", out)[2]
    assert simulate(LOSS)[0] == 0
    assert {"mine.txt", "results.csv"} <= set(contents(out))


def test_a_new_run_leaves_no_differences_of_an_earlier_one(simulate, scenario, tmp_path):
    scenario("", "base")
    simulate('baseline = "base.toml"')
    assert (tmp_path / "out/differences.csv").exists()
    simulate()
    assert not (tmp_path / "out/differences.csv").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[swaps]]\nfix = "trade_balance"', "too many"),
        ('[[swaps]]\nfree = "capital_stock"', "too few"),
        (LOSS.replace("CITY", "CITTY"), 'Did you mean "CITY"?'),
        (LOSS.replace("capital_stock", "output"), "output is free in this closure"),
        (LOSS.replace("-10", "-120"), "capital_stock"),
        ('margins = "none"', "run.toml, margins: only a result of maximum entropy"),
        ("taxes.gst_share = 0.5", "run.toml, taxes.gst_share: only a result of maximum entropy"),
        ("taxes.labour_income_tax = 1", "run.toml, taxes.labour_income_tax"),
        (LOSS.replace("-10", "{ CITY = -10, COAST = 5 }"), "percent.COAST: the shock's labels"),
        (shock("non_working_age_population", "change = 1e6"), "no one of working age in CITY"),
        (shock("import_duty_rate", "percent = 5"), "import_duty_rate starts at zero"),
        ('nation = "CITY"', 'run.toml, nation: "CITY" is the code of a region'),
        ('baseline = "run.toml"', "run.toml would be its own baseline"),
        ('baseline = "gone.toml"', "gone.toml: it cannot be read"),
    ],
)
def test_bad_input_gives_status_two_and_writes_nothing(simulate, tmp_path, text, message):
    status, _, errors = simulate(text)
    assert (status, (tmp_path / "out").exists()) == (2, False)
    assert message in errors


def test_no_folder_is_replaced_that_is_not_a_simulation(simulate, command, project, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/results.csv").write_text("mine")
    result = sam.build(tmp_path / "project", out=tmp_path / "result").path
    for out in (tmp_path / "mine", tmp_path / "mine/results.csv", result):
        status, _, errors = simulate(out=out, result=result)
        assert status == 2
        assert "is not a simulation" in errors
    assert contents(tmp_path / "mine") == {"results.csv": b"mine"}
    simulate()
    assert command("build", tmp_path / "project", "--out", tmp_path / "out")[0] == 2
    assert "not a result folder" in simulate(result=tmp_path / "out", out=tmp_path / "next")[2]


def test_the_example_gives_every_line_that_the_thesis_prints(robson, shared):
    result, scenarios = robson
    printed = pd.read_csv(shared / "nz-2006/expected/appendix_o.csv").query(
        "simulation == 'SIM101'"
    )
    own = values(sam.simulate(result, scenarios / "SIM101.toml").results)
    assert values(printed).index.isin(own.index).all()
    output = values(printed[printed["table"] == "O.2"])
    assert own[output.index].tolist() == pytest.approx(output.tolist(), abs=0.15)


def test_changes_may_be_measured_from_the_benchmark_of_other_margins(robson, shared):
    result, scenarios = robson
    printed = pd.read_csv(shared / "nz-2006/expected/appendix_p.csv").query("simulation == 'BSLN3'")
    own = values(sam.simulate(result, scenarios / "BSLN3.toml").results)[values(printed).index]
    assert own.tolist() == pytest.approx(printed["value"].tolist(), abs=0.3)


def test_a_balance_that_starts_at_zero_has_a_level_and_no_change_in_per_cent(
    three_regions, scenario
):
    taxed = shock("product_tax_power", "percent = 5")
    own = sam.simulate(three_regions, scenario(f"parameters.depreciation_rate = 15\n{taxed}"))
    levels = own.levels.set_index(KEYS)
    for measure in ("government_balance", "net_rate_of_return"):
        assert levels.at[(measure, "All", "All"), "benchmark"] == 0
        assert abs(levels.at[(measure, "All", "All"), "level"]) > 0.01
        assert measure not in set(own.results["measure"])
    assert own.results["value"].abs().max() < 1000


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (shock("households", "percent = 5"), "The shocks change none of the results"),
        (LOSS + shock("households", "percent = 5"), "households alone only changes their size"),
        (f"mobility.rounds = 3\n{LOSS}", "No household moves"),
        (f"mobility.wage_sensitivity = 5\n{swap('real_wage', 'unemployment_rate')}{LOSS}", "No h"),
        (shock("import_duty_rate", "change = 5"), "The money is in nominal_government_balance"),
        ("parameters.depreciation_rate = 0.07", "Is depreciation_rate in per cent?"),
        ("parameters.capital_stock = { IND = 1, SRV = 1, DWL = 1 }", "in the SAM's unit?"),
        ("taxes.labour_income_tax = 0.5", "changes the benchmark"),
    ],
)
def test_what_may_not_be_meant_is_noted(three_regions, scenario, text, note):
    assert note in " ".join(sam.simulate(three_regions, scenario(text)).notes)
    usual = scenario(f"mobility.wage_sensitivity = 5\n{LOSS}")
    assert note not in " ".join(sam.simulate(three_regions, usual).notes)


def test_the_notes_say_when_capital_and_leisure_are_assumed(robson, scenario):
    assumed = " ".join(sam.simulate(robson[0], scenario()).notes)
    assert "a gross return of 15%" in assumed
    assert "leisure is worth 33% of pay" in assumed
    assert not sam.simulate(robson[0], robson[1] / "BSLN4.toml").notes


def test_what_is_noted_of_a_baseline_alone_is_passed_on(robson, scenario):
    scenario('taxes.gst_exempt = "OWND"', "base")
    notes = sam.simulate(robson[0], scenario('baseline = "base.toml"')).notes
    assert "In base: taxes.gst_exempt has no effect without taxes.gst_share." in notes


def test_the_measures_in_money_are_those_of_the_new_accounts(three_regions, scenario):
    taxes = shock("product_tax_power", "percent = 5") + shock("import_duty_rate", "change = 3")
    own = sam.simulate(three_regions, scenario(taxes + LOSS))
    level, cells = values(own.levels, "level").xs(("All", "All"), level=(1, 2)), own.sam.to_frame()

    def paid(payer, receiver):
        payers, receivers = cells["column_kind"].str, cells["row_kind"].str
        return cells["value"][payers.fullmatch(payer) & receivers.fullmatch(receiver)].sum()

    traded = "export|market|.*_purchase"
    assert level["nominal_government_balance"] == pytest.approx(paid("government", "capital"))
    assert level["nominal_government_balance"] > 100
    assert level["nominal_disposable_income"] == pytest.approx(
        paid("household", ".*_purchase|capital")
    )
    assert level["nominal_trade_balance"] == pytest.approx(
        paid("rest_of_world", traded) - paid(traded, "rest_of_world")
    )
    assert level["nominal_gdp"] == pytest.approx(
        paid("activity", "factor_demand") + paid(f"activity|{traded}", "tax")
    )


def test_what_a_swap_frees_is_reported_and_does_as_a_shock_what_the_swap_did(
    three_regions, scenario
):
    taxed = shock("product_tax_power", "percent = 5")
    swapped = swap("government_balance", "labour_income_tax_shift")
    own = sam.simulate(three_regions, scenario(swapped + taxed))
    cut = values(own.levels, "level")["labour_income_tax_shift", "All", "All"]
    assert f"labour_income_tax_shift, which a swap frees, goes from 0 to {cut:.4f}." in own.notes
    again = scenario(taxed + shock("labour_income_tax_shift", f"level = {cut}"))
    levels = values(sam.simulate(three_regions, again).levels, "level")
    assert levels["nominal_government_balance", "All", "All"] == pytest.approx(0, abs=1e-6)


def test_only_the_freed_elements_have_lines(three_regions, scenario):
    tax = 'user = "households"\nregion = "CITY"\ncommodity = "GOODS"\n'
    swaps = swap("government_balance", "product_tax_power") + tax
    swaps += swap("real_wage", "unemployment_rate") + 'region = ["CITY", "COAST"]\n'
    assert list(values(sam.simulate(three_regions, scenario(swaps + LOSS)).levels).index[-3:]) == [
        ("product_tax_power_households", "CITY", "GOODS"),
        ("unemployment_rate", "CITY", "All"),
        ("unemployment_rate", "COAST", "All"),
    ]


def test_a_merged_maximum_entropy_result_is_its_own_benchmark(robson, scenario, tmp_path):
    for merged in (
        sam.aggregate(robson[0], regions="all"),
        sam.aggregate(robson[0], industries="all", commodities="all"),
    ):
        sam.simulate(merged, scenario(), out=tmp_path / "out")
        comparison = sam.compare(merged, tmp_path / "out")
        assert comparison.same_figures
        assert "states no unit" not in str(comparison.to_dict())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (shock("visitor_demand", "percent = 5"), "this economy has no visitor_demand"),
        (
            shock("capital_stock", 'industry = "PETR"\nchange = { AKL = 9, CAN = 0, ONI = 5 }'),
            "this economy has no capital_stock for AKL PETR. ",
        ),
    ],
)
def test_a_shock_to_what_the_economy_lacks_is_refused(robson, scenario, text, message):
    with pytest.raises(sam.InputError, match=message):
        sam.simulate(robson[0], scenario(text))


def test_the_page_charts_the_results_on_a_narrow_screen(three_regions, scenario, tmp_path, browse):
    scenario("", "base")
    file = scenario(f'description = "<b>Loss</b>"\nbaseline = "base.toml"\n{LOSS}')
    own = sam.simulate(three_regions, file, out=tmp_path / "out")
    assert "<b>" not in own._repr_html_()
    page = browse(tmp_path / "out/report.html", viewport={"width": 390, "height": 800})
    assert page.locator("h1").text_content() == "run: <b>Loss</b>"
    assert "Capital stock: a change of -10% for CITY." in page.locator("#summary").text_content()
    assert "Less that of base" in page.locator("#summary").text_content()
    for chart in ("#change-region-output", "#difference-region-output"):
        assert page.locator(f"{chart} .bar").count() == 3
        shown = (
            page.locator(f"{chart} tr", has_text="CITY")
            .locator("td")
            .text_content()
            .replace("\N{MINUS SIGN}", "-")
        )
        assert float(shown) == pytest.approx(values(own.results)["output", "CITY", "All"], abs=1e-3)
    cells = three_regions.sam.accounts.of_kind("activity").sum()
    assert page.locator("#output-cells td span").count() == cells
    assert page.evaluate("document.documentElement.scrollWidth") == 390
