"""Where missions fly: on Dask workers, here or on a cluster, or in this process."""

from __future__ import annotations

import logging
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TypeVar

from tcu_ros.errors import InputError, MissionError
from tcu_ros.studies.trial import Record, Trial, fly

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 120
_LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    "distributed.scheduler.worker-ttl": None,  # A long solve must not pass for a dead worker.
    "distributed.scheduler.allowed-failures": 1,  # A mission may kill one worker by chance.
    "distributed.worker.profile.enabled": False,
}
# The terminal sends Ctrl-C to the workers too, but it is for this process to close them.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class Pool(ExitStack):
    """A context manager. Nothing starts until there is a mission to fly.

    `workers` is the number of local processes: None for one a core, and 0 for this process.
    """

    def __init__(self, address: str | None = None, workers: int | None = None) -> None:
        super().__init__()
        self._address, self._workers = address, workers
        self._client: Client | None = None

    def fly(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Record | str]]:
        """Each trial with its record, or with why it failed, in the order in which they end."""
        return self.each(fly, trials, Trial.arguments)

    def each(
        self, work: Callable[..., _Result], jobs: Sequence[_Job], arguments: Callable[[_Job], Any]
    ) -> Iterator[tuple[_Job, _Result | str]]:
        """The same for any work: each job with `work(*arguments(job))`."""
        if self._workers == 0:
            yield from ((job, work(*arguments(job))) for job in jobs)
        elif jobs:
            if self._client is None:
                self._client = self._connect(self._address) if self._address else self._start()
            yield from _work_on(self._client, work, jobs, arguments)

    def _start(self) -> Client:
        import dask
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        _quieten_dask()

        self.enter_context(dask.config.set(_LOCAL_SETTINGS))
        cluster = LocalCluster(
            n_workers=self._workers or CPU_COUNT,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=None,
            preload=[_IGNORE_CTRL_C],
            local_directory=self.enter_context(tempfile.TemporaryDirectory(prefix="tcu-study-")),
            silence_logs=logging.CRITICAL,
        )
        return self.enter_context(Client(self.enter_context(cluster), set_as_default=False))

    def _connect(self, address: str) -> Client:
        from distributed import Client
        from distributed.comm import get_address_host_port

        _quieten_dask()
        try:
            get_address_host_port(address)  # A client is slow to give up on a malformed one.
            client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"--cluster {address}: write tcp://HOST:PORT ({error})") from None
        except OSError:
            raise MissionError(
                f"--cluster {address}: no Dask scheduler answers there; start `dask scheduler`,"
                " or leave the option out to use this machine"
            ) from None
        self.enter_context(client)
        if not client.nthreads():
            _log.warning("the scheduler at %s has no worker yet; waiting for one", address)
            try:
                client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
            except TimeoutError:
                raise MissionError(f"no worker came; start `dask worker {address}`") from None
        return client


def _quieten_dask() -> None:
    """We report each failure once, in the study's own words."""
    for name in ("distributed", "distributed.client", "distributed.gc"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _work_on(
    client: Client, work: Callable[..., Any], jobs: Sequence[_Job], arguments: Callable[[_Job], Any]
) -> Iterator[tuple[_Job, Any]]:
    """One mission a thread at a time: Dask blames a crash on all that a worker has queued."""
    from distributed import as_completed

    waiting, flying = deque(jobs), dict["Future", _Job]()
    ended = as_completed(loop=client.loop)
    try:
        while waiting or flying:
            room = max(sum(client.nthreads().values()), 1) - len(flying)
            for _ in range(min(room, len(waiting))):
                job = waiting.popleft()
                future = client.submit(work, *arguments(job), pure=False)
                flying[future] = job
                ended.add(future)
            future = next(ended)
            yield flying.pop(future), _outcome(future)
    except (CancelledError, OSError):
        raise MissionError("the Dask scheduler was lost; run the same command to resume") from None


def _outcome(future: Future) -> Record | str:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return "it killed each worker that flew it"
    except (CancelledError, OSError):
        raise
    except Exception as error:
        return f"the cluster could not run it ({error!r}); is tcu_ros installed on every node?"
