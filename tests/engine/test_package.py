import ast
import doctest
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import powmap as pm

MODULES = [module.name for module in pkgutil.walk_packages(pm.__path__, "powmap.")]
ROOT = Path(pm.__file__).parent


def printed(script):
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def imports(path):
    """Yield each module that a file imports, or imports from."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


def test_work_on_arrays_loads_no_library_but_numpy():
    loaded = printed(
        "import sys, powmap as pm; model = pm.SectorModel([4]); pm.ensemble(model)\n"
        "series = model.simulate(30); series[0] = series[5, 0] = float('nan')\n"
        "pm.eigenvalues(pm.power_map(pm.correlation(series).tolist(), 2))\n"
        "pm.rolling_spectra(series, 20); print(*sys.modules)"
    )
    assert "numpy" in loaded
    heavy = {"pandas", "narwhals", "pyarrow", "matplotlib", "tqdm", "jinja2", "scipy", "dask"}
    assert not loaded & (heavy | {"sklearn"})


def test_all_names_import_without_the_optional_packages():
    names = printed(
        "import sys; sys.modules |= dict.fromkeys(['sklearn', 'skfolio', 'polars', 'xarray'])\n"
        "from powmap import *; import inspect, powmap; inspect.getmembers(powmap); print(*dir())"
    )
    assert {"clean", "eigh", "risk", "market_states", "read_series", "__version__"} <= names


def test_no_module_goes_round_the_layers_through_the_public_names():
    for path in ROOT.rglob("*.py"):
        assert "powmap" not in set(imports(path)), f"{path} imports from powmap itself"


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(pm, name).__doc__ for name in pm.__all__)
    with pytest.raises(AttributeError, match="powermap"):
        _ = pm.powermap


def test_the_examples_in_docstrings(tmp_path, monkeypatch):
    pytest.importorskip("skfolio")
    monkeypatch.chdir(tmp_path)
    modules = [import_module(name) for name in MODULES if name != "powmap.__main__"]
    results = [doctest.testmod(module, extraglobs={"pm": pm, "np": np}) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
