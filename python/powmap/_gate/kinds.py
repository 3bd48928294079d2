"""Each kind of table that people hold → a `Table`, with its rows as they stand.

A library is imported only when the caller's object may need it.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from powmap._checks import real_array
from powmap._gate.named import NamedArray
from powmap._gate.table import Table


def as_table(data: Any, name: str, *, dated: bool, stacks: bool = False) -> Table:
    """The rows are labelled by dates if `dated`, and otherwise by names, as a matrix's are."""
    if type(data) is np.ndarray and data.dtype.names is None:
        return Table(real_array(name, data))
    if is_instance(data, "powmap._panel", "Panel", "ReadyMatrix"):
        table = as_table(getattr(data, "returns", data.values), name, dated=dated)
        table.origin, table.empty_end = data, getattr(data, "_empty_end", None)
        return table
    if dated and is_instance(data, "xarray", "Dataset") and len(data.data_vars) == 1:
        (only,) = data.data_vars.values()
        data = only if only.ndim > 2 else data
    if is_instance(data, "xarray", "DataArray") and data.ndim > 1:
        from powmap._gate.arrays import from_data_array

        return from_data_array(data, name, dated, stacks)
    if isinstance(data, NamedArray) and data.names is not None and data.ndim > 1:
        from pandas import Index

        return Table(real_array(name, data), Index(data.columns or []), Index(data.names))
    frame = as_frame(data, name)
    if frame is None:
        return Table(real_array(name, _with_masks(data)))
    from powmap._gate.frames import from_frame

    table = from_frame(frame, name, dated)
    table.pandas = frame is data
    if not table.pandas and is_instance(table.rows, "pandas", "RangeIndex"):
        table.rows = None
    return table


def as_frame(data: Any, name: str) -> Any:
    """Return a table of named columns as a DataFrame, and None for anything else."""
    if is_instance(data, "pandas", "DataFrame"):
        return data
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        return _from_columns(data, name)
    if isinstance(data, np.ndarray | list | tuple):
        return None
    if is_instance(data, "pyarrow", "RecordBatch", "RecordBatchReader"):
        data = sys.modules["pyarrow"].table(data)
    import narwhals.stable.v2 as nw

    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return None
    return (
        _from_polars(frame.to_native()) if frame.implementation.is_polars() else frame.to_pandas()
    )


def as_list(values: Any, name: str) -> list[Any]:
    """Return a sequence or a column as a list of Python objects."""
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return list(values.to_pylist())
    if is_instance(values, "xarray", "DataArray"):
        values = values.to_numpy()
    if isinstance(values, str) or not np.iterable(values):
        raise ValueError(f"{name} must be a list, but it is {values!r}.")
    return list(values)


def is_instance(data: object, module: str, *classes: str) -> bool:
    """An object can be of a class only if that class's module has been imported."""
    loaded = sys.modules.get(module)
    return any(isinstance(data, getattr(loaded, name, ())) for name in classes)


def _with_masks(data: Any) -> Any:
    """NumPy drops the masks of rows that come in a list, and shows what they hid."""
    if not isinstance(data, list | tuple) or "numpy.ma" not in sys.modules:
        return data
    if not any(issubclass(kind, list | tuple | np.ma.MaskedArray) for kind in set(map(type, data))):
        return data
    return [
        np.where(row.mask, np.nan, row.data) if np.ma.isMaskedArray(row) else _with_masks(row)
        for row in data
    ]


def _is_wide(dtype: Any) -> bool:
    return str(dtype) in ("Int128", "UInt128")


def _plain(column: Any) -> Any:
    """Only polars knows its integers of 128 bits."""
    if not is_instance(column, "polars", "Series") or not _is_wide(column.dtype):
        return column
    narrow = column.cast(int, strict=False)
    return narrow if narrow.null_count() == column.null_count() else column.cast(float)


def _from_columns(data: Any, name: str) -> Any:
    from pandas import DataFrame

    try:
        if is_instance(data, "xarray", "Dataset"):
            from powmap._gate.arrays import dataset_frame

            return dataset_frame(data)
        keys = data if isinstance(data, Mapping) else data.dtype.names
        return DataFrame({key: _plain(data[key]) for key in keys})
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold one column for each series ({error})") from None


def _from_polars(frame: Any) -> Any:
    """Move the floats as one block: column by column would take as long as their correlation."""
    from pandas import DataFrame

    wide = [name for name, dtype in frame.schema.items() if _is_wide(dtype)]
    frame = frame.with_columns(_plain(frame[name]) for name in wide) if wide else frame
    names = frame.columns
    others = [k for k, dtype in enumerate(frame.dtypes) if not dtype.is_float()]
    if len(others) > 1 or len(others) == len(names):
        return frame.to_pandas()
    floats = frame.drop(names[k] for k in others)
    converted = DataFrame(floats.to_numpy(), columns=floats.columns, copy=False)
    for k in others:
        converted.insert(k, names[k], frame.to_series(k).to_pandas())
    return converted
