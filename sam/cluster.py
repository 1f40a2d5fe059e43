"""Runs partitioned work on the workers of a Dask scheduler.

Nothing is scattered, and no task changes what it is given. So the scheduler knows how every
partition was made, and makes it again if its worker is lost.
"""

import asyncio
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib.metadata import version
from itertools import cycle
from typing import Any

from accounts.problems import listing, refuse
from sam.partitions import single_threaded

try:
    import cloudpickle
    import dask
    import distributed
    from distributed.comm import get_address_host_port
except ImportError as error:
    _REMEDY = 'Install spatial-sam with its extra "cluster", here and on the cluster'
    raise refuse("--scheduler", "Dask is not installed", _REMEDY) from error

PATIENCE = 60.0
"""Seconds to wait for a worker to join, or for one to have memory again."""

_CONNECTING = 10.0
_SAME_SOFTWARE = "Install the same version of spatial-sam on the scheduler and on every worker"
_LOST = (
    "Their logs say why. If memory ran out, give each more, or fewer threads. If they were evicted "
    "by a batch queue or a cloud, ask for workers that last. If they crashed, install the same "
    "versions of Python and of every package on all machines"
)
_SENT_ONCE = 100_000
"""A function of more bytes than this goes to each worker once, and not with each task."""

_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
"""Dask warns of large tasks because it would have them scattered, which loses how to make them."""


class Cluster:
    """The `Workers` of `sam.partitions`. A token is a Dask future."""

    def __init__(self, client: "distributed.Client", address: str) -> None:
        self._client, self._where = client, f"--scheduler {address}"
        self._software = _software()

    def start(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        client = self._client
        name = getattr(getattr(function, "func", function), "__name__", "part").strip("_<>")
        code: Any = cloudpickle.dumps(function)
        with self._explaining():
            if len(code) > _SENT_ONCE:
                code = client.submit(bytes, code, pure=False)
            tasks = [(self._software, code, *map(_parcel, call)) for call in calls]
            if any(isinstance(own, distributed.Future) for own in calls[0]):
                return client.map(_run, *zip(*tasks, strict=True), key=name, pure=False)
            # Later work follows these first partitions, so they are dealt out evenly.
            homes = cycle(self._wait_for_workers())
            return [
                client.submit(_run, *task, pure=False, workers=home, allow_other_workers=True)
                for task, home in zip(tasks, homes, strict=False)
            ]

    def fetch(self, tokens: Sequence[Any]) -> list[Any]:
        client = self._client
        with self._explaining():
            # A value can be lost until it is here, so the workers are watched all the while.
            gather = client.gather(list(tokens), errors="skip", asynchronous=True)
            gathering = asyncio.run_coroutine_threadsafe(gather, client.loop.asyncio_loop)
            while not wait([gathering], PATIENCE / 20).done:
                self._wait_for_workers()
                for token in filter(_killed_workers, tokens):  # The others might never end.
                    token.result()
            parcels = gathering.result()
            for token in tokens:  # Of several errors, the first partition's, as on one machine.
                if token.status in ("error", "cancelled"):
                    token.result()
        return [parcel.value for _, parcel in zip(tokens, parcels, strict=True)]

    def check(self) -> None:
        """Workers with other code could give other figures."""
        with self._explaining():
            self._wait_for_workers()
            theirs = self._client.run(_software, on_error="return")
        ours = self._software
        if others := [worker for worker, found in theirs.items() if found != ours]:
            fault = f"spatial-sam {ours} is not installed on {listing(others)}"
            raise refuse(self._where, fault, _SAME_SOFTWARE)

    def _wait_for_workers(self) -> list[str]:
        """Those that take tasks, once there are any. Dask itself would wait for ever."""
        deadline = time.monotonic() + PATIENCE
        while True:
            running, paused = self._client.run_on_scheduler(_workers)
            if running:
                return running
            if time.monotonic() > deadline:
                break
            time.sleep(PATIENCE / 300)
        if paused:
            raise refuse(self._where, "every worker is out of memory", "Raise its --memory-limit")
        raise refuse(self._where, "it has no workers", "Start some with: dask worker ADDRESS")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Give a remedy for the cluster's own faults. An error in the work passes as it is."""
        try:
            yield
        except distributed.KilledWorker as error:
            fault = "one worker after another was lost while it worked on a partition"
            raise refuse(self._where, fault, _LOST) from error
        except MemoryError as error:
            fault = "a partition is too much for the workers"
            raise refuse(self._where, fault, "Give each more memory, or fewer threads") from error
        except ImportError as error:
            fault = f"a machine lacks software ({error})"
            raise refuse(self._where, fault, _SAME_SOFTWARE) from error
        except Exception as error:
            # A client that has lost its scheduler raises errors of many kinds.
            if self._client.status != "running":
                fault = "the scheduler was lost"
            elif isinstance(error, OSError | CancelledError):
                fault = f"the cluster failed ({error})"
            else:
                raise
            raise refuse(self._where, fault, "Start it again, and then the build") from error


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """On leaving, the workers forget every partition."""
    client = _client_of(address)
    try:
        with dask.config.set(_SETTINGS):
            cluster = Cluster(client, address)
            cluster.check()
            yield cluster
    finally:
        client.close()


def _client_of(address: str) -> "distributed.Client":
    where = f"--scheduler {address}"
    remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
    try:
        host, port = get_address_host_port(address)
    except (ValueError, ImportError):
        host, port = "", 0
    if not (host and 0 < port < 1 << 16):
        raise refuse(where, "it is not an address with a host and a port", remedy)
    try:
        with ThreadPoolExecutor(1) as thread:  # In a notebook, this thread has an event loop.
            thread.submit(asyncio.run, _greet(address)).result()
        return distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError, MemoryError) as error:
        raise refuse(where, "no scheduler answers there", remedy) from error
    except (TypeError, RuntimeError) as error:
        remedy = "Name this machine's certificates for TLS in Dask's configuration"
        raise refuse(where, f"Dask cannot connect ({error})", remedy) from error


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that is open but silent, such as the dashboard's."""
    security = distributed.Security().get_connection_args("client")
    async with (
        asyncio.timeout(_CONNECTING),
        distributed.rpc(address, connection_args=security) as it,
    ):
        if "workers" not in await it.identity():
            raise ConnectionError("It is a worker")


class _Parcel:
    """A value that Dask does not look into, but whose size it knows, for moving it to disk."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __sizeof__(self) -> int:
        arrays: list[pickle.PickleBuffer] = []
        rest = cloudpickle.dumps(self.value, protocol=5, buffer_callback=arrays.append)
        return len(rest) + sum(array.raw().nbytes for array in arrays)


def _killed_workers(token: "distributed.Future") -> bool:
    return token.status == "error" and isinstance(token.exception(), distributed.KilledWorker)


def _parcel(argument: Any) -> Any:
    return argument if isinstance(argument, distributed.Future) else _Parcel(argument)


def _run(software: str, code: bytes, *arguments: _Parcel) -> _Parcel:
    if software != _software():  # A worker may have joined since they were checked.
        raise ImportError(f"spatial-sam {software}")
    with single_threaded():
        return _Parcel(pickle.loads(code)(*(argument.value for argument in arguments)))


def _software() -> str:
    return version("spatial-sam")


def _workers(dask_scheduler: Any) -> tuple[list[str], int]:
    """The addresses of those that take tasks, and how many others there are."""
    running = sorted(worker.address for worker in dask_scheduler.running)
    return running, len(dask_scheduler.workers) - len(running)
