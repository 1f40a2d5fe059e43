"""What not to rely on, and what to collect next."""

import re
from collections.abc import Iterator

from sam.analyse.names import words
from sam.report.intervals import headlines
from sam.report.page import Block, Details, Heading, Items, Markup, link, tag
from sam.report.sections.subject import Subject
from sam.sources import SOURCES
from validation.review import Finding

_FIRST = 5
_MOSTLY = 0.5
_FLOWS = ("commuting", "trade", "tourism", "shopping")


def doubts(subject: Subject) -> Iterator[Block]:
    findings = subject.result.review.findings
    yield Heading("What not to rely on")
    items = [_doubt(subject, finding) for finding in findings]
    yield Items(items[:_FIRST], numbered=True) if items else "The review found nothing to doubt."
    if rest := items[_FIRST:]:
        yield Details(f"{len(rest):,} lesser doubt{'s' * (len(rest) > 1)}", Items(rest))


def to_collect(subject: Subject) -> Iterator[Block]:
    """By the draws, if there are any. Otherwise by the doubts, and then by the modelled flows."""
    result, reasons = subject.result, dict[str, list[str]]()
    for rank, finding in enumerate(result.review.findings, 1):
        reasons.setdefault(finding.source, []).append(str(rank))
    advice = [text for *_, text in headlines(result.advice()) if text] if result.draws else []
    advice += [_line(_source(source), _settles(ranks)) for source, ranks in reasons.items()]
    named = {re.split("[ ,]", source)[0] for source in reasons}
    named |= {role for role, own in result.description.settings["sources"].items() if own}
    shares = result.review.observed.mean()
    for flow in (flow for flow in _FLOWS if flow not in named and shares.get(flow, 1) < _MOSTLY):
        why = f"It is {1 - shares[flow]:.0%} modelled in the average region."
        advice.append(_line(_source(flow), why))
    yield Heading("What to collect next")
    yield (
        Items(advice[:_FIRST], numbered=True) if advice else "No doubt calls for a further source."
    )
    if rest := advice[_FIRST:]:
        yield Details(f"{len(rest):,} more", Items(rest))


def explanation(finding: Finding) -> str:
    return _in_words(f"Likely cause: {finding.cause}. To settle it: {finding.source}.")


def _in_words(text: str) -> str:
    """With each kind of source spelt out. The name of a setting or a file stays as it is."""
    return re.sub(
        r"(?<![\w.])\w+_\w+(?!\.?\w)",
        lambda name: name[0].replace("_", " ") if name[0] in SOURCES else name[0],
        text,
    )


def _doubt(subject: Subject, finding: Finding) -> Markup:
    """The region that it names is a link to that region's page."""
    text = subject.named(f"{finding.text}.")
    if finding.region not in subject.result.description.regions:
        return _line(text, explanation(finding))
    name = subject.result.description.regions[finding.region]
    found = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
    before, after = (text[: found.start()], text[found.end() :]) if found else (f"{text} ", "")
    linked = tag("span", before, link(name, region=finding.region), after)
    return _line(linked, explanation(finding))


def _line(text: str, note: str) -> Markup:
    return tag("div", text, " ", tag("span", note, class_="note"), class_="lines")


def _source(source: str) -> Markup:
    """A kind of source in words, with the name that a project gives it."""
    text, first = _in_words(source), re.split("[ ,]", source)[0]
    text = text if "." in first else words(first) + text[len(first) :]
    return tag("span", text, " ", *[tag("code", f"[sources.{first}]")] * (first in SOURCES))


def _settles(ranks: list[str]) -> str:
    if len(ranks) > _FIRST:
        return f"It would settle {len(ranks):,} doubts."
    return f"It would settle doubt{'s' * (len(ranks) > 1)} {', '.join(ranks)}."
