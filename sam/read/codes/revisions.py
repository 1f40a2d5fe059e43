"""Asks whether a source's codes are of the revision of NACE that they are read in."""

from collections.abc import Collection, Sequence

from accounts.classifications import Scheme, scope
from accounts.classifications.revisions import ambiguous, shown_revision
from accounts.classifications.standards import STANDARDS
from accounts.problems import listing
from sam.project.sources import Recode
from sam.read.codes.coded import CodedAxis
from sam.read.context import STEP

_SETTINGS = {"nace": "nace2", "nace2.1": "nace2.1"}


def check_revision(
    coded: CodedAxis, scheme: Scheme, ours: Collection[str], rules: Sequence[Recode]
) -> Scheme:
    """Returns the scheme to read on with, which is another only after a problem was reported.

    `ours` are the project's labels, and `rules` those that may declare the classification.
    """
    declared = {rule.classification for rule in rules} - {None}
    shown = shown_revision(coded.names(), coded.title)
    context, name = coded.context, STANDARDS[scheme].name
    setting = f"map.{coded.axis}.classification in sources.{coded.role}"
    unclear = ambiguous(coded.labels)
    if shown is None:
        if unclear and declared <= {"nace"}:
            context.record.warn(
                STEP,
                f"The {coded.axis} codes of {coded.file} are read as {name}, but nothing shows "
                f"their revision, and {listing(unclear)} differ between Rev. 2 and Rev. 2.1. Say "
                f'which it is: set {setting} to "nace2" or "nace2.1".',
            )
        return scheme
    if (shown == "nace2.1") == (scheme == "nace2.1"):
        return scheme

    strays = [x for x in coded.labels if x not in ours and scope(x, shown) and not scope(x, scheme)]
    if not (strays or unclear):
        return scheme
    fault = (
        f"its {coded.axis} codes are those of {STANDARDS[shown].name}, to judge by their letters "
        f"and names, but {listing(strays or unclear)} would be read as {name}"
    )
    remedy = f'Set {setting} to "{_SETTINGS[shown]}"'
    if declared and not strays:
        context.record.warn(STEP, f"{coded.file}: {fault.replace('would be', 'are')}. {remedy}.")
        return scheme
    context.problems.add(coded.where((strays or unclear)[0]), fault, remedy)
    return shown
