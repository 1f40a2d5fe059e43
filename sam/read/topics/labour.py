"""Splits a row of pay in the national tables into types of labour, by a key."""

import numpy as np
import pandas as pd

from accounts.problems import listing
from accounts.status import Status
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary, mapped
from sam.read.context import STEP, Context, combined
from sam.read.topics.totals import check_overlaps, members_of

ROLE = "labour_types"


def split_pay(
    context: Context, value_added: list[Records], industries: Vocabulary
) -> list[Records]:
    """The parts of the value-added table, with a row for each type in place of those they share."""
    if not (parts := context.read(ROLE)):
        return value_added
    rows = combined(value_added)["component"].unique()
    vocabularies = {
        "component": Vocabulary.of("component", value_added[0].source.file, rows),
        "factor": Vocabulary.of("factor", "national.labour", context.project.national.labour),
    }
    parts = [_by_industry(context, r, industries) for r in context.resolve(parts, vocabularies)]
    context.check_parts_differ(parts, ["component", "industry", "factor"])
    key = combined(parts).groupby(["component", "industry", "factor"], sort=False)["value"].sum()
    shares = (key / key.groupby(level=[0, 1]).transform("sum")).dropna().reset_index(name="_share")
    split = list(key.index.unique("component"))
    file = parts[0].grid.name
    context.record.assume(STEP, f"{listing(split)} is split into types of labour as in {file}.")
    return [_split(context, records, industries, split, shares, file) for records in value_added]


def _by_industry(context: Context, records: Records, industries: Vocabulary) -> Records:
    """A key for a group of industries, or for all, holds for each of them."""
    context.forbid_negative(records, records.frame, "a share")
    if "industry" in records.frame:
        singles = {label: frozenset([label]) for label in industries.meanings}
        records, members = members_of(context, records, "industry", industries, singles)
        check_overlaps(context, records, "industry", members)
        listed = records.frame["industry"].map({x: sorted(own) for x, own in members.items()})
    else:
        listed = pd.Series([list(industries.meanings)] * len(records.frame))
    return records.with_frame(records.frame.assign(industry=listed).explode("industry"))


def _split(
    context: Context,
    records: Records,
    industries: Vocabulary,
    rows: list[str],
    shares: pd.DataFrame,
    file: str,
) -> Records:
    frame = records.frame
    frame = frame.assign(industry=mapped(frame["industry"], industries.meanings))
    lines = frame.merge(shares, on=["component", "industry"], how="left")
    keyed = lines["_share"].notna()
    unkeyed = lines["component"].isin(rows) & ~keyed
    records.report(
        lines[unkeyed & (lines["value"] != 0)],
        context.problems,
        lambda line: (f'{file} has no key for the pay of "{line["industry"]}"', "Add one"),
    )
    lines = lines.assign(
        component=lines["factor"].where(keyed, lines["component"]),
        value=lines["value"] * lines["_share"].fillna(1.0),
        status=np.where(keyed, np.maximum(lines["status"], Status.MODELLED), lines["status"]),
    )
    return records.with_frame(lines.loc[~unkeyed, frame.columns])
