"""A mapping opens the GDP, saving and spatial identities to a SAM from elsewhere."""

import re

import numpy as np
import pandas as pd
import pytest
from projects import CASES, DOCS
from small_sams import KINDS, SMALL, as_table, mapped, of_payments, plain, small

import sam
from accounts.conventions import draft
from accounts.problems import InputError
from sam.formats.grid import Grid
from sam.read.side.mapping import WORDS, apply_mapping
from validation.audit import Auditor
from validation.balances import regional_balances
from validation.cell_rules import COUNTED
from validation.ledger import Ledger

OPENED = (
    *("industry_balance", "bridge_gdp", "bridge_primary_income", "bridge_saving"),
    *("saving_investment", "national_saving_investment"),
    *("gdp_production_income", "gdp_production_expenditure"),
    *("national_gdp_production_income", "national_gdp_production_expenditure"),
)


def as_drafted(matrix, **kinds):
    frame = draft(matrix)
    frame["kind"] = list(map(kinds.get, frame["account"], frame["kind"]))
    return mapped(matrix, frame.to_numpy().tolist(), list(frame))


def refusal(*arguments):
    with pytest.raises(InputError) as error:
        mapped(*arguments)
    return [str(problem) for problem in error.value.problems]


# A small national SAM, worked by hand


def test_a_national_sam_has_its_figures_in_the_row_with_no_region():
    figures = regional_balances(Ledger(mapped(*small())))
    assert figures.index.tolist() == [""]
    expected = {
        "value_added": 50 + 30 + 5 - 3,
        "product_taxes": 12,
        "gdp": 62 + 18 + 17 + 25 - 28,
        "primary_income": 94 - 4,
        "household_consumption_residence": 62,
        "government_consumption_residence": 18,
        "saving": 10,
        "current_account": -7,
    }
    assert figures.loc["", list(expected)].to_dict() == pytest.approx(expected)


def test_a_check_that_could_not_fail_is_skipped():
    audit = Auditor(mapped(*small())).run()
    assert audit.passed
    assert "household_purchase" in audit["bridge_household_consumption"].reason


@pytest.mark.parametrize(
    "subsidy",
    [
        {"gov>sub": 4, "sub>com": 4},
        {"com>sub": -4, "sub>gov": -4},
        {"com>sub": -4, "gov>sub": 4},
        {"com>gov": -4, "sub>sub": 1},
    ],
)
def test_a_subsidy_lowers_gdp_however_it_is_entered(subsidy):
    cheaper = {"hhd>com": 56, "hhd>s-i": 12, "gov>s-i": -2}
    typed = mapped(*small(subsidy | cheaper, sub="subsidy"))
    assert Auditor(typed).run().passed
    figures = regional_balances(Ledger(typed)).loc[""]
    assert figures[["gdp", "government_consumption_market"]].tolist() == pytest.approx([90, 18])


def test_government_buys_from_an_activity_that_has_no_commodity():
    payments = {"act>lab": 10, "lab>hhd": 10, "hhd>act": 7, "hhd>gov": 3, "gov>act": 3}
    typed = mapped(of_payments(payments), [(k, KINDS[k]) for k in ("act", "lab", "hhd", "gov")])
    figures = regional_balances(Ledger(typed)).loc[""]
    assert figures[["gdp", "government_consumption_market"]].tolist() == [10, 3]


# The file


def test_accounts_and_cells_keep_their_order_however_the_file_is_written():
    matrix, lines, _ = small()
    lines = [("", kind.replace("_", " ").title(), f" {label.upper()}") for label, kind in lines]
    grid = Grid.from_rows(
        "map.csv", [["My mapping"], [], ["Note", "Kind", "ACCOUNT"], *lines[::-1]]
    )
    typed = apply_mapping(matrix, as_table(grid))
    assert typed.accounts.labels.equals(matrix.accounts.labels)
    for part in ("rows", "columns", "values"):
        assert np.array_equal(getattr(typed, part), getattr(matrix, part))
    assert [str(typed.accounts[i]) for i in (1, 8)] == ["market::com", "capital::s-i"]
    assert typed.traits.labour == ("lab",)


def test_regions_that_differ_in_case_are_one():
    matrix, lines, _ = small()
    regions = {"act": "North", "hhd": "NORTH"}
    typed = mapped(matrix, [(label, kind, regions.get(label, "")) for label, kind in lines])
    assert set(typed.accounts.region) == {"North", ""}


def test_every_fault_of_the_file_is_reported_at_once():
    lines = [
        *(("act", "activity"), ("comm", "commodity"), ("lab", "labuor"), ("cap", "")),
        *(("gov", "government"), ("GOV", "household"), ("hhd", "household"), ("", "tax")),
        *(("row", "rest_of_world", "North"), ("s-i", "savings"), ("vat", "distribution")),
    ]
    expected = [
        'map.csv, cell A3: the SAM has no account "comm". Did you mean "com"?',
        'map.csv, cell A7: account "GOV" is mapped in row 6 too',
        "map.csv, cell A9: the account is blank",
        'map.csv: account "com" is not mapped',
        'map.csv, cell B4: "labuor" is not a kind of account. Did you mean "labo',
        'map.csv, cell B5: account "cap" has no kind',
        "map.csv, cell C10: the rest of the world has no region",
        "map.csv, cell B12: the item of a distribution account",
    ]
    found = refusal(of_payments(SMALL), lines)
    assert [text[: len(start)] for text, start in zip(found, expected, strict=True)] == expected


def test_a_misspelt_column_is_not_passed_over():
    matrix, lines, header = small()
    assert 'cell C1: the column "regions"' in refusal(matrix, lines, (*header, "Regions"))[0]


def test_an_item_is_labour_or_is_not():
    matrix, lines, header = small()
    lines = [(label, kind, "x" if label in ("lab", "cap") else "") for label, kind in lines]
    assert "is labour in another line" in refusal(matrix, lines, (*header, "item"))[0]


@pytest.mark.parametrize(
    ("payments", "kinds", "message"),
    [
        ({"com>hhd": 9}, {}, 'B3: a payment of 9 from "com" (commodity) to "hhd" (household)'),
        ({}, {"hhd": "enterprise"}, 'from "hhd" (enterprise) to "com" (commodity)'),
        ({}, {"vat": "income_tax"}, "A tax that commodities pay is a product_tax"),
        ({}, {"vat": "production_tax"}, "A tax that commodities pay is a product_tax"),
        ({"vat>com": 1}, {"vat": "product_tax"}, "that pays producers is a subsidy"),
        ({}, {"cap": "capital"}, "Write factor if it is a factor of production"),
        ({"hhd>vat": 1}, {}, '"vat" (tax) is paid both out of income and on production'),
        ({"row>te": 1}, {"te": "tax"}, '"te" (tax) is paid by the rest of the world alone'),
        ({"row>buy": 1}, {"buy": "tourist_purchase"}, 'rest of the world is "abroad"'),
    ],
)
def test_what_would_make_gdp_wrong_is_refused(payments, kinds, message):
    assert message in "\n".join(refusal(*small(payments, **kinds)))


def test_the_manual_lists_every_word():
    pages = ("tasks/audit-files.md", "reference/accounts.md")
    text = "".join((DOCS / page).read_text("utf-8") for page in pages)
    assert set(WORDS) <= set(re.findall(r"`(\w+)`", text))


# Random SAMs. Each account is named after its role, and given with its word and item.

CONVENTIONAL = {
    **{role: (role, "") for role in ("activity", "household", "npish", "firm", "government")},
    **{role: (role, "") for role in ("product_tax", "production_tax", "subsidy", "margin")},
    "sector": ("activity", ""),
    "market": ("commodity", "good"),
    "export": ("export", "good"),
    "labour_market": ("labour", "pay"),
    "surplus_market": ("factor", "surplus"),
    "transfer": ("income_tax", ""),
    "capital": ("savings", ""),
}
SPATIAL = CONVENTIONAL | {
    **{role: (role, "good") for role in WORDS if role.endswith(("product", "_purchase"))},
    **{f"labour_{end}": (f"factor_{end}", "pay") for end in ("demand", "supply")},
    **{f"surplus_{end}": (f"factor_{end}", "surplus") for end in ("demand", "supply")},
    "component": ("component", ""),
}
SECTORS_ONLY = {
    role: meaning
    for role, meaning in CONVENTIONAL.items()
    if role not in ("activity", "market", "export", "margin")
}
NATIONAL = [
    *[("rest_of_world", "rest_of_world", "", "")] * 2,
    ("property_income", "property_income", "", ""),
    ("transfer", "transfer", "", ""),
]
LAYOUTS = {"conventional": CONVENTIONAL, "spatial": SPATIAL, "sectors": SECTORS_ONLY}


def may_pay(payer, receiver):
    if receiver.role == "sector" and payer.role in ("market", "product"):
        return False
    if receiver.role.endswith(("_purchase", "component")):
        home = "abroad" if payer.role == "rest_of_world" else payer.region
        if receiver.region != home:
            return False
    return receiver.role in COUNTED[payer.role]


def random_sam(layout, regions, seed):
    """Accounts, and a balanced matrix with every lawful payment between them."""
    lines = [(role, word, r, item) for r in regions for role, (word, item) in layout.items()]
    if layout is SPATIAL:
        lines.append(("tourist_purchase", "tourist_purchase", "abroad", "good"))
    accounts = pd.DataFrame(lines + NATIONAL, columns=["role", "kind", "region", "item"])
    accounts.index = [f"n{number}" for number in range(len(accounts))]
    each = list(accounts.itertuples())
    lawful = np.array([[may_pay(payer, receiver) for payer in each] for receiver in each])
    shares = lawful * np.random.default_rng(seed).uniform(0.1, 1, lawful.shape)
    shares /= shares.sum(axis=0)
    totals = np.linalg.solve(np.eye(len(each)) - shares + 1, np.full(len(each), 1000.0))
    return accounts, shares * totals


def typed(accounts, matrix):
    lines = list(accounts[["kind", "region", "item"]].itertuples())
    return mapped(plain(accounts.index, matrix), lines)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("regions", [[""], ["A"], ["A", "B", ""]], ids=len)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_identity_holds_in_a_balanced_sam_with_every_lawful_payment(layout, regions, seed):
    accounts, matrix = random_sam(LAYOUTS[layout], regions, seed)
    result = typed(accounts, matrix)
    audit = Auditor(result).run()
    assert not audit.failures
    assert {audit[name].status for name in OPENED} == {"passed"}
    if layout == "spatial":
        skipped = {c.name for c in audit.identities if c.status == "skipped"}
        assert not [name for name in skipped if "bridge" in name or "balance" in name]

    def block(receivers, payers):
        rows, columns = (accounts["role"].str.fullmatch(roles) for roles in (receivers, payers))
        return matrix[np.ix_(rows, columns)].sum()

    goods, industries = "product|market|export|margin", "activity|sector"
    by_income = (
        block("(labour|surplus).*|production_tax|capital", industries)
        + block("labour.*", "household|npish|government")
        + block("product_tax", "(?!product_tax).*")
        + block("government|subsidy", f"{goods}|{industries}")
        - block(f"{goods}|{industries}", "subsidy")
        - block("activity", "government")
    )
    assert regional_balances(Ledger(result))["gdp"].sum() == pytest.approx(by_income)


@pytest.mark.parametrize(
    ("name", "payer", "receiver"),
    [
        ("commodity_balance", "market", "activity"),
        ("industry_balance", "activity", "government"),
        ("purchasers_value", "market", "government"),
        ("margin_balance", "market", "margin"),
        ("factor_balance", "activity", "labour_market"),
        ("bridge_gdp", "household", "sector"),
        ("bridge_primary_income", "labour_market", "transfer"),
        ("bridge_saving", "household", "capital"),
        ("saving_investment", "capital", "sector"),
        ("national_saving_investment", "rest_of_world", "market"),
        ("gdp_production_income", "government", "activity"),
        ("gdp_production_expenditure", "subsidy", "market"),
        ("national_gdp_production_income", "sector", "surplus_market"),
        ("national_gdp_production_expenditure", "government", "market"),
    ],
)
def test_an_identity_fails_when_a_conventional_cell_is_broken(name, payer, receiver):
    accounts, matrix = random_sam(CONVENTIONAL, ["A", "B"], 0)
    roles = accounts["role"].tolist()
    matrix[roles.index(receiver), roles.index(payer)] += 0.25
    check = Auditor(typed(accounts, matrix)).run()[name]
    assert check.status == "failed"
    assert abs(check.gaps[0].gap) == pytest.approx(0.25)


def test_a_spatial_sam_that_lost_its_kinds_gets_its_balances_back():
    cells = pd.read_csv(CASES / "three-regions" / "cells.csv", keep_default_na=False)
    payer, receiver = (
        cells[f"{end}_kind"] + ":" + cells[f"{end}_region"] + ":" + cells[f"{end}_item"]
        for end in ("column", "row")
    )
    matrix = of_payments(dict(zip(payer + ">" + receiver, cells["value"], strict=True)))
    result = as_drafted(matrix, **{"factor_market:CITY:labour": "labour"})
    expected = pd.read_csv(CASES / "three-regions" / "balances.csv", index_col="region")
    found = regional_balances(Ledger(result)).loc[expected.index, expected.columns]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-5)


# Drafts


@pytest.mark.parametrize(
    "labels",
    [
        "a-farm c-food flab fcap hhd-1 gov stax s-i row",
        "J.AGR I.AGR L.SK K.CAP AG.HRP AG.GVT AG.TI OTH.INV AG.ROW",
        "Activity.Farm Commodity.Farm Factor.Labor Factor.Capital Households Government VAT "
        "Other.Capital Rest_of_the_World",
        "Actividades Productos Trabajo Capital Hogares Gobierno Impuestos Ahorro-Inversión "
        "Resto-del-mundo",
        "Activités Produits Travail Capital Ménages État TVA Épargne Reste-du-monde",
        "act com D.1 B.2 S.14 S.13 D.21 P.51 S.2",
        "farming food LAB CAP HOH GOV IDT INV EXT",
    ],
)
def test_the_draft_reads_common_conventions(labels):
    order = ("act", "com", "lab", "cap", "hhd", "gov", "vat", "s-i", "row")
    names = dict(zip(order, labels.split(), strict=True))
    renamed = {">".join(names[end] for end in pair.split(">")): v for pair, v in SMALL.items()}
    kinds = draft(of_payments(renamed)).set_index("account")["kind"]
    assert {key: kinds[names[key]] for key in order} == KINDS | {"vat": "product_tax"}


@pytest.mark.parametrize("form", ["{region}.{stem}", "{stem}_{region}", "{stem} ({region})"])
def test_the_draft_finds_regions(form):
    def name(stem, region):
        return stem if stem in ("gov", "row") else form.format(stem=stem, region=region)

    pairs = [(pair.split(">"), value) for pair, value in SMALL.items()]
    payments = {
        f"{name(payer, region)}>{name(receiver, region)}": value
        for region in ("North", "South")
        for (payer, receiver), value in pairs
    }
    matrix = of_payments(payments)
    line = draft(matrix).set_index("account").loc[name("com", "South")]
    assert line[["kind", "region", "item"]].tolist() == ["commodity", "South", "com"]
    gdp = regional_balances(Ledger(as_drafted(matrix)))["gdp"]
    assert gdp.to_dict() == pytest.approx({"North": 94, "South": 94, "": 0})


def test_the_draft_trusts_payments_over_a_misleading_label():
    services = {
        "hhd>Household services": 1,
        "Household services>lab": 1,
        "act>Household services": 1,
    }
    frame = draft(of_payments(SMALL | services)).set_index("account")
    assert frame.loc["Household services", "kind"] == "activity"


def test_the_draft_leaves_blank_what_it_cannot_tell():
    assert set(draft(plain("123", np.ones((3, 3))))["kind"]) == {""}


IFPRI = (r"a(?!ta?x$).*", r"f(lab|cap|lnd|mix).*|[ams]tax", r"c.*", r"[ms]tax")
PUBLISHED = {
    "eth_2022_ifpri.csv": IFPRI,
    "phl_2018_ifpri.csv": IFPRI,
    "zaf_2015_wider.xlsx": IFPRI,
    "zwe_2013_wider.xlsx": IFPRI,
    "zwe_2013_rounded.csv": IFPRI,
    "hosoe_stdcge.csv": ("BRD|MLK", "CAP|LAB|IDT|TRF", "", ""),
    "nld_macro_long.csv": ("act", "lab|cap|atx", "com", "ptx"),
    "pep_1_1.xls": (r"J\..*", r"[LK]\..*|AG\.(GVT|USK|SK|CAP)", r"[IX]\..*", r"AG\.(GVT|TM|TI)"),
}
"""Activities and the value added that they pay; commodities and the taxes that they pay."""


@pytest.mark.parametrize("file", PUBLISHED)
def test_the_draft_of_a_published_sam_gives_its_gdp(shared, file):
    matrix = sam.read_sam(shared / "sams" / file)
    activities, income, goods, taxes = map(matrix.accounts.labels.str.fullmatch, PUBLISHED[file])
    cells = matrix.matrix.toarray()
    gdp = cells[np.ix_(income, activities)].sum() + cells[np.ix_(taxes, goods)].sum()
    result = as_drafted(matrix)
    assert regional_balances(Ledger(result)).loc["", "gdp"] == pytest.approx(gdp)
    if np.allclose(cells.sum(axis=0), cells.sum(axis=1), rtol=1e-10):
        audit = Auditor(result).run()
        assert audit.passed
        assert {audit[name].status for name in OPENED} == {"passed"}
