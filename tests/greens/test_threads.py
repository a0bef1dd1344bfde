import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from faultvolume.greens.threads import in_threads, serial_blas

PATIENCE_S = 30


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")


def test_nested_calls_keep_their_order_and_the_limit_on_threads():
    at_work, most, lock = set(), [], threading.Lock()

    def leaf(number):
        with lock:
            at_work.add(threading.get_ident())
            most.append(len(at_work))
        threading.Event().wait(0.001)
        with lock:
            at_work.remove(threading.get_ident())
        return number

    found = in_threads(lambda count: in_threads(leaf, range(count)), range(12))
    assert found == [list(range(count)) for count in range(12)]
    assert max(most) <= 2


def test_the_earliest_error_is_raised_and_the_cores_are_free_again():
    second_failed = threading.Event()

    def fail(number):
        if number == 0:
            assert second_failed.wait(PATIENCE_S)
        second_failed.set()
        raise ValueError(f"task {number}")

    with pytest.raises(ValueError, match="task 0"):
        in_threads(fail, range(5))
    # Two tasks that wait for each other end only if they run at once.
    together = threading.Barrier(2, timeout=PATIENCE_S)
    assert sorted(in_threads(lambda _: together.wait(), range(2))) == [0, 1]


def test_blas_stays_serial_until_the_last_caller_leaves():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = counts(), serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in counts()
        second.__exit__(None, None, None)
        assert counts() == before
