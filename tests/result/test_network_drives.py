"""Some network drives give every file the same number, which tells no two of them apart."""

import os
from pathlib import Path

import pytest

import sam


@pytest.fixture
def source(three_regions, tmp_path):
    return sam.export(three_regions, format="cells", out=tmp_path / "sam.csv")


@pytest.fixture(params=[0, 7])
def network_drive(request, monkeypatch):
    def stat(path, original=Path.stat, **options):
        found = original(path, **options)
        if path.suffix != ".csv":
            return found
        fields = (found.st_mode, request.param, *found[2:])
        return os.stat_result(fields, {"st_mtime_ns": found.st_mtime_ns})

    monkeypatch.setattr(Path, "stat", stat)


def test_another_file_is_not_taken_for_the_input(source, network_drive):
    (target := source.with_name("matrix.csv")).write_text("earlier")
    assert source.samefile(target)
    sam.export(source, format="matrix", out=target, overwrite=True)
    assert sam.audit(target).passed


def test_the_input_is_still_never_changed(source, network_drive):
    (source.parent / "folder").mkdir()
    with pytest.raises(sam.InputError, match="it is an input"):
        sam.export(source, format="matrix", out=source.parent / "folder/../sam.csv", overwrite=True)


def test_a_hard_link_to_the_input_is_the_input(source):
    (link := source.with_name("link.csv")).hardlink_to(source)
    with pytest.raises(sam.InputError, match="it is an input"):
        sam.export(source, format="matrix", out=link, overwrite=True)
