"""Runs share the process's BLAS."""

import numpy  # noqa: F401  (loads BLAS)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from attributeprofiles.core.engine.runner import Runner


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
