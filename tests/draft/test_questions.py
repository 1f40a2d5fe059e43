"""A draft is proved by its sums, or it asks. The small economy's GDP is 3,935."""

import copy
import random
import shlex
import tomllib

import pytest
from pairs import SUPPLY, USE
from sheets import save

import sam

pytestmark = pytest.mark.slow

REGIONS = "region,name,latitude,longitude,population,jobs\nN,N,52,1,300,150\nS,S,52.2,1,200,50\n"


@pytest.fixture
def tables():
    return copy.deepcopy(SUPPLY), copy.deepcopy(USE)


@pytest.fixture
def files(tmp_path):
    def write(supply, use):
        return [save(tmp_path / "supply.csv", supply), save(tmp_path / "use.csv", use)]

    return write


def built(project):
    (project / "regions.csv").write_text(REGIONS)
    return sam.build(project)


def in_nonsense(table, seed):
    """Each text is replaced on its own, so that no two headings are alike."""
    letters = random.Random(seed)
    return [
        ["".join(letters.choices("qxzjkw", k=8)) if isinstance(c, str) and c else c for c in row]
        for row in table
    ]


def ask(tmp_path, given):
    with pytest.raises(sam.InputError, match="no project was written") as error:
        sam.init(tmp_path / "mine", tables=given)
    assert not (tmp_path / "mine").exists()
    return str(error.value), tmp_path / "mine.layout.toml"


def test_nonsense_headings_leave_only_what_sums_cannot_tell(tables, files, tmp_path):
    _, file = ask(tmp_path, files(*map(in_nonsense, tables, (1, 2))))
    text = file.read_text("utf-8")
    supply, use = tomllib.loads(text)["table"]
    assert supply["rows"] == {"4:7": "product", "8": "total"}
    assert supply["columns"] == {
        **{"C:E": "producer", "F": "total", "G": "imports"},
        **{"H": "margin", "I": "tax", "J": "total"},
    }
    assert [use["columns"][key] for key in ("C:E", "F", "K")] == ["industry", "total", "total"]
    assert [use["rows"][key] for key in ("3:6", "7", "9", "14")] == [
        "product",
        "total",
        *["ignored"] * 2,
    ]
    doubted = [
        line.split('"')[1] for line in text.splitlines() if line[:1] == '"' and "CHECK" in line
    ]
    assert doubted[:2] == ["G", "I"]
    assert doubted[-4:] == ["G", "H", "I", "J"]


def test_a_corrected_layout_is_taken_by_init_and_by_audit(tables, files, tmp_path, command):
    tables[1][1][7] = "Ministries"
    tables[0][2][8] = "Levied"
    supply, use = files(*tables)
    words = ["init", tmp_path / "mine", "--tables", supply, "--tables", use]
    status, output, error = command(*words)
    assert (status, "3,935 by income" in output) == (2, True)
    file = tmp_path / "mine.layout.toml"
    file.write_text(file.read_text("utf-8").replace('"H" = "government"', '"H" = "npish"'), "utf-8")
    remedy = shlex.split(" ".join(error.split()).partition(" again with ")[2].rstrip("."))
    assert command(*words, *remedy)[0] == 0
    cells = built(tmp_path / "mine").sam.to_frame()
    spent = cells[(cells.column_kind == "npish") & (cells.row_kind != "capital")]
    assert spent["value"].sum() == pytest.approx(1145)
    found = sam.audit([supply, use], layout=file)
    assert (found.passed, found.warnings, "npish 1,145" in " ".join(found.found)) == (
        True,
        (),
        True,
    )


def test_the_users_answers_are_never_overwritten(tables, files, tmp_path):
    tables[1][1][7] = "Ministries"
    _, file = ask(tmp_path, files(*tables))
    file.write_text("# my answers")
    assert "mine.layout-2.toml" in ask(tmp_path, files(*tables))[0]
    assert file.read_text() == "# my answers"


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"households"', '"housholds"', 'column G: "housholds" is no role of it. Did you mean'),
        ('"G" = "households"', '"Z" = "households"', 'the table has no column "Z"'),
        ('"G" = "households"', '"G" = "ignored"', "far from balancing"),
        ('"use.csv"', '"other.csv"', '"other.csv" is not among the files'),
        ('cells = "C3:K14"', 'cells = "C3:K9"', "Set cells to one of C3:K14"),
        ("[table.rows]", "[table.rows", "not valid TOML"),
    ],
)
def test_a_faulty_layout_is_named(tables, files, tmp_path, old, new, fault):
    given, file = files(*tables), tmp_path / "layout.toml"
    sam.audit(given, draft_layout=file)
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(sam.InputError, match=fault):
        sam.init(tmp_path / "mine", tables=given, layout=file)
    assert not (tmp_path / "mine").exists()


def test_real_gaps_are_asked_about_and_then_drafted_with_a_warning(tables, files, tmp_path):
    tables[1][3][6] += 90
    given, warnings = files(*tables), []
    message, file = ask(tmp_path, given)
    assert "The largest gap is 90, in product C" in message
    project = sam.init(tmp_path / "mine", tables=given, layout=file, warn=warnings.append)
    assert "set balance = true" in warnings[-1]
    assert "\n# balance = true" in (project / "project.toml").read_text("utf-8")


def test_a_printed_gdp_that_differs_is_asked_about(tables, files, tmp_path):
    tables[1].append(["", "Gross domestic product", "", "", "", "", "", "", "", "", 3935])
    assert sam.audit(files(*tables)).found[-1].endswith("use.csv, K15 prints 3,935.")
    tables[1][-1][-1] = 4120
    assert "prints GDP as 4,120, but the cells give 3,935" in ask(tmp_path, files(*tables))[0]


def test_taxes_that_no_balance_needs_are_asked_about(files, tmp_path):
    supply = [
        ["", "Farms", "Mills", "Taxes on products"],
        ["Crops", 100, 0, 5],
        ["Goods", 10, 200, 25],
    ]
    use = [
        ["", "Farms", "Mills", "Households", "Exports"],
        ["Crops", 10, 60, 15, 15],
        ["Goods", 20, 30, 110, 50],
        ["Compensation of employees", 50, 70],
        ["Gross operating surplus", 30, 40],
    ]
    assert "GDP lacks taxes on products" in ask(tmp_path, files(supply, use))[0]


def test_a_last_product_that_the_tables_name_differently_is_asked_about(tables, files, tmp_path):
    supply, use = tables
    supply[7] = ["X", "Wine", "", "", "", "", 30, "", 9, 39]
    use[6] = ["Y", "Drink", "", "", "", "", 39, "", "", "", 39]
    message, _ = ask(tmp_path, files(supply, use))
    assert '"Wine" in supply.csv is left out, but it may be a product' in message


@pytest.mark.parametrize(("kept", "missing"), [(0, "use"), (1, "supply")])
def test_half_a_pair_is_told_what_is_missing(tables, tmp_path, kept, missing):
    file = save(tmp_path / "half.csv", tables[kept])
    for read in (sam.audit, lambda file: sam.init(tmp_path / "mine", tables=file)):
        with pytest.raises(sam.InputError, match=f"the {missing} table, with .*, is missing"):
            read(file)
    assert [path.name for path in tmp_path.iterdir()] == ["half.csv"]


def test_a_year_that_the_tables_lack_is_refused(tables, files, tmp_path):
    given = files(*([["Year 2018"], *table] for table in tables))
    with pytest.raises(sam.InputError, match=r"no table is of the year 2019\. Choose one of 2018"):
        sam.init(tmp_path / "mine", tables=given, year=2019)


@pytest.mark.parametrize("seed", range(6))
def test_a_slip_anywhere_never_gives_a_draft_with_another_gdp(tables, files, tmp_path, seed):
    choice = random.Random(seed)
    table = tables[seed % 2]
    cells = [(r, c) for r, row in enumerate(table) for c, v in enumerate(row) if isinstance(v, int)]
    row, column = choice.choice(cells)
    table[row][column] = table[row][column] * 10 + 7
    try:
        project = sam.init(tmp_path / "mine", tables=files(*tables))
    except sam.InputError:
        assert not (tmp_path / "mine").exists()
    else:
        assert built(project).balances["gdp_market_place"].sum() == pytest.approx(3935)
