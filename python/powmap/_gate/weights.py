"""Weights: one number for each series, matched by name where they have names."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from powmap._checks import FloatArray, real_array
from powmap._gate.kinds import as_frame, as_list, is_instance
from powmap._gate.named import NamedArray
from powmap._gate.table import Table, check_unique
from powmap._text.words import listing

# Headings of sizes that are no money, and of those that may be a count or money.
_NO_MONEY = r"^(?!.*(val|wert|amount(?! of)|price|cost|%))"
SHARE_COUNT = rf"{_NO_MONEY}.*(shares|quantit[yé]|qty|units|stück|anzahl|menge|cantidad)"
CONTRACT_COUNT = rf"{_NO_MONEY}(?!.*(size|mult|\bid\b|month)).*(\b|_)([ck]ontra[ck]t[se]?|lots?)\b"
COUNT_OR_MONEY = r"^((net|current|open|total)\W?)?(pos|positions?|holdings?|bestand)(\W?size)?\.?$"
_PERCENT = r"(?<!\d)(?<!\d )%|(^|[\s_(\[])(percent|prozent)\b|\w[\s_(\[]+pct\b"


def as_weights(weights: Any, table: Table, name: str = "weights") -> FloatArray:
    """Return a float64 weight for each series of `table`. One that is not named gets 0."""
    values, missing = match_weights(weights, table, name)
    if missing:
        raise ValueError(no_returns_for(missing, table, name))
    return values


def match_weights(
    weights: Any, table: Table, name: str = "weights"
) -> tuple[FloatArray, dict[str, float]]:
    """Return a weight for each series of `table`, and by name those that match none."""
    labels, numbers = _split(weights, table, name)
    values = real_array(name, numbers).astype(np.float64)
    if (n_series := table.values.shape[-1]) == 1:
        values = np.atleast_1d(values)
    if labels and labels == list(range(len(labels))) and not set(labels) & set(table.names):
        labels = None  # the default index of a Series
    if values.ndim != 1 or (labels is None and len(values) != n_series):
        raise ValueError(
            f"{name} must hold a number for each of the {n_series} series, or name those that "
            f"are held, but its shape is {values.shape}."
        )
    if not np.isfinite(values).all():
        k = int(np.isfinite(values).argmin())
        raise ValueError(
            f"{name}: series {(labels or table.names)[k]} has {values[k]}, not a finite number. "
            "Give 0 for a series that is not held."
        )
    return (values, {}) if labels is None else _matched(labels, values, table, name)


def no_returns_for(missing: Iterable[str], table: Table, name: str = "weights") -> str:
    dropped = {} if table.origin is None else table.origin.dropped
    cases = (f"{m} (left out: {dropped[m]})" if m in dropped else m for m in missing)
    cure = "Add them to the returns, or leave them out of the weights"
    if table.columns is None:
        cure = "The series have no names, so give the weights as a list in their order"
    return f"There are no returns for {listing(cases, 20)} in {name}. {cure}."


def with_heading(weights: Any, table: Table) -> tuple[Any, str]:
    """Return the weights, or the column of a table that holds them, and their heading if any."""
    if not isinstance(weights, Mapping) and (frame := as_frame(weights, "weights")) is not None:
        weights = _column(frame, table, "weights")
    heading = getattr(weights, "name", None)
    return weights, heading if isinstance(heading, str) else ""


def are_fractions(sizes: FloatArray) -> bool:
    """Tell if numbers make up one portfolio, whatever their heading says that they count."""
    return bool((sizes % 1).any() and np.abs(sizes).max() < 10 and abs(sizes.sum() - 1) < 0.005)


def says_percent(heading: object) -> bool:
    """Tell if a heading gives percent as the unit. The coupon in "UST 4.25% 2030" does not."""
    return re.search(_PERCENT, str(heading), re.IGNORECASE) is not None


def _split(weights: Any, table: Table, name: str) -> tuple[list[Any] | None, Any]:
    """Return the names, if there are any, and the numbers."""
    if is_instance(weights, "xarray", "DataArray") and weights.ndim == 1:
        from powmap._gate.arrays import names_along

        names = names_along(weights, weights.dims[0])
        return None if names is None else list(names), weights.to_numpy()
    if is_instance(weights, "pandas", "Series"):
        return list(weights.index), weights.astype(object).to_numpy(na_value=np.nan)
    if isinstance(weights, Mapping):
        return list(weights), list(weights.values())
    if isinstance(weights, NamedArray):
        return weights.names, weights
    if is_instance(weights, "polars", "Series"):
        return None, as_list(weights, name)
    frame = as_frame(weights, name)
    return (None, weights) if frame is None else _split(_column(frame, table, name), table, name)


def _column(frame: Any, table: Table, name: str) -> Any:
    from powmap._gate.frames import holds_numbers

    texts = [label for label, column in frame.items() if not holds_numbers(column)]
    if len(texts) == 1 and frame.shape[1] == 2:
        return frame.set_index(texts[0]).iloc[:, 0]
    if not texts and frame.shape[1] == 2 and (k := _numeric_tickers(frame, table)) is not None:
        return frame.iloc[:, 1 - k].set_axis(frame.iloc[:, k].astype(int))
    if not texts and len(frame) == 1 and is_instance(frame.index, "pandas", "RangeIndex"):
        return frame.iloc[0]
    if not texts and 1 in frame.shape:
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame.iloc[0]
    raise ValueError(
        f"{name} must have a column of names and a column of numbers, or one row with a column "
        f"for each series, but it has {len(frame)} rows of {listing(frame.columns, 6)}."
    )


def _numeric_tickers(frame: Any, table: Table) -> int | None:
    """Return which of two columns of numbers holds tickers, such as Tokyo's or CRSP's."""
    series = set(map(str, table.names))
    matches = {
        k: sum(str(int(x)) in series for x in column)
        for k, (_, column) in enumerate(frame.items())
        if column.is_unique and column.notna().all() and (column % 1 == 0).all()
    }
    if len(frame) == 1 and (series & set(map(str, frame.columns)) or not any(matches.values())):
        return None  # one row, with a column for each series
    return max(matches, key=matches.__getitem__, default=None)


def _matched(
    labels: list[Any], values: FloatArray, table: Table, name: str
) -> tuple[FloatArray, dict[str, float]]:
    labels = [
        f"row {k + 1} (no name)" if str(label) in ("", "None", "nan", "<NA>") else label
        for k, label in enumerate(labels)
    ]
    check_unique(labels, f"in {name}")
    held = {str(label): float(value) for label, value in zip(labels, values, strict=True) if value}
    series = [str(label) for label in table.names]  # 7203 in one place may be "7203" in the other
    check_unique((label for label in series if label in held), "among the series")
    known = set(series)
    missing = {label: value for label, value in held.items() if label not in known}
    return np.array([held.get(label, 0.0) for label in series]), missing
