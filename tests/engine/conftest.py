import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def _one_blas_thread():
    """On a busy machine OpenBLAS's spinning threads make the references many times slower."""
    with threadpool_limits(1):
        yield
