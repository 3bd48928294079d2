"""Lets threadpoolctl see and set the core's default threads, without importing it for that."""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

import powmap._core as _core


def _register(threadpoolctl: Any) -> None:
    if not hasattr(threadpoolctl, "register"):  # before version 3.2
        return

    class PowmapController(threadpoolctl.LibController):  # type: ignore[misc]
        user_api = internal_api = "powmap"
        filename_prefixes = (os.path.basename(os.path.realpath(_core.__file__)).lower(),)
        check_symbols = ("powmap_set_num_threads",)  # other packages have a _core too

        def get_num_threads(self) -> int:
            return _core.default_threads()

        def set_num_threads(self, num_threads: int) -> None:
            self.dynlib.powmap_set_num_threads(num_threads)

        def get_version(self) -> str:
            return _core.__version__

    threadpoolctl.register(PowmapController)


class _RegisterOnImport:
    """An import hook, since threadpoolctl has no entry points through which to find us."""

    _loader: Any

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == "threadpoolctl" else None
        if spec is not None:
            self._loader, spec.loader = spec.loader, self  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)


if "threadpoolctl" in sys.modules:
    _register(sys.modules["threadpoolctl"])
else:
    sys.meta_path.insert(0, _RegisterOnImport())
