"""Labels cut to what a format allows, and the map that leads back from them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from accounts.index import AccountIndex
from sam.export.job import Job
from sam.read.matrix.models import MAP_ENDING, MAP_HEADER
from sam.read.matrix.traits import statement
from sam.spreadsheet import guarded


def labels_of(accounts: AccountIndex, blank: bool = False) -> list[str]:
    """The labels of the accounts, and then of their regions and items, with or without a blank."""
    parts = (*accounts.region.unique(), *accounts.item.unique()) if accounts.typed else ()
    return [*accounts.labels, *(part for part in parts if part or blank)]


def shorten(
    labels: Iterable[str],
    most: int,
    allowed: str,
    hints: Mapping[str, str] | None = None,
    initial: str = "",
) -> dict[str, str]:
    """For each label, one of at most `most` UTF-8 bytes from the character class `allowed`.

    A label that fits stays, unless an earlier one differs from it only in case. No two are alike
    even if case is ignored: a number tells them apart, so the class must hold the digits.
    A label that must change starts from its hint, if it has one. The letter `initial` is put
    before a label that would not start with a letter.
    """
    labels = list(dict.fromkeys(labels))
    lawful = re.compile(f"(?:{allowed if allowed.startswith('[') else f'[{allowed}]'})+")
    joint = "_" if lawful.fullmatch("_") else ""
    short: dict[str, str] = {}
    taken: set[str] = set()
    for label in labels:
        fits = lawful.fullmatch(label) and label == label.strip() and len(label.encode()) <= most
        if fits and (label[0].isalpha() or not initial) and label.casefold() not in taken:
            short[label] = label
            taken.add(label.casefold())
    tried: Counter[str] = Counter()
    for label in (label for label in labels if label not in short):
        words = _words(hints.get(label, label) if hints else label, lawful) or ["x"]
        if not words[0][0].isalpha():
            words[0] = initial + words[0]
        name = stem = _abbreviated(words, most, joint)
        while name.casefold() in taken:
            tried[stem.casefold()] += 1
            number = f"{joint}{tried[stem.casefold()] + 1}"
            name = _abbreviated(words, most - len(number), joint) + number
        short[label] = name
        taken.add(name.casefold())
    return {label: short[label] for label in labels}


def full_labels(accounts: AccountIndex, short: Mapping[str, str]) -> list[str]:
    """A statement `short=kind:region:item` for each such label that was shortened.

    They go into the file itself, so that its accounts keep their kinds without the map.
    """
    labels = accounts.labels if accounts.names is None else ()
    return [statement(short[label], label) for label in labels if short[label] != label]


def write_map(job: Job, mapping: Mapping[str, str]) -> None:
    """`NAME.labels.csv` beside the data, from what `shorten` gives.

    Where that is the map of another export, such as `sam.gms`, `sam.har` gets `sam.har.labels.csv`.
    """
    ending = job.target.suffix * _shares_its_stem(job.target) + MAP_ENDING
    # Excel takes a file without the mark for the local encoding.
    encoding = "utf-8" if "".join([*mapping, *mapping.values()]).isascii() else "utf-8-sig"
    with job.beside(ending).open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(MAP_HEADER)
        writer.writerows((guarded(short), guarded(label)) for label, short in mapping.items())


def _shares_its_stem(target: Path) -> bool:
    if target.with_name(target.name + MAP_ENDING).exists():
        return True
    if target.exists() or not target.with_name(target.stem + MAP_ENDING).exists():
        return False
    return any(other.stem == target.stem for other in target.parent.iterdir())


def _words(label: str, lawful: re.Pattern[str]) -> list[str]:
    """The runs of allowed characters, where a letter may drop its accent to be one."""
    bare = "".join(
        part
        for letter in label
        for part in (letter if lawful.match(letter) else unicodedata.normalize("NFKD", letter))
        if lawful.match(part) or not unicodedata.combining(part)
    )
    return [word.strip() for word in lawful.findall(bare) if word.strip()]


def _abbreviated(words: list[str], most: int, joint: str) -> str:
    """The longest word gives way first, since a short one is often a code."""
    words = [word[:most] for word in words[: max(1, (most + 1) // 3)]]
    while words[0] and len(joint.join(words).encode()) > most:
        longest = max(range(len(words)), key=lambda at: len(words[at]))
        words[longest] = words[longest][:-1]
    return joint.join(words).strip()
