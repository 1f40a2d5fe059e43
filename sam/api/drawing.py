"""Intervals for what is worked out from a result's cells. Its project is drawn again for them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from accounts.problems import refuse
from sam.api.common import PathLike, Progress, check_draws

if TYPE_CHECKING:
    import pandas as pd

    from sam.engine.pipeline import Computed
    from sam.inputs import Inputs
    from sam.result.result import Description, Result

_BUILD_AGAIN = "Build the result again, or name its own with --project and --data"


class Drawing(NamedTuple):
    draws: int
    seed: int
    project: PathLike | None
    data: PathLike | None
    progress: Progress

    def check(self, result: "Result | None") -> None:
        check_draws(self.draws, self.seed)
        for name in ("project", "data"):
            if getattr(self, name) is not None and not self.draws:
                raise refuse(f"--{name}", "it goes only with --draws", "Leave it out")
        if self.draws and result is None:
            fault = "a table from a file does not say what in it is uncertain"
            raise refuse("--draws", fault, "Give the result of a build")

    def with_intervals(
        self,
        table: "pd.DataFrame",
        result: "Result",
        effects: Callable[["Result"], "pd.DataFrame"],
        total: bool = False,
    ) -> tuple["pd.DataFrame", list[str]]:
        """A table of `effects` with the ends of each column's interval, and the notes on them.

        With `total`, a last row is their sum, whose interval comes from each draw's sum.
        """
        import numpy as np
        import pandas as pd

        from sam.engine.draws.run import run
        from sam.engine.pipeline import compute
        from sam.result.draws import doubts_of, ends

        inputs = self._inputs_of(result)
        plain = compute(inputs, lineage=False)
        if not _result(result.description, inputs, plain).sam.accounts.labels.equals(
            result.sam.accounts.labels
        ):
            fault = "the result's accounts are not those that its project builds"
            raise refuse("--draws", fault, "Merge accounts in the project, not with aggregate")
        reduce = partial(_reduced, result.description, effects)
        drawn = run(inputs, plain.fitted, reduce, self.draws, self.seed, progress=self.progress)
        every = np.array([own.reindex_like(table).fillna(table) for own in drawn.found.values()])
        if total:
            table = pd.concat([table, table.sum().to_frame("Total").T]).rename_axis(
                table.index.name
            )
            every = np.append(every, every.sum(axis=1, keepdims=True), axis=1)
        low, high = ends(table.to_numpy(), every)
        table = table.copy()
        for number, name in enumerate(list(table)):
            table[f"{name}_low"], table[f"{name}_high"] = low[:, number], high[:, number]
        text = f"Low and high are the ends of a 90% interval, from {len(every):,} draws."
        return table, [text, *doubts_of(self.draws, drawn.failures)]

    def _inputs_of(self, result: "Result") -> "Inputs":
        from sam.project.settings import PROJECT_FILE, Project
        from sam.read.years import open_settings, read_year

        folder = self.project or (result.path and result.path.resolve().parent)
        if not folder or not (self.project or Path(folder, PROJECT_FILE).exists()):
            fault = "draws need the result's project, which is not in the folder above it"
            raise refuse("--draws", fault, "Name it with --project")
        self.progress("Reading the sources")
        about = result.description
        inputs = read_year(*open_settings(folder, self.data), about.year)
        if inputs.project.maximum_entropy:
            raise refuse("--draws", "maximum entropy has no measured errors", "Leave it out")
        for file in sorted(about.inputs.keys() - {PROJECT_FILE}):
            if inputs.files.get(file) != about.inputs[file]:
                raise refuse(
                    file, "it is not the file that the result was built from", _BUILD_AGAIN
                )
        now = inputs.project.model_dump(mode="json", by_alias=True)
        free = ("data", "name", "uncertainty", "rules", "analysis")
        for name in (n for n in Project.model_fields if n in about.settings and n not in free):
            if not _agrees(about.settings[name], now[name]):
                fault = f"its {name} is not as when the result was built"
                raise refuse(str(Path(folder, PROJECT_FILE)), fault, _BUILD_AGAIN)
        project = inputs.project.model_copy(update={"rules": about.rules})
        return replace(inputs, project=project, last_year=about.last_year)


def _agrees(stored: object, now: object) -> bool:
    """A setting that is newer than the result does not count."""
    if isinstance(stored, dict) and isinstance(now, dict):
        return all(_agrees(own, now.get(name)) for name, own in stored.items())
    if isinstance(stored, list) and isinstance(now, list) and len(stored) == len(now):
        return all(map(_agrees, stored, now))
    return stored == now


def _result(about: "Description", inputs: "Inputs", computed: "Computed") -> "Result":
    from sam.result.result import Result

    result = Result(about, computed.tables, computed.controls)
    result.quantities = dict(computed.quantities)
    return result


def _reduced(
    about: "Description",
    effects: Callable[["Result"], "pd.DataFrame"],
    inputs: "Inputs",
    computed: "Computed",
) -> "pd.DataFrame":
    from sam.engine.draws.figures import audited

    audited(inputs, computed)
    return effects(_result(about, inputs, computed))
