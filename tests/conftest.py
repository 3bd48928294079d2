import os
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def data_dir():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("POWMAP_DATA", default)).resolve()
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; point POWMAP_DATA at it")
    return folder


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
