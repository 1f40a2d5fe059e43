"""Where the tables leave a doubt that would move a figure, the draft asks and does not guess."""

from itertools import count
from pathlib import Path

from accounts.problems import InputError, Problem
from sam.files import replacing
from sam.read.supply_use.description import gaps_in_words
from sam.read.supply_use.layout_file import write_layout
from sam.read.supply_use.reading import TablesReading

_SLIGHT = 1e-4
"""Gaps that together are a smaller share of the figures than this cannot hide a misread line."""


def open_questions(reading: TablesReading, is_stated: bool) -> list[str]:
    """A layout that the user has stated answers them all."""
    if is_stated:
        return []
    gaps = reading.gaps
    beyond_rounding = abs(gaps.value[~gaps.is_zero]).sum()
    if beyond_rounding <= _SLIGHT * gaps.spread[0].sum() / 2:
        return list(reading.doubts)
    failing = gaps_in_words(reading.sam, reading.tested, gaps)
    return [*reading.doubts, f"{failing} A line may be misread, or the gaps may be real."]


def ask(questions: list[str], reading: TablesReading, target: Path) -> InputError:
    """Write the best guess beside the project's folder, and return the error that names it.

    No file is replaced, for it may hold the user's answers.
    """
    content = write_layout(reading.layout, questions).encode()
    folder = target if target.name not in ("", "..") else target.resolve()
    names = (f"{folder.name}.layout{f'-{n}' if n > 1 else ''}.toml" for n in count(1))
    file = next(
        path
        for path in map(folder.with_name, names)
        if not path.exists() or (path.is_file() and path.read_bytes() == content)
    )
    with replacing(file) as draft:
        draft.write_bytes(content)
    quoted = f'"{file}"' if " " in str(file) else file
    remedy = f"Settle what is marked CHECK in {file}, and run this again with --layout {quoted}"
    fault = " ".join(["the tables leave a doubt, so no project was written.", *questions])
    return InputError(Problem(reading.layout.name, fault.rstrip("."), remedy))
