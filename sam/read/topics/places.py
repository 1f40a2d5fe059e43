"""Reads the regions, and the distances or costs between them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.problems import Problems, listing, refuse
from geography import distances
from geography.costs import Geography
from geography.map import DEGREES, RegionMap
from geography.regions import ABROAD, NATIONAL, Regions
from sam.formats.grid import tidy
from sam.formats.numbers import read_numbers
from sam.project.settings import setting
from sam.project.sources import BoundariesFile, Prefix, Recode
from sam.read.cells.block import Located, spelling
from sam.read.cells.records import Records
from sam.read.cells.selection import PRINTED_TOTALS
from sam.read.cells.words import mentions
from sam.read.codes.labels import Vocabulary, lookup, mapped, one_spelling
from sam.read.codes.territories import align_places
from sam.read.context import STEP, Context, combined

NATIONAL_LABEL = "national"
"""What a source calls the blank region."""


def place_vocabulary(
    regions: Regions, home: str, *, also: Sequence[str] = (), residents: bool = False
) -> Vocabulary:
    """Codes that lie within one region, and `ABROAD` or `NATIONAL` if `also` lists them."""
    meanings = dict(regions.containing)
    barred = {
        code: (f'"{code}" spans several regions', "Split it with a weighted concordance")
        for code in regions.members.keys() - meanings.keys()
    }
    for label, place in ((ABROAD, ABROAD), (NATIONAL_LABEL, NATIONAL)):
        if place in also:
            meanings[label] = place
        else:
            barred[label] = (f'"{label}" cannot be used on this axis', "List it under ignore")
    if residents:
        for code in [code for code, region in meanings.items() if region in regions.extra_regio]:
            del meanings[code]
            barred[code] = (f'"{code}" is extra-regio and has no residents', "List it under ignore")
    return Vocabulary("region", home, meanings, barred)


def read_regions(context: Context) -> tuple[Regions, pd.DataFrame | None]:
    """The regions, and the distances among the inhabited ones if the file has coordinates."""
    file = context.project.regions
    levels = {level: name for level, name in file.parents.items() if isinstance(name, str)}
    coordinates = [name for name in (file.x, file.y, file.latitude, file.longitude) if name]
    others = (file.name, file.merge, file.area, *levels.values())
    attributes = [name for name in (*others, *coordinates) if name]
    table = context.table(file).columns([file.code, *attributes])
    table.rows = table.rows[[spelling(c) not in PRINTED_TOTALS for c in table.labels(file.code)]]
    frame = pd.DataFrame({name: table.labels(name) for name in table.column}, dtype=object)
    groupings = [name for name in (file.merge, *levels.values()) if name]
    _check_codes(table, [file.code, *groupings])
    for name in set(groupings).difference([file.code]):
        frame[name] = one_spelling(frame[name], frame[file.code])
    _check_repeats(table, frame, file.code, attributes)

    areas = frame[file.code]

    def by_area(values: pd.Series) -> dict[str, str]:
        return dict(zip(areas, values, strict=True))

    region_of = by_area(frame[file.merge or file.code])
    region_of |= {code: code for code in file.extra_regio if code not in region_of}
    parents = {
        level: by_area(areas.str[: name.prefix] if isinstance(name, Prefix) else frame[name])
        for level, name in file.parents.items()
    }
    regions = Regions(region_of, parents, extra_regio=frozenset(file.extra_regio))
    if merged := [code for code in file.extra_regio if code not in regions.codes]:
        fault = f'extra-regio "{merged[0]}" is merged into another region'
        raise refuse(table.grid.name, fault, "Give it a region of its own")
    if not regions.inhabited:
        raise refuse(table.grid.name, "every region is extra-regio", "Add one with residents")
    if file.name:
        regions = _named(regions, frame[file.code].map(region_of), frame[file.name])
    if not coordinates:
        return regions, None
    return _with_points(context, table, areas.map(region_of), regions, coordinates)


def _check_codes(table: Located, names: list[str]) -> None:
    problems = Problems()
    for name in names:
        for line, label in enumerate(table.required_labels(name, problems)):
            if ":" in label or label.casefold() in (ABROAD, NATIONAL_LABEL):
                remedy = f"Use a code with no colon other than {ABROAD} and {NATIONAL_LABEL}"
                problems.add(table.where(line, name), f'a region cannot be "{label}"', remedy)
    problems.raise_any()


def _check_repeats(table: Located, frame: pd.DataFrame, code: str, attributes: list[str]) -> None:
    """An area may stand on several lines, as in a lookup file, if they all say the same of it."""
    problems = Problems()
    distinct = frame.drop_duplicates(list(dict.fromkeys([code, *attributes])))
    for line in distinct.index[distinct[code].duplicated()]:
        first = table.where(frame[code].eq(frame[code][line]).argmax(), code).rpartition(", ")[2]
        fault = f'"{frame[code][line]}" stands in {first} too, with other details'
        problems.add(table.where(line, code), fault, "Remove one of the two")
    problems.raise_any()


def _named(regions: Regions, region: pd.Series, name: pd.Series) -> Regions:
    names = defaultdict(list)
    for code, text in dict.fromkeys(zip(region, name, strict=True)):
        names[code].append(text)
    return replace(regions, names={code: " + ".join(parts) for code, parts in names.items()})


def _with_points(
    context: Context, table: Located, region: pd.Series, regions: Regions, columns: list[str]
) -> tuple[Regions, pd.DataFrame | None]:
    file = context.project.regions
    placed = region.isin(regions.inhabited).to_numpy()
    at = np.array([table.column[name] for name in columns])
    numbers = read_numbers(table.grid, table.rows[placed, None], at, file.decimal)
    unusable = np.isnan(numbers.values)
    remedy = "Enter it, or remove the coordinates from [regions]"
    context.problems.add_many(numbers.problems(unusable, remedy), int(unusable.sum()))
    if unusable.any():
        return regions, None
    points = pd.DataFrame(numbers.values.reshape(-1, 2), index=region[placed].to_numpy())
    groups = points.index.unique()
    if file.x:
        _check_not_degrees(table, columns, points)
        centres = points.groupby(level=0).mean().loc[groups]
        between = distances.plane_distances(*centres.to_numpy().T)
        between /= 1000 if file.coordinate_unit == "m" else 1
        chart = RegionMap(None, {code: (x, y) for code, x, y in centres.itertuples()})
    else:
        for line in np.flatnonzero(placed)[points[0].abs().to_numpy() > 90]:
            remedy = "Give degrees, or name the columns as x and y"
            context.problems.add(table.where(line, columns[0]), "this is no latitude", remedy)
        middles = [distances.mean_position(*points.loc[[code]].to_numpy().T) for code in groups]
        between = distances.great_circle_distances(*np.array(middles).T)
        lying = zip(groups, middles, strict=True)
        chart = RegionMap(DEGREES, {code: (float(x), float(y)) for code, (y, x) in lying})
    np.fill_diagonal(between, np.nan)
    if file.area:
        areas = _areas(context, table, region[placed], file.area)
        between = distances.with_own_distances(between, areas[groups])
    return replace(regions, map=chart), pd.DataFrame(between, index=groups, columns=groups)


def _areas(context: Context, table: Located, region: pd.Series, column: str) -> pd.Series:
    """Each region's square kilometres. `region` is by the lines of the table that count."""
    file, lines = context.project.regions, region.index
    areas = read_numbers(table.grid, table.rows[lines], table.column[column], file.decimal).values
    for line in lines[~(areas > 0)]:
        context.problems.add(table.where(line, column), "this is no area", "Give square kilometres")
    once = ~pd.Index(table.labels(file.code)[lines]).duplicated()
    return pd.Series(np.where(areas > 0, areas, 1) * once).groupby(region.to_numpy()).sum()


def _check_not_degrees(table: Located, columns: list[str], points: pd.DataFrame) -> None:
    headings = [table.header[table.column[name]] for name in columns]
    if all(mentions(name, "degrees") for name in headings) and points.abs().max(axis=None) <= 360:
        raise refuse(
            table.grid.where(table.header_row, table.column[columns[0]]),
            f"{' and '.join(headings)} are degrees, but x and y are kilometres or metres",
            'Under [regions], name these columns as "latitude" and "longitude"',
        )


def read_boundaries(
    context: Context, file: BoundariesFile, regions: Regions
) -> tuple[Regions, pd.DataFrame]:
    """The distances between shapes, and the regions with the names that the shapes bear."""
    shapes, wanted = context.store.shapes(file), list(filter(None, (file.code, file.name)))
    fields, labels, on_a_plane = shapes.attributes(wanted)
    for name in wanted:
        if name not in fields:
            raise refuse(file.file, f'the shapes have no "{name}"', f"They have {listing(fields)}")

    codes = _recode_shapes(context, labels[file.code].map(tidy), file.map)
    vocabulary = place_vocabulary(regions, context.project.regions.file)
    if file.map.classification == "nuts":  # the file has every level of every country
        codes = codes[codes.isin(regions.areas)]
    region, problems = mapped(codes, vocabulary.meanings), Problems()
    for feature in codes.index[region.isna()]:
        problems.add(f"{file.file}, shape {feature + 1}", *vocabulary.fault(codes[feature]))
    drawn = set(region)
    if bare := [code for code in regions.inhabited if code not in drawn]:
        problems.add(file.file, f"there is no shape for {listing(bare)}", "Add or map one")
    problems.raise_any()
    region = region[region.isin(regions.inhabited)]
    if file.name and not regions.names:
        regions = _named(regions, region, labels.loc[region.index, file.name].map(tidy))
    unit = context.project.regions.coordinate_unit
    if on_a_plane:
        text = f"The shapes in {file.file} lie on a plane, and its unit is taken to be the {unit}"
        context.record.assume(STEP, f"{text}, as regions.coordinate_unit says.")
    between, chart = shapes.measure(region, 0.001 if unit == "m" else 1.0)
    return replace(regions, map=chart), between


def _recode_shapes(context: Context, codes: pd.Series, rule: Recode) -> pd.Series:
    """A shape cannot be split, so it goes whole to the target that has most of its weight."""
    codes = codes.map(rule.cut).dropna()
    codes = codes[~codes.isin(rule.ignore) & (rule.keep is None or codes.isin(rule.keep))]
    targets: dict[str, str] = {}
    for name in rule.concordance:
        if name in context.concordances:
            links = context.concordances[name].checked().sort_values("weight")
            targets |= dict(zip(links["source"], links["target"], strict=True))
    if rule.vintages:
        raise refuse(setting("boundaries.map"), "shapes have no vintages", "Use a concordance")
    find = lookup(targets | rule.rename)
    return codes.map(lambda code: find(code) or code)


def read_costs(context: Context, parts: list[Records], regions: Regions) -> pd.DataFrame:
    """Costs from each origin, in rows, to each destination. Several for one pair are averaged.

    A route that does not exist has an infinite cost.
    """
    places = place_vocabulary(regions, context.project.regions.file)
    parts = context.resolve(parts, {"origin": places, "destination": places})
    stated = []
    for records in parts:
        frame = records.frame
        context.forbid_negative(records, frame, "a cost")
        stated.append(records.with_frame(frame[records.grid.filled[frame["row"], frame["column"]]]))
    inhabited, lines = list(regions.inhabited), combined(stated)
    pairs = lines.groupby(["origin", "destination"])["value"].mean().fillna(np.inf)
    costs = pairs.unstack().reindex(index=inhabited, columns=inhabited).to_numpy(float, copy=True)
    own = np.diag(costs).copy()
    np.fill_diagonal(costs, 0)
    file = parts[0].grid.name

    def routes(cells: np.ndarray) -> str:
        return listing(
            f"{inhabited[one]} to {inhabited[other]}" for one, other in np.argwhere(cells)
        )

    if np.isnan(costs).any():
        remedy = "Give both directions, and a dash where there is no route"
        raise refuse(file, f"there is no cost from {routes(np.isnan(costs))}", remedy)
    if np.isinf(costs).any():
        context.warn(
            f"{file} has a dash or an infinite cost from {routes(np.isinf(costs))}, so these "
            "routes are barred. No modelled trip takes them, and trade only as a last resort."
        )
    if np.isnan(own).any():
        by_size = context.project.regions.own_distance == "size"
        rule = (
            "taken from those to its neighbours"
            if by_size
            else "half that to its nearest neighbour"
        )
        context.record.assume(STEP, f"A region's own cost is {rule}.")
    np.fill_diagonal(costs, np.where(np.isinf(own), 0, own))  # every region can reach itself
    return pd.DataFrame(costs, index=inhabited, columns=inhabited)


def read_geography(context: Context) -> Geography | None:
    """Costs come from their own source if there is one, else from shapes, else from points."""
    project, parts = context.project, context.read("costs")
    with context.problems.gathering():
        regions, costs = read_regions(context)
        align_places(context, regions)
        sources = (source for own in project.sources.values() for source in own)
        with context.store.parsing(sources), context.problems.gathering():
            if project.boundaries:
                regions, costs = read_boundaries(context, project.boundaries, regions)
        if parts:
            with context.problems.gathering():
                costs = read_costs(context, parts, regions)
        return Geography.of(regions, costs)
    return None
