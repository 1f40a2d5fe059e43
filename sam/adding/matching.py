"""Finds which of the project's labels each label of a file stands for.

A label is looked for among the project's codes of any level and its concordances, its names, every
other column of its file of regions, codes that start alike as the levels of NUTS do, and codes of
NACE and CPA. A name that is only like one of ours is matched if neither has another likeness.
"""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from accounts.classifications import Scheme, Scope, are_codes, scopes
from accounts.classifications.revisions import likeliest
from sam.adding.known import NAME as NAME
from sam.adding.known import Aliases, Known, Members, common_start
from sam.adding.words import is_total, plain
from sam.project.sources import Recode
from sam.read.codes.labels import lookup

CODE, STANDARD, LIKENESS, USER = "code", "standard code", "likeness", "your setting"

_CUTS = (None, r"([^\s:]+):? ", r".*[(\[]([^()\[\]]+)[)\]]$", r".* (\S+)$", r"([^\s_-]+)[_-]")
"""Where a code may stand in a cell: alone, before its name, or after it."""

_CODE_BEFORE = re.compile(r"^[.\s]*(\S*\d\S*|[A-Z]{1,4})(:| -)? (?=\S)")
_NOTE_AFTER = re.compile(r"\s*([(\[][^()\[\]]*[)\]]|\*+|\d\))$")
_ALIKE = 0.84


@dataclass(frozen=True)
class Match:
    members: Members
    by: str
    code: str = ""
    """Our code for just these members, if there is one. Or a standard code, respelt."""

    finer: bool = False
    """Whether it is only a part of them."""

    concordance: str = ""
    entry: str = ""
    """The project's concordance that lists it, if one does, and as what."""


@dataclass(frozen=True)
class Matches:
    """For the labels of one column or row."""

    found: dict[str, Match]
    pattern: str | None = None
    """What cuts our own codes out of them, where that is how they are matched."""

    standard: dict[str, Scope] = field(default_factory=dict)
    """What each takes in, if they are matched as codes of a standard classification."""

    conflicts: list[str] = field(default_factory=list)
    """Labels whose code is that of one of ours, and whose name is that of another."""

    @property
    def strength(self) -> tuple[int, int]:
        """How many of our labels it tells apart, and how many of those by our own codes."""
        found = self.found.values()
        return len({own.members for own in found}), sum(own.by == CODE for own in found)


class Matcher:
    def __init__(self, known: Known) -> None:
        self.known = known
        self._code_of = {members: code for code, members in known.codes.items()}
        self._code_of |= {own: min(own) for own in known.codes.values() if len(own) == 1}
        self._lists = [Aliases(CODE, known.codes), *known.aliases]
        self._finders = [self._finder(aliases) for aliases in self._lists]

    def knows(self, label: str) -> bool:
        cuts = (_cut(label, pattern) for pattern in _CUTS[:3])
        return any(find(cut) for cut in cuts if cut for find in self._finders)

    def match(self, labels: Sequence[str], rule: Recode) -> Matches:
        """One way of reading serves for as many labels as it can, and then the next best."""
        renamed, code = lookup(rule.rename), self._finders[0]
        kept = {x: cut for x in labels if x and (cut := rule.cut(x))}
        found = {
            label: replace(own, by=USER)
            for label, cut in kept.items()
            if (own := code(renamed(cut) or ""))
        }
        ways = [
            (pattern, {x: own for x, cut in kept.items() if (own := find(_cut(cut, pattern)))})
            for find in self._finders
            for pattern in _CUTS
        ]
        ways += [(None, self._by_name(kept, aliases)) for aliases in self._lists]
        ways.sort(key=lambda way: -len(way[1]))
        pattern, best = ways[0]
        for cut, way in ways:
            # That a name starts with a code, as "A farm" does, means nothing unless many do.
            if cut is None or (cut == pattern and len(way) > 1) or 2 * len(way) > len(kept):
                found = way | found
        if self.known.noun == "region":
            found = self._by_start({x: _cut(kept[x], pattern) for x in kept}, found) | found
        is_ours = all(own.by == CODE or own.concordance for own in best.values())
        conflicts = [
            label
            for _, way in ways
            for label, own in way.items()
            if own.by == NAME
            and found.get(label, own).by != USER
            and own.members.isdisjoint(found.get(label, own).members)
        ]
        found = {label: found[label] for label in kept if label in found}
        return Matches(found, pattern if is_ours else None, conflicts=conflicts)

    def alike(self, labels: Sequence[str], lacking: Members) -> dict[str, Match]:
        """For labels that are left over, those of ours without figures that are nearly the same.

        Two must be each other's only likeness. Words that many names share, such as `district`,
        do not count.
        """
        names = {
            name: members
            for aliases in self._lists
            for name, members in aliases.members.items()
            if members <= lacking and not aliases.finer and re.search(r"[^\W\d]{3}", name)
        }
        every = [name for aliases in self._lists for name in aliases.members]
        theirs, ours = _essentials(labels, labels), _essentials(list(names), every)
        pairs = {
            (label, names[name])
            for label in labels
            for name in names
            if _is_alike(theirs[label], ours[name])
        }
        labels_seen, ours_seen = (Counter(pair[end] for pair in pairs) for end in (0, 1))
        return {
            label: Match(members, LIKENESS, self._code_of.get(members, ""))
            for label, members in sorted(pairs, key=lambda pair: pair[0])
            if labels_seen[label] == ours_seen[members] == 1
        }

    def _finder(self, aliases: Aliases) -> Callable[[str], Match | None]:
        shared = Counter(aliases.members.values()) if aliases.source != CODE else Counter()
        return lookup(
            {
                label: Match(
                    members,
                    aliases.source,
                    label if aliases.source == CODE else self._code_of.get(members, ""),
                    aliases.finer or shared[members] > 1,
                    aliases.concordance,
                    label,
                )
                for label, members in aliases.members.items()
            }
        )

    def _by_name(self, labels: Mapping[str, str], aliases: Aliases) -> dict[str, Match]:
        """Without regard to accents, punctuation, a code before the name or a note after it."""
        counts = Counter(map(_loose, aliases.members))
        exact = self._finders[self._lists.index(aliases)]
        names = {_loose(name): exact(name) for name in aliases.members if counts[_loose(name)] == 1}
        found = {}
        for label, text in labels.items():
            bare = _NOTE_AFTER.sub("", text)
            forms = (text, bare, _CODE_BEFORE.sub("", text), _CODE_BEFORE.sub("", bare))
            if own := next(filter(None, (names.get(_loose(form)) for form in forms if form)), None):
                by = "code, spelt in another way" if own.by == CODE else own.by
                found[label] = replace(own, by=by, concordance="")
        return found

    def _by_start(self, codes: Mapping[str, str], found: Mapping[str, Match]) -> dict[str, Match]:
        """Where each level adds to its parent's code, the codes above and below our own."""
        areas = sorted(self.known.needed)
        if len(set(map(len, areas))) > 1 or not all(
            re.search(r"\d|^[A-Z]{3,5}$", a) for a in areas
        ):
            return {}
        every, size = frozenset().union(*self.known.codes.values()), len(areas[0])
        least = max(2, len(common_start(areas)))
        by, wider, finer = "the start of the code", {}, {}
        for label, code in codes.items():
            if label in found or " " in code:
                continue
            if len(code) > size and code[:size] in every:
                finer[label] = Match(frozenset([code[:size]]), by, code[:size], finer=True)
            elif len(code) >= least and (own := frozenset(a for a in every if a.startswith(code))):
                wider[label] = Match(own, by, self._code_of.get(own, ""))
        depth = min((len(codes[label]) for label in finer), default=0)
        return wider | {label: own for label, own in finer.items() if len(codes[label]) == depth}


def by_standard(labels: Sequence[str], known: Known, scheme: Scheme | None) -> Iterator[Matches]:
    """The labels as codes of NACE, CPA or ISIC, if the project's own are such codes."""
    ours = list(known.codes)
    coded = list(scopes(ours, scheme or likeliest(ours)))
    if not (scheme or (len(coded) >= 0.9 * len(ours) and are_codes(coded, likeliest(coded)))):
        return
    for pattern in _CUTS[:3]:
        printed = {x: cut for x in labels if (cut := _cut(x, pattern)) and not is_total(x)}
        cuts = {label: _with_zeros(code) for label, code in printed.items()}
        theirs = scopes(cuts.values(), likeliest(list(cuts.values())), beside=ours)
        own = scopes(ours, scheme or likeliest(ours), beside=theirs)
        members = {
            code: frozenset(name for name in own if not own[name].isdisjoint(found))
            for code, found in theirs.items()
        }
        read = {label: code for label, code in cuts.items() if members.get(code)}
        found = {
            label: Match(members[code], STANDARD, code if code != printed[label] else "")
            for label, code in read.items()
        }
        yield Matches(found, pattern, {label: theirs[code] for label, code in read.items()})


def _with_zeros(code: str) -> str:
    """A spreadsheet turns the division 01 into 1."""
    return re.sub(r"\b(\d)\b", r"0\1", code) if re.fullmatch(r"\d\d?(-\d\d?)?", code) else code


def _cut(label: str, pattern: str | None) -> str:
    if pattern is None:
        return label
    return match[1] if (match := re.match(pattern, label)) else ""


def _loose(label: str) -> str:
    """A spreadsheet drops the zeros at the start of a code."""
    return label.lstrip("0") or "0" if label.isdigit() else plain(label)


def _essentials(labels: Sequence[str], among: Sequence[str]) -> dict[str, str]:
    counts = Counter(word for label in among for word in set(plain(label).split()))
    common = {word for word, count in counts.items() if count > max(2, len(among) / 8)}
    bare = {label: plain(_CODE_BEFORE.sub("", label)).split() for label in labels}
    return {x: " ".join([w for w in own if w not in common] or own) for x, own in bare.items()}


def _is_alike(one: str, other: str) -> bool:
    """One spelling of the other, or the other with one word more, as in `Kiel, Stadt`."""
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    short, long = sorted((set(one.split()), set(other.split())), key=len)
    has_one_more = short < long and len(long - short) == 1 and len(min(one, other, key=len)) > 3
    if has_one_more or len(set(one) ^ set(other)) > 6:
        return has_one_more
    return difflib.SequenceMatcher(None, one, other).ratio() >= _ALIKE
