"""Faults in what a user gave us, gathered as data so that all are reported at once."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

MOST_OF_A_KIND = 50
"""How many problems of one kind in one place are spelt out before the rest are counted."""

_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Problem:
    where: str
    """The file and its cell, or the setting."""

    fault: str
    remedy: str

    def __str__(self) -> str:
        stop = "" if self.remedy.endswith("?") else "."
        return f"{self.where}: {self.fault}. {self.remedy}{stop}"


class InputError(ValueError):
    """The input cannot be used. `problems` lists every reason that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NoSolutionError(ArithmeticError):
    """The input is well formed, but no figures can meet all that it asks."""


def refuse(where: str, fault: str, remedy: str) -> InputError:
    """The error to raise for a single problem."""
    return InputError(Problem(where, fault, remedy))


class Problems:
    """Collects problems, to raise them together."""

    def __init__(self) -> None:
        self._found: list[Problem] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, where: str, fault: str, remedy: str) -> None:
        self._found.append(Problem(where, fault, remedy))

    def add_many(self, problems: Iterable[Problem], count: int) -> None:
        """Add `count` problems of one kind, drawing only on as many as will be shown."""
        shown = list(islice(problems, MOST_OF_A_KIND))
        self._found += shown
        if count > len(shown):
            last = shown[-1]
            self.add(last.where, f"{count - len(shown):,} more like this follow", "Mend them too")

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the problems of a block that fails, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._found += error.problems

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*dict.fromkeys(self._found))


def did_you_mean(label: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy that offers the nearest known label, if one is near."""
    spelling = {name.casefold(): name for name in known}
    label = label.casefold()
    if _YEAR.fullmatch(label) and (years := list(filter(_YEAR.fullmatch, spelling))):
        near = [min(years, key=lambda year: abs(int(year) - int(label)))]
    else:
        near = difflib.get_close_matches(label, spelling, n=20, cutoff=0.5)
        near.sort(key=lambda name: _likeness(name, label), reverse=True)
    return f'Did you mean "{spelling[near[0]]}"?' if near else otherwise


def chosen(wanted: str | Iterable[str], known: Collection[str], what: str) -> list[str]:
    """One label or several, each of which must be known."""
    labels = [wanted] if isinstance(wanted, str) else list(wanted)
    for label in (label for label in labels if label not in known):
        remedy = did_you_mean(str(label), known, f"Use {listing(known) or 'none'}")
        raise refuse(what, f'there is no {what} "{label}"', remedy)
    return labels


def _likeness(name: str, label: str) -> tuple[float, list[bool]]:
    """Of two codes that are equally near, the one that starts alike is in the same group."""
    return difflib.SequenceMatcher(None, name, label).ratio(), list(map(str.__eq__, name, label))


def amount(value: float) -> str:
    """A figure for a message: grouped thousands, and about six digits."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e18 else f"{value + 0.0:,.6g}"


def listing(labels: Iterable[str], most: int = 6) -> str:
    """Some labels for a message, with a count of those left out."""
    labels = list(labels)
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(labels[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def flag(keyword: str) -> str:
    """The option of a command that stands for a function's keyword."""
    return "--" + keyword.replace("_", "-")
