import gc
import os
from types import SimpleNamespace

import pytest

# An idle OpenBLAS thread would spin for 2^28 cycles, on the core that another worker needs.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""
    from powmap._cli import main

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


def pytest_make_parametrize_id(val, argname):
    """Archives hold their time of making, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """Every library is loaded by now. The garbage collector need not walk them again."""
    gc.freeze()
