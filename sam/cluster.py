"""Runs partitioned work on the workers of a Dask scheduler.

Nothing is scattered, and no task changes what it is given. So the scheduler knows how every
partition was made, and makes it again if its worker is lost.
"""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from itertools import cycle
from typing import Any

from accounts.problems import InputError, listing, refuse
from sam.partitions import single_threaded

try:
    import cloudpickle
    import dask
    import distributed
except ImportError as error:
    _REMEDY = 'Install spatial-sam with its extra "cluster", here and on every worker'
    raise refuse("--scheduler", "Dask is not installed", _REMEDY) from error

PATIENCE = 60.0
"""Seconds to wait for a worker to join, or for one to have memory again."""

_CONNECTING = 10.0
_SENT_ONCE = 100_000
"""A function of more bytes than this goes to each worker once, and not with each task."""

_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1 TB"}


class Cluster:
    """The `Workers` of `sam.partitions`. A token is a Dask future."""

    def __init__(self, client: "distributed.Client", address: str) -> None:
        self._client, self._where = client, f"--scheduler {address}"

    def start(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        client = self._client
        name = getattr(getattr(function, "func", function), "__name__", "part").strip("_<>")
        code: Any = cloudpickle.dumps(function)
        if len(code) > _SENT_ONCE:
            code = client.submit(bytes, code, pure=False)
        tasks = [(code, *map(_parcel, call)) for call in calls]
        if any(isinstance(own, distributed.Future) for own in calls[0]):
            return client.map(_run, *zip(*tasks, strict=True), key=name, pure=False)
        # Later work follows these first partitions, so they are dealt out evenly.
        homes = cycle(sorted(client.nthreads()) or [None])
        loosely = {"allow_other_workers": True}
        return [
            client.submit(_run, *task, pure=False, workers=home, **(loosely if home else {}))
            for task, home in zip(tasks, homes, strict=False)
        ]

    def fetch(self, tokens: Sequence[Any]) -> list[Any]:
        try:
            self._wait(tokens)
            for token in tokens:  # Of several errors, the first partition's, as on one machine.
                if token.status == "error":
                    token.result()
            return [parcel.value for parcel in self._client.gather(list(tokens))]
        except distributed.KilledWorker as error:
            fault = "one partition stopped every worker that took it on"
            raise refuse(self._where, fault, "Give each worker more memory") from error
        except (OSError, distributed.CancelledError) as error:
            fault = f"the cluster failed ({error})"
            raise refuse(self._where, fault, "Start it again, and then the build") from error

    def check(self) -> None:
        """Workers with other code could give other figures."""
        self._wait_for_a_worker()
        ours = _software()
        theirs = self._client.run(_software, on_error="return")
        if others := [worker for worker, found in theirs.items() if found != ours]:
            fault = f"spatial-sam {ours} is not installed on {listing(others)}"
            raise refuse(self._where, fault, "Install the same version on every worker")

    def _wait(self, tokens: Sequence[Any]) -> None:
        while True:
            try:
                distributed.wait(tokens, timeout=PATIENCE / 20)
            except TimeoutError:
                self._wait_for_a_worker()
            else:
                return

    def _wait_for_a_worker(self) -> None:
        """Dask itself would wait for ever."""
        deadline = time.monotonic() + PATIENCE
        while not (counts := self._client.run_on_scheduler(_count_workers))[0]:
            if time.monotonic() > deadline:
                raise self._idle(paused=counts[1])
            time.sleep(PATIENCE / 300)

    def _idle(self, paused: bool) -> InputError:
        if paused:
            return refuse(self._where, "every worker is out of memory", "Raise its --memory-limit")
        return refuse(self._where, "it has no workers", "Start some with: dask worker ADDRESS")


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """On leaving, the workers forget every partition."""
    try:
        client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise refuse(f"--scheduler {address}", "no scheduler answers there", remedy) from error
    try:
        with dask.config.set(_SETTINGS), client.as_current():
            cluster = Cluster(client, address)
            cluster.check()
            yield cluster
    finally:
        client.close()


class _Parcel:
    """A value that Dask does not look into, but whose size it knows, for moving it to disk."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __sizeof__(self) -> int:
        arrays: list[pickle.PickleBuffer] = []
        rest = cloudpickle.dumps(self.value, protocol=5, buffer_callback=arrays.append)
        return len(rest) + sum(array.raw().nbytes for array in arrays)


def _parcel(argument: Any) -> Any:
    return argument if isinstance(argument, distributed.Future) else _Parcel(argument)


def _run(code: bytes, *arguments: _Parcel) -> _Parcel:
    with single_threaded():
        return _Parcel(pickle.loads(code)(*(argument.value for argument in arguments)))


def _software() -> str:
    return version("spatial-sam")


def _count_workers(dask_scheduler: Any) -> tuple[int, int]:
    """Those that take tasks, and all."""
    return len(dask_scheduler.running), len(dask_scheduler.workers)
