"""Runs the draws, and reduces each to a few figures where it is made."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

import joblib
import pandas as pd

from accounts.catalogue import TABLES
from accounts.problems import InputError, NoSolutionError
from sam.engine import memory
from sam.engine.draws.causes import causes_of
from sam.engine.draws.sources import drawn_inputs
from sam.engine.pipeline import Computed, compute
from sam.inputs import Inputs
from sam.noise import Estimated, Noise, Signals
from sam.noise.causes import Cause
from sam.partitions import Workers, single_threaded
from sam.result.draws import MOST_FAILED
from sam.sources import SOURCES

_Found = TypeVar("_Found")


@dataclass
class Outcomes(Generic[_Found]):
    causes: Mapping[str, Cause]
    found: dict[int, _Found] = field(default_factory=dict)
    signals: dict[int, Signals] = field(default_factory=dict)
    """Both by the number of the draw."""

    failures: Counter[str] = field(default_factory=Counter)
    """How many draws failed for each reason."""


def run(
    inputs: Inputs,
    fitted: Mapping[str, Estimated],
    reduce: Callable[[Inputs, Computed], _Found],
    count: int,
    seed: int,
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Outcomes[_Found]:
    """What `reduce` makes of each draw. `fitted` is from the plain build of the same inputs."""
    outcomes: Outcomes[_Found] = Outcomes(causes_of(inputs, fitted))
    light = replace(portable(inputs), sources=pd.DataFrame(), estimates=pd.DataFrame())
    task = partial(_draw, light, dict(outcomes.causes), dict(fitted), reduce, seed)
    numbers = range(1, count + 1)
    progress(f"Drawing: 0 of {count:,}")
    each = _each(partial(_declared, TABLES, SOURCES, task), numbers, inputs, workers)
    for number, outcome in zip(numbers, each, strict=True):
        if isinstance(outcome, str):
            outcomes.failures[outcome] += 1
            if outcomes.failures.total() > MOST_FAILED * count:
                raise NoSolutionError(
                    f"{outcomes.failures.total():,} of the first {number:,} draws failed, so no "
                    f"interval can be trusted. The last: {outcome} Give the sources that conflict "
                    "a reliability, or narrow an error with uncertainty.spreads."
                )
        else:
            outcomes.found[number], outcomes.signals[number] = outcome
        if number * 10 // count > (number - 1) * 10 // count:
            progress(f"Drawing: {number:,} of {count:,}")
    return outcomes


def _draw(
    inputs: Inputs,
    causes: Mapping[str, Cause],
    fitted: dict[str, Estimated],
    reduce: Callable[[Inputs, Computed], _Found],
    seed: int,
    number: int,
) -> tuple[_Found, Signals] | str:
    """Or else why it failed."""
    noise = Noise((seed, number), causes, fitted)
    try:
        with single_threaded():
            drawn = drawn_inputs(inputs, noise)
            return reduce(drawn, compute(drawn, lineage=False, noise=noise)), noise.signals()
    except (InputError, NoSolutionError) as error:
        return str(error).strip().splitlines()[0]


def _each(
    task: Callable[[int], _Found], numbers: range, inputs: Inputs, workers: Workers | None
) -> Iterator[_Found]:
    if workers:
        for token in workers.start(task, [(number,) for number in numbers]):
            yield from workers.fetch([token])
        return
    processes = memory.processes(inputs, len(numbers))
    # Arrays would otherwise go through files, and some are confidential.
    pool = joblib.Parallel(processes, return_as="generator", max_nbytes=None)
    yield from pool(map(joblib.delayed(task), numbers))


def _declared(tables: dict, sources: dict, task: Callable[[int], _Found], number: int) -> _Found:  # type: ignore[type-arg]
    """A new process knows only the tables and sources that the product declares itself."""
    for known, given in ((TABLES, tables), (SOURCES, sources)):
        known.update({name: own for name, own in given.items() if name not in known})
    return task(number)


def portable(inputs: Inputs) -> Inputs:
    """Without the sheets that its flows were read from, so that it can go to another process."""
    flows = {
        role: replace(flow, locate=partial(_in_file, flow.file))
        for role, flow in inputs.flows.items()
    }
    return replace(inputs, flows=flows)


def _in_file(file: str, *_: str, **__: str) -> str:
    return file
