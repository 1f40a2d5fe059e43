"""Intervals in words and digits, and the advice on what to collect next."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sam.report.plain import paragraph, table
from sam.result.advice import Advice, percent, words
from sam.result.draws import MEANINGS, Interval

if TYPE_CHECKING:
    from sam.result.result import Result

ROUNDED = "Figures are rounded to the digits that their intervals support, so they may not add up."
GRADED = "Grades: " + "; ".join(f"{grade}, {meaning}" for grade, meaning in MEANINGS.items()) + "."
MARGINS = (
    "A margin is the distance to the further end of the 90% interval, as a share of the figure."
)


def rounded(value: float, decimals: int) -> str:
    """With fewer than no decimals, to tens, hundreds and so on."""
    return f"{value:z,.{decimals}f}" if decimals >= 0 else f"{round(value, decimals):z,.0f}"


def with_margin(interval: Interval, most: int) -> str:
    """Such as `1,200 ±300`, with at `most` so many decimals."""
    decimals = interval.decimals(most)
    value, margin = (rounded(own, decimals) for own in (interval.value, interval.margin))
    return f"{value} \N{PLUS-MINUS SIGN}{margin}" if round(interval.margin, decimals) else value


def in_parts(interval: Interval, most: int) -> tuple[str, str]:
    """The value, and its range unless the two ends look the same."""
    value, low, high = (rounded(own, interval.decimals(most)) for own in interval)
    return value, f"{low} to {high}" if low != high else ""


def sentence(interval: Interval) -> str:
    if not interval.grade:
        return "No source gives this figure and no model makes it, so it has no interval."
    value, span = in_parts(interval, 6)
    known = f"It is about {value}, with a 90% interval of {span}" if span else "No draw moves it"
    return f"{known}. Grade {interval.grade}, {MEANINGS[interval.grade]}."


def basis(result: "Result") -> str:
    assert result.draws is not None
    sampling = result.draws.sampling
    failed = f" ({sampling.asked - sampling.count:,} more failed)" * bool(sampling.failures)
    return f"90% intervals from {sampling.count:,} draws{failed}, with the seed {sampling.seed}."


def headlines(advice: Advice) -> Iterator[list[str]]:
    """For each figure: its name, its margin, its main cause and the best source."""
    for figure, margin in advice.margins.items():
        causes, sources = (own[own["figure"] == figure] for own in (advice.causes, advice.sources))
        first = causes.iloc[0]
        cause = f"{first['cause']}, {first['share']:.0%}" + " (assumed)" * (
            first["basis"] == "assumed"
        )
        yield [words(str(figure)), percent(margin), cause, "".join(sources["text"][:1])]


def intervals_summary(result: "Result") -> Iterator[str]:
    if result.draws is None:
        return
    rows = list(headlines(result.advice()))
    yield ""
    yield from paragraph(f"{basis(result)} {MARGINS} intervals.csv has every figure.", "")
    yield ""
    yield from table(["Figure", "Main cause", "Margin"], [[n, c, m] for n, m, c, _ in rows], 2)
    if texts := [text for *_, text in rows if text]:
        yield "\nWhat to collect next:"
    for text in texts:
        yield from paragraph(text)


def advice_summary(advice: Advice) -> Iterator[str]:
    yield from paragraph(MARGINS if len(advice.margins) else "No draw moves this figure.", "")
    for figure, margin in advice.margins.items():
        name = words(str(figure))
        yield f"\n{name[0].upper()}{name[1:]}: {percent(margin)}\n"
        causes = advice.causes[advice.causes["figure"] == figure]
        rows = [[cause, basis, f"{share:.0%}"] for _, cause, basis, share in causes.to_numpy()]
        yield from table(["Cause", "Its size is", "Share of variance"], rows, 2)
        texts = advice.sources.loc[advice.sources["figure"] == figure, "text"]
        yield from [""] * bool(len(texts))
        for rank, text in enumerate(texts, 1):
            yield from paragraph(text, f"  {rank}. ")
