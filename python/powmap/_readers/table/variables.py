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
from powmap._readers.table.fields import default_field
from powmap._readers.table.frames import decoded
from powmap._words import Log, listing

Variables = dict[str, NDArray[Any]]


def read_variables(content: bytes) -> Variables | None:
    """Return None if the content is in none of these formats."""
    if content.startswith(b"MATLAB 7.3"):
        with parsing("a MATLAB file"), optional_module("h5py").File(io.BytesIO(content)) as file:
            return dict(_hdf5_variables(file, ""))
    if content.startswith(b"MATLAB 5.0"):
        from scipy.io import loadmat

        with parsing("a MATLAB file"):
            stored = loadmat(io.BytesIO(content), simplify_cells=True)  # type: ignore[arg-type]
            return dict(_struct_variables(stored, ""))
    if content.startswith(b"PK\x03\x04") and is_npz(zipfile.ZipFile(io.BytesIO(content))):
        with parsing("NumPy arrays of numbers, dates or strings"):
            return dict(np.load(io.BytesIO(content), allow_pickle=False))
    return None


def variables_frame(variables: Variables, wanted: str | None, log: Log) -> pd.DataFrame:
    """Take the largest matrix with the dates and names that fit it, or else the vectors."""
    variables = {name: np.squeeze(array) for name, array in variables.items()}
    matrices = {name: x for name, x in variables.items() if x.ndim == 2 and x.dtype.kind in "iuf"}
    vectors = {
        name: x for name, x in variables.items() if x.ndim == 1 and x.dtype.kind in "iufMUSO"
    }
    if wanted is not None and wanted not in matrices:
        raise ValueError(f"there is no matrix {wanted}. The file holds {listing(variables)}.")
    if matrices:
        size = max(x.size for x in matrices.values())
        largest = {name.split(".")[-1]: name for name, x in matrices.items() if x.size == size}
        chosen = wanted or largest[default_field(largest) or next(iter(largest))]
        limits.check_cells(matrices[chosen].size)
        frame, used = _labelled(matrices[chosen], vectors)
        used = [chosen, *used]
    elif vectors:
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


def _labelled(matrix: NDArray[Any], vectors: Variables) -> tuple[pd.DataFrame, list[str]]:
    fitting = {name: _as_dates(name, x) for name, x in vectors.items()}
    dates = next(
        (name for name, x in fitting.items() if len(x) in matrix.shape and _are_dates(name, x)),
        None,
    )
    texts = {name: x for name, x in fitting.items() if name != dates and x.dtype.kind in "USO"}
    lengths = {len(x) for x in texts.values()}
    has_row_names = len(matrix) in lengths and matrix.shape[1] not in lengths
    if len(vectors[dates]) != len(matrix) if dates else has_row_names:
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


def _struct_variables(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _struct_variables(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield (
                prefix + name,
                np.asarray(value, dtype=object if isinstance(value, list) else None),
            )


def _hdf5_variables(group: Any, prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """MATLAB stores a matrix transposed, text as UTF-16, and a cell array as references."""

    def text(codes: NDArray[Any]) -> str:
        return codes.astype("<u2").tobytes().decode("utf-16-le")

    for name, item in group.items():
        if name.startswith("#"):
            continue
        if hasattr(item, "items"):
            yield from _hdf5_variables(item, f"{prefix}{name}.")
            continue
        limits.check_cells(item.size)
        array, kind = item[()].T, item.attrs.get("MATLAB_class")
        if kind == b"cell":
            array = np.array([text(group.file[cell][()]) for cell in array.ravel()])
        elif kind == b"char":
            array = np.array([text(row) for row in array])
        elif "MATLAB_object_decode" in item.attrs:
            array = np.array(None)
        yield prefix + name, array
