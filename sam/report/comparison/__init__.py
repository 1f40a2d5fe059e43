"""A comparison, as a terminal, a notebook and a page show it."""

from collections.abc import Iterator

from accounts import display
from sam.analyse.comparison.changes import Changes
from sam.report.comparison import lists
from sam.report.plain import paragraph, table

MOST_ROWS = 10


class Comparison(Changes):
    """What changed between two results or SAMs."""

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        return display.card(
            lists.headline(self),
            display.facts(lists.sides(self)),
            display.facts({f"Note {n}": text for n, text in enumerate(self._notes(), 1)}),
            *(
                display.frame(own.title, own.frame, index=False, of=own.length)
                for own in lists.every(self, MOST_ROWS)
            ),
            display.facts({"Threshold": lists.threshold(self)}),
        )

    def _notes(self) -> list[str]:
        warning = "Not for publication: these figures are made from confidential data."
        return [warning] * self.confidential + [*self.notes, *lists.terms(self)]

    def _lines(self) -> Iterator[str]:
        yield from (f"{age}: {text}" for age, text in lists.sides(self).items())
        yield ""
        yield from paragraph(lists.headline(self), "")
        for note in self._notes():
            yield from paragraph(note)
        for own in lists.every(self, MOST_ROWS):
            yield f"\n{own.caption}\n"
            yield from table(list(own.frame), own.frame.to_numpy().tolist(), own.labels)
        yield ""
        yield from paragraph(lists.threshold(self), "")
