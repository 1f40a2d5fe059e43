"""The sentences and tables of a comparison, in the words that every display of it uses."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from textwrap import shorten
from typing import Any

import pandas as pd

from accounts import gdp
from accounts.problems import amount, counted
from sam.analyse.comparison.cells import NOISE
from sam.analyse.comparison.changes import Changes, Outline
from sam.analyse.comparison.revisions import NATION

HEADLINES = {
    **gdp.MEASURES,
    "primary_income": "primary income",
    "disposable_income": "disposable income",
    "pension_adjustment": "change in pension entitlements",
    "household_consumption_residence": "household consumption",
    "investment": "investment",
    "saving": "saving",
    "current_account": "current account",
    "net_trade": "net trade",
    "net_commuting": "net commuting",
    "net_shopping": "net shopping",
    "net_tourism": "net tourism",
}
"""The figures of the bridge that a summary shows."""


@dataclass(frozen=True)
class Listing:
    """The first rows of a table, as text."""

    title: str
    frame: pd.DataFrame
    labels: int
    """How many columns hold labels. Figures follow."""

    length: int

    @property
    def caption(self) -> str:
        part = f" ({len(self.frame):,} of {self.length:,})" * (len(self.frame) < self.length)
        return self.title + part


def sides(found: Changes) -> dict[str, str]:
    def about(side: Outline) -> str:
        verdict = f"audit {'passed' if side.passed else 'failed'}"
        facts = (side.year, side.unit, counted(side.accounts, "account"), verdict)
        return f"{side.name} ({', '.join(str(fact) for fact in facts if fact)})"

    return {"Old": about(found.old), "New": about(found.new)}


def headline(found: Changes) -> str:
    if found.identical:
        return "The two are identical: nothing that was compared has changed."
    status = found.accounts["status"]
    counts = (
        (len(found.files), "input file", "changed"),
        (len(found.sources), "source figure", "changed"),
        (len(found.settings), "setting", "changed"),
        (int((status == "added").sum()), "account", "added"),
        (int((status == "removed").sum()), "account", "removed"),
        (len(found.cells), "cell", "of the SAM revised"),
    )
    listed = ", ".join(f"{counted(count, noun)} {verb}" for count, noun, verb in counts if count)
    sentences = [f"{listed}."] if listed else []
    if found.same_figures:
        scale = f", once both are in {found.unit}" * found.rescaled
        sentences.append(f"No figure is revised{scale}.")
    elif found.cells.empty:
        sentences.append("The SAM is the same, but the detail of its tables is revised.")
    if found.old.passed != found.new.passed:
        sentences.append(f"The audit now {'passes' if found.new.passed else 'FAILS'}.")
    return " ".join(sentences)


def threshold(found: Changes) -> str:
    return (
        f"A difference is noise, and no revision, if it is within {NOISE:g} of the larger figure "
        f"or no more than {found.floor:.2g}{f' ({found.unit})' if found.unit else ''}."
    )


def terms(found: Changes) -> list[str]:
    """What the names in the tables mean, where a reader could take one for another."""
    named = headline_revisions(found)["figure"].isin(gdp.MEASURES.values())
    return [gdp.DIFFERENCE_IN_NAMES] if named.any() else []


def with_unit(found: Changes, title: str) -> str:
    return f"{title}, {found.unit or 'in the unit of the source'}"


def region_name(found: Changes, code: str) -> str:
    name = found.names.get(code, code or "(national accounts)")
    return name if name == code or not code else f"{shorten(name, 60, placeholder='...')} ({code})"


def every(found: Changes, most: int) -> Iterator[Listing]:
    for part in (
        inputs,
        audit,
        accounts,
        causes,
        bridge,
        regional_accounts,
        regions,
        tables,
        cells,
    ):
        yield from part(found, most)


def inputs(found: Changes, most: int) -> Iterator[Listing]:
    read = found.sources["file"].value_counts()
    yield from _listing(
        "Input files",
        found.files,
        most,
        lambda top: {"file": top.index, "status": top["status"]},
        lambda top: {"source figures": [f"{read.get(name, 0):,}" for name in top.index]},
    )
    yield from _listing(
        "Source figures, as their files give them",
        found.sources,
        most,
        lambda top: {"where": list(map(_address, top.itertuples())), "labels": top["labels"]},
        lambda top: {
            age: top[f"{age}_text"].replace("", "(blank)").mask(top["status"] == lacking, "(none)")
            for age, lacking in (("old", "added"), ("new", "removed"))
        },
    )
    yield from _listing(
        "Settings",
        found.settings,
        most,
        lambda top: {"setting": top.index, **{age: list(map(_setting, top[age])) for age in top}},
    )


def audit(found: Changes, most: int) -> Iterator[Listing]:
    def outcomes(top: pd.DataFrame, age: str) -> list[str]:
        return [
            status.replace("_", " ") + f" in {counted(failed, 'place')}" * (status == "failed")
            for status, failed in zip(top[age], top[f"{age}_failed"], strict=True)
        ]

    yield from _listing(
        "Identities that end otherwise",
        found.identities.sort_values("new_failed", ascending=False, kind="stable"),
        most,
        lambda top: {"identity": top.index, **{age: outcomes(top, age) for age in ("old", "new")}},
    )


def accounts(found: Changes, most: int) -> Iterator[Listing]:
    for status in ("added", "removed"):
        yield from _listing(
            with_unit(found, f"Accounts {status}"),
            found.accounts[found.accounts["status"] == status],
            most,
            lambda top: {"account": map(found._names.labelled, top.index)},
            lambda top: {"receipts": top["receipts"].map(amount)},
        )


def bridge(found: Changes, most: int) -> Iterator[Listing]:
    revised = headline_revisions(found)
    national = revised["region"] == NATION
    yield from _listing(
        with_unit(found, "The nation"),
        revised[national],
        most,
        lambda top: {"figure": top["figure"]},
        _figures,
    )
    yield from _listing(
        with_unit(found, "The regions' bridges from GDP to saving"),
        ranked(revised[~national]),
        most,
        lambda top: {
            "region": _regions(found, top["region"]),
            "figure": top["figure"].str.replace("_", " "),
        },
        _figures,
    )


def causes(found: Changes, most: int) -> Iterator[Listing]:
    """The nation's headline figures, and then the regions' largest revisions."""
    if found.causes is None:
        return
    names = HEADLINES | {"sales_to_other_regions": "Sales to other regions"}
    lines = found.causes.reset_index()
    lines = lines[lines["figure"].isin(list(names))]
    nation = (
        lines.groupby("figure", as_index=False, sort=False)[list(found.causes)]
        .sum()
        .assign(region=NATION)
    )

    def written(top: pd.DataFrame) -> dict[str, Any]:
        places = max(_decimals(top[list(parts)].abs().max().max(), 4), 0)
        return {
            name: [f"{own:+z,.{places}f}" if round(own, places) else "0" for own in top[name]]
            for name in parts
        }

    parts = found.causes.columns
    for title, own in (
        ("The nation's revisions by cause", nation),
        ("Regions' revisions by cause", lines),
    ):
        size = own[list(parts)].abs().max(axis="columns")
        yield from _listing(
            title,
            own.loc[size[size > found.floor].sort_values(ascending=False, kind="stable").index],
            most,
            lambda top: {
                "region": _regions(found, top["region"]),
                "figure": top["figure"].map(names),
            },
            written,
        )


def regional_accounts(found: Changes, most: int) -> Iterator[Listing]:
    lines = found.regional_accounts.reset_index()
    yield from _listing(
        with_unit(found, "People in persons or jobs; tourism and government"),
        lines.sort_values("percent", key=abs, ascending=False, kind="stable"),
        most,
        lambda top: {"region": _regions(found, top["region"]), "figure": top["figure"]},
        _figures,
    )


def headline_revisions(found: Changes) -> pd.DataFrame:
    lines = found.bridge.reset_index()
    national = lines["region"] == NATION
    names = lines["figure"].map(HEADLINES)
    names[national] = lines["figure"].map(HEADLINES | {"gdp_market_place": "GDP", "gdp": None})
    return lines.assign(figure=names)[names.notna() & (lines["change"].abs() > 0)]


def ranked(lines: pd.DataFrame) -> pd.DataFrame:
    return lines.sort_values("change", key=abs, ascending=False, kind="stable")


def regions(found: Changes, most: int) -> Iterator[Listing]:
    yield from _listing(
        with_unit(found, "Revisions by region"),
        found.regions,
        most,
        lambda top: {"region": _regions(found, top.index)},
        _figures,
    )


def tables(found: Changes, most: int) -> Iterator[Listing]:
    by = str(found.tables.index.name)
    title = with_unit(found, f"Revisions by {by}")
    yield from _listing(title, found.tables, most, lambda top: {by: top.index}, _figures)


def cells(found: Changes, most: int) -> Iterator[Listing]:
    yield from _listing(
        with_unit(found, "Revisions by cell"),
        found.cells,
        most,
        lambda top: {
            "row (receiver)": map(found._names.labelled, top["row"]),
            "column (payer)": map(found._names.labelled, top["column"]),
        },
        _figures,
    )


_Columns = Callable[[pd.DataFrame], Mapping[str, Any]]


def _listing(
    title: str, whole: pd.DataFrame, most: int, labels: _Columns, figures: _Columns | None = None
) -> Iterator[Listing]:
    """Nothing, if the table is empty."""
    if len(whole):
        top = whole.head(most)
        named = labels(top)
        columns = {**named, **(figures(top) if figures else {})}
        texts = pd.DataFrame({name: list(map(str, own)) for name, own in columns.items()})
        yield Listing(title, texts, len(named), len(whole))


def _figures(top: pd.DataFrame) -> dict[str, Any]:
    """With the decimals that show the largest revision to four digits, and the smallest at all."""
    sizes = top.get("moved", top["change"]).abs()
    places = max(_decimals(sizes.max(), 4), _decimals(sizes.min(), 1), 0)

    def written(name: str, sign: str = "") -> list[str]:
        return [f"{value:{sign}z,.{places}f}" if value else "0" for value in top[name]]

    what = " receipts" * (top.index.name in ("region", "account"))
    columns = {
        f"old{what}": written("old"),
        f"new{what}": written("new"),
        "change": written("change", "+"),
        "%": [f"{own:+,.2f}" if own and math.isfinite(own) else "" for own in top["percent"]],
    }
    if "moved" in top:
        columns |= {"moved": written("moved"), "cells": top["cells"].map("{:,}".format)}
    return columns


def _decimals(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(value))) if value else 0


def _regions(found: Changes, codes: Any) -> list[str]:
    return [region_name(found, code) for code in codes]


def _address(line: Any) -> str:
    moved = line.status == "changed" and line.old_cell != line.cell
    cell = f"{line.cell} (was {line.old_cell})" if moved else line.cell
    return ", ".join(filter(None, (line.file, line.sheet, cell)))


def _setting(value: object) -> str:
    return "(not set)" if value is None else json.dumps(value, ensure_ascii=False)
