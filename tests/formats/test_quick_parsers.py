"""The quick ways of parsing give what the plain ones do."""

import csv
import io
import random
import zipfile

import openpyxl
import pytest

import sam
from sam.formats import text
from sam.formats.document import open_document


def rows_of(grid):
    height, width = grid.shape
    return [grid.take(row, range(width)).to_pylist() for row in range(height)]


def saved(*sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets:
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_arrow_splits_text_as_python_does(monkeypatch):
    monkeypatch.setattr(text, "_LARGE", 0)
    chance, pieces = random.Random(0), ["a", "a", "1", ";", ";", '"', '""', "\n", " ", "\ufeff"]
    for _ in range(400):
        written = "a" * chance.randint(0, 1) + "".join(chance.choices(pieces, k=9))
        rows = list(csv.reader(io.StringIO(written), delimiter=";", skipinitialspace=True))
        width = max(map(len, rows))
        expected = [[field.strip() for field in row] + [""] * (width - len(row)) for row in rows]
        assert rows_of(text.parse(written, "a.csv", ";")) == expected, written


def test_a_workbook_keeps_the_text_of_its_numbers():
    figures = [0, 1, -2.5, 0.1, 0.0001, 0.00001, 9999999999.5, 10**10, 1e16, True, " 01 ", None, 7]
    grid = open_document(saved(("s", [figures])), "a.xlsx").grid("s")
    texts = "0,1,-2.5,0.1,0.0001,1e-05,9999999999.5,10000000000,1e+16,True,01,,7"
    assert rows_of(grid) == [texts.split(",")]
    assert grid.typed.tolist() == [[True] * 9 + [False] * 3 + [True]]


def test_a_sheet_is_checked_for_damage_when_it_is_read():
    whole, file = zipfile.ZipFile(io.BytesIO(saved(("a", [[1]]), ("b", [[4321]])))), io.BytesIO()
    with zipfile.ZipFile(file, "w") as unpacked:
        for member in whole.namelist():
            unpacked.writestr(member, whole.read(member))
    book = open_document(file.getvalue().replace(b">4321<", b">4322<"), "a.xlsx")
    assert rows_of(book.grid("a")) == [["1"]]
    with pytest.raises(sam.InputError, match=r"xl/worksheets/sheet2\.xml is damaged"):
        book.grid("b")
