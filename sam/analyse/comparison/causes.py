"""Why two results may differ: their files, the figures read from them, and their settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sam.analyse.comparison.cells import revision
from sam.project.base import flattened

_FIGURE = ["source", "labels"]
_PLACE = ["file", "sheet"]
_SOURCE_COLUMNS = [
    *("status", "source", "file", "sheet", "cell", "old_cell", "labels"),
    *("old", "new", "old_text", "new_text"),
]


def changed_files(old: Mapping[str, str], new: Mapping[str, str]) -> pd.DataFrame:
    """From the hash of each file by its name."""
    lines = [
        (name, _status(name in old, name in new), old.get(name), new.get(name))
        for name in {**new, **old}
        if old.get(name) != new.get(name)
    ]
    frame = pd.DataFrame(lines, columns=["file", "status", "old", "new"], dtype=object)
    return frame.set_index("file")


def changed_settings(old: Mapping[str, Any], new: Mapping[str, Any]) -> pd.DataFrame:
    """A setting that is empty counts as one that is absent, which is `None`."""
    before, after = dict(flattened(old)), dict(flattened(new))
    lines = [
        (name, before.get(name), after.get(name))
        for name in {**after, **before}
        if before.get(name) != after.get(name)
    ]
    return pd.DataFrame(lines, columns=["setting", "old", "new"], dtype=object).set_index("setting")


def _status(in_old: bool, in_new: bool) -> str:
    return "changed" if in_old and in_new else "added" if in_new else "removed"


def changed_sources(old: pd.DataFrame | None, new: pd.DataFrame | None) -> pd.DataFrame:
    """The source figures that differ, each in its file's own unit, the largest change first."""
    if old is None or new is None:
        return pd.DataFrame(columns=_SOURCE_COLUMNS)
    lines = pd.concat([old, new], ignore_index=True)[[*_FIGURE, *_PLACE, "cell", "value", "text"]]
    at_old, at_new = _matched(lines, np.arange(len(lines)) >= len(old))
    before, after = (lines.reindex(at).reset_index(drop=True) for at in (at_old, at_new))
    values = before["value"].to_numpy(float), after["value"].to_numpy(float)
    texts = [own["text"].astype(object).fillna("") for own in (before, after)]
    blank = np.isnan(values[0]) & np.isnan(values[1])
    differs = np.where(blank, texts[0] != texts[1], revision(*values, 0) != 0)
    place = after.astype(object).mask(pd.Series(at_new < 0), before.astype(object), axis=0)
    changes = place.assign(
        status=np.select([at_old < 0, at_new < 0], ["added", "removed"], "changed"),
        old_cell=before["cell"].astype(object),
        old=values[0],
        new=values[1],
        old_text=texts[0],
        new_text=texts[1],
        size=np.abs(np.nan_to_num(values[1]) - np.nan_to_num(values[0])),
    )[differs]
    ranked = changes.sort_values("size", ascending=False, kind="stable", ignore_index=True)
    return ranked[_SOURCE_COLUMNS]


def _matched(lines: pd.DataFrame, is_new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each old line with the new one that has its labels, or with -1 if there is none.

    Lines that share their labels are paired in order if both sides have as many, and otherwise
    by value first. A line is looked for in its own sheet before it is in another.
    """
    lines, pairs = lines.assign(new=is_new), []
    for keys, only_as_many in (
        ([*_FIGURE, *_PLACE], True),
        ([*_FIGURE, *_PLACE, "value"], False),
        ([*_FIGURE, *_PLACE], False),
        ([*_FIGURE, "value"], False),
        (_FIGURE, False),
    ):
        if lines.empty:
            break
        groups = lines.groupby(keys, observed=True, dropna=False, sort=False)
        keyed = pd.DataFrame({"group": groups.ngroup(), "new": lines["new"], "line": lines.index})
        if only_as_many:
            keyed = keyed[groups["new"].transform("mean") == 0.5]
        keyed = keyed.assign(turn=keyed.groupby(["group", "new"]).cumcount())
        found = keyed[~keyed["new"]].merge(keyed[keyed["new"]], on=["group", "turn"])
        pairs.append(found[["line_x", "line_y"]].to_numpy(int))
        lines = lines.drop(pairs[-1].ravel())
    lone = lines.index.to_numpy()
    pairs.append(np.column_stack([np.where(lines["new"] == side, lone, -1) for side in (0, 1)]))
    at_old, at_new = np.concatenate(pairs).T
    return at_old, at_new
