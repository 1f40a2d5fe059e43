"""Pairs the lines of two tables by their headings, and gives lines their codes and names."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from sam.read.matrix.entries import loose
from sam.read.supply_use.vocabulary import Heading, code_and_name

_CODE = re.compile(r"(?!.*[^\W\dA-Z_\u0410-\u042f]{3})\S.{0,19}")
"""A short text without a word in small letters."""


def counts(texts: Sequence[str]) -> bool:
    """Whether some labels merely number their lines."""
    numbers = [int(text) for text in texts if text.isdecimal()]
    enough = len(numbers) >= max(4, len(texts) / 2)
    return enough and bool(np.mean(np.diff(numbers) == 1) > 0.9)


def match(first: Mapping[int, Heading], second: Mapping[int, Heading]) -> dict[int, int]:
    """The lines of two tables that share a whole heading, or else a code or a name.

    Two tables may give one number to different things, so a bare number counts only where the
    words do not contradict it.
    """
    by_words = _shared(first, second, numbers=False)
    by_all = _shared(first, second, numbers=True)
    if len(by_words) < len(by_all) / 2:
        return by_all
    taken, last = set(by_words.values()), max(by_words, default=-1)
    for ours, theirs in by_all.items():
        bare = all(text.isdecimal() for text in first[ours] if text)
        if ours not in by_words and theirs not in taken and (ours < last or bare):
            by_words[ours] = theirs
    return dict(sorted(by_words.items()))


def fill_gaps(
    pairs: Mapping[int, int], first: Sequence[int], second: Sequence[int]
) -> dict[int, int]:
    """The lines that lie alike between two pairs, as those with two spellings do."""
    found: dict[int, int] = {}
    taken = set(pairs.values())
    for (start, their_start), (end, their_end) in pairwise(sorted(pairs.items())):
        if end > start + 1:
            ours = [line for line in first if start < line < end]
            theirs = [n for n in second if their_start < n < their_end and n not in taken]
            found |= dict(zip(ours, theirs, strict=True)) if len(ours) == len(theirs) else {}
    return found


def _shared(
    first: Mapping[int, Heading], second: Mapping[int, Heading], numbers: bool
) -> dict[int, int]:
    ours, theirs = _keys(first, numbers), _keys(second, numbers)
    votes = Counter((line, theirs[key]) for key, line in ours.items() if key in theirs)
    pairs: dict[int, int] = {}
    taken = set()
    for (line, other), _ in votes.most_common():
        if line not in pairs and other not in taken:
            pairs[line] = other
            taken.add(other)
    return dict(sorted(pairs.items()))


def _keys(headings: Mapping[int, Heading], numbers: bool) -> dict[str, int]:
    """The spellings that only one line has."""
    found = [
        (key, line)
        for line, heading in headings.items()
        for key in _spellings(heading)
        if numbers or not key.isdecimal()
    ]
    uses = Counter(key for key, _ in found)
    return {key: line for key, line in found if uses[key] == 1}


@lru_cache(maxsize=8192)
def _spellings(heading: Heading) -> list[str]:
    """Of each text, of the code and the name within it, and of the heading as a whole."""
    texts = [text for text in heading if text]
    parts = [*texts, *(part for text in texts for part in code_and_name(text) if part)]
    keys = {loose(part).removeprefix("cpa") for part in parts}
    keys = {key.lstrip("0") if key.isdecimal() else key for key in keys}
    keys |= {"|".join(map(loose, texts)) + "|"} if len(texts) > 1 else set()
    return sorted(keys - {""})


def _levels(headings: Sequence[Heading]) -> list[list[str]]:
    """The levels that tell all the lines apart, with those that merely number them last."""
    levels = [list(level) for level in zip(*headings, strict=True)]
    telling = [own for own in levels if all(own) and len({*map(loose, own)}) == len(own)]
    return sorted(telling, key=counts)


def _are_codes(texts: Sequence[str]) -> bool:
    return bool(np.mean([bool(_CODE.fullmatch(text)) for text in texts]) > 0.8)


def labels_of(headings: Sequence[Heading]) -> list[str]:
    """A text for each line that no other has: its code, or else its name, as it is printed."""
    if levels := _levels(headings):
        worded = [level for level in levels if not counts(level)] or levels
        return next(filter(_are_codes, worded), worded[0])
    uses = Counter(text for heading in headings for text in set(heading))
    labels: list[str] = []
    for number, heading in enumerate(headings, 1):
        own = [text for text in heading if text and uses[text] == 1]
        label = own[0] if own else " ".join(filter(None, heading)) or f"line {number}"
        labels.append(f"{label} ({number})" if label in labels else label)
    return labels


def codes_and_names(headings: Sequence[Heading]) -> tuple[list[str] | None, list[str]]:
    """The lines' codes, if they have any, and their names, which are blank if they have none."""
    levels = _levels(headings)
    within = []
    for level in levels:
        split = [code_and_name(text)[0] for text in level]
        own = [code or text for code, text in zip(split, level, strict=True)]
        if np.mean(np.array(split) != "") > 0.9 and len({*map(loose, own)}) == len(own):
            within.append(own)
    codes = min([*filter(_are_codes, levels), *within], key=counts, default=None)
    names = []
    for line, heading in enumerate(headings):
        code = codes[line] if codes else None
        texts = [
            name if own == code else text for text in heading for own, name in [code_and_name(text)]
        ]
        names.append([text for text in texts if text != code and not text.isdecimal()])
    # The name is on the level with the most words, so a group's heading is never taken for it.
    wordiest = max(
        range(len(headings[0])) if headings else (),
        key=lambda level: sum(map(len, {heading[level] for heading in headings})),
        default=0,
    )
    return codes, [
        next((text for text in own if text and heading[wordiest].endswith(text)), "")
        for heading, own in zip(headings, names, strict=True)
    ]
