"""Files that store typed columns, as frames. The content decides, not the ending."""

import io
import json
import re
from collections.abc import Callable
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from powmap._panel import in_threads
from powmap._readers import limits
from powmap._readers.bytes.documents import PARQUET, ParquetOnDisk, parsing
from powmap._readers.table.stata_sas_spss import read_sas, read_stata, read_with_readstat
from powmap._text.words import Log

_DASK_INDEX = "__null_dask_index__"  # its name for an index without one
_GROUPS = 8  # of columns, each with a reader of its own


def read_frame(content: bytes, encoding: str | None, log: Log) -> pd.DataFrame | None:
    """Return None if the content is in none of these formats."""
    if content.startswith(b"\x93NUMPY"):
        return _npy(content)
    if re.match(PARQUET, content):
        return read_parquet(content)[0]
    for start, (form, read) in _FORMATS.items():
        if re.match(start, content, re.DOTALL):
            with parsing(form):
                frame = read(content, encoding, log)
            limits.check_cells(frame.size)
            return frame
    return None


def read_parquet(content: bytes) -> tuple[pd.DataFrame, NDArray[np.float64] | None]:
    """Return the frame and, if it is broad, the matrix whose rows are its columns of floats."""
    import pyarrow.parquet as pq

    with parsing("Parquet"), _opened(content) as source:
        file = pq.ParquetFile(source, pre_buffer=False)
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        limits.check_cells(n_rows * file.metadata.num_columns)
        names = schema.names
        floats = [field.name for field in schema if field.type == pa.float64()]
        if len(floats) < 2 * _GROUPS or len(set(names)) < len(names) or not n_rows:
            return _from_arrow(file.read()), None
        matrix = np.empty((len(floats), n_rows))

        def decode(group: NDArray[np.intp]) -> None:
            own = pq.ParquetFile(source, metadata=file.metadata, pre_buffer=False)
            for k in group:  # one by one, so that Arrow uses the same memory again
                matrix[k] = own.read([floats[k]], use_threads=False)[floats[k]].to_numpy()

        in_threads(decode, np.array_split(np.arange(len(floats)), _GROUPS))
        columns = dict(zip(floats, map(pa.array, matrix), strict=True))
        rest = file.read([name for name in names if name not in columns])
        arrays = [columns[name] if name in columns else rest[name] for name in names]
        return _from_arrow(pa.Table.from_arrays(arrays, schema=schema)), matrix


def _opened(content: bytes) -> pa.NativeFile:
    if isinstance(content, ParquetOnDisk):
        return pa.OSFile(content.path)
    return pa.BufferReader(content)


def _arrow(module: str, content: bytes, *_: object) -> pd.DataFrame:
    return _from_arrow(import_module(module).read_table(pa.BufferReader(content)))


def _arrow_stream(content: bytes, *_: object) -> pd.DataFrame:
    return _from_arrow(pa.ipc.open_stream(content).read_all())


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    for k, column in enumerate(table.schema):
        if pa.types.is_nested(column.type):  # as text, which is what CSV makes of a list
            cells = [None if cell is None else str(cell) for cell in table[k].to_pylist()]
            table = table.set_column(k, column.name, pa.array(cells, pa.string()))
    if saved := table.schema.pandas_metadata:  # only its labels matter; its types may not load
        for column in saved["columns"]:
            column["numpy_type"] = "object"
        table = table.replace_schema_metadata({"pandas": json.dumps(saved)})
    frame: pd.DataFrame = table.to_pandas(split_blocks=True)
    return without_restarts(frame.rename_axis(None)) if frame.index.name == _DASK_INDEX else frame


def without_restarts(frame: pd.DataFrame) -> pd.DataFrame:
    """Each part of a table may number its rows from 0, and then the numbers label nothing."""
    index = frame.index
    restarts = index.name is None and index.dtype.kind == "i" and index.has_duplicates
    return frame.reset_index(drop=True) if restarts else frame


def _npy(content: bytes) -> pd.DataFrame:
    with parsing("a NumPy array of numbers"):
        array = np.load(io.BytesIO(content), allow_pickle=False)
    is_records = array.ndim == 1 and array.dtype.names
    if not is_records and (array.ndim != 2 or array.dtype.kind not in "biuf"):
        raise ValueError(
            f"the array is {array.dtype} of shape {array.shape}. It must hold real numbers in "
            "two dimensions: a row per observation and a column per series."
        )
    limits.check_cells(array.size)
    if is_records:
        return pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    return pd.DataFrame(array.astype(float, copy=False), columns=[""] * array.shape[1])


# By how the content starts.
_FORMATS: dict[bytes, tuple[str, Callable[[bytes, str | None, Log], pd.DataFrame]]] = {
    rb"ARROW1\0|FEA1[^ -~\t\r\n]": ("Feather", partial(_arrow, "pyarrow.feather")),
    rb"\xff\xff\xff\xff": ("an Arrow stream", _arrow_stream),
    rb"ORC(?=.{0,200}\0)[^ -~]": ("ORC", partial(_arrow, "pyarrow.orc")),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("a Stata file", read_stata),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS data set", read_sas),
    rb"HEADER RECORD\*{7}LIB": ("a SAS transport file", partial(read_with_readstat, "read_xport")),
    rb"\$FL[23]@": ("an SPSS file", partial(read_with_readstat, "read_sav")),
    rb".{400,500}SPSSPORT": ("a portable SPSS file", partial(read_with_readstat, "read_por")),
}
