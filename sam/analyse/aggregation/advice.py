"""Finds the `aggregate` command that brings a SAM down to a size."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import count, product
from pathlib import Path
from typing import Any

from accounts.classifications.codes import are_codes
from accounts.classifications.revisions import likeliest
from accounts.matrix import SAM
from sam.analyse.aggregation.accounts import regrouped_parts
from sam.analyse.aggregation.groups import Groups
from sam.analyse.aggregation.merge import CONFIDENTIAL_REMEDY, groups_of
from sam.result.result import Result


def command_to_fit(
    source: Result | SAM,
    name: str,
    most_accounts: int,
    kinds: tuple[str, ...] = (),
    region: str | None = None,
) -> str:
    """A remedy with the command that keeps most accounts, or most of some kinds, within a limit.

    It never folds, so that what it makes can be written in every format that the source could.
    With a `region`, only its accounts count, and no regions are merged.
    """
    sam = source.sam if isinstance(source, Result) else source
    if isinstance(source, Result) and source.description.confidential:
        return CONFIDENTIAL_REMEDY
    out = _free_name(Path(name), "" if isinstance(source, Result) else ".parquet")
    command = f"spatial-sam aggregate {_quoted(name)} --out {_quoted(out)}"
    if not sam.accounts.typed:
        return (
            f"List accounts and their groups in groups.csv, so that at most {most_accounts:,} are "
            f"left, and run `{command} --industries groups.csv`"
        )
    sizes = {}
    for options, groups in _candidates(source, sam):
        if region and groups.regions:
            continue
        parts = regrouped_parts(sam.accounts, groups).drop_duplicates()
        parts = parts[parts["region"] == region] if region else parts
        sizes[options] = int(parts["kind"].isin(kinds).sum()) if kinds else len(parts)
    fitting = [options for options, size in sizes.items() if options and size <= most_accounts]
    if not fitting:
        return f"No grouping leaves fewer than {min(sizes.values()):,}, so choose another format"
    best = max(fitting, key=sizes.__getitem__)
    mapping = "" if sam.accounts.names is None else ", with the same --mapping"
    return f"Make it smaller with `{command}{best}`{mapping}, and export that"


def _free_name(source: Path, suffix: str) -> str:
    """A name in the working folder that nothing has, and that does not read as an option."""
    stem = source.resolve().stem.lstrip("-") + "-small"
    names = (f"{stem}{number if number > 1 else ''}{suffix}" for number in count(1))
    return next(name for name in names if not Path(name).exists())


def _candidates(source: Result | SAM, sam: SAM) -> Iterator[tuple[str, Groups]]:
    """Each set of options that needs no file, with its groups."""
    accounts = sam.accounts
    levels = source.description.parents if isinstance(source, Result) else ()
    items = (set(accounts.item[accounts.of_kind(k)]) - {""} for k in ("activity", "product"))
    words = ["sections"] * all(are_codes(own, likeliest(own)) for own in items) + ["all"]

    places = [{"regions": level} for level in (*levels, "all")]
    sectors = [{"industries": word, "commodities": word} for word in words]

    @cache
    def groups(option: str, word: str) -> Any:
        return getattr(groups_of(source, {option: word}), option)

    for place, sector, owner in product(
        [{}, *places], [{}, *sectors], [{}, {"institutions": "all"}]
    ):
        request = place | sector | owner
        options = "".join(f" --{option} {_quoted(word)}" for option, word in request.items())
        yield options, Groups(**{option: groups(option, word) for option, word in request.items()})


def _quoted(text: str) -> str:
    """Double quotes serve every shell."""
    return text if re.fullmatch(r"[\w./:+-]+", text) else f'"{text}"'
