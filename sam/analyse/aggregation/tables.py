"""Regroups the tables of a result, and the controls that they must add up to."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from accounts.catalogue import TABLES, purchases
from accounts.kinds import INSTITUTIONS
from accounts.problems import refuse
from accounts.sparse import SparseTable, codes_of
from sam.analyse.aggregation.groups import Groups
from validation.controls import Control
from validation.waivers import Waiver, waiver_for


def regroup_tables(tables: Mapping[str, SparseTable], groups: Groups) -> dict[str, SparseTable]:
    """A merged cell has the weakest status of its parts, and the sum of their values before."""
    moves, parts = _moves(groups), defaultdict(list)
    for name, table in tables.items():
        _check_users(table, groups.industries)
        for kind, item in _institution_axes(name) if groups.institutions else ():
            table = _with_institutions(table, kind, item, groups)
        parts[moves.get(name, name)].append(_in_groups(table, groups))
    merged = {name: _summed(_joined(parts[name])) for name in TABLES if name in parts}
    return {name: table for name, table in merged.items() if len(table)}


def regroup_table(table: SparseTable, groups: Groups) -> SparseTable:
    """One that names no institution."""
    return _summed(_in_groups(table, groups))


def _in_groups(table: SparseTable, groups: Groups) -> SparseTable:
    for dim, axis in table.axes.items():
        if group_of := _along(dim, groups):
            table = _relabelled(table, dim, [group_of.get(a, a) for a in axis])
    return table


def _check_users(table: SparseTable, industries: Mapping[str, str]) -> None:
    """Industries share the axis `user` with final uses, and must not be added to one."""
    for user in table.axes.get("user", ()):
        if user not in industries and user in industries.values():
            fault = f'"{user}" is a final use, so no group of industries can have that name'
            raise refuse("--industries", fault, "Choose another name")


def _along(dim: str, groups: Groups) -> Mapping[str, str]:
    return {
        **dict.fromkeys(("region", "origin", "destination"), groups.regions),
        **dict.fromkeys(("industry", "user"), groups.industries),
        **dict.fromkeys(("commodity", "exported"), groups.commodities),
    }.get(dim, {})


def _moves(groups: Groups) -> dict[str, str]:
    """The tables that become part of others."""
    pairs = zip(_consumption("npish"), _consumption(groups.npish_kind), strict=True)
    return {old: new for old, new in pairs if old != new}


def _consumption(kind: str) -> tuple[str, str]:
    """The tables of an institution's everyday demand, and of its way to the markets."""
    flow_of = {purchase: flow for flow, purchase in purchases().items()}
    return f"{kind}_demand", flow_of[f"{kind}_purchase"]


def _institution_axes(name: str) -> Iterator[tuple[str, str]]:
    """For each account that may be an institution: its kind or axis of kinds, and that of types."""
    for stop in TABLES[name].stops():
        if not set(stop.kinds).isdisjoint(INSTITUTIONS):
            yield stop.kind or stop.kinds[0], stop.item


def _with_institutions(table: SparseTable, kind: str, item: str, groups: Groups) -> SparseTable:
    kinds, items = table.axes.get(kind, (kind,)), table.axes.get(item, ("",))
    pairs = [groups.institutions.get((k, i), (k, i)) for k in kinds for i in items]
    blank = np.zeros(len(table), dtype=np.int32)
    pair = table.codes.get(kind, blank) * len(items) + table.codes.get(item, blank)
    if kind in table.axes:
        table = _relabelled(table, kind, [new for new, _ in pairs], pair)
    types = [new for _, new in pairs]
    return _relabelled(table, item, types, pair) if item in table.axes or any(types) else table


def _relabelled(
    table: SparseTable, dim: str, labels: Sequence[str], codes: np.ndarray | None = None
) -> SparseTable:
    """The table with an axis on which a cell has the label at its code. Labels may repeat."""
    axis = tuple(dict.fromkeys(labels))
    new = codes_of(labels, axis)[table.codes[dim] if codes is None else codes]
    return replace(table, axes={**table.axes, dim: axis}, codes={**table.codes, dim: new})


def _joined(parts: Sequence[SparseTable]) -> SparseTable:
    """The cells of some tables, on axes that have all their labels. A missing axis is blank."""
    if len(parts) == 1:
        return parts[0]
    axes = {
        dim: tuple(dict.fromkeys(label for part in parts for label in part.axes.get(dim, ("",))))
        for dim in dict.fromkeys(dim for part in parts for dim in part.axes)
    }
    balanced = any(part.before is not None for part in parts)

    def aligned(part: SparseTable) -> SparseTable:
        blank = np.zeros(len(part), dtype=np.int32)
        codes = {
            dim: codes_of(part.axes.get(dim, ("",)), axis)[part.codes.get(dim, blank)]
            for dim, axis in axes.items()
        }
        before = part.values if balanced and part.before is None else part.before
        return SparseTable(axes, codes, part.values, part.status, before)

    return SparseTable.join(*map(aligned, parts))


def _summed(table: SparseTable) -> SparseTable:
    """As `SparseTable.merged`, but with the values before, and so the cells that fell to zero."""
    shape = tuple(map(len, table.axes.values()))
    flat = np.ravel_multi_index([table.codes[dim] for dim in table.axes], shape)
    cells, target = np.unique(flat, return_inverse=True)
    status = np.zeros(len(cells), dtype=np.uint8)
    np.maximum.at(status, target, table.status)
    values = np.bincount(target, table.values)
    before = None if table.before is None else np.bincount(target, table.before)
    positions = (codes.astype(np.int32) for codes in np.unravel_index(cells, shape))
    whole = SparseTable(
        table.axes, dict(zip(table.axes, positions, strict=True)), values, status, before
    )
    return whole.select((values != 0) if before is None else (values != 0) | (before != 0))


def regroup_control(
    control: Control, tables: Mapping[str, SparseTable], groups: Groups, waivers: Sequence[Waiver]
) -> Control | None:
    """The control on the coarsest partition that its figures and the groups have in common.

    A sum is kept only if the source gives every figure in it, and none of those is waived.
    """
    if _told_institutions_apart(control, groups):
        return None
    rule, figures = control.rule, control.figures
    changed = [dim for dim in control.dims if _along(dim, groups)]
    if not changed:
        return control
    own = [waiver for waiver in waivers if waiver.identity == rule.identity]
    if own:
        gaps = control.sums(tables)[0] - figures["value"].to_numpy()
        cases = zip(control.names(), gaps, strict=True)
        figures = figures[[not waiver_for(*case, own) for case in cases]]
        if figures.empty:
            return None

    labelled, needed = dict(rule.groups), pd.Series(1, figures.index)
    for dim in changed:
        axes = (tables[p.table].axes[p.axes.get(dim, dim)] for p in rule.parts if p.table in tables)
        ours = dict.fromkeys(label for axis in axes for label in axis)
        theirs = rule.groups.get(dim) or {label: label for label in [*ours, *figures[dim]]}
        of_source, labelled[dim] = _common_partition(
            [*(ours | theirs)], theirs, _along(dim, groups)
        )
        figures = figures.assign(**{dim: figures[dim].astype(object).map(of_source)})
        needed *= figures[dim].map(Counter(of_source.values()))
    sums = (
        figures.assign(needed=needed)
        .groupby(control.dims, sort=False, observed=True)
        .agg(value=("value", "sum"), given=("value", "size"), needed=("needed", "first"))
    )
    sums = sums[sums["given"] == sums["needed"]]
    if sums.empty:
        return None
    update = {"groups": labelled, "allowance": rule.allowance * int(sums["given"].max())}
    return Control(rule.model_copy(update=update), sums["value"].reset_index())


def _told_institutions_apart(control: Control, groups: Groups) -> bool:
    """Whether it counts the consumption of a kind that has been merged with another."""
    moves = _moves(groups)
    merged = {*moves, *moves.values()}
    by_buyer = bool(moves) and "buyer" in control.dims
    return by_buyer or any(part.table in merged for part in control.rule.parts)


def _common_partition(
    labels: Sequence[str], theirs: Mapping[str, str], group_of: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The block of each of a source's labels, and of each group, where the source covers it."""
    groups = pd.Series([group_of.get(label, label) for label in labels], dtype=object)
    sources = pd.Series([theirs.get(label) for label in labels], dtype=object)
    group, source = pd.factorize(groups)[0], pd.factorize(sources, use_na_sentinel=False)[0]
    size = len(labels)
    links = coo_array((np.ones(size), (group, size + source)), shape=(2 * size, 2 * size))
    block = connected_components(links, directed=False)[1][group]
    covered = ~np.isin(block, block[sources.isna()])
    names = groups.groupby(block).transform(lambda own: " + ".join(own.unique()))[covered]
    of_source, of_group = (dict(zip(own[covered], names, strict=True)) for own in (sources, groups))
    return of_source, of_group
