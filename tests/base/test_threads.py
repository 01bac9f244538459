"""Our threads and those of BLAS do not compete."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sphline.base.threads import run_all


def blas_threads(_=None):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_blas_threads():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("the threads of this BLAS cannot be set")
        yield


@pytest.mark.parametrize("threads", [1, 2])
def test_jobs_that_share_the_cores_have_one_blas_thread_and_a_lone_job_has_all(threads):
    assert run_all(blas_threads, range(3), threads) == [{1}] * 3
    assert run_all(blas_threads, range(1), threads) == [{2}]


def test_the_limit_outlasts_inner_jobs_and_is_lifted_after_a_failure():
    def nested(job):
        run_all(blas_threads, range(2), 2)
        raise LookupError(blas_threads())

    with pytest.raises(LookupError, match=r"\{1\}"):
        run_all(nested, range(2), 2)
    assert blas_threads() == {2}
