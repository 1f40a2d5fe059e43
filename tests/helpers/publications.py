"""What an office publishes: a public export, and its sources less what it was told to withhold.

Nothing here comes from the product.
"""

import csv
import tomllib
from dataclasses import dataclass
from itertools import combinations

import pandas as pd
from python_calamine import CalamineWorkbook

TOTAL = "(total)"


@dataclass
class Table:
    """A published source. A figure or total that is withheld is `None`."""

    role: str
    settings: dict
    axes: list
    figures: dict
    totals: dict
    pieces: dict
    """For each figure, its parts: the project's labels by axis, and the figure's share."""

    @property
    def in_money(self):
        return self.role not in ("commuting", "regional_indicator") and "unit" not in self.settings


def lines(file):
    with file.open(encoding="utf-8-sig", newline="") as text:
        return list(csv.DictReader(text))


def told_to_withhold(export, reasons=None):
    """From the list beside an export: the kind of source, and the labels of a figure or total."""
    return {
        (line["source"], frozenset(tuple(own.split(" = ")) for own in line["labels"].split("; ")))
        for line in lines(export.with_name(f"{export.name}.withhold.csv"))
        if reasons is None or line["reason"] in reasons
    }


def publish(folder, withheld=()):
    """The project's settings, and its sources by their kind."""
    project = tomllib.loads((folder / "project.toml").read_text("utf-8"))
    tables = {}
    for role, source in project["sources"].items():
        (source,) = source if isinstance(source, list) else [source]
        axes = [*source["rows"], *filter(None, [source.get("columns")]), *source.get("fixed", {})]
        figures = _figures(folder / source["file"], source)
        totals = {}
        varied = [n for n in range(len(axes)) if len({labels[n] for labels in figures}) > 1]
        for summed in (own for n in range(len(varied)) for own in combinations(varied, n + 1)):
            for labels, value in figures.items():
                total = tuple(TOTAL if n in summed else own for n, own in enumerate(labels))
                totals[total] = totals.get(total, 0) + value
        for shown in (figures, totals):
            for labels in shown:
                if (role, frozenset(zip(axes, labels, strict=True))) in withheld:
                    shown[labels] = None
        meanings = {axis: _meanings(folder, project, source, axis) for axis in axes}
        pieces = {labels: _pieces(source, axes, labels, meanings) for labels in figures}
        tables[role] = Table(role, source, axes, figures, totals, pieces)
    return project, tables


def marked_figures(folder):
    """The truth, which no outsider has: the kind of source, labels and value of each."""
    for role, table in publish(folder)[1].items():
        flags = (line.get("flag") for line in lines(folder / table.settings["file"]))
        for labels, value in table.figures.items():
            own, marks = (
                set(zip(table.axes, labels, strict=True)),
                table.settings.get("confidential"),
            )
            if next(flags, None) or any(set(mark.items()) <= own for mark in marks or ()):
                yield role, labels, value


def _figures(file, source):
    figures = {}
    for line in lines(file):
        down, fixed = [line.pop(name) for name in source["rows"].values()], source.get("fixed", {})
        if "value" in source:
            figures[*down, *fixed.values()] = float(line[source["value"]])
        else:
            for heading in source.get("map", {}).get(source["columns"], {}).get("keep", line):
                figures[*down, heading, *fixed.values()] = float(line[heading])
    return figures


def _meanings(folder, project, source, axis):
    """For each label that is not the project's own: its sets of those, each with its share."""
    regions, rule, found = project["regions"], source.get("map", {}).get(axis, {}), {}
    for column in regions.get("parents", {}).values():
        for line in lines(folder / regions["file"]):
            found.setdefault(line[column], [(set(), 1)])[0][0].add(line[regions["code"]])
    found |= {old: [({new}, 1)] for old, new in rule.get("rename", {}).items()}
    if name := rule.get("concordance") or rule.get("covers"):
        for line in lines(folder / project["concordances"][name]["file"]):
            if "covers" in rule:
                found.setdefault(line["from"], [(set(), 1)])[0][0].add(line["to"])
            else:
                found.setdefault(line["from"], []).append(({line["to"]}, float(line["share"])))
    return found


def _pieces(source, axes, labels, meanings):
    pieces = [({}, 1)]
    for axis, label in zip(axes, labels, strict=True):
        if axis != source.get("sum"):
            pieces = [
                (at | {axis: frozenset(ours)}, share * part)
                for at, share in pieces
                for ours, part in meanings[axis].get(label, [({label}, 1)])
            ]
    return pieces


def payments(export, format_):
    """The value of each payment by its payer and its receiver, and `None` for one withheld."""
    if format_ == "xlsx":
        rows = (
            CalamineWorkbook.from_path(export)
            .get_sheet_by_name("SAM", load_merged_cells=False)
            .to_python()
        )
        found = _square([row for row in rows if any(map(_account, row))])
    elif format_ == "matrix":
        with export.open(encoding="utf-8", newline="") as text:
            found = _square(list(csv.reader(text)))
    elif format_ == "sdmx":
        found = _long(lines(export), str.upper, "OBS_VALUE")
    else:
        long = pd.read_parquet(export).to_dict("records") if format_ == "parquet" else lines(export)
        found = _long(long, str.lower, "value")
    return {ends: None if value in ("c", "") else float(value) for ends, value in found.items()}


def _account(label):
    parts = tuple(str(label).split(":"))
    return parts if len(parts) == 3 and " " not in parts[0] else None


def _square(rows):
    return {
        (_account(payer), _account(row[0])): value
        for row in rows[1:]
        for payer, value in zip(rows[0][1:], row[1:], strict=True)
        if _account(payer) and value not in ("", "0")
    }


def _long(rows, case, value):
    def account(line, end):
        parts = (line[case(f"{end}_{part}")] for part in ("kind", "region", "item"))
        return tuple("" if part == "_Z" else part for part in parts)

    return {(account(line, "column"), account(line, "row")): line[value] for line in rows}


def statements(workbook, regions):
    """The regional figures that a workbook shows, by the first row with a caption, and region."""
    book, found = CalamineWorkbook.from_path(workbook), {}
    for sheet in ("Balances", "Households"):
        rows = book.get_sheet_by_name(sheet, load_merged_cells=False).to_python()
        head = next(row for row in rows if regions[0] in row)
        for row in rows:
            for region in regions:
                found.setdefault((row[0].strip(), region), row[head.index(region)])
    return {key: value for key, value in found.items() if isinstance(value, float)}
