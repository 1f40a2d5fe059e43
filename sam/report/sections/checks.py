"""What the audit tested."""

from collections.abc import Iterator, Sequence

from accounts.problems import amount
from sam.analyse.names import words
from sam.report.page import Block, Details, Facts, Heading, Items, Section, Table, number
from sam.report.sections.subject import Part, Subject
from validation.findings import Audit, Outcome


def part(subject: Subject, left_out: Sequence[str]) -> Part:
    """`left_out` says which sections the report lacks, and why."""
    audit = subject.audit
    blocks = list(_checks(audit, subject.unit))
    if left_out:
        blocks += [Heading("Left out of this report"), Items(left_out)]
    summary = f"{len(audit.identities)} identities, on {audit.accounts:,} accounts"
    return Part(Section("checks", "What the audit tested", *blocks, summary=summary))


def _checks(audit: Audit, unit: str) -> Iterator[Block]:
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
