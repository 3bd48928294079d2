"""Lets threadpoolctl see and set the core's default threads."""

import os

import threadpoolctl

import powmap._core as _core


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
