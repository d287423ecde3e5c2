"""Where jobs run: in this process, or on the workers of a Dask cluster."""

import concurrent.futures
import contextlib
import functools
import pickle
import queue
import threading
import time
from collections.abc import Iterator
from typing import Any

from ... import __version__
from ..results.point import Point
from ..studies.identity import task_hash
from .batches import Job, Simulator

_CACHED_LINKS = 64
_CONNECT_SECONDS = 15
_FETCH_SECONDS = 10

# The ticket that a job was submitted with, the job, and the counts of its batches.
Finished = tuple[Any, Job, list[Point]]


class LocalExecutor:
    """One batch at a time: the link spreads it over the cores."""

    job_seconds = 0.0

    def __init__(self) -> None:
        self._current: tuple[tuple[str, int], Simulator] | None = None
        self._queue: list[tuple[Any, Job, Any]] = []

    def has_room(self) -> bool:
        return not self._queue

    def slots(self) -> int:
        return 1

    def submit(self, ticket: Any, job: Job, link: Any) -> None:
        self._queue.append((ticket, job, link))

    def collect(self) -> Finished | None:
        ticket, job, link = self._queue.pop()
        if self._current is None or self._current[0] != (job.task, job.batch_size):
            self._current = (job.task, job.batch_size), Simulator(link, job.batch_size)
        return ticket, job, self._current[1](job)


class DaskExecutor:
    """Keeps every worker busy, with one more job waiting behind it."""

    job_seconds = 1.0

    def __init__(self, client: Any) -> None:
        self._client = client
        self._recipes: dict[str, bytes] = {}
        self._running: dict[Any, tuple[Any, Job]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._slots, self._slots_expire = 1, 0.0

    def has_room(self) -> bool:
        return len(self._running) < 2 * self.slots()

    def slots(self) -> int:
        if time.monotonic() > self._slots_expire:  # workers of a batch queue come and go
            self._slots = max(len(self._client.nthreads()), 1)
            self._slots_expire = time.monotonic() + 2
        return self._slots

    def submit(self, ticket: Any, job: Job, link: Any) -> None:
        if job.task not in self._recipes:
            import cloudpickle

            recipe = (type(link), link.get_config()) if hasattr(link, "from_config") else (None, link)
            self._recipes[job.task] = cloudpickle.dumps(recipe)
        future = self._client.submit(simulate, __version__, self._recipes[job.task], job, pure=False)
        self._running[future] = ticket, job
        future.add_done_callback(self._finished.put)

    def collect(self) -> Finished | None:
        """The next job to finish, or None after a while. Dask runs the jobs of a lost worker again."""
        from distributed import KilledWorker

        try:
            future = self._finished.get(timeout=0.5)
            counts = future.result(timeout=_FETCH_SECONDS)
        except queue.Empty:
            return None
        except TimeoutError:
            if future.status == "error":
                raise
            future.add_done_callback(self._finished.put)  # its worker died before handing it over
            return None
        except (concurrent.futures.CancelledError, KilledWorker) as error:
            raise OSError(f"the Dask cluster gave up a job: {error}") from error
        return *self._running.pop(future), counts

    def close(self) -> None:
        for future in self._running:
            future.release()


@contextlib.contextmanager
def executor_for(client: Any) -> Iterator[LocalExecutor | DaskExecutor]:
    """`client` is None, a Dask client, or the address of a Dask scheduler."""
    if client is None:
        yield LocalExecutor()
        return
    with contextlib.ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(_connect(client))
        elif not all(hasattr(client, name) for name in ("submit", "nthreads")):
            raise TypeError(f"client must be a Dask client or a scheduler's address, got {client!r}")
        yield stack.enter_context(contextlib.closing(DaskExecutor(client)))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("a scheduler needs Dask: pip install 'nbpc_sionna[dask]'") from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error


# A link spreads over the cores by itself, and draws from a generator that the whole process shares.
_one_at_a_time = threading.Lock()


@functools.lru_cache(_CACHED_LINKS)
def _simulator(recipe: bytes, task: str, batch_size: int) -> Simulator:
    kind, config = pickle.loads(recipe)
    link = config if kind is None else kind.from_config(config)
    if task_hash(link) != task:
        raise ValueError("a worker built another link than the client's: does it lack the native back end?")
    return Simulator(link, batch_size)


def simulate(version: str, recipe: bytes, job: Job) -> list[Point]:
    """What a worker runs. It builds and compiles each link once."""
    if version != __version__:
        raise ValueError(f"a worker has nbpc_sionna {__version__} but the client has {version}")
    with _one_at_a_time:
        return _simulator(recipe, job.task, job.batch_size)(job)
