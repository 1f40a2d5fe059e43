"""What a writer is given."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from accounts.matrix import SAM
from accounts.problems import InputError, refuse
from sam.files import check_free, replacing

if TYPE_CHECKING:
    from sam.analyse.input_output.table import IOTable
    from sam.export.disclosure import Disclosure
    from sam.result.result import Result


@dataclass(frozen=True, eq=False)
class Job:
    """A writer takes this and a draft path. All its files appear together, or none does."""

    sam: SAM
    target: Path
    """Where the draft will go. A message names this, and nothing is written to it directly."""

    result: "Result | None" = None
    """`None` for a SAM from a file or a fold, which has no tables, names, year or unit."""

    disclosure: "Disclosure | None" = None
    """What to withhold, in a public export of a result with confidential figures."""

    source: str = "OUT"
    """The source as the user named it, for advice."""

    model: str | None = None
    region: str | None = None
    """For an input-output table: its model, and its one region."""

    overwrite: bool = False
    warn: Callable[[str], None] = lambda text: None
    drafts: ExitStack = field(default_factory=ExitStack)
    inputs: tuple[Path, ...] = ()
    """The files that were read, which no second file may replace."""

    rates: str | None = None
    public: bool = False
    table: "IOTable | None" = None
    """An input-output table that is to be written as it is. `sam` then only lays out its cells."""

    arrays: bool = False
    """Whether a model's file gets the named arrays of the result too."""

    def beside(self, ending: str) -> Path:
        """A draft for a second file. Beside `sam.har`, `.labels.csv` gives `sam.labels.csv`."""
        path = self.target.with_name(self.target.stem + ending)
        check_free(path, self.overwrite, *self.inputs)
        return self.drafts.enter_context(replacing(path))

    def too_large(self, fault: str, most_accounts: int, kinds: tuple[str, ...] = ()) -> InputError:
        """The error for a SAM that must come down to so many accounts, or so many of some kinds."""
        from sam.analyse.aggregation.advice import command_to_fit

        source = self.result or self.sam
        command = command_to_fit(source, self.source, most_accounts, kinds, self.region)
        return refuse(str(self.target), fault, command)
