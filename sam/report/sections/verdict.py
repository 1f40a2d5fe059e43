"""The audit's verdict, with what needs attention first."""

from collections.abc import Iterator

from accounts.problems import amount
from sam.report.page import Block, Callout, Details, Facts, Heading, Items, Section, Table, number
from sam.report.sections.choice import ScriptedSection
from sam.report.sections.subject import Subject, words
from sam.report.text import CONVINCING, describe_suspect, distinct
from validation.findings import Audit, Outcome

TITLE = "Verdict"


def part(subject: Subject) -> ScriptedSection:
    audit = subject.audit
    blocks = (
        _verdict(audit),
        *_failures(subject),
        *_suspects(subject),
        *_waivers(subject),
        *_warnings(subject),
        *_checks(audit, subject.unit),
    )
    return ScriptedSection(Section("verdict", TITLE, *blocks))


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
        rows = [[subject.named(g.where), amount(g.gap), f"{g.tolerance:.2g}"] for g in check.gaps]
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
        [check.name, subject.named(gap.where), amount(gap.gap), gap.waiver]
        for check in subject.audit.identities
        for gap in check.waived
    ]
    if rows:
        yield Heading("Waivers")
        caption = f"The largest gaps that were accepted, {subject.unit}"
        yield Table(caption, ["Identity", "Where", "Gap", "Reason"], rows, numeric=(2,))


def _warnings(subject: Subject) -> Iterator[Block]:
    notes = subject.of.notes if subject.of else ()
    texts = [note.text for note in notes if note.kind == "warning"]
    texts += [doubt.text for doubt in subject.audit.warnings]
    if texts:
        yield Heading("Warnings")
        yield "These break no identity, but deserve a look."
        yield Items(list(map(subject.named, texts)))


def _checks(audit: Audit, unit: str) -> Iterator[Block]:
    yield Heading("What was tested")
    if audit.found:
        yield Items(audit.found)
    yield Facts(
        {
            "Accounts": number(audit.accounts),
            "Cells that are not zero": number(audit.cells),
            f"Total of all cells, {unit}": amount(audit.total),
            "Rounded to": f"{audit.precision:g}" if audit.precision else "not rounded",
        }
    )
    counts = [
        [words(class_), *(str(count[outcome]) for outcome in Outcome)]
        for class_, count in audit.counts().items()
    ]
    header = ["Class", *map(words, Outcome)]
    yield Table("Identities by class and outcome", header, counts, range(1, len(header)))
    yield (
        "A structural identity is true by how the data is stored. An internal one compares "
        "different cells, and an external one compares cells with a source's figure."
    )
    rows = [
        [
            check.name,
            words(check.status) + (f": {check.reason}" if check.reason else ""),
            number(check.tested),
            words(check.identity.class_),
            check.identity.meaning,
        ]
        for check in audit.identities
    ]
    header = ["Identity", "Outcome", "Tested", "Class", "Meaning"]
    yield Details("Every identity", Table("Identities", header, rows, numeric=(2,)))
