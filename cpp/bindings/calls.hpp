// What every binding does: view the arrays, release the GIL, call the core once.
// The Python package hands over aligned float64 or float32 arrays in the layout each call needs.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <exception>
#include <optional>
#include <vector>

#include "powmap/detail/core.hpp"

namespace powmap::bindings {

namespace py = pybind11;
namespace core = powmap::detail;
using Optional = std::optional<double>;

// Each adds the functions of one file to the module.
void bind_analysis(py::module_& module);
void bind_covariance(py::module_& module);
void bind_ensembles(py::module_& module);
void bind_risk(py::module_& module);
void bind_states(py::module_& module);
void bind_theory(py::module_& module);

// Runs work(T{}, control) for float or double, without the GIL. Progress reports take the GIL
// back to look for Ctrl-C; an exception in one stays set, and cancels the work.
template <class Work>
void run(const py::array& result, int threads, const py::object& progress, const Work& work) {
  const bool single = result.itemsize() == sizeof(float);
  PyThreadState* const state = PyEval_SaveThread();
  const auto report = [&](double fraction) {
    PyEval_RestoreThread(state);
    if (PyErr_CheckSignals() == 0) Py_DecRef(PyObject_CallFunction(progress.ptr(), "d", fraction));
    const bool go_on = PyErr_Occurred() == nullptr;
    PyEval_SaveThread();
    return go_on;
  };
  std::exception_ptr failure;
  try {
    const Control control{threads, report};
    if (single) {
      work(float{}, control);
    } else {
      work(double{}, control);
    }
  } catch (...) {
    failure = std::current_exception();
  }
  PyEval_RestoreThread(state);
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  if (failure) std::rethrow_exception(failure);
}

inline py::array allocate(const py::dtype& dtype, const std::vector<Index>& shape) {
  auto bytes = double(dtype.itemsize());
  for (const Index length : shape) bytes *= double(length);
  core::require_memory(bytes);
  return {dtype, shape};
}

template <class T>
core::View<T> view(const py::array& array) {
  constexpr auto kSize = Index{sizeof(T)};
  const Index rows = array.ndim() - 2;  // of the first table of a stack
  return {static_cast<const T*>(array.data()), array.shape(rows), array.shape(rows + 1),
          array.strides(rows) / kSize, array.strides(rows + 1) / kSize};
}

template <class T>
core::Stack<T> stack(const py::array& array) {
  const Index n = array.shape(array.ndim() - 1);
  core::require_square(array.shape(array.ndim() - 2), n);
  return {static_cast<const T*>(array.data()), array.size() / (n * n), n};
}

template <class T>
T* writable(py::array& array) {
  return static_cast<T*>(array.mutable_data());
}

}  // namespace powmap::bindings
