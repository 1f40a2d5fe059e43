"""The tables and parameters of a GAMS text file, each as a grid in long form."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from accounts.problems import refuse
from sam.formats.gams_labels import (
    LABEL,
    QUOTED,
    ROW_LABEL,
    SPELT_OUT,
    Labels,
    elements,
    spelt_out,
    stands_for_several,
)
from sam.formats.grid import Grid

SIGNATURE = "* A Social Accounting Matrix, exported by spatial-sam."
ACCOUNT_SET, SAM_PARAMETER = "ac", "sam"
"""The first line and the symbols by which an exported SAM is known again."""

SAM_TEXT = "Payments from the second account to the first"
ARRAYS_COMMENT = "* The named arrays."
"""What follows this line in an exported SAM may be vast, and is parsed only when asked for."""

TRAIT_COMMENT, LABEL_COMMENT = "* Trait: ", "* Label: "
"""How the comments start in which it states its traits, and the full labels of its accounts."""

_KEYWORDS = (
    r"(?:sets?|alias|scalars?|(?:parameter[ ]+)?table|parameters?"
    r"|(?:positive[ ]+|free[ ]+)?variables?|equations?|models?|display|options?)\b(?![\w+\-.])"
)
_STATEMENT = re.compile(rf"(?:^|;)[ ]*({_KEYWORDS})", re.IGNORECASE | re.MULTILINE)
_BODY = re.compile(rf"(?:{QUOTED}|[^;'\"]+|['\"])*+")
_DECLARATION = r"([a-z]\w*)[ ]*(?:[(\[][^)\]]*[)\]])?"
_TABLE = re.compile(rf"\s*{_DECLARATION}[^\n]*\n", re.IGNORECASE)
_PARAMETER = re.compile(
    rf"{_DECLARATION}(?:{QUOTED}|[^/\n,])*+\s*/((?:{QUOTED}|[^/])*+)/", re.IGNORECASE
)
# These three take long to compile, and most commands never meet a GAMS file.
_ENTRY = rf"({LABEL})(?:[ ]*=[ ]*|[ ]+)([^\s,]+)[ ]*(?:[,\n]|$)"
_ROW = rf"[ ]*({ROW_LABEL})"
_FIELD = rf'[ ]*((?:"[^"]*")+|{LABEL}|[^,]*)[ ]*,'
_QUOTED_PAIR = rf"^ *(?P<row>{QUOTED})\.(?P<column>{QUOTED}) +(?P<value>[-+.\deE]+)$"
_ACCOUNTS = re.compile(rf"^Set {ACCOUNT_SET} [^/\n]*/((?:{QUOTED}|[^/])*+)/", re.MULTILINE)
_ARRAY = re.compile(r"\nParameter (\w+)\(.*\n(?!/;)")
_PLAINLY_GAMS = re.compile(
    r"^[ \t]*(table|parameters?)\s+[a-z]\w*\s*\([\w*]+(\s*,\s*[\w*]+)+\)[^,;\t\n]*$",
    re.IGNORECASE | re.MULTILINE,
)

Entry = tuple[int, Labels, Labels, str]
"""A line number, the labels of the rows and of the columns, and the value that each of them has."""


def is_gams(text: str, name: str) -> bool:
    if text.startswith(SIGNATURE) or name.lower().removesuffix(".gz").endswith((".gms", ".inc")):
        return True
    return not name.lower().endswith(".csv") and bool(_PLAINLY_GAMS.search(text[:100_000]))


class GamsFile:
    """Only data statements are read. Nothing is run, and no other file is included."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self._exported = name, text.startswith(SIGNATURE)
        self._preamble = text[: text.find("\n$")].split("\n") if self._exported else []
        end = text.find(f"\n{ARRAYS_COMMENT}\n") if self._exported else -1
        self._whole, self._arrays = text, _arrays(text, end) if end >= 0 else {}
        lines, self._delimited = _without_comments(text[:end] if end >= 0 else text)
        self._text = "\n".join(lines)
        self._starts = np.cumsum([0, *(len(line) + 1 for line in lines)]).tolist()
        self._symbols = dict(self._find_symbols())
        self.sheets = [*self._symbols, *self._arrays]
        if not self.sheets:
            fault = "it declares no GAMS table, and no parameter with data"
            raise refuse(name, fault, "Give the file that holds the data statement")

    def grid(self, sheet: str) -> Grid:
        if span := self._arrays.get(sheet):
            before = "\n" * self._whole.count("\n", 0, span.start)
            return GamsFile(before + self._whole[span], self.name).grid(sheet)
        is_table, start, end = self._symbols[sheet]
        if stray := re.search(r"^\$.*", self._text[start:end], re.MULTILINE):
            fault = f"{stray[0].strip()} is not followed"
            raise refuse(self._where(start + stray.start()), fault, "Give that file itself")
        name = f'{self.name}, symbol "{sheet}"'
        grid = None if is_table else self._quoted_pairs(name, start, end)
        assigned = re.search(rf"\b{sheet}\s*\([^;=]*\)\s*=", self._text[end:], re.IGNORECASE)
        warning = assigned and (
            f"{self._where(end + assigned.start())} assigns to {sheet}. Statements are not run, "
            "so the figures are those first declared."
        )
        return replace(grid or self._entries(name, is_table, start, end), warning=warning or "")

    def exported_accounts(self) -> list[str]:
        """The accounts of an exported SAM in order, and none for any other file."""
        declared = self._exported and _ACCOUNTS.search(self._text)
        return elements(declared[1]) if declared else []

    def texts(self, start: str) -> list[str]:
        """The comments at the head of an exported SAM that start in one way, without that start."""
        return [line.removeprefix(start) for line in self._preamble if line.startswith(start)]

    def _quoted_pairs(self, name: str, start: int, end: int) -> Grid | None:
        """Millions of entries at once, if each is a line such as `'a'.'b' 1.5`."""
        text = pa.array([self._text[start:end]], pa.large_string())
        lines = pc.split_pattern(text, "\n").flatten()
        used = np.flatnonzero(pc.not_equal(lines, "").to_numpy(zero_copy_only=False))
        entries = pc.extract_regex(lines.take(used), _QUOTED_PAIR)
        if entries.null_count or not used.size:
            return None
        *labels, values = entries.flatten()
        columns = [*(pc.utf8_slice_codeunits(quoted, 1, -1) for quoted in labels), values]
        headings = pa.array([*_numbered("dimension", 2), "value"], pa.large_string())
        cells = pa.concat_arrays([a for n in range(3) for a in (headings[n : n + 1], columns[n])])
        numbers = self._line(start) + np.append([0], used)
        return Grid(name, (len(numbers), 3), pc.utf8_trim_whitespace(cells), None, ",", numbers)

    def _entries(self, name: str, is_table: bool, start: int, end: int) -> Grid:
        read = self._table if is_table else self._parameter
        entries = list(_one_by_one(read(start, end), name))
        down, across = map(len, entries[0][1:3]) if entries else (1, 1)
        for line, row, column, _ in entries:
            if (len(row), len(column)) != (down, across):
                fault = "the labels differ in their number of parts"
                raise refuse(f"{name}, line {line}", fault, "Quote any label that holds a dot")
        if is_table:
            header = [*_numbered("row", down), *_numbered("column", across)]
        else:
            header = _numbered("dimension", down)
        rows = [[*header, "value"], *([*row, *column, v] for _, row, column, v in entries)]
        return replace(
            Grid.from_rows(name, rows, separator=","),
            lines=np.array([self._line(start), *(entry[0] for entry in entries)]),
        )

    def _line(self, offset: int) -> int:
        return bisect_right(self._starts, offset)

    def _where(self, offset: int) -> str:
        return f"{self.name}, line {self._line(offset)}"

    def _find_symbols(self) -> Iterator[tuple[str, tuple[bool, int, int]]]:
        """Each symbol with data: whether it is a table, and where its data starts and ends."""
        text, position = self._text, 0
        while statement := _STATEMENT.search(text, position):
            start, keyword = statement.end(), statement[1].lower()
            body = _BODY.match(text, start)
            position = body.end() if body else len(text)
            # The semicolon may be left out before a declaration, which no row of a table is like.
            for later in _STATEMENT.finditer(text, start, position):
                if re.match(r"\s+[a-z]\w*[ ]*[(/]|[ ]*\(", text[later.end() :][:200], re.I):
                    position = later.start()
                    break
            if keyword.endswith("table") and (table := _TABLE.match(text, start, position)):
                yield table[1], (True, table.end(), position)
            elif keyword.startswith("parameter"):
                for parameter in _PARAMETER.finditer(text, start, position):
                    yield parameter[1], (False, *parameter.span(2))

    def _parameter(self, start: int, end: int) -> Iterator[Entry]:
        gap = re.compile(r"[\s,]*")
        while (start := gap.match(self._text, start, end).end()) < end:  # type: ignore[union-attr]
            line, where = self._line(start), self._where(start)
            if self._delimited[line - 1]:
                stop = min(self._starts[line], end)
                *fields, value = _fields(self._text[start:stop])
                parts = [_delimited_label(field, where) for field in fields]
                SPELT_OUT.check(math.prod(map(len, parts)), where)
                labels = list(map(list, product(*parts)))
            elif entry := re.compile(_ENTRY).match(self._text, start, end):
                stop, labels, value = entry.end(), spelt_out(entry[1], where), entry[2]
            else:
                raise refuse(where, "this is not an entry", "Write each entry as label.label value")
            yield line, labels, [[]], _value(value)
            start = stop

    def _table(self, start: int, end: int) -> Iterator[Entry]:
        """A value belongs to the one column label that it stands under, even in part."""
        columns: list[re.Match[str]] = []
        headings: list[str] = []
        for line, text in enumerate(self._text[start:end].split("\n"), self._line(start)):
            where = f"{self.name}, line {line}"
            if not text.strip():
                continue
            if self._delimited[line - 1]:
                label, *values = _fields(text)
                if headings and any(values[len(headings) :]):
                    raise refuse(where, "there are more values than columns", "Remove the extra")
                for heading, value in zip(headings, values, strict=False):
                    down, across = (
                        [[name] for name in _delimited_label(field, where)]
                        for field in (label, heading)
                    )
                    yield line, down, across, _value(value)
                headings = headings or values
            elif not columns or text.lstrip().startswith("+"):
                columns = _column_labels(text, where)
            elif row := re.match(_ROW, text):
                for cell in re.compile(r"\S+").finditer(text, row.end()):
                    above = [
                        c[0] for c in columns if c.start() < cell.end() and c.end() > cell.start()
                    ]
                    if len(above) != 1:
                        fault = f"{cell[0]} stands under {len(above)} column labels"
                        raise refuse(where, fault, "Align it under one")
                    down, across = spelt_out(row[1], where), spelt_out(above[0], where)
                    yield line, down, across, _value(cell[0])
            else:
                raise refuse(where, "the row starts with no label", "Write each row's label out")


def _arrays(text: str, start: int) -> dict[str, slice]:
    """Where each parameter with data stands among the named arrays of an export."""
    found = list(_ARRAY.finditer(text, start))
    ends = [*(match.start() for match in found[1:]), len(text)]
    return {match[1]: slice(match.start(), end) for match, end in zip(found, ends, strict=False)}


def _one_by_one(
    entries: Iterable[Entry], name: str
) -> Iterator[tuple[int, list[str], list[str], str]]:
    """The value of an entry goes to each of its rows and columns."""
    added = 0
    for line, rows, columns, value in entries:
        added += len(rows) * len(columns) - 1
        SPELT_OUT.check(added, name)
        yield from ((line, row, column, value) for row, column in product(rows, columns))


def _column_labels(line: str, where: str) -> list[re.Match[str]]:
    if stray := re.sub(LABEL, "", line).strip().removeprefix("+").split():
        remedy = "Write each column's label out, and quote one that holds such a sign"
        raise refuse(where, f'the column labels cannot be read at "{stray[0]}"', remedy)
    return list(re.finditer(LABEL, line))


def _without_comments(text: str) -> tuple[list[str], list[bool]]:
    """Every line, blank if it is a comment or an option; and whether `$onDelim` holds there."""
    lines, delimited = [], []
    in_comment = commas = False
    comment_mark = inline = None
    for line in text.expandtabs(8).split("\n"):
        option, *rest = line[1:].lower().split() or [""] if line.startswith("$") else [""]
        in_comment = option == "ontext" or (in_comment and option != "offtext")
        commas = option == "ondelim" or (commas and option != "offdelim")
        if option in ("eolcom", "oneolcom"):
            comment_mark = rest[0] if option == "eolcom" and rest else "!!"
        if option in ("inlinecom", "oninline"):
            marks = rest if option == "inlinecom" and len(rest) == 2 else ["/*", "*/"]
            inline = re.compile(".*?".join(map(re.escape, marks)))
        if inline:
            line = inline.sub(lambda comment: " " * len(comment[0]), line)
        if in_comment or line.startswith("*") or (option and not option.endswith("include")):
            line = ""
        lines.append(line.partition(comment_mark)[0] if comment_mark else line)
        delimited.append(commas)
    return lines, delimited


def _fields(line: str) -> list[str]:
    """Those of a line under `$onDelim`. A comma within quotes or a list separates none."""
    return [field.strip() for field in re.findall(_FIELD, line.strip() + ",")]


def _delimited_label(field: str, where: str) -> list[str]:
    """The labels that a field stands for. A dot in it is part of the label."""
    if stands_for_several(field) and re.fullmatch(LABEL, field):
        return [".".join(parts) for parts in spelt_out(field, where)]
    return [_unquoted(field)]


def _unquoted(field: str) -> str:
    text = field[1:-1].replace('""', '"') if field[:1] == field[-1:] == '"' else field
    return text.strip().strip("'")


def _value(field: str) -> str:
    text = _unquoted(field)
    return {"eps": "0", "undf": "#UNDF"}.get(text.lower(), text)


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{number + 1}" for number in range(count)]
