"""Runs share the process's BLAS, and stop their tasks when cancelled."""

import threading
import time

import numpy  # noqa: F401  (loads BLAS)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.errors import Cancelled
from attributeprofiles.core.progress import Progress


def blas_threads():
    return {item["num_threads"] for item in threadpool_info() if item["user_api"] == "blas"}


@pytest.mark.skipif(not blas_threads(), reason="The reference BLAS has no threads.")
def test_blas_gets_its_threads_back_when_the_last_of_overlapping_runs_ends():
    with threadpool_limits(2):
        first, second = Runner().__enter__(), Runner().__enter__()
        first.__exit__()
        during = blas_threads()
        second.__exit__()
        assert (during, blas_threads()) == ({1}, {2})


def test_a_running_task_is_cancelled_although_its_runner_lasts():
    started, stopped = threading.Event(), threading.Event()

    def task(_, watch):
        started.set()
        while not watch.is_cancelled():
            time.sleep(0.01)
        stopped.set()

    with Runner() as runner:
        with pytest.raises(Cancelled):
            list(runner.map_here(task, [0], 1, Progress(is_cancelled=started.is_set)))
        assert stopped.wait(30)
