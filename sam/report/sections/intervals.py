"""How far the figures may be off, and why."""

from sam.report.intervals import GRADED, MARGINS, basis, headlines
from sam.report.page import Details, Section, Table
from sam.report.sections.subject import NotApplicable, Part, Subject
from sam.result import advice as advising

TITLE = "How far the figures may be off"


def part(subject: Subject) -> Part:
    if subject.of is None or subject.of.draws is None:
        raise NotApplicable("It needs a result that was built with --draws, as intervals do.")
    advice = subject.of.advice()
    main = Table(
        "The regions' headline figures",
        ["Figure", "Margin", "Main cause, and its share of the variance", "The best source"],
        [[name[0].upper() + name[1:], *rest] for name, *rest in headlines(advice)],
        numeric=(1,),
    )
    causes = Table(
        "The variance by cause",
        ["Figure", "Cause", "Its size is", "Share"],
        [[advising.words(f), *about, f"{s:.0%}"] for f, *about, s in advice.causes.to_numpy()],
        numeric=(3,),
    )
    sources = Table(
        "Every source that would help", ["Advice"], [[t] for t in advice.sources["text"]]
    )
    more = Details("All causes and sources", causes, sources)
    blocks = f"{basis(subject.of)} {MARGINS}", main, GRADED, more
    return Part(Section("advice", TITLE, *blocks, summary="Margins, and their causes"))
