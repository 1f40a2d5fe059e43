"""Delimited text in any encoding, with any separator and line end."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from accounts.problems import refuse
from sam import limits
from sam.formats.grid import Grid

SEPARATORS = ("\t", ";", "|", ",")
"""In order of preference: where two fit a file equally, commas are the likelier to be content."""

_LARGE = 30_000
"""From this many characters on, Arrow's parser is tried before Python's more lenient one."""

_HEAD = 2_000_000
"""So many characters are looked at to guess the separator."""

_LINE = re.compile(r".*\n|.+")
_QUOTED_HEADER = re.compile(r'"[^"\n]*"([\t;|,])"[^"\n]*"(\1"[^"\n]*")+\n')
"""A first line of quoted fields shows the separator, whatever the labels below contain."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, with plain line ends."""
    try:
        text = content.decode(encoding) if encoding else _guess_and_decode(content)
    except (UnicodeError, LookupError) as error:
        remedy = 'Save it as UTF-8, or set the option encoding, to "cp1252" for instance'
        raise refuse(name, f"it cannot be read as text ({error})", remedy) from error
    if "\0" in text:
        raise refuse(name, "it is neither text nor a workbook", "Save it as CSV or xlsx")
    text = text.removeprefix("\ufeff").rstrip("\x1a")
    return _plain_line_ends(text) if "\r" in text else text


def _plain_line_ends(text: str) -> str:
    usual = text.replace("\r\n", "\n")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in usual else usual


def _guess_and_decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" not in content:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            pass
    import chardet

    lines = [line for line in content.splitlines() if not line.isascii()]
    sample = content[:100_000] if b"\0" in content else b"\n".join(lines)[:100_000]
    guess = chardet.detect(sample)
    sure = guess["confidence"] >= 0.5 or b"\0" in content
    return content.decode((guess["encoding"] if sure else None) or "cp1252")


def parse(text: str, name: str, separator: str | None = None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _guess_separator(text)
    limits.CELLS.check(text.count(separator) + text.count("\n"), name)
    _check_widths(text, separator, name)
    if (
        len(text) > _LARGE
        and separator != " "
        and (grid := _parse_rectangle(text, name, separator))
    ):
        return grid
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        where = f"{name}, line {len(rows) + 1}"
        raise refuse(where, f"it cannot be read ({error})", "Close the open quote") from error
    return Grid.from_rows(name, rows, separator=separator)


def _check_widths(text: str, separator: str, name: str) -> None:
    """It leaps from one line end to the last one within the limit, until there is none."""
    start, most = 0, limits.WIDTH.most
    while len(text) - start >= most:
        if (end := text.rfind("\n", start, start + most)) < 0:
            end = found if (found := text.find("\n", start)) >= 0 else len(text)
            if (fields := text.count(separator, start, end) + 1) > most:
                number = text.count("\n", 0, start) + 1
                limits.WIDTH.check(fields, f"{name}, line {number}")
        start = end + 1


def _rows(text: str, separator: str, most: int) -> list[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text, 0, _HEAD))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(reader, most))
    except csv.Error:
        return []


def _guess_separator(text: str) -> str:
    """The separator that gives the most lines one same number of fields."""
    if quoted := _QUOTED_HEADER.match(text):
        return quoted[1]

    def agreement(separator: str) -> int:
        widths = Counter(len(row) for row in _rows(text, separator, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS}
    best = max(scores.values())
    if not best and agreement(" ") > 2 and _has_figures_between_spaces(text):
        return " "
    return next(s for s, score in scores.items() if score >= 0.6 * best) if best else ","


def _has_figures_between_spaces(text: str) -> bool:
    """Whether it is a table and no list of names. No blank can hide in lines that are all full."""
    rows = [list(filter(None, row)) for row in _rows(text, " ", 200)[1:] if row]
    return len(set(map(len, rows))) == 1 and len(rows[0]) > 2 and rows[0][-1][-1].isdigit()


def _quotes_after_spaces(text: str, separator: str) -> bool:
    """Python takes such a quote to open a field, and Arrow does not."""
    for quote in re.finditer(' "', text):
        start = quote.start()
        while start and text[start - 1] == " ":
            start -= 1
        if not start or text[start - 1] in (separator, "\n"):
            return True
    return False


def _parse_rectangle(text: str, name: str, separator: str) -> Grid | None:
    """The grid of a file whose lines all have the same number of fields."""
    first = _rows(text, separator, 1)
    columns = [str(column) for column in range(len(first[0]) if first else 0)]
    if not (columns and separator.isascii()) or text[0] == "\ufeff":
        return None
    if _quotes_after_spaces(text, separator):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=columns, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    shape = (table.num_rows, len(columns))
    chunks = [pc.utf8_trim_whitespace(chunk) for column in table.columns for chunk in column.chunks]
    del table
    if (
        max(pc.max(pc.binary_length(chunk)).as_py() or 0 for chunk in chunks)
        > csv.field_size_limit()
    ):
        return None
    return Grid(name, shape, pa.concat_arrays(chunks), separator=separator)
