"""xarray's objects → a `Table`. Dates and names may be any coordinate along their dimension."""

from typing import Any

import numpy as np
import pandas as pd

from powmap._checks import real_array
from powmap._gate.dates import as_dates, is_time_heading, warn_if_unread, word_of
from powmap._gate.table import Table
from powmap._text.words import count

_NAMING = ("ticker", "symbol", "series", "asset", "stock", "name")
_AXES = {"lat", "latitude", "rlat", "lon", "longitude", "rlon", "x", "y", "z", "depth", "level"}


def from_data_array(array: Any, name: str, dated: bool, stacks: bool) -> Table:
    """Time may be any dimension. The series are the cells of the others.

    Where `stacks` are taken, they are the last of the others, unless these are a grid's axes.
    """
    dates = None
    if dated:
        time, dates = _time(array)
        *stack, series = others = [dim for dim in array.dims if dim != time]
        if stack and (not stacks or {*map(word_of, others)} <= _AXES):
            return _cells(array.transpose(time, *others), name, dates)
        array = array.transpose(*stack, time, series)
    down, across = array.dims[-2:]
    rows = _row_labels(array, down, dates) if dated else names_along(array, down)
    if dated and dates is None and rows is not None:
        warn_if_unread(rows)
    return Table(real_array(name, array.to_numpy()), names_along(array, across), rows, dates=dates)


def _cells(array: Any, name: str, dates: pd.DatetimeIndex | None) -> Table:
    """Return a series for each cell that has data, named by its coordinates."""
    time, *dims = array.dims
    axes = [range(array.sizes[x]) if (own := names_along(array, x)) is None else own for x in dims]
    cells = pd.MultiIndex.from_product(axes, names=dims)
    values = real_array(name, array.to_numpy()).reshape(len(array), len(cells))
    rows = _row_labels(array, time, dates)
    if dates is None and rows is not None:
        warn_if_unread(rows)
    if (filled := ~np.isnan(values).all(axis=0)).all():
        return Table(values, cells, rows, dates=dates)
    note = f"Left out {count(int((~filled).sum()), 'cell')} without data, of {len(cells)}."
    return Table(values[:, filled], cells[np.flatnonzero(filled)], rows, dates=dates, notes=(note,))


def dataset_frame(dataset: Any) -> Any:
    frame = dataset.reset_coords(drop=True).to_pandas()
    if len(dataset.dims) == 1:
        (dim,) = dataset.dims
        rows = _row_labels(dataset, dim, _dates_along(dataset, dim))
        return frame if rows is None else frame.set_axis(rows)
    return frame


def names_along(array: Any, dim: Any) -> Any:
    """Return the dimension's index, unless it only counts and another coordinate has names."""
    index = array.indexes.get(dim)
    if index is not None and not index.equals(pd.RangeIndex(len(index))):
        return index
    others = [x for x in _coordinates(array, dim) if x.name != dim and x.is_unique]
    named = [x for word in _NAMING for x in others if word_of(x.name).startswith(word)]
    texts = [x for x in others if x.inferred_type == "string" and as_dates(x) is None]
    return next(iter(named + texts), index)


def _time(array: Any) -> tuple[Any, pd.DatetimeIndex | None]:
    """Take the dimension with dates, or one that is called like time, or the last but one."""
    dated = {dim: x for dim in array.dims if (x := _dates_along(array, dim)) is not None}
    called = [
        dim
        for dim in array.dims
        if is_time_heading(dim) or (dim in dated and is_time_heading(dated[dim].name))
    ]
    # A series may have a date of its own, such as that of its listing.
    unnamed = [dim for dim in dated if dated[dim].name == dim or names_along(array, dim) is None]
    time = [*(dim for dim in called if dim in dated), *called, *unnamed, array.dims[-2]][0]
    return time, dated.get(time)


def _coordinates(array: Any, dim: Any) -> list[Any]:
    """Return the index first, then the coordinates that are called like time, then the rest."""
    along = [key for key, x in array.coords.items() if x.dims == (dim,)]
    along.sort(key=lambda key: (key != dim, not is_time_heading(key)))
    return [
        array.indexes[dim] if key == dim and dim in array.indexes
        else pd.Index(array.coords[key].to_numpy(), name=key)
        for key in along
    ]  # fmt: skip


def _dates_along(array: Any, dim: Any) -> pd.DatetimeIndex | None:
    return next((x for x in map(as_dates, _coordinates(array, dim)) if x is not None), None)


def _row_labels(array: Any, dim: Any, dates: pd.DatetimeIndex | None) -> Any:
    if dates is not None and dates.name != dim:
        return dates
    labels = [x for x in _coordinates(array, dim) if x.name == dim or is_time_heading(x.name)]
    return next(iter(labels), None)
