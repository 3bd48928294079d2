"""What `powmap ensemble` prints of the measures: means, ranges and p-values."""

import warnings
from typing import Any

import numpy as np

from powmap._engine import Bootstrap, Ensemble, Surrogates

Facts = dict[str, Any]

_LEVEL = 0.95
_RANKS_SHOWN = 5
_TITLES = {"observed": "data", "mean": "mean", "low": "2.5%", "high": "97.5%", "p_value": "p"}


def summarise(runs: Ensemble) -> dict[str, Facts]:
    """Return the statistics of each measure but the vectors, as arrays of len(q) × ..."""
    summaries: dict[str, Facts] = {}
    for name in [name for name in runs.measure if name != "vectors"]:
        values = runs.measures[name]
        known = (~np.isnan(values)).sum(axis=0)
        summary = {"observed": runs.observed[name]} if runs.observed else {}
        summary["mean"] = np.nansum(values, axis=0, dtype=float) / np.where(known, known, np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the table has their facts
            summary["low"], summary["high"] = runs.interval(name, _LEVEL)
        if name == "eigenvalues" and isinstance(runs.model, Surrogates):
            summary["p_value"] = runs.p_values()
        summaries[name] = summary | {"members": known}
    return summaries


def verdicts(runs: Ensemble) -> Facts:
    """Return, for each power, how many of the largest eigenvalues the statistics speak for."""
    if isinstance(runs.model, Surrogates) and "eigenvalues" in runs.measure:
        rare = runs.p_values()[:, ::-1] <= 1 - _LEVEL
        possible = (runs.size + 1) * (1 - _LEVEL) >= 1
        return {"significant": np.cumprod(rare, axis=1).sum(axis=1).tolist() if possible else None}
    if isinstance(runs.model, Bootstrap) and set(runs.measure) - {"error", "risk"}:
        return {"reliable": runs.reliable_ranks().tolist()}
    return {}


def as_json(summaries: dict[str, Facts]) -> Facts:
    def plain(values: Any) -> Any:
        return np.ma.masked_invalid(values).tolist()

    return {name: {key: plain(x) for key, x in one.items()} for name, one in summaries.items()}


def as_lines(runs: Ensemble, summaries: dict[str, Facts]) -> list[str]:
    lines: list[str] = []
    for name, summary in summaries.items():
        lines += ["", *_table(runs, name, summary)]
    if "vectors" in runs.measure:
        lines += ["", "The vectors are not printed. With -o they are in the saved file."]
    for kind, counts in verdicts(runs).items():
        if counts is None:
            lines += ["", "So few copies can show nothing at 5%. Raise --size to 19 or more."]
            continue
        told = (f"{n} or more" if n == runs.top else str(n) for n in counts)
        where = ", ".join(f"{n} at q = {q:g}" for n, q in zip(told, runs.q, strict=True))
        if kind == "significant":
            lines += ["", f"Eigenvalues above the copies at 5%, counted from the largest: {where}."]
        else:
            lines += ["", f"The ranges hold for the largest eigenvalues that stand apart: {where}."]
    if isinstance(runs.model, Bootstrap) and any(x["mean"].ndim > 1 for x in summaries.values()):
        lines += ["Resampling adds noise of its own, so it misleads about the bulk."]
    return lines


def _table(runs: Ensemble, name: str, summary: Facts) -> list[str]:
    keys = [key for key in _TITLES if key in summary]
    ranked = summary["mean"].ndim > 1
    ranks = range(1, 1 + (runs.top or min(_RANKS_SHOWN, runs.model.n_series)) if ranked else 2)
    lines = [f"{name}, the largest first" if ranked else name]
    lines += [f"{'q':>6}" + "  rank" * ranked + "".join(f"{_TITLES[key]:>11}" for key in keys)]
    for j, q in enumerate(runs.q):
        for rank in ranks:
            place = (j, -rank) if ranked else (j,)
            numbers = (summary[key][place] for key in keys)
            cells = "".join(f"{'-' if np.isnan(x) else format(x, '.4g'):>11}" for x in numbers)
            lacking = runs.size - summary["members"][place]
            remark = f"   not positive definite in {lacking} of {runs.size}" if lacking else ""
            lines.append(f"{q:>6g}" + f"{rank:>6}" * ranked + cells + remark)
    return lines
