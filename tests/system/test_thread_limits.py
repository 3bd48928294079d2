"""Who sets the number of threads: the environment, threadpoolctl and `threads`."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pyarrow
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import powmap as pm
import powmap._core as _core
from powmap._system.threads import limit_threads, thread_count


def printed(script, **variables):
    environment = {name: value for name, value in os.environ.items() if "_THREADS" not in name}
    words = [sys.executable, "-c", script]
    return subprocess.check_output(words, env=environment | variables, text=True).split()


def pools(api):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == api}


def default_with(**variables):
    later = "import os; os.environ['OMP_NUM_THREADS'] = '1'"  # as Dask's LocalCluster does
    script = f"import powmap; {later}; print(powmap._core.default_threads())"
    return int(*printed(script, **variables))


@pytest.fixture(scope="module")
def processors():
    return count if (count := default_with()) > 1 else pytest.skip("needs two processors")


@pytest.mark.parametrize(
    ("variables", "limited"),
    [
        ({"OMP_NUM_THREADS": "1,4"}, True),
        ({"OMP_NUM_THREADS": "", "MKL_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "2"}, True),
        ({"OMP_NUM_THREADS": "99999999999", "OPENBLAS_NUM_THREADS": "1"}, False),
        ({"OMP_NUM_THREADS": "all", "MKL_NUM_THREADS": "-1"}, False),
    ],
)
def test_the_environment_sets_the_default(processors, variables, limited):
    assert default_with(**variables) == (1 if limited else processors)


def test_joblibs_workers_share_the_processors(processors):
    pytest.importorskip("joblib")
    script = """if True:
        from joblib import Parallel, delayed, parallel_config
        ask = delayed(lambda: __import__("powmap")._core.default_threads())
        with parallel_config("loky", inner_max_num_threads=1):
            print(*Parallel(2)([ask()]))
    """
    assert printed(script) == ["1"]


@pytest.mark.parametrize("first", ["powmap", "threadpoolctl"])
def test_threadpoolctl_sees_and_sets_the_default_whichever_is_imported_first(first):
    script = f"""if True:
        import {first}
        import powmap, threadpoolctl as t
        before = powmap._core.default_threads()
        with t.threadpool_limits(before + 5):
            (ours,) = (p for p in t.threadpool_info() if p["user_api"] == "powmap")
            print(ours["num_threads"] - before, powmap._core.default_threads() - before)
        print(powmap._core.default_threads() - before)
    """
    assert printed(script) == ["5", "5", "0"]


@pytest.mark.parametrize(
    "call",
    [
        lambda x, **t: pm.analyze(x, q=1.5, shuffles=1, **t),
        lambda x, **t: pm.clean(x, **t),
        lambda x, **t: pm.backtest(x, window=100, hold=50, **t),
        lambda x, **t: pm.risk(x, "min-variance", level=0.9, **t),
        lambda x, **t: pm.market_states(x, 40, 25, n_states=2, **t),
        lambda x, **t: pm.PowerMapCovariance(**t).fit(x),
        lambda x, **t: pm.skfolio.PowerMapCovariance(**t).fit(x),
    ],
    ids=["analyze", "clean", "backtest", "risk", "market_states", "sklearn", "skfolio"],
)
def test_threads_reaches_every_call_of_the_core(call, request, monkeypatch):
    if (package := request.node.callspec.id) in ("sklearn", "skfolio"):
        pytest.importorskip(package)
    given = []

    def recording(function):
        return lambda *arguments: given.append(arguments[-2]) or function(*arguments)

    for name in ("pairwise_correlation", "power_map", "eigenvalues", "eigh", "clean", "distances"):
        monkeypatch.setattr(_core, name, recording(getattr(_core, name)))
    returns = pm.SectorModel([3, 3]).simulate(150) / 100
    returns[:20, 0] = float("nan")
    call(returns, threads=3)
    assert set(given) <= {1, 3}
    assert given


def test_a_limit_holds_every_library_nests_and_is_lifted_after_an_error():
    with threadpool_limits(2, "blas"):
        before = pools("blas"), pyarrow.cpu_count(), _core.default_threads()
        with pytest.raises(KeyError), limit_threads(1):  # noqa: PT012
            with limit_threads(None), limit_threads(3):
                assert thread_count(None) == 3
            assert (thread_count(None), thread_count(4)) == (1, 4)
            assert pools("blas") <= {1}  # Apple's BLAS cannot be seen
            assert pyarrow.cpu_count() == 1
            raise KeyError
        assert (pools("blas"), pyarrow.cpu_count(), _core.default_threads()) == before
        assert thread_count(None) == 0


@pytest.fixture
def three_blas_threads():
    """Set by a thread that ends, since OpenBLAS then obeys any other again."""

    def aside(function):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(function).result()

    yield (limits := aside(lambda: threadpool_limits(3, "blas")))
    aside(limits.restore_original_limits)


@pytest.mark.usefixtures("three_blas_threads")
@pytest.mark.parametrize(("first", "second"), [(1, 1), (1, 2), (2, 1)])
def test_limits_that_overlap_in_two_threads_each_hold_and_leave_nothing_behind(first, second):
    entered, released = threading.Event(), threading.Event()

    def outlast():
        with limit_threads(second):
            entered.set()
            released.wait(60)

    before = pools("blas"), pyarrow.cpu_count()
    other = threading.Thread(target=outlast)
    with limit_threads(first):
        other.start()
        entered.wait(60)
        together = pools("blas")
    alone = pools("blas")
    assert thread_count(None) == 0
    released.set()
    other.join()
    assert together <= {1}
    assert max(alone, default=second) == second  # some package may bring a serial BLAS
    assert (pools("blas"), pyarrow.cpu_count()) == before
