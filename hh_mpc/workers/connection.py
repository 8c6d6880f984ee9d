"""A Dask client that never waits for a cluster that is gone, and says plainly what went wrong."""

import asyncio
import concurrent.futures
import time
import warnings
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.text import printable, shorten
from hh_mpc.workers import tasks

CONNECT_SECONDS = 10.0  # for the scheduler, and then for a first worker
RESTART_SECONDS = 20.0  # for a worker to come back once there is none
SILENCE_SECONDS = 120.0  # a scheduler answers nothing while it takes in a large graph
_ROLL_CALL_SECONDS = 1.0
_POLL_SECONDS = 0.1
_CLOSE_SECONDS = 2.0
_GONE = "the connection to the scheduler is lost"


class Connection:
    """`on_wait` is called several times a second during any wait, and may raise."""

    def __init__(self, address: str, on_wait: Callable[[], object]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'hh-mpc[dask]'") from None
        self._address, self._on_wait = address, on_wait
        self._roll_call: concurrent.futures.Future[Any] | None = None
        self._asked = 0.0
        self._deserted: float | None = None  # since when there has been no worker
        with self._plainly("; check that the cluster is up"):
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        try:
            self._check_builds()
        except BaseException:
            self.close()
            raise

    def map(
        self,
        function: Callable[..., Any],
        columns: Sequence[Sequence[Any]],
        keys: list[Any],
        priority: int,
    ) -> list[Any]:
        self._check_connected()
        with self._plainly(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it is meant to
            return self._client.map(function, *columns, key=keys, priority=priority)

    def value_of(self, future: Any) -> Any:
        answer = self._answer(lambda: self._client.gather(future))
        if answer.cancelled() or answer.exception():
            self.raise_if_failed(future)
        with self._plainly():
            return answer.result()

    def raise_if_failed(self, future: Any) -> None:
        """A job's own error is raised as it is."""
        from distributed import KilledWorker

        if future.status == "cancelled":
            self._check_connected()
            raise self._fault("the cluster has dropped this run's tasks; was it restarted?")
        if future.status == "error":
            with self._plainly():
                error = future.exception(CONNECT_SECONDS)
            if isinstance(error, KilledWorker):
                raise self._fault("one worker after another died on a task; give them more memory")
            raise error

    def polling(self) -> Iterator[None]:
        """Goes on for as long as the cluster is alive, quickly at first."""
        start, self._deserted = time.monotonic(), None
        while True:
            yield
            self._check_alive()
            time.sleep(min(0.001 + (time.monotonic() - start) / 20, _POLL_SECONDS))

    def close(self) -> None:
        """The scheduler then drops this client's tasks and their data."""
        with suppress(Exception):
            self._client.close(timeout=_CLOSE_SECONDS)

    def _check_builds(self) -> None:
        client = self._client
        with self._plainly("; check that the cluster is up and has a worker"):
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        of_scheduler = self._answer(lambda: client.run_on_scheduler(tasks.build))
        of_workers = self._answer(lambda: client.run(tasks.build, on_error="return"))
        with self._plainly(f"; if hh-mpc is missing or older there, {tasks.SAME_EVERYWHERE}"):
            builds = {"the scheduler": of_scheduler.result()}
            for address, found in of_workers.result().items():
                if isinstance(found, str):
                    builds[f"the worker {address}"] = found
                elif not isinstance(found, OSError):  # which is one that has just died
                    raise found
        for who, found in builds.items():
            tasks.check_build(who, found, tasks.build())

    def _check_alive(self) -> None:
        self._check_connected()
        now = time.monotonic()
        if self._roll_call is None:
            if now - self._asked > _ROLL_CALL_SECONDS:
                self._roll_call, self._asked = self._start(self._has_able_worker), now
        elif self._roll_call.done():
            answer, self._roll_call = self._roll_call, None
            if answer.cancelled() or answer.exception():
                raise self._fault(_GONE)
            if answer.result() or now - self._asked > RESTART_SECONDS:  # or too old to count
                self._deserted = None
            elif now - (deserted := self._deserted or now) > RESTART_SECONDS:
                raise self._fault(
                    f"the cluster has lost its last worker, and none came in {RESTART_SECONDS:g} "
                    "seconds; a worker that is short of memory dies or pauses, and its log says so"
                )
            else:
                self._deserted = deserted
        elif now - self._asked > SILENCE_SECONDS:
            raise self._fault(f"the scheduler has been silent for {SILENCE_SECONDS:g} seconds")

    async def _has_able_worker(self) -> bool:
        """A worker that has paused for lack of memory, and runs nothing, may never resume."""
        workers = (await self._client.scheduler.identity())["workers"].values()
        return any(
            worker["status"] != "paused"
            or worker["metrics"].get("task_counts", {}).get("executing")
            for worker in workers
        )

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise self._fault(_GONE)

    def _answer(self, call: Callable[[], Awaitable[Any]]) -> concurrent.futures.Future[Any]:
        """The outcome of a call of the client, once it is there."""
        answer = self._start(call)
        try:
            for _ in self.polling():
                self._on_wait()
                if answer.done():
                    break
        finally:
            answer.cancel()
        return answer

    def _start(self, call: Callable[[], Awaitable[Any]]) -> concurrent.futures.Future[Any]:
        """On the client's own thread, where its methods do not block."""

        async def called() -> Any:
            return await call()

        with self._plainly():
            return asyncio.run_coroutine_threadsafe(called(), self._client.loop.asyncio_loop)

    @contextmanager
    def _plainly(self, advice: str = "") -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # a cluster fails in many ways that share no base class
            cause = shorten(printable(error), 200) or type(error).__name__
            raise self._fault(cause + advice) from None

    def _fault(self, problem: str) -> InputError:
        return InputError(f"--scheduler {printable(self._address)}: {problem}")
