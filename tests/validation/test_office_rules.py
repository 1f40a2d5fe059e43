"""An office's own rules, in the audit, in `balance` and in the build."""

import pytest
from projects import cells, cut_trade, total
from years import with_years

import sam

NO_MILLS = {
    "name": "No industry on the coast",
    "reason": "The last mill has closed",
    "cells": {"receiver": "activity:COAST:IND"},
    "equals": 0,
}
SAVING = {
    "name": "Saving rate",
    "reason": "No survey has found more",
    "cells": {"receiver": "capital", "payer": "household:{region}"},
    "per": {"receiver": "household:{region}"},
    "at_most": 0.25,
}
GROWTH = {
    "name": "Growth",
    "reason": "No region grows so fast",
    "cells": {"receiver": "activity:{region}"},
    "per": "last_year",
    "at_most": 1.15,
}


def receipts(matrix, kind):
    return cells(matrix.to_frame()).xs(kind, level="row_kind").groupby(["row_region", "row_item"])


def saving_rates(matrix):
    own = cells(matrix.to_frame())
    saved = own.xs(("capital", "household"), level=("row_kind", "column_kind"))
    income = own.xs("household", level="row_kind").groupby("row_region").sum()
    return saved.groupby("column_region").sum() / income


def failed(audit):
    return {check.name: [gap.where for gap in check.gaps] for check in audit.failures}


def test_the_audit_names_each_rule_and_region_that_fails(three_regions):
    rates = saving_rates(three_regions.sam)
    too_high = sorted(rates.index[rates > 0.25])
    assert 0 < len(too_high) < 3
    found = failed(sam.audit(three_regions, rules=[NO_MILLS, SAVING]))
    assert {name: sorted(own) for name, own in found.items()} == {
        NO_MILLS["name"]: ["the SAM"],
        SAVING["name"]: too_high,
    }


def test_a_warning_fails_nothing(three_regions):
    audit = sam.audit(three_regions, rules=[SAVING | {"severity": "warning"}])
    assert audit.passed
    assert any(SAVING["reason"] in str(own) for own in audit.warnings)


def test_rules_hold_after_balancing_a_sam(three_regions, tmp_path):
    rules = [rule | {"binds": True} for rule in (NO_MILLS, SAVING)]
    sam.export(three_regions, format="cells", out=tmp_path / "sam.csv")
    assert len(sam.audit(tmp_path / "sam.csv", rules=rules).failures) == 2
    found = sam.balance(tmp_path / "sam.csv", rules=rules)
    assert found.audit.passed
    assert receipts(found.sam, "activity").sum().get(("COAST", "IND"), 0) == pytest.approx(
        0, abs=1e-5
    )
    assert saving_rates(found.sam).max() == pytest.approx(0.25, abs=1e-6)


@pytest.mark.parametrize("rule", [NO_MILLS, SAVING], ids=["no output", "saving rate"])
def test_a_rule_fails_a_build_until_it_binds(project, rule, tmp_path):
    project.sources["regional_value_added"]["reliability"] = 1.0
    project.settings["rules"] = [rule]
    assert list(failed(sam.build(project.save()).audit)) == [rule["name"]]
    project.settings["rules"] = [rule | {"binds": True}]
    result = project.build(out=tmp_path / "result")
    if rule is SAVING:
        assert saving_rates(result.sam).max() == pytest.approx(0.25, abs=1e-6)
    else:
        output = receipts(result.sam, "activity").sum()
        assert output.get(("COAST", "IND"), 0) == pytest.approx(0, abs=1e-5)
        assert output.xs("IND", level="row_item").sum() == pytest.approx(400 + 150 + 300 + 200)
    assert rule["name"] in [check.name for check in sam.audit(tmp_path / "result").identities]


def test_a_rule_binds_trade_that_is_held_in_parts(project, monkeypatch):
    def sold(result):
        return total(result, "trade", origin="CITY", destination="COAST")

    cut_trade(monkeypatch, 9)
    limit = 0.9 * sold(project.build())
    route = {"receiver": "product:CITY", "payer": "market:COAST"}
    rule = {"name": "Road", "reason": "It is full", "cells": route, "at_most": limit, "binds": True}
    assert sold(project.build(rules=[rule])) == pytest.approx(limit)


def test_a_rule_that_holds_moves_nothing(project, three_regions):
    result = project.build(rules=[SAVING | {"at_most": 0.9, "binds": True}])
    assert result.balances.equals(three_regions.balances)


def test_rules_that_conflict_are_both_named(project):
    other = SAVING | {"name": "Thrift", "at_most": None, "at_least": 0.3}
    with pytest.raises(sam.NoSolutionError) as caught:
        sam.build(project.save(), rules=[rule | {"binds": True} for rule in (SAVING, other)])
    assert '"Saving rate"' in str(caught.value)
    assert '"Thrift"' in str(caught.value)


def test_a_rule_against_an_exact_source_names_both(project):
    with pytest.raises(sam.NoSolutionError, match=r"(?s)regional_value_added\.csv.*No industry"):
        sam.build(project.save(), rules=[NO_MILLS | {"binds": True}])


@pytest.mark.slow
def test_a_series_gives_each_year_the_one_before(project, tmp_path):
    """The example grows by about 10%, and then by 20%."""
    out = tmp_path / "out"
    series = sam.build(with_years(project).save(), years="2020-2022", out=out, rules=[GROWTH])
    assert list(series.failures) == [2022]
    assert "Growth" in series.failures[2022]
    strict = [GROWTH | {"at_most": 1.05}]
    assert not sam.audit(out / "2021", rules=[GROWTH | {"name": "Again"}]).failures
    strict[0]["name"] = "Slow"
    assert list(failed(sam.audit(out / "2021", rules=strict, last_year=out / "2020"))) == ["Slow"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"cells": {"receiver": "activity:COAST:INDD"}}, 'mean "activity:COAST:IND"'),
        ({"cells": {"receiver": "activity", "payer": "household"}}, "selects no cell"),
        ({"cells": {"receiver": "__import__('os').getcwd()"}}, "there is no account"),
        ({"at_most": 3}, "either equals"),
        ({"reason": ""}, "reason"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_refused(three_regions, change, fault):
    with pytest.raises(sam.InputError, match=fault):
        sam.audit(three_regions, rules=[NO_MILLS | change])


def test_rules_come_from_a_file_and_match_a_plain_sam_by_its_labels(tmp_path, command):
    (tmp_path / "sam.csv").write_text(",Firms,Homes\nFirms,0,80\nHomes,80,0\n")
    lines = ["[[rules]]", 'name = "Pay"', 'reason = "Tax files"', 'cells.payer = "Firms"']
    (tmp_path / "rules.toml").write_text("\n".join([*lines, "at_least = 90"]))
    status, said, _ = command("audit", tmp_path / "sam.csv", "--rules", tmp_path / "rules.toml")
    assert status == 1
    assert "Pay" in said
