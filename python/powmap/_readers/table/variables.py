"""MATLAB and .npz files, whose variables make up a table: numbers, dates and names."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._dates import MATLAB_DAYS, dates_of_numbers, is_date, is_ordered
from powmap._readers import limits
from powmap._readers.bytes.archives import is_npz
from powmap._readers.bytes.documents import optional_module, parsing
from powmap._readers.names import plain
from powmap._readers.options import Options
from powmap._readers.table.fields import default_field
from powmap._readers.table.frames import decoded
from powmap._text.words import Log, listing

Variables = dict[str, NDArray[Any]]

_OTHER = np.array(None)  # a variable that is passed over


def read_variables(content: bytes) -> Variables | None:
    """Return None if the content is in none of these formats."""
    if content.startswith(b"MATLAB 7.3"):
        with parsing("a MATLAB file"), optional_module("h5py").File(io.BytesIO(content)) as file:
            return dict(_hdf5_variables(file, ""))
    if content.startswith(b"MATLAB 5.0"):
        from scipy.io import loadmat

        with parsing("a MATLAB file"):
            stored = loadmat(io.BytesIO(content), simplify_cells=True)
            return dict(_struct_variables(stored, ""))
    if content.startswith(b"PK\x03\x04") and is_npz(zipfile.ZipFile(io.BytesIO(content))):
        with parsing("NumPy arrays of numbers, dates or strings"):
            return dict(np.load(io.BytesIO(content), allow_pickle=False))
    return None


def variables_frame(variables: Variables, options: Options, log: Log) -> pd.DataFrame:
    """Take the largest matrix with the dates and names that fit it, or else the vectors."""
    wanted = options.sheet
    variables = {name: np.squeeze(array) for name, array in variables.items()}
    matrices = {name: x for name, x in variables.items() if x.ndim == 2 and x.dtype.kind in "iuf"}
    vectors = {name: x for name, x in variables.items() if x.ndim == 1 and x.dtype.kind in "iufMUS"}
    if wanted is not None and wanted not in matrices:
        raise ValueError(f"there is no matrix {wanted}. The file holds {listing(variables)}.")
    if matrices:
        data = {name: x for name, x in matrices.items() if not _is_mask(x)} or matrices
        size = max(x.size for x in data.values())
        largest = {name.split(".")[-1]: name for name, x in data.items() if x.size == size}
        chosen = wanted or largest[default_field(largest) or next(iter(largest))]
        limits.check_cells(matrices[chosen].size)
        frame, used = _labelled(matrices[chosen], vectors, options.transpose)
        used = [chosen, *used]
    elif vectors:
        vectors = {name: x for name, x in vectors.items() if not _is_mask(x)} or vectors
        length = max(map(len, vectors.values()))
        used = [name for name, x in vectors.items() if len(x) == length]
        frame = pd.DataFrame({name.split(".")[-1]: _as_dates(name, vectors[name]) for name in used})
    else:
        raise ValueError(
            "no variable holds a matrix of numbers. Only MATLAB reads its own table and datetime "
            "objects: save them with writetable, or as a matrix and datenum."
        )
    if others := [name for name in variables if name not in used]:
        log.notes.append(
            f"Read the variables {listing(used)}, and not {listing(others)} (see --sheet)."
        )
    return frame


def _is_mask(matrix: NDArray[Any]) -> bool:
    """MATLAB's logical values arrive as bytes."""
    return matrix.dtype == np.uint8 and matrix.max(initial=0) <= 1


def _labelled(
    matrix: NDArray[Any], vectors: Variables, transpose: bool
) -> tuple[pd.DataFrame, list[str]]:
    fitting = {name: _as_dates(name, x) for name, x in vectors.items()}
    dates = next(
        (
            name
            for name, x in fitting.items()
            if len(x) in matrix.shape[transpose:] and _are_dates(name, x)
        ),
        None,
    )
    texts = {name: x for name, x in fitting.items() if name != dates and x.dtype.kind in "US"}
    lengths = {len(x) for x in texts.values()}
    has_row_names = len(matrix) in lengths and matrix.shape[1] not in lengths
    if transpose or (len(vectors[dates]) != len(matrix) if dates else has_row_names):
        matrix = matrix.T
    width = matrix.shape[1]
    # The matrix may have its dates in a first column, which then has no name.
    names = next(
        (name for n in (width, width - 1) for name, x in texts.items() if len(x) == n), None
    )
    columns = [""] * width + ([decoded(name) for name in texts[names]] if names else [])
    frame = pd.DataFrame(matrix.astype(float), columns=columns[-width:])
    if dates:
        frame.index = pd.Index(fitting[dates], name="Date")
    return frame, [name for name in (dates, names) if name]


def _is_named_date(name: str) -> bool:
    return bool(re.search("date|time|^(t|days?)$", plain(name.split(".")[-1])))


def _are_dates(name: str, vector: NDArray[Any]) -> bool:
    return vector.dtype.kind == "M" or _is_named_date(name) or is_date(decoded(vector[0]))


def _as_dates(name: str, vector: NDArray[Any]) -> NDArray[Any]:
    """Convert MATLAB's datenum, which counts days from the year 0."""
    first, last = MATLAB_DAYS
    if vector.dtype.kind not in "iuf" or not ((vector > first) & (vector < last)).all():
        return vector
    if not vector.size or not (_is_named_date(name) or is_ordered(vector.astype(float))):
        return vector
    times = dates_of_numbers(vector.astype(float), None, Log(), named=True, labels=True)
    return vector if times is None else times.local.to_numpy()


def _cell_array(cells: Any) -> NDArray[Any]:
    """Return a row or column of cells as text or as numbers, if it is all one or the other."""
    items = [np.asarray(cell) if not isinstance(cell, list) else _OTHER for cell in cells.flat]
    filled = [x for x in items if x.size]
    if max(cells.shape, default=0) == cells.size and all(x.size == 1 for x in filled):
        for kinds, empty in (("U", ""), ("iuf", np.nan)):
            if all(x.dtype.kind in kinds for x in filled):
                return np.array([x.item() if x.size else empty for x in items])
    return _OTHER


def _struct_variables(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _struct_variables(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            array = _OTHER if isinstance(value, list) else np.asarray(value)  # a list of structs
            yield prefix + name, _cell_array(array) if array.dtype == object else array


def _hdf5_variables(group: Any, prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, item in group.items():
        if name.startswith("#"):
            continue
        if hasattr(item, "items") and "MATLAB_sparse" not in item.attrs:
            yield from _hdf5_variables(item, f"{prefix}{name}.")
        elif (array := _hdf5_array(item)).dtype == object and array.ndim:
            for place, reference in np.ndenumerate(array):
                array[place] = _hdf5_array(group.file[reference], in_cell=True)
            yield prefix + name, _cell_array(array)
        else:
            yield prefix + name, array


def _hdf5_array(item: Any, *, in_cell: bool = False) -> NDArray[Any]:
    """MATLAB stores a matrix transposed, text as UTF-16, and a cell array as references."""
    if hasattr(item, "items") or "MATLAB_object_decode" in item.attrs:
        return _OTHER
    if "MATLAB_empty" in item.attrs:
        return np.empty((0, 0, 0))
    limits.check_cells(item.size)
    array = np.asarray(item[()]).T
    kind = item.attrs.get("MATLAB_class", b"char" if in_cell else b"")
    if kind != b"char" or array.dtype.kind != "u":
        return array
    rows = np.atleast_2d(array).astype("<u2")
    return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
