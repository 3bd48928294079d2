"""The form of a result whose input had names but was not pandas."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from powmap._text.notebook import frame_html


class NamedArray(np.ndarray[Any, Any]):
    """A NumPy array that knows its series: the result for polars, Arrow and xarray input.

    It computes and indexes as any array does, and also takes names: ``matrix["AAPL", "MSFT"]``.
    What is computed or cut from it has no names.

    Attributes
    ----------
    names : list
        The series. They run along both axes of a matrix of pairs, and otherwise along the first.
    columns : list
        The labels of the last axis, as on a frame.

    Examples
    --------
    >>> matrix = pm.correlation({"a": [1, 2, 3, 4], "b": [1, 3, 2, 4]})
    >>> matrix.names, round(float(matrix["a", "b"]), 3)
    (['a', 'b'], 0.8)
    """

    # A view or copy is made without `__new__`, and so has no names.
    names: list[Any] | None = None
    columns: list[Any] | None = None

    def __new__(
        cls, values: ArrayLike, names: Iterable[Any], columns: Iterable[Any] | None = None
    ) -> Self:
        array = np.asarray(values).view(cls)
        array.names = list(names)
        array.columns = array.names if columns is None else list(columns)
        return array

    def to_pandas(self) -> Any:
        """Return a DataFrame, or for one axis a Series."""
        import pandas as pd

        if self.ndim == 1:
            return pd.Series(np.asarray(self), self.names)
        return pd.DataFrame(np.asarray(self), self.names, self.columns)

    def to_polars(self) -> Any:
        """Return a polars frame, whose first column, "series", holds the names."""
        import polars as pl

        return pl.from_arrow(self.to_arrow())

    def to_arrow(self) -> Any:
        """Return an Arrow table, whose first column, "series", holds the names."""
        import pyarrow as pa

        frame = self.to_pandas()
        frame = frame.to_frame("value") if self.ndim == 1 else frame
        arrays = [frame.index.tolist(), *frame.to_numpy().T]
        return pa.table(arrays, names=["series", *map(str, frame.columns)])

    def to_xarray(self) -> Any:
        """Return a DataArray with the dimensions "series" and, for a matrix, "column"."""
        import pandas as pd
        import xarray as xr

        axes = {"series": self.names, "column": self.columns}
        dims = list(axes)[: self.ndim]
        coords = {
            dim: pd.Index(axes[dim] or [], tupleize_cols=False)
            for dim in dims
            if axes[dim] is not None
        }
        stack = [f"dim_{axis}" for axis in range(self.ndim - 2)]
        return xr.DataArray(np.asarray(self), coords, [*stack, *dims])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            key = _position(key, self.names)
        elif isinstance(key, tuple) and any(isinstance(part, str) for part in key):
            axes = [None] * (self.ndim - 2) + [self.names, self.columns]
            key = tuple(_position(part, labels) for part, labels in zip(key, axes, strict=False))
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:  # as in `matrix *= 252`
            return self
        return array[()] if return_scalar else np.asarray(array)

    def sort(self, *args: Any, **kwargs: Any) -> None:
        """Sort in place, after which the names no longer apply."""
        super().sort(*args, **kwargs)
        self.names = self.columns = None

    def __deepcopy__(self, memo: Any) -> Any:
        values = np.array(self)
        return values if self.names is None else NamedArray(values, self.names, self.columns)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.names is None:
            return np.asarray(self).__reduce_ex__(protocol)
        return NamedArray, (np.asarray(self), self.names, self.columns)

    def __repr__(self) -> str:
        if self.names is None or self.ndim > 2:
            return repr(np.asarray(self))
        return f"NamedArray\n{self.to_pandas()}"

    def __str__(self) -> str:
        return str(np.asarray(self))

    def _repr_html_(self) -> str | None:
        return None if self.names is None or self.ndim > 2 else frame_html(self.to_pandas())


def _position(key: Any, labels: list[Any] | None) -> Any:
    if not isinstance(key, str):
        return key
    if key not in (labels or []):
        raise KeyError(key)
    return (labels or []).index(key)
