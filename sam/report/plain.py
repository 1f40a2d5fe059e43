"""Tables and paragraphs in plain text, fit for any console or log."""

import textwrap
from collections.abc import Iterator, Sequence


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> Iterator[str]:
    """Lines with `labels` columns to the left, and the others aligned to the right."""
    heading = [text.split("\n") for text in header]
    depth = max(map(len, heading))
    lines = [*zip(*([""] * (depth - len(parts)) + parts for parts in heading), strict=True), *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            text.ljust(width) if column < labels else text.rjust(width)
            for column, (text, width) in enumerate(zip(line, widths, strict=True))
        )
        yield ("  " + "  ".join(cells)).rstrip()


def paragraph(text: str, bullet: str = "  - ") -> list[str]:
    return textwrap.wrap(
        text,
        100,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )
