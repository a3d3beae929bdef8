"""Sends tasks to a dask.distributed scheduler."""

from __future__ import annotations

import ctypes
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from ... import __version__
from ..errors import Message, ProfileError, prefixed
from ..progress import SILENT, Progress

PACKAGE = __name__.split(".")[0]
CONNECT_SECONDS = 5
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
LARGEST_REUSED_BYTES = 32 << 20


class Cluster:
    """A connection to a scheduler whose workers all have this version of the package."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise ProfileError(
                "SCHEDULER needs the Python package 'distributed'.",
                "Run Install Dependencies with Dask ticked, or leave SCHEDULER empty.",
            ) from error
        self._address = address
        self._failures = (OSError, ImportError, CancelledError, distributed.scheduler.KilledWorker)
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ProfileError(
                f"No Dask scheduler answers at {address!r} ({error}).",
                "Check that 'dask scheduler' runs there, write its address as tcp://host:port, or "
                "leave SCHEDULER empty.",
            ) from error
        try:
            with self._explained():
                self._check_workers()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def map(
        self,
        task: Callable[[Any, Progress], Any],
        items: Iterable[Any],
        room: int,
        progress: Progress,
    ) -> Iterator[Any]:
        """Run a task on each item, and yield the results in order. Dask reruns a lost task.

        Tasks travel as bytes, so that the scheduler needs neither this package nor its libraries.
        """
        from distributed.protocol import serialize_bytes

        def call(package: str, name: str, *arguments: Any) -> Any:
            # Nested, so that it travels as code and not as a name to import.
            from importlib import import_module

            return getattr(import_module(f"{package}.core.engine.cluster"), name)(*arguments)

        def submit(function: Callable[..., Any], value: Any, *more: Any) -> Any:
            packed = serialize_bytes(value, serializers=["pickle"], compression=False)
            arguments = PACKAGE, function.__name__, __version__, packed, *more
            with warnings.catch_warnings():
                # Dask advises to scatter large tasks, but scattered data is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                # Not the client's executor, which takes a result lost on its way for an error.
                return self._client.submit(call, *arguments, pure=False)

        def result_of(future: Any) -> Any:
            return future.result()  # With a timeout, Dask would break off fetching it.

        with self._explained():
            shared = submit(unpack_on_worker, task)
            submitted = (submit(run_on_worker, item, shared) for item in items)
            try:
                yield from progress.map(result_of, submitted, min(room, 2 * self.slots))
            finally:  # That also cancels the tasks that depend on it, and ends their waiting.
                with suppress(*self._failures):
                    shared.cancel()

    def _check_workers(self) -> None:
        def installed_version(package: str) -> str:
            # Nested, so that it travels as code to a worker that lacks the package.
            from importlib import import_module

            try:
                return str(import_module(package).__version__)
            except (ImportError, AttributeError):
                return "none"

        threads = self._client.nthreads()
        if not threads:
            raise ProfileError(
                f"The scheduler at {self._address} has no worker.",
                f"Start one with 'dask worker {self._address}'.",
            )
        self.slots: int = sum(threads.values())
        self.threads_a_worker: int = max(threads.values())
        for worker, version in self._client.run(installed_version, PACKAGE).items():
            _check_version(f"The worker {worker}", version, __version__)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._failures as error:
            raise ProfileError(
                f"The cluster at {self._address} stopped working ({error!r:.200}).",
                "Check that the scheduler is up, and that each worker has the package and "
                "MEMORY_MB to spare.",
            ) from error


def _check_version(who: str, version: str, wanted: str) -> None:
    if version != wanted:
        raise ProfileError(
            f"{who} has {PACKAGE} version {version}, and this run needs {wanted}.",
            "Install the same version's wheel on every worker and restart it.",
        )


def unpack_on_worker(version: str, packed: bytes) -> Any:
    """Unpack a task or an item, if this worker has the client's `version` of the package."""
    from distributed.protocol import deserialize_bytes

    _check_version("A worker", __version__, version)  # It may have joined after the first check.
    return deserialize_bytes(packed)


def run_on_worker(version: str, packed_item: bytes, task: Callable[[Any, Progress], Any]) -> Any:
    """Run a task on one item. Its ProfileError says that it comes from a worker."""
    item = unpack_on_worker(version, packed_item)
    _set_up_worker()
    try:
        return task(item, SILENT)
    except ProfileError as error:
        hint = "Workers need the inputs and the output's folder at the same paths as this computer."
        error.args = (Message(prefixed("On a worker: ", error.message), hint),)
        raise error from None


@cache
def _set_up_worker() -> None:
    """Keep BLAS to one thread, and let the C library reuse the memory that a task has freed.

    Dask's nanny sets MALLOC_TRIM_THRESHOLD_. glibc then takes every array from the system anew,
    page by page, which more than doubles a task's time. These are the limits that it would reach
    by itself.
    """
    threadpool_limits(1)
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        with suppress(OSError, AttributeError, TypeError):  # Another C library.
            set_option = ctypes.CDLL(None).mallopt
            set_option(M_MMAP_THRESHOLD, LARGEST_REUSED_BYTES)
            set_option(M_TRIM_THRESHOLD, 2 * LARGEST_REUSED_BYTES)
