"""What was found in a file, in sentences that its user can check against it."""

from collections import Counter
from collections.abc import Iterator

from accounts.problems import amount, counted, listing
from sam.adding.candidates import Candidate
from sam.adding.matching import LIKENESS
from sam.adding.request import PLACES
from sam.adding.sorting import Sorted
from sam.adding.words import says
from sam.formats.grid import column_letters
from sam.sources.kind import SourceKind


def described(candidate: Candidate, other_sheets: list[str]) -> Iterator[str]:
    choice, sheet = candidate.choice, candidate.choice.sheet
    title = sheet.title.removeprefix(sheet.name).strip()
    yield f"Read {sheet.grid.name}{f': {title[:160]}' if title else ''}."
    if other_sheets:
        others = listing(other_sheets, 8)
        yield f"Other sheets with these regions, to choose with --sheet: {others}."
    constants = choice.constants()
    if not choice.is_wide:
        headings = (f', "{label}"' for own, label in constants.items() if own.across)
        yield f"The figures are in column {column_letters(choice.columns[0])}{''.join(headings)}."
    for own in (own for own in choice.picked if own not in choice.keys and own in constants):
        if choice.is_wide or not own.across:
            yield f'Only figures with "{constants[own]}" in "{own.name}" are read.'
    alike = {o: label for o, label in constants.items() if not o.across and o not in choice.picked}
    if said := [f'{own.name} "{label[:60]}"' for own, label in alike.items()]:
        yield f"All of them have {listing(said)}."
    for own in choice.summed:
        yield f'Added up over "{own.name}": {listing(own.labels(choice.cells), 12)}.'
    for sorting in candidate.sortings:
        yield from _of_axis(candidate, sorting)


def _of_axis(candidate: Candidate, own: Sorted) -> Iterator[str]:
    axis, dimension = own.axis, own.axis.dimension
    known = candidate.setting.axes["region" if axis.name in PLACES else axis.name]
    ways = Counter(match.by for match in own.kept.values())
    by = ", ".join(f"{count:,} by {way}" for way, count in ways.most_common())
    place = dimension.name if dimension.across else f'"{dimension.name}"'
    ours = known.needed | own.reached
    yield (
        f"The {axis.name} is in {place}, with {counted(len(own.kept), 'label')} ({by}). "
        f"Coverage: {len(own.reached):,} of the project's {len(ours):,}."
    )
    for label, target in own.beyond.items():
        if label != target:
            yield f'"{label}" is read as {target}.'
    if own.sums:
        yield f"Left out, so that nothing is counted twice: {listing(own.sums, 8)}."


def doubts(candidate: Candidate, kind: SourceKind) -> Iterator[str]:
    """What the user should look at, even though the project can be read."""
    choice, project = candidate.choice, candidate.setting.project
    where = choice.sheet.grid.name
    names = candidate.setting.regions.names
    for own in candidate.sortings:
        for label, match in own.kept.items():
            if match.by == LIKENESS:
                ours = match.code or listing(sorted(match.members))
                name = f" ({names[ours]})" if own.axis.name in PLACES and ours in names else ""
                yield f'"{label}" is taken for the {own.axis.name} {ours}{name}, by likeness alone.'
        if own.strangers and own.axis.name in (*PLACES, "industry", "commodity"):
            worth = (f'"{label}" ({amount(value)})' for label, value in own.strangers.items())
            fault = f"In {where}, these are no {own.axis.name} of the project"
            yield f"{fault}, and are left out: {listing(worth, 12)}."
    for dimension in (*choice.picked, *choice.summed):
        is_unread = dimension not in (axis.dimension for axis in choice.axes)
        is_possible = "industry" in kind.optional and not (kind.bridge or dimension.across)
        if is_unread and is_possible and says(dimension.heading, "industry"):
            yield (
                f'The labels in "{dimension.name}" are not the project\'s industries, so {where} '
                "gives no detail by industry. Add a concordance to the project, and add it again "
                "with --replace."
            )
    if choice.year and project.year and choice.year != project.year:
        yield f"The figures of {choice.year} stand in for those of {project.year}."
