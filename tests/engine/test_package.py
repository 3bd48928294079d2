import doctest
import pkgutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import powmap as pm

MODULES = [module.name for module in pkgutil.walk_packages(pm.__path__, "powmap.")]


def test_running_an_ensemble_loads_no_library_but_numpy():
    script = "import sys, powmap as pm; pm.ensemble(pm.SectorModel([4])); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"pandas", "matplotlib", "tqdm", "jinja2", "scipy", "sklearn", "dask"}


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
