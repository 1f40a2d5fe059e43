"""A SAM as GAMS text to include in a model: sets of accounts, and one parameter."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM
from accounts.problems import refuse
from sam.export.job import Job
from sam.export.labels import full_labels, labels_of, shorten, write_map
from sam.formats.gams import ACCOUNT_SET, LABEL_COMMENT, SAM_PARAMETER, SIGNATURE, TRAIT_COMMENT
from sam.read.matrix.traits import statements

_LABEL_BYTES = 63
_ALLOWED = r'[^\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff"%;]'
"""A label cannot hold both kinds of quote, and GAMS would expand `%name%` even inside them."""

_LARGEST = 1e299
"""From here on GAMS takes numbers for its special values."""

_LINES_AT_ONCE = 200_000


def write(job: Job, path: Path) -> None:
    sam, accounts = job.sam, job.sam.accounts
    if (beyond := ~(abs(sam.values) < _LARGEST)).any():
        fault = f"the payment from {sam.describe(beyond.argmax())} is beyond the numbers of GAMS"
        raise refuse(str(job.target), fault, "Use a larger unit, or another format")
    short = shorten(labels_of(accounts), _LABEL_BYTES, _ALLOWED)
    quoted = {label: f'"{s}"' if "'" in s else f"'{s}'" for label, s in short.items()}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"{SIGNATURE}\n{_about(job)}")
        file.writelines(f"{TRAIT_COMMENT}{text}\n" for text in statements(sam))
        file.writelines(f"{LABEL_COMMENT}{text}\n" for text in full_labels(accounts, short))
        # GAMS refuses all the digits of a double, and a list with no entry, unless it is told.
        file.write("$offDigit\n$onEmpty\n")
        file.writelines(_sets(accounts, quoted))
        file.writelines(_parameter(sam, [quoted[label] for label in accounts.labels]))
        file.write("\n$offEmpty\n")
    write_map(job, short)


def _about(job: Job) -> str:
    """The unit and the year as comments, where they are known."""
    if job.result is None:
        return ""
    said = {"Unit": job.result.description.unit, "Year": job.result.description.year}
    return "".join(f"* {key}: {' '.join(str(it).split())}\n" for key, it in said.items() if it)


def _sets(accounts: AccountIndex, quoted: dict[str, str]) -> Iterator[str]:
    ac = ACCOUNT_SET
    yield _set(ac, "Accounts", map(quoted.__getitem__, accounts.labels))
    if not accounts.typed:
        return
    for kind in KINDS:
        members = map(quoted.__getitem__, accounts.labels[accounts.of_kind(kind)])
        yield _set(f"{ac}_{kind}({ac})", f"Accounts of the kind {kind}", members)
    for part in ("region", "item"):
        pairs = zip(accounts.labels, getattr(accounts, part), strict=True)
        own = {quoted[account]: quoted[label] for account, label in pairs if label}
        yield _set(f"{part}s", f"The {part}s of accounts", dict.fromkeys(own.values()))
        entries = map(".".join, own.items())
        yield _set(f"{ac}_{part}({ac},{part}s)", f"The {part} of each account", entries)


def _set(name: str, meaning: str, entries: Iterable[str]) -> str:
    lines = "".join(f"  {entry}\n" for entry in entries)
    return f"\nSet {name} '{meaning}' /\n{lines}/;\n"


def _parameter(sam: SAM, elements: list[str]) -> Iterator[str]:
    """Values have as many digits as it takes to read the same number back."""
    meaning = "Payments from the second account to the first"
    yield f"\nParameter {SAM_PARAMETER}({ACCOUNT_SET},{ACCOUNT_SET}) '{meaning}' /\n"
    labels = pa.array(elements, pa.string())
    for first in range(0, len(sam.values), _LINES_AT_ONCE):
        part = slice(first, first + _LINES_AT_ONCE)
        row, column = labels.take(sam.rows[part]), labels.take(sam.columns[part])
        value = pa.array(sam.values[part]).cast(pa.string())
        lines = pc.binary_join_element_wise("  ", row, ".", column, " ", value, "\n", "")
        yield "".join(lines.to_pylist())
    yield "/;\n"
