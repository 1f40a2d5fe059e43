"""Ends of a flow that take in several regions, so that its figures are totals over routes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.problems import listing
from geography.regions import ABROAD, NATIONAL, Regions
from sam.inputs.spans import ANYWHERE, ELSEWHERE, Spans
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary, lookup, mapped
from sam.read.context import Context


def widened(places: Vocabulary, spans: Spans) -> Vocabulary:
    """A vocabulary of places in which every label stands for itself, however much it holds."""
    within = {
        label: place if place in (ABROAD, NATIONAL) else label
        for label, place in places.meanings.items()
    }
    return replace(places, meanings={label: label for label in spans.coarse} | within)


def find_spans(
    context: Context, parts: Sequence[Records], ends: Sequence[str], regions: Regions
) -> Spans | None:
    """`None` if every label at both ends lies within one region."""
    rules = [rule for r in parts for axis, rule in r.source.map.items() if axis in ends]
    names = list(dict.fromkeys(name for rule in rules for name in rule.covers))
    inhabited = frozenset(a for a, r in regions.region_of.items() if r not in regions.extra_regio)
    members = {ANYWHERE: inhabited, ELSEWHERE: inhabited} | regions.members
    find = lookup({label: label not in regions.containing for label in members})
    if not names and not any(
        find(label) for records in parts for end in ends for label in records.labels(end).labels
    ):
        return None

    links = [(label, area, 1.0) for label, areas in members.items() for area in areas]
    links = [link for link in links if link[0] in regions.containing or link[1] in inhabited]
    links += [(place, place, 1.0) for place in (ABROAD, NATIONAL)]
    links += [link for name in names for link in _covered(context, name, regions)]
    table = pd.DataFrame(links, columns=["label", "area", "share"])
    cuts = table[table["share"] < 1]
    if twice := [a for a, share in cuts.groupby("area")["share"].sum().items() if share > 1.5]:
        fault = f"more than one concordance under covers divides {listing(twice)}"
        context.problems.add(parts[0].grid.name, fault, "Use just one that has weights")
    uncut = pd.DataFrame({"area": [*regions.areas, ABROAD, NATIONAL], "label": "", "share": 1.0})
    pieces = pd.concat([uncut[~uncut["area"].isin(cuts["area"])], cuts], ignore_index=True)
    pieces["piece"] = pieces.index
    whole = table.loc[table["share"] == 1, ["label", "area"]].merge(pieces[["area", "piece"]])
    held = pd.concat([whole, pieces[pieces["share"] < 1]])
    codes, labels = pd.factorize(held["label"])
    holds = np.zeros((len(labels), len(pieces)), dtype=bool)
    holds[codes, held["piece"]] = True
    region = pieces["area"].map(lambda area: regions.region_of.get(area, area))
    share = pieces["share"] / pieces["share"].groupby(region).transform("sum")
    coarse = tuple(n for n in labels if n not in regions.containing and n not in (ABROAD, NATIONAL))
    return Spans(
        region.to_numpy(object), share.to_numpy(), pd.DataFrame(holds, index=labels), coarse
    )


def _label(code: str, concordance: str) -> str:
    """A coarser region may bear the name of one of ours, so its concordance tells them apart."""
    return f"{code} ({concordance})"


def _covered(context: Context, name: str, regions: Regions) -> list[tuple[str, str, float]]:
    """Each coarser region of a concordance, with its areas and its share of each."""
    links, find = context.concordances[name], lookup(regions.members)
    ours = Vocabulary.of("region", context.project.regions.file, regions.members)
    frame = links.frame.assign(area=[sorted(find(code) or ()) for code in links.frame["target"]])
    for link in frame[frame["area"].map(len) == 0].itertuples():
        context.problems.add(link.where, *ours.fault(link.target))
    frame = frame.explode("area").dropna(subset="area")
    sizes = frame.groupby(["source", "area"], as_index=False, sort=False).agg(
        weight=("weight", "sum"), where=("where", "first")
    )
    if not (links.file.weight or links.file.key):
        for link in sizes[sizes.duplicated("area")].itertuples():
            fault = f'"{link.area}" lies in "{link.source}" and in another region too'
            remedy = "Give its shares with weight, or put each level in a concordance of its own"
            context.problems.add(link.where, fault, remedy)
    # Where all its sizes are zero, an area is shared evenly.
    weight = sizes["weight"] + (sizes.groupby("area")["weight"].transform("sum") == 0)
    sizes["share"] = weight / weight.groupby(sizes["area"]).transform("sum")
    extra = sizes["area"].map(regions.region_of).isin(regions.extra_regio)
    used = sizes[(sizes["share"] > 0) & ~extra]
    return [(_label(link.source, name), link.area, link.share) for link in used.itertuples()]


def with_covers(context: Context, records: Records, ends: Sequence[str]) -> Records:
    """Labels that a concordance under `covers` lists become those of `Spans`. Others stay."""
    frame = records.frame
    for axis, rule in records.source.map.items():
        if axis in ends and rule.covers:
            known: Mapping[str, str] = {
                code: _label(code, name)
                for name in rule.covers
                for code in context.concordances[name].frame["source"]
            }
            frame = frame.assign(**{axis: mapped(frame[axis], known).fillna(frame[axis])})
    return records.with_frame(frame)
