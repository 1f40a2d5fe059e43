"""The settings that make the project's reader take just the figures that were found."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from accounts.classifications.revisions import shown_revision
from accounts.problems import refuse
from sam.adding.candidates import Candidate
from sam.adding.choices import Choice, axis_name, extent
from sam.adding.matching import CODE, LIKENESS, USER
from sam.adding.request import PLACES, Request, option
from sam.adding.sheet import Dimension
from sam.adding.sorting import Sorted
from sam.formats.grid import column_letters
from sam.project.sources import Recode
from sam.read.cells.block import find_header, headings
from sam.read.cells.selection import PRINTED_TOTALS
from sam.read.cells.words import spelling

_MOST_RENAMED = 6
"""More labels than this go into a concordance, where they are easier to check."""

_MOST_LEVELS = 8


@dataclass
class Entry:
    """A source's settings but for its file, and the concordances that they name, by axis."""

    settings: dict[str, Any]
    concordances: dict[str, pd.DataFrame] = field(default_factory=dict)

    def name_for(self, links: list[tuple[str, str, str]], stem: str, axis: str) -> str:
        """Keep a new concordance. The two ends of a flow share one, unless they disagree."""
        noun = "region" if axis in PLACES else axis
        table, name = pd.DataFrame(links, columns=["label", noun, "matched_by"]), f"{stem}_{noun}"
        if (other := self.concordances.get(name)) is not None:
            both = pd.concat([other, table]).drop_duplicates(["label", noun])
            table, name = (both, name) if both["label"].is_unique else (table, f"{stem}_{axis}")
        self.concordances[name] = table
        return name


def entry_of(candidate: Candidate, request: Request, stem: str) -> Entry:
    """A concordance for an axis is called `stem` and the axis."""
    choice, sheet = candidate.choice, candidate.choice.sheet
    axes = {axis.name: axis.dimension for axis in choice.axes}
    summed = [name for name in request.given.get("sum", ()) if name in axes]
    for dimension in choice.summed:
        summed.append(axis_name(dimension, [*axes, *request.kind.optional]))
        axes[summed[-1]] = dimension
    across = next((name for name, own in axes.items() if own.across), None)
    header = _header_rows(choice, axes.get(across or ""))
    printed = headings(sheet.grid, header).tolist()

    def name_of(column: int) -> str:
        heading = printed[column]
        is_unique = list(map(spelling, printed)).count(spelling(heading)) == 1
        return heading if heading and is_unique else f"${column_letters(column)}"

    entry = Entry({})
    filters = {own: labels for own, labels in choice.picked.items() if not own.across}
    rules = {name: request.table("map").get(name, {}) for name in axes}
    rows = choice.cells
    for own in candidate.sortings:
        filters |= (level := _level(choice, own))
        for dimension, labels in level.items():
            rows = rows[rows[dimension.key].isin(labels)]
    for own in candidate.sortings:
        rules[own.axis.name] = _rule(candidate, own, rows, request, stem, entry)

    down = {name: name_of(own.position) for name, own in axes.items() if not own.across}
    settings: dict[str, Any] = {
        "sheet": sheet.name,
        "filter": {name_of(own.position): labels for own, labels in filters.items()},
        "fill_down": [name_of(sheet.table.column[name]) for name in sheet.table.block.fill_down],
        "rows": down,
        "columns": across,
        "value": None if across else name_of(choice.columns[0]),
        "fixed": choice.fixed,
        "sum": summed,
        "decimal": candidate.decimal,
        "year": choice.year if choice.year != candidate.setting.project.year else None,
    }
    named = [*down.values(), *settings["filter"], *filter(None, [settings["value"]])]
    if across:
        used = {own.position for own in (*axes.values(), *filters) if not own.across}
        settings["range"] = _range(choice, used, printed, rules, across)
    if len(header) > 1 or settings.get("range") or find_header(sheet.grid, named) != header[0]:
        settings["header_row"] = [row + 1 for row in header]
    entry.settings = settings | {"map": {name: rule for name, rule in rules.items() if rule}}
    return entry


def _header_rows(choice: Choice, across: Dimension | None) -> list[int]:
    """The row that tells the columns of figures apart comes first."""
    rows, grid, column = choice.sheet.header_rows, choice.sheet.grid, choice.columns[0]

    def tells(row: int) -> bool:
        return bool(grid.filled[row, column]) and grid.row(row).count(grid.row(row)[column]) == 1

    first = across.position if across else next(filter(tells, rows[::-1]), rows[-1])
    return list(dict.fromkeys([first, rows[-1]]))


def _range(
    choice: Choice, used: set[int], printed: list[str], rules: dict[str, Any], across: str
) -> str | None:
    """Columns that are not read are ignored by their headings, so that rows may be added later.
    Failing that, a range leaves them out."""
    sheet, columns = choice.sheet, choice.columns
    filled = sheet.grid.filled[[*sheet.header_rows, *sheet.table.rows]].sum(axis=0)
    spare = [c for c in sheet.table.span.tolist() if filled[c] and c not in (*used, *columns)]
    rule, read = rules[across], {spelling(printed[column]) for column in columns}
    row = next(own for own in choice.keys if own.across)
    is_spanned = set(row.labels(choice.cells)) != {printed[column] for column in columns}
    is_apart = all(printed[c] and spelling(printed[c]) not in read for c in spare)
    extra = spare if is_apart else [c for c in spare if columns[0] < c < columns[-1]]
    if any(spelling(printed[column]) in read for column in extra) or is_spanned:
        fault = "the columns to read lie among others, and no row of headings tells them apart"
        first = option("value", f"${column_letters(columns[0])}")
        remedy = f"Add one column at a time, as in {first} {option(f'fixed.{across}', 'CODE')}"
        raise refuse(sheet.grid.name, fault, remedy)
    cut = Recode(prefix=rule.get("prefix", ""), pattern=rule.get("pattern")).cut
    ignored = [own for column in extra if (own := cut(printed[column])) is not None]
    if ignored and "keep" not in rule:
        rules[across] = rule | {"ignore": list(dict.fromkeys([*rule.get("ignore", ()), *ignored]))}
    return None if is_apart else extent(choice)


def _level(choice: Choice, own: Sorted) -> dict[Dimension, list[str]]:
    """A filter on a column such as `level`, where that spares a list of the places left out."""
    key = own.axis.dimension.key
    for other in choice.others if own.axis.name in PLACES else ():
        pairs = choice.cells[[key, other.key]].drop_duplicates().astype(object)
        levels = list(pairs.loc[pairs[key].isin(own.read), other.key].unique())
        is_level = pairs[key].is_unique and pairs[other.key].nunique() <= _MOST_LEVELS
        if (
            is_level
            and not other.across
            and "" not in levels
            and (~pairs[other.key].isin(levels)).sum() > 2
        ):
            return {other: levels}
    return {}


def _rule(
    candidate: Candidate, own: Sorted, rows: pd.DataFrame, request: Request, stem: str, entry: Entry
) -> dict[str, Any]:
    axis, matches = own.axis, own.axis.matches
    assert matches is not None
    rule = dict(request.table("map").get(axis.name, {}))
    has_figures = rows[rows["value"].notna() | (rows[axis.dimension.key] != "")]
    labels = axis.dimension.labels(has_figures)
    read, is_cut = own.read, bool(rule.keys() & {"prefix", "pattern"})
    if matches.standard:  # The reader knows best which of these to read, and checks their sums.
        read = [x for x in labels if x in matches.standard or x in own.read]
        revision = shown_revision(
            {x: x for x in read}, f"{candidate.choice.sheet.title} {axis.dimension.heading}"
        )
        rule["classification"] = {"nace": "nace2", None: "nace"}.get(revision, revision)
    if matches.pattern and not is_cut and not own.beyond:
        by_pattern = Recode(pattern=matches.pattern).cut
        codes = [by_pattern(label) for label in labels]
        are_ours = matches.standard or all(m.by == CODE or m.concordance for m in own.kept.values())
        if are_ours and all(codes.count(by_pattern(label)) == 1 for label in read):
            rule["pattern"] = matches.pattern
    cut = Recode(prefix=rule.get("prefix", ""), pattern=rule.get("pattern")).cut
    short = {label: text for label in labels if (text := cut(label)) is not None}

    dropped = [text for label, text in short.items() if label not in read]
    dropped = [text for text in dropped if spelling(text) not in PRINTED_TOTALS]
    if "keep" in rule or len(dropped) > max(len(read), _MOST_RENAMED):
        rule["keep"] = [short[label] for label in read if label in short]
    elif dropped:
        rule["ignore"] = list(dict.fromkeys([*rule.get("ignore", ()), *dropped]))
    if not matches.standard:
        _recode(own, short, rule, stem, entry)
    elif respelt := {short[x]: m.code for x, m in matches.found.items() if m.code and x in short}:
        rule["rename"] = respelt | rule.get("rename", {})
    return rule


def _recode(
    own: Sorted, short: dict[str, str], rule: dict[str, Any], stem: str, entry: Entry
) -> None:
    """By the project's concordances, by `rename`, or by a new concordance."""
    kept = {
        short[label]: m
        if spelling(m.entry) == spelling(short[label])
        else replace(m, concordance="")
        for label, m in own.kept.items()
    }
    same = set(map(spelling, rule.get("same", ())))
    beyond = {short[x]: to for x, to in own.beyond.items() if spelling(short[x]) not in same}
    beyond = {
        label: target for label, target in beyond.items() if spelling(label) != spelling(target)
    }
    unlike = {x: match for x, match in kept.items() if spelling(x) != spelling(match.code)}
    existing = list(
        dict.fromkeys(match.concordance for match in kept.values() if match.concordance)
    )
    others = {label: match for label, match in kept.items() if not match.concordance}
    by_hand = others if existing else unlike
    has_codes = all(match.code for match in by_hand.values())
    few = sum(match.by != USER for match in by_hand.values()) <= _MOST_RENAMED
    if has_codes and (few or existing):
        renamed = {label: match.code for label, match in by_hand.items()}
        if existing:
            rule["concordance"] = existing
            renamed |= {
                label: label
                for label in own.beyond
                if label not in (*beyond, *rule.get("same", ()))
            }
    else:
        links = [
            (label, target, match.by if match.by != LIKENESS else "likeness: check it")
            for label, match in kept.items()
            for target in ([match.code] if match.code else sorted(match.members))
        ]
        name = entry.name_for(links, stem, own.axis.name)
        rule["concordance" if has_codes else "covers"] = [name]
        renamed = {x: x for x in own.beyond if x not in (*beyond, *rule.get("same", ()))}
    rule.pop("rename", None)
    if renamed or beyond:
        rule["rename"] = renamed | beyond
