"""The caller's own rivals: anything with `fit` and `covariance_`, as in scikit-learn."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance import TITLES
from powmap._gate import check_unique


def named_rivals(rivals: Any) -> dict[str, Any]:
    if isinstance(rivals, Mapping):
        pairs = [(str(name), rival) for name, rival in rivals.items()]
    else:
        listed = rivals if isinstance(rivals, list | tuple) else [rivals] * (rivals is not None)
        pairs = [(type(rival).__name__, rival) for rival in listed]
    for _, rival in pairs:
        if isinstance(rival, type) or not hasattr(rival, "fit"):
            raise ValueError(
                f"rivals must hold covariance estimators, such as OAS(), but it has {rival!r}."
            )
    check_unique([*TITLES, *(name for name, _ in pairs)], "among the estimators' names")
    return dict(pairs)


def fit_rival(rival: Any, series: FloatArray) -> FloatArray | str:
    """Return a fresh copy's covariance matrix, or why there is none."""
    fresh = _unfitted(rival)
    try:
        fresh.fit(series.copy())
    except Exception as error:  # one rival's trouble in one window must not cost the whole run
        return f"{type(error).__name__}: {error}"
    covariance = np.asarray(getattr(fresh, "covariance_", ()), dtype=np.float64)
    if covariance.shape != (series.shape[1],) * 2:
        raise ValueError(
            f"the rival {type(rival).__name__} must set covariance_, with a row and a column for "
            "each series, when it is fitted."
        )
    if not (np.isfinite(covariance).all() and (np.diag(covariance) > 0).all()):
        return "an entry that is not finite, or a variance that is not above 0."
    return covariance


def _unfitted(rival: Any) -> Any:
    """A rival that is already fitted may have seen the future."""
    clone = getattr(rival, "__sklearn_clone__", None)
    return copy.deepcopy(rival) if clone is None else clone()
