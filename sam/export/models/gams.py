"""A SAM as GAMS text to include in a model: sets of accounts, one parameter, and named arrays."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sam import limits
from sam.export.job import Job
from sam.export.labels import full_labels, write_map
from sam.export.models.symbols import Alias, Parameter, SetSymbol, Symbol, Symbols, plain
from sam.formats.gams import ARRAYS_COMMENT, LABEL_COMMENT, SIGNATURE, TRAIT_COMMENT
from sam.read.matrix.traits import statements


def write(job: Job, path: Path) -> None:
    sam, symbols = job.sam, Symbols.of(job)
    quoted = list(map(_quoted, symbols.labels))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"{SIGNATURE}\n{_about(job)}")
        file.writelines(f"{TRAIT_COMMENT}{text}\n" for text in statements(sam))
        full = full_labels(sam.accounts, symbols.short)
        file.writelines(f"{LABEL_COMMENT}{text}\n" for text in full)
        # GAMS refuses all the digits of a double, and a list with no entry, unless it is told.
        file.write("$offDigit\n$onEmpty\n")
        file.writelines(_statements(symbols.matrix(), quoted))
        if job.arrays:
            file.write(f"\n{ARRAYS_COMMENT}\n")
            file.writelines(f"* {plain(note)}\n" for note in symbols.named.notes)
            file.writelines(_statements(symbols.arrays(), quoted))
        file.write("\n$offEmpty\n")
    if job.arrays and path.stat().st_size > limits.FILE.most:
        job.warn(f"{job.target} is too large for spatial-sam to read back. GDX is far smaller.")
    write_map(job, symbols.short)


def _about(job: Job) -> str:
    """The unit and the year as comments, where they are known."""
    if job.result is None:
        return ""
    said = {"Unit": job.result.description.unit, "Year": job.result.description.year}
    return "".join(f"* {key}: {' '.join(str(it).split())}\n" for key, it in said.items() if it)


def _statements(symbols: Iterable[Symbol], quoted: list[str]) -> Iterator[str]:
    labels = pa.array(quoted, pa.string())
    for symbol in symbols:
        if isinstance(symbol, Alias):
            yield f"\nAlias ({symbol.of}, {symbol.name});\n"
            continue
        keyword = "Set" if isinstance(symbol, SetSymbol) else "Parameter"
        domain = f"({','.join(symbol.domain)})" if symbol.domain else ""
        yield f"\n{keyword} {symbol.name}{domain} {_quoted(symbol.text)} /\n"
        if isinstance(symbol, SetSymbol):
            yield from _members(symbol, quoted)
        else:
            yield from _entries(symbol, labels)
        yield "/;\n"


def _members(symbol: SetSymbol, quoted: list[str]) -> Iterator[str]:
    for member in symbol.members:
        name = symbol.names.get(member[0])
        text = f" {_quoted(name)}" if name else ""
        yield f"  {'.'.join(quoted[number] for number in member)}{text}\n"


def _entries(symbol: Parameter, labels: pa.Array) -> Iterator[str]:
    """Values have as many digits as it takes to read the same number back."""
    for keys, values in symbol.records:
        key = pc.binary_join_element_wise(*map(labels.take, keys), ".")
        lines = pc.binary_join_element_wise(
            "  ", key, " ", pa.array(values).cast("string"), "\n", ""
        )
        yield "".join(lines.to_pylist())


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"
