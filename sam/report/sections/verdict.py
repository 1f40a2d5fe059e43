"""What a reader decides by: the audit, the doubts, how much is observed, and what to collect."""

from collections.abc import Iterator, Mapping

from accounts.problems import amount, counted
from sam.analyse.names import words
from sam.report.page import Block, Callout, Details, Grid, Heading, Items, Section, Table, tag
from sam.report.page.markup import drawn
from sam.report.sections import review
from sam.report.sections.subject import Part, Subject
from sam.report.text import CONVINCING, describe_suspect, distinct
from validation.findings import Audit, Outcome
from validation.review import Review

_MOSTLY = 0.5


def part(subject: Subject, statuses: Mapping[str, float] | None) -> Part:
    """`statuses` are the percentages of a result's value that are observed, modelled and so on."""
    audit, result = subject.audit, subject.of
    cards, cautions = [_verdict(audit)], [*_warnings(subject), *_assumptions(subject)]
    if result and statuses:
        cards += [_doubted(result.review), _observed(result.review, statuses)]
        doubts = Grid(*review.doubts(subject), *cautions)
        cautions = [Grid(doubts, Grid(*review.to_collect(subject)))]
    blocks = (
        Grid(*cards),
        *_failures(subject),
        *_suspects(subject),
        *([Heading("What was read"), Items(audit.found)] if audit.found else ()),
        *cautions,
        *_waivers(subject),
    )
    return Part(Section("verdict", "Verdict", *blocks))


def _doubted(found: Review) -> Callout:
    if not found.findings:
        return Callout("good", "The review has no doubts", "No figure looks implausible.")
    title = f"The review has {counted(len(found.findings), 'doubt')}"
    return Callout("warning", title, "A SAM can balance and still be wrong.")


def _observed(found: Review, statuses: Mapping[str, float]) -> Callout:
    parts = (f"{share:.1f}% {name.lower()}" for name, share in statuses.items() if share)
    text = f"Of the value of all tables: {', '.join(parts)}."
    if found.modelled is not None:
        text += f" Flows between regions are {found.modelled:.0%} modelled."
    modelled = statuses["Modelled"]
    doubtful = max(modelled / 100, found.modelled or 0) > _MOSTLY
    return Callout("warning" if doubtful else "good", f"{modelled:.1f}% is modelled", text)


def _verdict(audit: Audit) -> Callout:
    ends = [check.status for check in audit.identities]
    counts = (f"{ends.count(end)} {end.replace('_', ' ')}" for end in Outcome if end in ends)
    text = f"Of {len(ends)} identities: {', '.join(counts)}."
    if not audit.passed:
        return Callout("bad", "The audit failed", text)
    if any(check.waived for check in audit.identities):
        return Callout("warning", "The audit passed, with waivers", text)
    return Callout("good", "The audit passed", text)


def _failures(subject: Subject) -> Iterator[Block]:
    if subject.audit.failures:
        yield Heading("Failures")
    for check in subject.audit.failures:
        some = f" The {len(check.gaps)} largest gaps follow." * (len(check.gaps) < check.failed)
        count = f"{check.name} fails for {check.failed:,} of {check.tested:,}."
        yield f"{check.identity.meaning}. {count}{some}"
        rows = [
            [subject.naming.labelled(g.where), amount(g.gap), f"{g.tolerance:.2g}"]
            for g in check.gaps
        ]
        header = [words(check.identity.holds_for), "Gap", "Tolerance"]
        yield Table(f"{words(check.name)}, {subject.unit}", header, rows, numeric=(1, 2))


def _suspects(subject: Subject) -> Iterator[Block]:
    if suspects := distinct(subject.audit.suspects):
        yield Heading("Suspects, likeliest first")
        if suspects[0].probability < CONVINCING:
            yield "No one cell stands out. The gaps look like those of sources that disagree."
        yield Items([subject.named(describe_suspect(s)) for s in suspects], numbered=True)


def _waivers(subject: Subject) -> Iterator[Block]:
    rows = [
        [check.name, subject.naming.labelled(gap.where), amount(gap.gap), gap.waiver]
        for check in subject.audit.identities
        for gap in check.waived
    ]
    if rows:
        yield Heading("Waivers")
        caption = f"The largest gaps that were accepted, {subject.unit}"
        yield Table(caption, ["Identity", "Where", "Gap", "Reason"], rows, numeric=(2,))


def _warnings(subject: Subject) -> Iterator[Block]:
    """A note about a source is among the review's doubts already."""
    notes = subject.of.notes if subject.of else ()
    items = [
        subject.named(note.text) for note in notes if note.kind == "warning" and not note.source
    ]
    for doubt in subject.audit.warnings:
        text = subject.named(doubt.text)
        text = f"{text[:1].upper()}{text[1:].removesuffix('.')}."
        if doubt.lines:
            lines = Table(
                "The largest first", ["Warning"], [[subject.named(t)] for t in doubt.lines]
            )
            fold = Details(f"Show {counted(len(doubt.lines), 'line')}", lines, printed=False)
            text = tag("div", text, drawn(fold))
        items.append(text)
    if items:
        yield Heading("Warnings")
        yield Items(items)


def _assumptions(subject: Subject) -> Iterator[Block]:
    notes = subject.of.notes if subject.of else ()
    if texts := [subject.named(note.text) for note in notes if note.kind == "assumption"]:
        yield Details(f"The build made {counted(len(texts), 'assumption')}", Items(texts, True))
