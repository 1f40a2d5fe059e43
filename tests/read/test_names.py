"""The names of commodities and industries."""

import pytest

import sam
from sam.read.inputs import read
from sam.read.store import open_project


def inputs_with(project, *lines, **settings):
    project.write("names.csv", *lines)
    project.settings["names"] = {"file": "names.csv", **settings}
    return read(*open_project(project.save(), None))


def test_a_name_without_an_axis_serves_whichever_has_its_code(project):
    lines = ("Code,Name", 'goods,"Goods, all kinds"', "IND,=Industry", "TOTAL,Everything", "SRV,")
    assert inputs_with(project, *lines).names == {
        "commodity": {"GOODS": "Goods, all kinds"},
        "industry": {"IND": "=Industry"},
    }


@pytest.mark.slow
def test_names_reach_the_result_and_outlast_an_aggregation(project, tmp_path):
    lines = ("commodity,GOODS,Goods", "industry,IND,Industry", "industry,SRV,Services")
    inputs_with(project, "axis,code,name", *lines, "industry,GOODS,No industry of ours")
    project.build(out=tmp_path / "result")
    assert sam.load(tmp_path / "result").description.names == {
        "commodity": {"GOODS": "Goods"},
        "industry": {"IND": "Industry", "SRV": "Services"},
    }
    merged = sam.aggregate(
        tmp_path / "result", industries={"IND": "IND", "SRV": "SRV", "DWL": "SRV"}
    )
    assert merged.description.names["industry"] == {"IND": "Industry"}


@pytest.mark.slow
def test_a_table_says_where_its_codes_and_names_stand(project):
    down = inputs_with(
        project, "id;text", "P_GOODS;Goods", code="id", name="$B", map={"prefix": "P_"}
    )
    assert down.names == {"commodity": {"GOODS": "Goods"}}
    across = inputs_with(project, ",IND,SRV", "row,Industry,Services", code_row=1, name_row=2)
    assert across.names == {"industry": {"IND": "Industry", "SRV": "Services"}}


@pytest.mark.slow
def test_a_parent_takes_only_a_name_that_is_meant_for_it(project):
    project.settings["regions"]["parents"] = {"letter": {"prefix": 1}}
    lines = ("axis,code,name", "parent,C,City and coast", ",S,Services", ",IND,Industry")
    assert inputs_with(project, *lines).names == {
        "industry": {"IND": "Industry"},
        "parent": {"C": "City and coast"},
    }


@pytest.mark.slow
def test_a_mistyped_code_gets_a_warning(project):
    notes = inputs_with(project, "code,name", "GOODS,Goods", "HOUSNG,Housing").notes
    assert 'names.csv, cell A3: "HOUSNG" is no code of ours, and "HOUSING" has no name.' in [
        note.text for note in notes
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        (("code,name", "IND,One", "IND,Two"), 'cell A3: "IND" is named "One" in cell A2 too'),
        (("axis,code,name", "industri,IND,One"), 'cell A2: "industri" is no axis of names'),
        (("code,name", "X,One"), "none of its codes is the project's"),
        (("code,label", "IND,One"), 'there is no column "name"'),
    ],
)
def test_a_faulty_table_is_refused(project, lines, fault):
    with pytest.raises(sam.InputError, match=fault):
        inputs_with(project, *lines)


@pytest.mark.parametrize("name", ["sweden-2018", "uk-2019", "netherlands-2019"])
def test_the_examples_have_their_offices_names(example, name):
    result = example(name)
    names = result.description.names
    assert names["commodity"]["A03"].startswith("Fish and other fishing products")
    assert set(names["industry"]) == set(result.tables["make"].axes["industry"])
