"""The named arrays. Expected figures come from the worked example, the tables and the audit."""

import re

import numpy as np
import pandas as pd
import pytest
from economies import Economy, borders
from projects import CASES, small_project, total

import sam
from accounts.problems import InputError
from sam.export.models import arrays as named
from sam.formats.har import HarFile

FILES = {"gams": "sam.gms", "gdx": "sam.gdx", "har": "sam.har"}
TRADE_AND_USE = ("BSMR", "UTAX", "TRAD", "TMAR", "MARS")
HARPY = """
    import json, sys, numpy, harpy
    file, found = harpy.HarFileObj.loadFromDisk(sys.argv[1]), {}
    for name in set(file.getHeaderArrayNames()) - {"SAM"}:
        header = file.getHeaderArrayObj(name)
        found[name] = header["array"]
        found[name + "_sets"] = [own["name"].strip() for own in header.get("sets") or ()]
    numpy.savez(sys.argv[2], **found)
    print(0)
"""


def exported(result, folder, format="har", **options):
    out = folder / FILES[format]
    return sam.export(result, format=format, out=out, arrays=True, overwrite=True, **options)


def read(path):
    """Each header as a dense array, or as a list of texts."""
    found = {}
    for name, header in HarFile(path.read_bytes(), path.name).headers.items():
        if header.is_text:
            found[name] = header.axes[0].labels
        elif name != "SAM":
            values = np.zeros(np.prod(header.shape))
            values[header.places] = header.values
            found[name] = values.reshape(header.shape, order="F")
    return found


@pytest.fixture
def harpy(peer, tmp_path):
    def through_harpy(path):
        peer("harpy", HARPY, path, tmp_path / "read.npz")
        with np.load(tmp_path / "read.npz") as file:
            return {
                name: own.astype(float)
                if own.dtype.kind == "f"
                else [x.strip() for x in own.tolist()]
                for name, own in file.items()
            }

    return through_harpy


def assert_terms_identities(a):
    """Each cell agrees to single precision."""

    def same(one, other):
        np.testing.assert_allclose(one, other, rtol=2e-6, atol=1e-7 * a["MAKE"].max())

    regions, services = len(a["REGD"]), [a["COM"].index(m) for m in a.get("MAR", ())]
    margins = a.get("TMAR", np.zeros((1, 1, 0, regions, regions)))
    supply = a.get("MARS", np.zeros((0, regions, regions, regions)))
    inputs = (a["BSMR"] + a["UTAX"]).sum(axis=(0, 1))[: len(a["IND"])]
    same(inputs + value_added(a) - a["STOK"], a["MAKE"].sum(axis=0))
    same(a["BSMR"].sum(axis=2), (a["TRAD"] + margins.sum(axis=2)).sum(axis=2))
    sold = a["TRAD"][:, 0].sum(axis=2)
    sold[services] += supply.sum(axis=(1, 2))
    same(a["MAKE"].sum(axis=1), sold)
    same(margins.sum(axis=(0, 1)), supply.sum(axis=3))
    if "2PUR" in a:
        same(a["2PUR"].sum(axis=1), (a["BSMR"] + a["UTAX"])[:, :, -3].sum(axis=1))


def value_added(a):
    return a["1LAB"].sum(axis=1) + a["1CAP"] + a["1LND"] + a["1PTX"]


def regional_figures(a):
    labour = [a["FAC"].index(name) for name in a["OCC"]]
    earned = a["FSUP"][labour].sum(axis=(0, 1))[: len(a["REGD"])]
    figures = value_added(a).sum(axis=0), earned - a["1LAB"].sum(axis=(0, 1))
    return pd.DataFrame(np.transpose(figures), a["REGD"], ["value_added", "net_commuting"])


def assert_sound(a, result):
    assert_terms_identities(a)
    near = {"rel": 1e-6, "abs": 1e-7 * a["MAKE"].sum()}
    found = regional_figures(a)
    wanted = result.balances.loc[list(result.description.regions), found.columns]
    assert found.to_numpy() == pytest.approx(wanted.to_numpy(), **near)

    def tables(*names):
        return sum(result.tables[name].total for name in names if name in result.tables)

    taxes = tables("product_taxes", "export_taxes", "input_taxes", "final_taxes")
    assert a["UTAX"].sum() == pytest.approx(taxes, **near)
    imports = tables("imports", "re_exports") + a["BUSP"][:, :, -1].sum()
    assert a["TRAD"][:, 1].sum() == pytest.approx(imports, **near)
    assert a["OUTP"].sum() == pytest.approx(tables("make"), **near)
    assert a["SALE"].sum() == pytest.approx(tables("trade"), **near)
    # What is bought in the country for final use, by the buyer's place and by the market.
    abroad = sum(a[name][:, :, -1].sum() for name in ("SHOP", "TOUR", "GOVP", "NPIP") if name in a)
    final = (a["BSMR"] + a["UTAX"])[:, :, -4:].sum() + a["STOK"].sum()
    assert a["FDEM"].sum() - abroad + tables("final_taxes") == pytest.approx(final, **near)


def test_harpy_finds_the_worked_example_in_the_arrays(harpy, three_regions, tmp_path):
    a = harpy(exported(three_regions, tmp_path))
    assert_terms_identities(a)
    wanted = pd.read_csv(CASES / "three-regions" / "balances.csv", index_col="region")
    found = regional_figures(a)
    pd.testing.assert_frame_equal(
        found, wanted[found.columns], check_names=False, check_dtype=False, atol=1e-4
    )
    assert a["UTAX"].sum(axis=(0, 1, 2)) == pytest.approx(wanted["product_taxes"], abs=1e-4)
    bought = (a["BSMR"] + a["UTAX"]).sum(axis=(0, 1))
    invested = bought[a["USR"].index("Inv")].sum() + a["STOK"].sum()
    assert invested == pytest.approx(wanted["investment"].sum())
    visitors = a["TOUR"][:, a["PLC"].index("abroad"), :3].sum(axis=0)
    at_market = bought[a["USR"].index("Hou")] + visitors
    assert at_market == pytest.approx(wanted["household_consumption_market"])
    assert (a["MAR"], a["TMAR"].sum()) == (["TRADE"], pytest.approx(200))
    assert "You must supply: investment by industry" in " ".join(a["NOTE"])


def test_falling_stocks_are_no_negative_flow(tmp_path):
    """Only WELLS make OIL, and none is imported. They make 250, and stocks give 10 more."""
    a = read(exported(borders(tmp_path / "project").build(), tmp_path))
    assert_terms_identities(a)
    oil, wells = a["COM"].index("OIL"), a["IND"].index("WELLS")
    found = a["STOK"][wells], a["MAKE"][oil], a["OUTP"][oil], a["TRAD"][oil]
    assert [own.sum() for own in found] == pytest.approx([-10, 260, 250, 260])
    assert not a["BSMR"][oil, :, a["USR"].index("Inv")].any()
    assert a["BSMR"].min() == 0


@pytest.mark.slow
def test_stocks_go_to_their_makers_and_a_tax_on_nothing_is_named(tmp_path):
    """Of 500 of product 01, a fifth is imported. Stocks take 50, and so 40 of domestic output."""
    project, warnings = small_project(tmp_path / "project"), []
    project.settings["national"]["product_taxes"] = ["vat"]
    supply = "01,1,300", "01,2,100", "01,imports,100", "fee,vat,7"
    project.source("supply", "commodity,supplier,value", *supply)
    use = "01,households,400", "01,fixed,50", "01,inventories,50", "fee,households,7"
    project.source("use", "commodity,user,value", *use)
    project.source("value_added", "component,industry,value", "pay,1,300", "own,2,100")
    a = read(exported(project.build(), tmp_path, warn=warnings.append))
    assert_terms_identities(a)
    assert (a["COM"], a["IND"]) == (["x01", "fee"], ["x1", "x2"])
    assert a["STOK"].ravel() == pytest.approx([15, 15, 5, 5])
    assert a["BSMR"][0, :, a["USR"].index("Inv")].sum(axis=1) == pytest.approx([40, 20])
    assert "UTAX has none for some of fee" in str(warnings)
    assert "x01,01" in (tmp_path / "sam.labels.csv").read_text()


def test_the_arrays_are_shaped_as_in_a_database_of_term(harpy, shared, three_regions, tmp_path):
    theirs = harpy(shared / "formats" / "fin_term_premod.har")
    ours = harpy(exported(three_regions, tmp_path))
    assert_terms_identities(theirs)
    for name in (*TRADE_AND_USE, "MAKE", "STOK", "1LAB", "1CAP", "1LND", "1PTX"):
        assert ours[f"{name}_sets"] == theirs[f"{name}_sets"]
    header = HarFile((shared / "formats" / "fin_term_premod.har").read_bytes(), "").headers["BSMR"]
    assert (ours["SRC"], ours["USR"][-4:]) == (header.axes[1].labels, header.axes[2].labels[-4:])


@pytest.mark.parametrize(
    "name", ["nz-2006", "robson-2006", "nz-2013", "sweden-2018", "netherlands-2019", "uk-2019"]
)
def test_every_example(name, example, harpy, tmp_path):
    result, warnings = example(name), []
    a = (read if name == "uk-2019" else harpy)(exported(result, tmp_path, warn=warnings.append))
    assert_sound(a, result)
    assert "identities" not in str(warnings)
    assert ("without the flat matrix" in str(warnings)) == (name == "uk-2019")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_economies_and_their_aggregates(seed, tmp_path):
    result = Economy(tmp_path / "project", seed).project.build()
    for own in (result, sam.aggregate(result, commodities="all", institutions="all")):
        assert_sound(read(exported(own, tmp_path)), own)


@pytest.mark.slow
def test_borders_bridges_and_household_types(tmp_path):
    project = borders(tmp_path / "project")
    rows = "GOODS,FACTORIES,120", "GOODS,WELLS,80", "SERVICES,OFFICES,40"
    project.source("investment_bridge", "commodity,industry,value", *rows)
    project.source("institution_types", "institution,type,value", "household,a,1", "household,b,3")
    del project.sources["investment"]
    result = project.build()
    a = read(exported(result, tmp_path))
    assert_sound(a, result)
    invested = a["2PUR"][a["COM"].index("GOODS")].sum(axis=1)
    # Stocks follow each region's shares, and so move the nation's a little.
    assert invested[a["IND"].index("WELLS")] / invested.sum() == pytest.approx(80 / 200, abs=0.01)
    assert a["2PUR"][a["COM"].index("SERVICES"), a["IND"].index("OFFICES")].sum() == pytest.approx(
        40
    )
    assert a["HTYP"] == ["a", "b"]
    spent = sum(total(result, name, type="b") for name in ("household_demand", "tourist_demand"))
    assert a["HOUS"][:, 1].sum() == pytest.approx(spent)
    assert "investment by industry" not in " ".join(a["NOTE"])
    merged = sam.aggregate(
        result, regions={"NORTH": "LAND", "SOUTH": "LAND", "OFFSHORE": "OFFSHORE"}
    )
    assert_sound(read(exported(merged, tmp_path)), merged)


@pytest.mark.slow
def test_an_imported_margin_is_a_purchase_of_its_own(project, tmp_path):
    """TRADE is only ever a margin. Here 10 of its 200 are imported."""
    supply = pd.read_csv(project.folder / "supply.csv", index_col=0)
    supply.loc["TRADE", ["SRV", "imports"]] += [-10, 10]
    supply.loc["SERVICES", ["SRV", "imports"]] += [10, -10]
    supply.to_csv(project.folder / "supply.csv")
    result = project.build()
    a = read(exported(result, tmp_path))
    assert_sound(a, result)
    assert a["BSMR"][a["COM"].index("TRADE")].sum(axis=(1, 2)) == pytest.approx([0, 10])
    assert a["TMAR"].sum() == pytest.approx(190)
    assert min(a[name].min() for name in TRADE_AND_USE) == 0


@pytest.mark.slow
def test_the_formats_hold_the_same_arrays_and_keep_labels_apart(tmp_path):
    regions = ("Åland", "aland", "it's", "東京", "x" * 70, "x" * 71, "Dom", "none", "a/b")
    project = small_project(tmp_path / "project", regions=regions)
    project.source("supply", "commodity,supplier,value", "A,Gov,400", "B,hou,600")
    project.source("use", "commodity,user,value", "A,households,400", "B,government,600")
    lines = "pay,Gov,400", "pay,hou,600", "own,hou,0"
    project.source("value_added", "component,industry,value", *lines)
    jobs = [
        f"{region},{industry},{n}"
        for n, region in enumerate(regions, 1)
        for industry in ("Gov", "hou")
    ]
    project.source("regional_indicator", "region,industry,jobs", *jobs)
    built = project.build()
    names = {"commodity": {"A": 'It\'s "50%"; Set x / y\n' + "é" * 200}}
    result = sam.Result(built.description.model_copy(update={"names": names}), built.tables, ())
    for format in FILES:
        path = exported(result, tmp_path / format, format)
        assert sam.audit(path).passed
        labels = pd.read_csv(path.with_suffix(".labels.csv"), keep_default_na=False)
        assert labels["short"].str.casefold().is_unique
        full = dict(zip(labels["short"], labels["label"], strict=True))
        assert [full[name] for name in ("Hou", "Gov", "dom")] == ["Hou", "Gov", "dom"]
        table = sam.read_table(path, sheet="MAKE").query("value != 0")
        found = {tuple(map(full.get, line[:3])): line[3] for line in table.to_numpy()}
        assert found == pytest.approx(
            {
                (commodity, industry, region): output * n / 45
                for commodity, industry, output in (("A", "industry Gov", 400), ("B", "hou", 600))
                for n, region in enumerate(regions, 1)
            }
        )
    text = (tmp_path / "gams" / "sam.gms").read_text(encoding="utf-8")
    (name,) = re.findall(r"""^  'A' "([^"%;\n]*)"$""", text, re.MULTILINE)
    assert name.startswith("It's '50 percent', Set x / y é") and len(name.encode()) <= 255


@pytest.mark.slow
@pytest.mark.parametrize("format", FILES)
def test_the_flat_matrix_stays_beside_the_arrays(format, three_regions, tmp_path, command):
    out = tmp_path / FILES[format]
    assert (
        command("export", three_regions.path, "--format", format, "--arrays", "--out", out)[0] == 0
    )
    assert "Audit PASSED: 106 accounts" in command("audit", out)[1]
    assert b"You must supply" in out.read_bytes()
    totals = sam.read_table(out).groupby("sheet")["value"].sum()
    assert list(totals[["MAKE", "TMAR", "FACT", "SHOP"]]) == pytest.approx([2300, 200, 1400, 825])
    sam.export(three_regions, format=format, out=out, overwrite=True)
    assert b"MAKE" not in out.read_bytes()


def test_gams_text_declares_each_set_before_its_use(three_regions, tmp_path):
    text, declared = exported(three_regions, tmp_path, "gams").read_text(), set()
    for name, domain in re.findall(
        r"^(?:Set|Parameter|Alias) (\w*)(?:\((.*?)\))?", text, re.MULTILINE
    ):
        uses = re.findall(r"\w+", domain)
        name = name or uses.pop()
        assert declared >= set(map(str.lower, uses)) and name.lower() not in declared
        assert name[0].isalpha()
        declared.add(name.lower())
    assert {"org", "tmar", "v1lab"} <= declared


def test_identities_that_fail_are_reported(three_regions, tmp_path):
    tables = {name: own for name, own in three_regions.tables.items() if name != "imports"}
    warnings = []
    path = exported(
        sam.Result(three_regions.description, tables, ()), tmp_path, warn=warnings.append
    )
    assert "TERM's identities do not hold" in str(warnings)
    assert "TERM's identities do not hold" in " ".join(read(path)["NOTE"])


def test_what_can_have_no_arrays_is_refused(three_regions, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="a SAM alone has none"):
        exported(three_regions.sam, tmp_path)
    with pytest.raises(InputError, match="the format cells has no named arrays"):
        sam.export(three_regions, format="cells", out=tmp_path / "sam.csv", arrays=True)
    monkeypatch.setattr(named, "MOST_CELLS", 100)
    with pytest.raises(InputError, match=r"168 cells.*spatial-sam aggregate"):
        exported(three_regions, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_confidential_arrays_say_so_and_are_never_public(project, tmp_path):
    project.sources["regional_value_added"]["confidential"] = [{"region": "COAST"}]
    result = project.build()
    for format in FILES:
        with pytest.raises(InputError, match="cannot leave a cell out"):
            exported(result, tmp_path / "public", format, public=True)
        assert b"CONFIDENTIAL" in exported(result, tmp_path / format, format).read_bytes()
    assert not (tmp_path / "public").exists()
