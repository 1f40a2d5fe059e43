"""Pairs of tables that invite a wrong reading. The small economy's GDP is 600."""

import shlex
import tomllib

import pytest
from projects import total
from sheets import save

import sam

pytestmark = pytest.mark.slow

SUPPLY = [
    ["Product", "Farms", "Mills", "Imports"],
    ["Food", 300, 100, 60],
    ["Services", 0, 500, 10],
]
USE = [
    ["Product", "Farms", "Mills", "Households", "Exports"],
    ["Food", 40, 150, 190, 80],
    ["Services", 60, 50, 390, 10],
    ["Compensation of employees", 90, 280],
    ["Gross operating surplus", 110, 120],
]
REGIONS = "region,name,latitude,longitude,population,jobs\nN,N,52,1,300,150\nS,S,52.2,1,200,50\n"


@pytest.fixture
def pair(tmp_path):
    def write(supply=SUPPLY, use=USE):
        return [save(tmp_path / "supply.csv", supply), save(tmp_path / "use.csv", use)]

    return write


@pytest.fixture
def draft(tmp_path):
    def run(files, **options):
        project = sam.init(tmp_path / "mine", tables=files, **options)
        (project / "regions.csv").write_text(REGIONS)
        return project

    return run


def gdp(found):
    assert found.passed
    return float(found.found[-1].split()[2].replace(",", ""))


def built_gdp(result):
    assert result.audit.passed
    return pytest.approx(result.balances["gdp_market_place"].sum())


def said(found):
    return " ".join(doubt.text for doubt in found.warnings)


def settings(project):
    return tomllib.loads((project / "project.toml").read_text("utf-8"))


def renamed(project, role, axis):
    return settings(project)["sources"][role][0]["map"][axis]["rename"]


def with_column(table, *cells):
    return [[*row, cell] for row, cell in zip(table, cells, strict=False)] + table[len(cells) :]


def changed(table, row, column, cell):
    table = [list(line) for line in table]
    table[row][column] = cell
    return table


def files_of(folder):
    return [folder / "supply.csv", folder / "use.csv"]


@pytest.fixture
def cases(shared):
    return shared.parent / "cases" / "tables"


# ---- Headings ---------------------------------------------------------------------------------


def test_the_case_of_duties(cases, draft):
    files = files_of(cases / "duties-as-imports")
    assert gdp(sam.audit(files)) == 615
    result = sam.build(draft(files))
    assert built_gdp(result) == 615
    assert total(result, "imports") + total(result, "re_exports") == pytest.approx(70)


def test_the_case_of_npish(cases, draft):
    files = files_of(cases / "npish-as-households")
    assert gdp(sam.audit(files)) == 600
    result = sam.build(draft(files))
    assert result.households["P.3"].sum() == pytest.approx(550)
    cells = result.sam.to_frame()
    spent = cells[(cells.column_kind == "npish") & (cells.row_kind != "capital")]
    assert spent["value"].sum() == pytest.approx(30)


TAXES = (
    "Import duties|Customs on imports|Levies on imports|Droits de douane sur les importations|"
    "TVA sur importations|Impôts sur les importations|Aranceles a las importaciones|"
    "IMPUESTOS SOBRE LAS IMPORTACIONES|Imposto de importação|Dazi sulle importazioni|"
    "Zölle auf Importe|Importabgaben|Belastingen op import|Export taxes|VAT 20%"
)
IMPORTS = (
    "Imports of services, excluding duties|Imports of services (duty paid)|"
    "Imports of services net of taxes|Importations de services hors droits de douane|"
    "Importaciones de servicios (impuestos incluidos)|Imports of services before margins|"
    "Duty-free imports|Importaciones más aranceles"
)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [*((text, 615) for text in TAXES.split("|")), *((text, 600) for text in IMPORTS.split("|"))],
)
def test_taxes_on_imports_are_told_from_imports(pair, heading, expected):
    supply = with_column(changed(SUPPLY, 0, 3, "Imports of goods"), heading, 15, 0)
    found = sam.audit(pair(supply, changed(USE, 1, 3, 205)))
    assert (gdp(found), said(found)) == (expected, "")


def test_a_second_column_of_imports_in_unknown_words_is_doubted(pair):
    use = changed(USE, 1, 3, 205)
    found = sam.audit(pair(with_column(SUPPLY, "Tull på import", 15, 0), use))
    assert '"Tull på import" in supply.csv is added to "Imports"' in said(found)
    assert gdp(sam.audit(pair(with_column(SUPPLY, "D21", 15, 0), use))) == 615


USERS = {
    "npish": (
        "Institutions sans but lucratif au service des ménages|NPIs serving households|"
        "Private Organisationen ohne Erwerbszweck|Instituciones al servicio de los hogares|"
        "Instituições sem fins lucrativos ao serviço das famílias|Non-governmental organisations|"
        "Istituzioni sociali private al servizio delle famiglie|"
        "Instellingen zonder winstoogmerk t.b.v. huishoudens"
    ),
    "households": (
        "Households and NPISH|Hogares e ISFLSH|Households, including non-profit institutions|"
        "Institutional households|Household payments for government services"
    ),
    "government": "Government consumption for households|Gasto del gobierno en los hogares",
    "fixed": "FBCF des ménages|Formación bruta de capital fijo de los hogares",
    "investment": "Private Investitionen|Gross capital formation, including inventories",
    "exports": "Non-resident households|Hogares no residentes",
}


@pytest.mark.parametrize(
    ("heading", "label"), [(text, label) for label, own in USERS.items() for text in own.split("|")]
)
def test_final_uses_that_name_another(pair, draft, heading, label):
    project = draft(pair(use=with_column(changed(USE, 2, 3, 360), heading, 0, 30)))
    assert renamed(project, "use", "user")[heading] == label


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("Taxes on wages", "production_taxes"),
        ("Impôts sur les rémunérations", "production_taxes"),
        ("Taxes on production and imports, less subsidies", "production_taxes"),
        ("Capital compensation", "surplus"),
        ("Mixed income, including consumption of fixed capital", "surplus"),
        ("Employee compensation in kind and payroll taxes", "compensation"),
    ],
)
def test_value_added_that_names_another(pair, draft, heading, label):
    use = [*USE[:3], ["Wages and salaries", 90, 280], ["Operating surplus", 100, 110]]
    if label == "compensation":
        del use[3]
    use.append([heading, *((100, 290) if label == "compensation" else (10, 10))])
    assert gdp(sam.audit(files := pair(use=use))) == 600
    assert renamed(draft(files), "value_added", "component")[heading] == label


def test_a_group_of_columns_outranks_the_headings_within_it(pair, draft):
    use = [
        ["", "", "", "Final consumption", "", "Gross fixed capital formation", "", ""],
        ["Product", "Farms", "Mills", "Households", "NPISH", "Private", "Government", "Exports"],
        ["Food", 40, 150, 100, 0, 60, 30, 80],
        ["Services", 60, 50, 380, 10, 0, 0, 10],
        *USE[3:],
    ]
    supply = [
        ["", "", "", "", "Taxes on products", ""],
        ["Product", "Farms", "Mills", "Imports, cif", "Domestic output", "Imports"],
        ["Food", 300, 100, 60, 4, 11],
        ["Services", 0, 500, 10, 0, 0],
    ]
    files = pair(supply, changed(use, 2, 3, 115))
    assert gdp(sam.audit(files)) == 615
    labels = renamed(draft(files), "use", "user")
    assert [labels[x] for x in ("Households", "Private", "Government")] == [
        "households",
        *["fixed"] * 2,
    ]


@pytest.mark.parametrize("total", ["Total imports and duties", "Imports, total"])
def test_a_total_does_not_make_its_imports_a_tax(pair, total):
    supply = with_column(with_column(SUPPLY, "Import duties", 15, 0), total, 75, 10)
    assert gdp(sam.audit(pair(supply, changed(USE, 1, 3, 205)))) == 615


def test_a_total_does_not_make_its_consumption_investment(pair):
    use = [
        [*USE[0][:4], "Fixed capital", "Consumption and capital formation, total", "Exports"],
        ["Food", 40, 150, 150, 40, 190, 80],
        ["Services", 60, 50, 380, 10, 390, 10],
        *USE[3:],
    ]
    assert "households 530, fixed 50" in " ".join(sam.audit(pair(use=use)).found)


def test_scotlands_margins_shares_and_two_columns_of_output(shared):
    """The sheet prints value added of 148,886.7, and taxes on products of 19,245.0."""
    found = sam.audit(shared / "scotland-2019" / "Scotland_IO_2019.xlsx")
    assert [check.status for check in found.identities] == ["passed"] * 6
    assert (gdp(found), said(found), found["commodity_balance"].tested) == (168_132, "", 98)


# ---- Codes that start alike -------------------------------------------------------------------


def test_the_case_of_product_101(cases, draft):
    files = files_of(cases / "product-101-dropped")
    found = sam.audit(files)
    assert (gdp(found), found["commodity_balance"].tested) == (600, 3)
    assert 'No sum shows whether "product 10. Food" takes in' in said(found)
    assert sam.build(draft(files)).households["P.3"].sum() == pytest.approx(605)


def coded(codes, made, used, is_part):
    """A third product, which is either a part of the first or stands beside it."""
    supply = [SUPPLY[0], [codes[0], *SUPPLY[1][1:]], [codes[1], *SUPPLY[2][1:]], [codes[2], *made]]
    use = [USE[0], [codes[0], *USE[1][1:]], [codes[1], *USE[2][1:]], [codes[2], *used], *USE[3:]]
    return supply, use if is_part else changed(use, 5, 1, 110 + made[0] - used[0])


@pytest.mark.parametrize("codes", [("10", "11", "101"), ("C10", "G46", "C101")])
@pytest.mark.parametrize("is_part", [True, False])
def test_the_industries_balance_tells_a_part(pair, draft, codes, is_part):
    files = pair(*coded(codes, (25, 0, 0), (5, 0, 20, 0), is_part))
    found = sam.audit(files)
    assert (gdp(found), said(found)) == (600 if is_part else 620, "")
    assert built_gdp(sam.build(draft(files))) == (600 if is_part else 620)


@pytest.mark.parametrize(("imports", "products"), [(70, 2), (95, 3)])
def test_a_printed_total_tells_a_part(pair, imports, products):
    supply, use = coded(("10", "11", "101"), (0, 0, 25), (0, 0, 25, 0), is_part=True)
    found = sam.audit(pair([*supply, ["Total", 300, 600, imports]], use))
    assert (gdp(found), found["commodity_balance"].tested, said(found)) == (600, products, "")


def test_industries_that_are_merely_numbered(pair):
    top = ["Product", "10", "101"]
    supply = with_column([[*top, "Imports"], *SUPPLY[1:]], "11", 0, 0)
    use = [[*top, "11", *USE[0][3:]], *([*row[:3], 0, *row[3:]] for row in USE[1:])]
    supply[0][1:3] = use[0][1:3] = "10 Farms", "101 Mills"
    supply[0][4] = use[0][3] = "11 Shops"
    assert gdp(sam.audit(pair(supply, use))) == 600


# ---- Stacked tables ---------------------------------------------------------------------------


@pytest.mark.parametrize(
    ("options", "year", "expected"),
    [((), 2018, 600), (("--filter", "year=2019"), 2019, 660), (("--sheet", "2019"), 2019, 660)],
)
def test_the_case_of_years(cases, command, tmp_path, options, year, expected):
    supply, use = files_of(cases / "years-added-up")
    status, output, _ = command("audit", supply, use, *options)
    assert (status, f"GDP is {expected} by" in output, f'"{year}"' in output) == (0, True, True)
    project = tmp_path / "mine"
    assert command("init", project, "--tables", supply, "--tables", use, *options)[0] == 0
    (project / "regions.csv").write_text(REGIONS)
    assert settings(project)["sources"]["use"][0]["filter"] == {"year": str(year)}
    result = sam.build(project)
    assert (built_gdp(result), result.description.year) == (expected, year)


def stacked(table, heading, labels, at=0, form="blocks"):
    """The table once for each label, the second time with its figures doubled, and so on."""
    width = len(table[0])
    blocks = [
        [[row[0], *(cell * n for cell in row[1:]), *[""] * (width - len(row))] for row in table[1:]]
        for n in range(1, len(labels) + 1)
    ]
    header = [*table[0][:at], heading, *table[0][at:]]
    for label, block in zip(labels, blocks, strict=True):
        for n, row in enumerate(block):
            row.insert(at, "" if n and form == "printed once" else label)
        if form == "header again" and label != labels[0]:
            block.insert(0, header)
    lines = zip(*blocks, strict=True) if form == "interleaved" else blocks
    return [header, *(row for rows in lines for row in rows)]


@pytest.mark.parametrize("form", ["blocks", "interleaved", "printed once", "header again"])
@pytest.mark.parametrize("at", [0, 1, 9])
@pytest.mark.parametrize(
    ("heading", "labels"),
    [("Año", (2018, 2019, 2020)), ("Price base", ("Current", "Last year's")), ("Version", (1, 2))],
)
def test_one_of_several_tables_is_picked(pair, draft, heading, labels, at, form):
    files = pair(*(stacked(table, heading, labels, at, form) for table in (SUPPLY, USE)))
    if heading != "Version":
        assert gdp(sam.audit(files)) == 600
    else:
        with pytest.raises(sam.InputError, match=f'a table for each "{heading}"'):
            sam.audit(files)
    chosen = {heading: str(labels[1])}
    assert gdp(sam.audit(files, filter=chosen)) == 1200
    if (heading, at) == ("Price base", 0) or (at, form) == (9, "blocks"):
        assert built_gdp(sam.build(draft(files, filter=chosen))) == 1200


def test_the_remedy_for_stacked_tables_works_for_both_commands(pair, command, tmp_path):
    regions = [f"Region {n}" for n in range(9)]
    supply, use = pair(*(stacked(table, "", regions) for table in (SUPPLY, USE)))
    for words in (
        ["audit", supply, use],
        ["init", tmp_path / "p", "--tables", supply, "--tables", use],
    ):
        status, _, error = command(*words)
        assert (status, "use.csv, cell A1" in error) == (2, True)
        remedy = shlex.split(" ".join(error.split()).partition(" as in ")[2].rstrip("."))
        assert command(*words, *remedy)[0] == 0


def test_a_workbook_with_years_and_price_bases(tmp_path, draft):
    sheets = {}
    for name, table in {"T1": SUPPLY, "T2": USE}.items():
        header, *rows = stacked(table, "Prices", ("Current", "Constant"))
        sheets[name] = [["Year", *header], *([year, *row] for year in (2018, 2019) for row in rows)]
    book = save(tmp_path / "pair.xlsx", sheets)
    assert gdp(sam.audit(book)) == 600
    chosen = {"year": "2019", "prices": "constant"}
    assert gdp(sam.audit(book, filter=chosen)) == 1200
    result = sam.build(draft([book], filter=chosen))
    assert (built_gdp(result), result.description.year) == (1200, 2019)


@pytest.mark.parametrize(
    ("chosen", "fault"),
    [
        ({"year": "2020"}, 'no row has "2020" in "year". Choose one of 2018, 2019'),
        ({"year": ["2018", "2019"]}, "cannot be added up"),
        ({"yaer": "2019"}, 'neither table has a column "yaer"'),
    ],
)
def test_filters_that_pick_no_single_table(pair, chosen, fault):
    files = pair(*(stacked(table, "year", (2018, 2019)) for table in (SUPPLY, USE)))
    with pytest.raises(sam.InputError, match=fault):
        sam.audit(files, filter=chosen)


@pytest.mark.parametrize("lacking", [slice(3, 5), slice(7, 9)])
def test_tables_are_stacked_even_if_only_one_has_value_added(pair, lacking):
    supply, use = (stacked(table, "Area", ("North", "South")) for table in (SUPPLY, USE))
    del use[lacking]
    with pytest.raises(sam.InputError, match="--filter Area=North"):
        sam.audit(pair(supply, use))


def test_only_the_supply_table_is_stacked(pair):
    files = pair(stacked(SUPPLY, "Unit", ("EUR", "USD")))
    with pytest.raises(sam.InputError, match=r"supply\.csv, cell A1: .* --filter Unit=EUR"):
        sam.audit(files)
    assert gdp(sam.audit(files, filter={"Unit": "EUR"})) == 600


def doubled(table):
    return [table[0], *([row[0], *(2 * cell for cell in row[1:])] for row in table[1:])]


def test_years_under_one_another_or_abreast_are_picked_by_their_titles(pair):
    under = [[["2018"], *table, [], ["2019"], *doubled(table)] for table in (SUPPLY, USE)]
    abreast = []
    for table in (SUPPLY, USE):
        width = len(table[0]) - 1
        rows = [
            [*row, *[""] * (width + 1 - len(row)), *later[1:]]
            for row, later in zip(table, doubled(table), strict=True)
        ]
        abreast.append([["", *[2018] * width, *[2019] * width], *rows])
    for tables in (under, abreast):
        assert [gdp(sam.audit(pair(*tables), year=year)) for year in (2018, 2019)] == [600, 1200]


def test_tables_that_nothing_tells_apart_are_a_doubt(pair, draft):
    files = pair(*([["North"], *table, [], ["South"], *doubled(table)] for table in (SUPPLY, USE)))
    assert "value added of 1,200 and not 600" in said(sam.audit(files))
    with pytest.raises(sam.InputError, match="Nothing tells which is wanted"):
        draft(files)


def test_two_levels_of_labels_are_no_stack(pair):
    kinds = ("Market", "Non-market")
    supply, use = (stacked(table[:3], "Kind", kinds, at=1) for table in (SUPPLY, USE))
    use += [[row[0], "", *(3 * cell for cell in row[1:])] for row in USE[3:]]
    assert gdp(sam.audit(pair(supply, use))) == 1800


# ---- Every cell -------------------------------------------------------------------------------


@pytest.mark.parametrize(
    ("table", "line", "fault"),
    [
        (0, ["Food", 300, 100, 1, "060"], "supply.csv, cell E2: this line has a field too many"),
        (1, ["Food", 40, 150, 190, 80, 0], "use.csv, cell F2: this line has a field too many"),
        (0, ["Food", 300, 100, "60%"], 'supply.csv, cell D2: "60%" is a percentage'),
        (1, ["Food", "40 %", 150, 190, 80], 'use.csv, cell B2: "40 %" is a percentage'),
    ],
)
def test_a_stray_field_or_percentage_is_named(pair, draft, table, line, fault):
    tables = [list(SUPPLY), list(USE)]
    tables[table][1] = line
    for read in (sam.audit, draft):
        with pytest.raises(sam.InputError, match=fault):
            read(pair(*tables))


def test_a_percentage_among_the_totals_is_named(pair):
    with pytest.raises(sam.InputError, match='cell E3: "100%" is a percentage'):
        sam.audit(pair(with_column(SUPPLY, "Total supply", 460, "100%")))
    assert gdp(sam.audit(pair(with_column(SUPPLY, "Imports as % of supply", "13%", "2%")))) == 600


def test_a_field_too_many_in_a_long_file(pair):
    supply, use = (
        [["product", "user", "value"]]
        + [
            [row[0], top, cell]
            for row in table[1:]
            for top, cell in list(zip(table[0], row, strict=False))[1:]
        ]
        for table in (SUPPLY, USE)
    )
    assert gdp(sam.audit(pair(supply, use))) == 600
    use[2].append("000")
    with pytest.raises(sam.InputError, match=r"use\.csv, cell D3: this line has a field too many"):
        sam.audit(pair(supply, use))


def test_cells_that_belong_to_no_line_get_a_warning(pair):
    use = [*USE[:2], ["", 1, 2, 3, 4], [*USE[2], "revised"], *USE[3:]]
    found = sam.audit(pair(use=use))
    assert gdp(found) == 600
    assert "under no heading, which are not read: F4" in said(found)
    assert "no label, which are not read: row 3" in said(found)
