"""The review: what to doubt, and how much of each region's flows a source gives."""

from collections.abc import Iterator, Sequence

import numpy as np

from sam.report.page import Block, Callout, Details, Section, Table
from sam.report.sections.choice import ScriptedSection
from sam.report.sections.subject import NotApplicable, Subject, words
from validation.review import Finding, Review

TITLE = "Review"
_FIRST = 10


def part(subject: Subject) -> ScriptedSection:
    if subject.of is None:
        raise NotApplicable("It needs a built result.")
    review, names = subject.of.review, subject.of.description.regions
    return ScriptedSection(Section("review", TITLE, *_doubts(review), *_observed(review, names)))


def _doubts(review: Review) -> Iterator[Block]:
    doubtful = review.findings or (review.modelled or 0) > 0.5
    verdict = review.verdict[0].upper() + review.verdict[1:]
    text = "A SAM can balance and still be wrong. The gravest doubts come first."
    yield Callout("warning" if doubtful else "good", verdict, text)
    if first := review.findings[:_FIRST]:
        yield _table("The main doubts", first)
    if rest := review.findings[_FIRST:]:
        yield Details(f"{len(rest):,} more", _table("Further doubts", rest))


def _table(caption: str, findings: Sequence[Finding]) -> Table:
    rows = [[own.text, own.cause, own.source] for own in findings]
    return Table(caption, ["Doubt", "Likely cause", "What would settle it"], rows)


def _observed(review: Review, names: dict[str, str]) -> Iterator[Block]:
    if not review.observed.empty:
        rows = [
            [names[str(region)], *("" if np.isnan(share) else f"{share:.1%}" for share in shares)]
            for region, shares in review.observed.iterrows()
        ]
        header = ["Region", *map(words, review.observed)]
        caption = "Of each flow that crosses a region's border, the share that a source gives"
        yield Details(
            "What is observed, by region", Table(caption, header, rows, range(1, len(header)))
        )
