"""The small tables that commands take are read as a project's sources are."""

import pandas as pd
import pytest

import sam

JOBS = ("CITY,1200,5400,0", "SUBURB,800,1500,0", "COAST,300,900,0")
LONG_JOBS = [
    f"{line.split(',')[0]},{industry},{jobs}"
    for line in JOBS
    for industry, jobs in zip(("IND", "SRV", "DWL"), line.split(",")[1:], strict=True)
]
PRICES = ("GOODS,1.255", "SERVICES,1.01", "HOUSING,1.02", "TRADE,1.031")
MARKETS = ("steel,N,90,40,goods", "steel,S,10,60,goods")
MARKET_HEADER = "commodity,region,supply,demand,class"


@pytest.fixture
def write(tmp_path):
    def written(name, *lines):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
        return tmp_path / name

    return written


@pytest.fixture
def readers(three_regions, write):
    """For each kind of small table: a clean file's lines, and the figures that it leads to."""
    result, points = three_regions, write("points.csv", "region,lat,lon", "N,55,-2", "S,51,0")
    unbalanced = write("sam.csv", ",a,b", "a,0,100", "b,110,0")
    return {
        "jobs": (
            ("region,industry,jobs", *LONG_JOBS),
            lambda file, **o: sam.multipliers(result, jobs=file, **o).table["jobs"],
        ),
        "deflators": (
            ("commodity,output", *PRICES),
            lambda file, **o: sam.deflate(result, file, **o).industries["output"],
        ),
        "trade": (
            ("class,commodity,region,supply,demand", "goods,steel,N,90,40", "goods,steel,S,10,60"),
            lambda file, **o: sam.trade(file, points, **o)["value"],
        ),
        "bounds": (
            ("row,column,upper", "a,b,102", "b,a,120"),
            lambda file, **o: pd.Series(
                sam.balance(unbalanced, reliabilities=file, **o).sam.values
            ),
        ),
        "waivers": (
            (
                "identity,where,reason,ceiling",
                "account_balance,a,known,10",
                "account_balance,b,known,10",
            ),
            lambda file, **o: pd.Series(sam.audit(unbalanced, waivers=file, **o).passed),
        ),
    }


KINDS = ["jobs", "deflators", "trade", "bounds", "waivers"]


def refusal(read, *arguments, **options):
    with pytest.raises(sam.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("kind", KINDS)
def test_a_title_a_note_and_capitals_change_nothing(readers, write, kind):
    (header, *lines), read = readers[kind]
    dressed = write("b.csv", "Figures of 2019", "", header.upper(), *lines, "", "Source: an office")
    pd.testing.assert_series_equal(read(dressed), read(write("a.csv", header, *lines)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_field_too_many_is_named(readers, write, kind):
    (header, first, *lines), read = readers[kind]
    cell = f"{'ABCDEF'[header.count(',') + 1]}2"
    said = refusal(read, write("t.csv", header, f"{first},000", *lines))
    assert said.startswith(f"t.csv, cell {cell}: this line has a field too many")


@pytest.mark.parametrize("kind", ["jobs", "trade", "bounds", "waivers"])
def test_a_percentage_is_no_amount(readers, write, kind):
    (header, first, *lines), read = readers[kind]
    said = refusal(read, write("t.csv", header, f"{first}%", *lines))
    assert said.startswith(f"t.csv, cell {'ABCDEF'[header.count(',')]}2: ")
    assert "is a percentage" in said


@pytest.mark.parametrize("kind", ["jobs", "deflators", "trade"])
def test_two_years_are_named_and_the_filter_works(readers, write, kind):
    (header, *lines), read = readers[kind]
    both = write("b.csv", f"year,{header}", *(f"{y},{x}" for y in (2018, 2019) for x in lines))
    assert 'choose one with --filter "year=2019"' in refusal(read, both)
    clean = read(write("a.csv", header, *lines))
    pd.testing.assert_series_equal(read(both, filter={"year": 2019}), clean)


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        (
            "jobs",
            ("region;IND;SRV;DWL", "CITY;1.200;5.400;0", "SUBURB;800;1.500;0", "COAST;300;900;0"),
        ),
        (
            "deflators",
            ("commodity;output", "GOODS;1,255", "SERVICES;1,010", "HOUSING;1,020", "TRADE;1,031"),
        ),
        ("bounds", ("row;column;upper", "a;b;102,000", "b;a;120,000")),
    ],
)
def test_the_advice_on_decimal_marks_works(readers, write, kind, lines):
    clean, read = readers[kind]
    assert "Set the option decimal" in refusal(read, write("b.csv", *lines))
    found = read(write("b.csv", *lines), decimal=",")
    pd.testing.assert_series_equal(found, read(write("a.csv", *clean)))


def test_the_commands_take_the_options(command, three_regions, write):
    prices = write(
        "p.csv", "commodity;output", "GOODS;1,255", "SERVICES;1,010", "HOUSING;1,020", "TRADE;1,031"
    )
    assert command("deflate", three_regions.path, "--deflators", prices)[0] == 2
    assert command("deflate", three_regions.path, "--deflators", prices, "--decimal", ",")[0] == 0
    once = [x if ",IND" in x else x[x.index(",") :] for x in LONG_JOBS]
    jobs = write("j.csv", "region,industry,jobs", *once)
    status, _, errors = command("multipliers", three_regions.path, "--jobs", jobs)
    assert (status, '--fill-down "region"' in errors) == (2, True)
    assert (
        command("multipliers", three_regions.path, "--jobs", jobs, "--fill-down", "region")[0] == 0
    )


def test_the_sams_decimal_mark_does_not_overrule_a_clear_table(write):
    matrix = write("sam.csv", ";a;b", "a;0;1,000", "b;1,100;0")
    bounds = write("bounds.csv", "row,column,upper", "a,b,1.020")
    assert sam.balance(matrix, reliabilities=bounds, decimal=",").sam.values == pytest.approx(1.02)


def test_printed_totals_of_jobs_and_of_trade_are_checked(three_regions, write):
    rows = "CITY,120,5400,0,6600", "SUBURB,800,1500,0,2300", "COAST,300,900,0,1200"
    jobs = write("jobs.csv", "region,IND,SRV,DWL,Total", *rows, "Total,2300,7800,0,10100")
    note = sam.multipliers(three_regions, jobs=jobs).notes[0]
    assert note.startswith("jobs.csv, cell B2: this figure is 120, but the totals in B5 and E2 say")
    markets = write("t.csv", MARKET_HEADER, *MARKETS, "steel,Total,100,140,goods")
    flows = sam.trade(markets, write("r.csv", "region,lat,lon", "N,55,-2", "S,51,0"))
    assert flows.attrs["notes"][0].startswith("t.csv, cell D4: this total is 140")


def test_jobs_on_next_to_no_output_are_named(project, write):
    project.drop("commuting", "shopping", "tourism", "household_consumption")
    project.edit("regional_value_added.csv", "SUBURB,180", "SUBURB,299.999999")
    project.edit("regional_value_added.csv", "COAST,120", "COAST,0.000001")
    jobs = write("jobs.csv", "region,IND,SRV,DWL", *JOBS[:2], "COAST,100,900,0")
    note = sam.multipliers(project.build(), jobs=jobs).notes[0]
    assert note.startswith("jobs.csv, cell B4: the 100 jobs of IND in COAST have an output of only")


@pytest.mark.parametrize("rates", [(2.3, 1.4, 1.9, 0.8), (1.2, 0.9, 1.1, 1.0)])
def test_rates_of_inflation_are_not_taken_for_indices_unseen(three_regions, write, rates):
    rows = (f"{line.split(',')[0]},{rate}" for line, rate in zip(PRICES, rates, strict=True))
    file = write("rates.csv", "commodity,output", *rows)
    assert "If it has rates of change" in sam.deflate(three_regions, file).notes[0]
    assert "rates" not in sam.deflate(three_regions, file, base=1).notes[0].removeprefix(
        "The indices of rates"
    )


def test_groups_and_commodities_have_one_spelling(three_regions, write):
    file = write("g.csv", "region,group", "CITY,Metro", "SUBURB,METRO", "COAST,COAST")
    for groups in (file, {"CITY": "Metro", "SUBURB": "METRO", "COAST": "COAST"}):
        merged = sam.aggregate(three_regions, regions=groups).balances["value_added"]
        assert merged.to_dict() == pytest.approx({"Metro": 1045, "COAST": 355})
    markets = write("t.csv", MARKET_HEADER, MARKETS[0], MARKETS[1].upper())
    flows = sam.trade(markets, write("r.csv", "region,lat,lon", "N,55,-2", "S,51,0"))
    assert (set(flows["commodity"]), flows["value"].sum()) == ({"steel"}, pytest.approx(100))


def test_a_group_that_a_comma_splits_is_named(three_regions, write):
    file = write("g.csv", "region,group", "CITY,Metro, inner", "SUBURB,Metro", "COAST,COAST")
    assert refusal(sam.aggregate, three_regions, regions=file).startswith(
        "g.csv, cell C2: this line"
    )


def test_a_stray_wide_line_is_refused(write):
    wide = write("wide.csv", *["a,b"] * 13_000, "," * 13_000 + "x")
    assert refusal(sam.audit, wide).startswith("wide.csv, line 13001: it is past the limit")
    endless = write("endless.csv", "a,b", "1," * 200_000)
    assert "line 2: it is past the limit of 100,000 fields" in refusal(sam.audit, endless)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (("region,change", "CITY,1,000"), "s.csv, cell C2: this line has a field too many"),
        (("region,change", "CITY,10%"), "s.csv, cell B2: it has a per cent sign"),
        (("year,region,change", "2018,CITY,1", "2019,CITY,2"), 'They differ in "year"'),
    ],
)
def test_a_file_of_shocks_is_read_in_the_same_way(three_regions, write, lines, said):
    write("s.csv", *lines)
    shock = "[[shocks]]", 'variable = "households"', 'change = "s.csv"'
    assert said in refusal(
        sam.simulate, three_regions, write("s.toml", "format_version = 1", *shock)
    )


@pytest.mark.parametrize("line", ["x = " + "[" * 5000, "x" + ".a" * 5000 + " = 1"], ids=len)
def test_a_file_of_settings_has_a_limit_of_nesting(three_regions, write, line):
    file = write("project.toml", "format_version = 1", line)
    for said in (refusal(sam.build, file), refusal(sam.simulate, three_regions, file)):
        assert "project.toml: it is past the limit of 100 levels of nesting" in said
