import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from hsmm_fst.base.parallel import local_workers


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_overlapping_calls_give_the_program_its_blas_threads_back():
    np.eye(2) @ np.eye(2)
    with threadpool_limits(2, "blas"):
        first, second = local_workers(1), local_workers(1)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}
