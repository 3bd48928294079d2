"""LAPACK and BLAS through ctypes, which releases the GIL where SciPy's wrappers hold it, and
reaches drivers that SciPy does not wrap."""

import ctypes
from functools import cache, partial
from importlib import metadata

import numpy as np
import pytest
from scipy.linalg import cython_blas, cython_lapack
from threadpoolctl import threadpool_info

DRIVERS = ("MKL", "LAPACK two-stage")


def call(routine, *arguments):
    """Fortran takes everything by reference, and sees a C array as its transpose."""
    scalars = {int: np.int32, float: np.float64}
    held = [np.array(x, scalars.get(type(x))) if np.isscalar(x) else x for x in arguments]
    routine(*(ctypes.c_void_p(array.ctypes.data) for array in held))


@cache
def of_scipy(name):
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    api, text = ctypes.pythonapi, ctypes.c_char_p
    label = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", api))
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, text)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None)(address(capsule, label(capsule)))


def triangular_product(lower, other):
    """lower @ other, in the place of `other`."""
    n = len(lower)
    call(of_scipy("dtrmm"), b"R", b"U", b"N", b"N", n, n, 1.0, lower, n, other, n)
    return other


def solve_for_ones(matrix):
    """A⁻¹1 by Cholesky's factor, in the place of A, or NaN if there is none."""
    n, status = len(matrix), np.zeros(1, np.int32)
    solution = np.ones(n)
    call(of_scipy("dposv"), b"L", n, 1, matrix, n, solution, n, status)
    return solution * np.nan if status[0] else solution


def eigenvalues(driver, threads):
    """A function of one matrix in float64, or of a stack."""
    return partial(_spectra, _mkl(threads) if driver == "MKL" else _two_stage(), np.float64)


def eigvalsh(matrix):
    """NumPy's would hold the GIL up to 500 series, and would take float32 by way of float64."""
    return _spectra(
        of_scipy("ssyevd" if matrix.dtype == np.float32 else "dsyevd"), matrix.dtype, matrix
    )


def _spectra(routine, dtype, matrix):
    if matrix.ndim > 2:
        return np.array([_spectra(routine, dtype, one) for one in matrix])
    n, status = len(matrix), np.zeros(1, np.int32)
    problem = (b"N", b"L", n, np.array(matrix, dtype, order="C"), n, values := np.empty(n, dtype))
    work, integers = np.zeros(1, dtype), np.zeros(1, np.int32)
    call(routine, *problem, work, -1, integers, -1, status)
    work, integers = np.empty(int(work[0]), dtype), np.empty(integers[0], np.int32)
    call(routine, *problem, work, len(work), integers, len(integers), status)
    assert status[0] == 0
    return values


def _mkl(threads):
    try:
        paths = [file.locate() for file in metadata.files("mkl") if "mkl_rt." in file.name]
    except metadata.PackageNotFoundError:
        pytest.skip("needs pip install mkl")
    library = ctypes.CDLL(str(paths[0]))
    library.MKL_Set_Num_Threads(threads)
    return library.dsyevd


def _two_stage():
    for found in threadpool_info():
        if found["internal_api"] == "openblas":
            for name in ("scipy_dsyevd_2stage_", "dsyevd_2stage_"):
                if routine := getattr(ctypes.CDLL(found["filepath"]), name, None):
                    return routine
    pytest.skip("no LAPACK with dsyevd_2stage is loaded")
