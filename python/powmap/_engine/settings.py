"""All that determines an ensemble."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

import powmap._core as _core
from powmap._checks import FloatArray, flag, integer, positive
from powmap._engine.arguments import coefficient, float_type, optional_positive, seed_value
from powmap._engine.models import Model
from powmap._engine.sources import DataSource
from powmap._text.warn import warn_caller

Source = Model | DataSource
Function = Callable[[FloatArray], Any]
Measure = str | Function

DEFAULT_ROWS = 1650  # the paper's


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """What a worker is sent, and the base of every ensemble result."""

    model: Source
    n_obs: int
    q: tuple[float, ...]
    size: int
    seed: int
    normalize: bool
    dtype: str
    halflife: float | None
    dof: float | None
    common_dof: float | None = None
    autocorrelation: float = 0.0
    measure: tuple[str, ...] = ("eigenvalues",)
    functions: tuple[str, ...] = ()  # the names in `measure` that are the caller's
    top: int | None = None


def named_measures(measure: Measure | Iterable[Measure]) -> tuple[list[str], dict[str, Function]]:
    """Return the name of each measure, and the functions among them."""
    several = isinstance(measure, Iterable) and not isinstance(measure, str)
    names: list[str] = []
    functions: dict[str, Function] = {}
    for one in measure if several else [measure]:  # type: ignore[union-attr]
        if callable(one):
            wrapped = getattr(one, "func", one)  # a functools.partial has no name of its own
            name = getattr(one, "__name__", getattr(wrapped, "__name__", type(one).__name__))
            functions[name] = one
        elif isinstance(one, str) and one:
            name = one
        else:
            raise ValueError(f"measure takes a name, a function or a list of them, not {one!r}.")
        names.append(name)
    return names, functions


def checked_settings(
    model: Source,
    *,
    n_obs: int | None,
    q: ArrayLike,
    size: int,
    seed: int,
    normalize: bool | None,
    dtype: DTypeLike,
    halflife: float | None,
    dof: float | None,
    common_dof: float | None,
    autocorrelation: float,
    measure: Iterable[str],
    functions: Iterable[str],
    top: int | None,
) -> Settings:
    if not isinstance(model, Source):
        raise ValueError(
            "model must be a SectorModel, FactorModel, MatrixModel, Bootstrap or Surrogates, not "
            f"{type(model).__name__}. Try SectorModel.preset('reference'), or Bootstrap(series)."
        )
    is_data = isinstance(model, DataSource)
    rows = model.n_obs if isinstance(model, DataSource) else DEFAULT_ROWS
    settings = Settings(
        model=model,
        n_obs=integer("n_obs", rows if n_obs is None else n_obs, 1),
        q=tuple(positive("q", power) for power in np.atleast_1d(np.asarray(q, dtype=object))),
        size=integer("size", size, 1),
        seed=seed_value(seed),
        normalize=is_data if normalize is None else flag("normalize", normalize),
        dtype=float_type(dtype).name,
        halflife=optional_positive("halflife", halflife),
        dof=optional_positive("dof", dof),
        common_dof=optional_positive("common_dof", common_dof),
        autocorrelation=coefficient(autocorrelation),
        measure=tuple(measure),
        functions=tuple(functions),
        top=None if top is None else integer("top", top, 1),
    )
    if is_data and not settings.normalize:
        raise ValueError("Data always give Pearson's matrix. Leave out normalize=False.")
    _check_measures(settings, core_options(settings))
    return settings


def as_keywords(settings: Settings, **changes: Any) -> dict[str, Any]:
    return {field.name: getattr(settings, field.name) for field in fields(Settings)} | changes


def core_options(s: Settings) -> _core.EnsembleOptions:
    rows = (s.halflife, s.dof, s.common_dof, s.autocorrelation)
    return _core.EnsembleOptions(
        s.model._source(), s.n_obs, s.q, s.size, s.seed, s.normalize, *rows, s.top
    )


def describe(settings: Settings) -> str:
    words = [f"{settings.size} matrices of {settings.model.n_series} series"]
    optional = ["halflife", "dof", "common_dof", "autocorrelation", "top"]
    if isinstance(settings.model, DataSource):
        words.append(f"from {type(settings.model).__name__}")
    else:
        optional.insert(0, "normalize")
    words += [f"n_obs={settings.n_obs}", f"q=[{', '.join(f'{q:g}' for q in settings.q)}]"]
    words += [f"{name}={value}" for name in optional if (value := getattr(settings, name))]
    if settings.measure != ("eigenvalues",):
        words.append(f"measure=[{', '.join(settings.measure)}]")
    return ", ".join([*words, f"seed={settings.seed}"])


def warn_of_other_build(source: str, build: str) -> None:
    """The settings fix the bits of a member only for one version and instruction set."""
    if build != _core.build():
        warn_caller(
            f"{source} {build} and this process runs {_core.build()}, so the last bits may differ "
            "from those of a run made here alone. Use one version and one POWMAP_ISA throughout."
        )


def _check_measures(settings: Settings, options: _core.EnsembleOptions) -> None:
    if not settings.measure:
        raise ValueError("measure is empty. Name at least one, such as 'eigenvalues'.")
    for name in settings.measure:
        if settings.measure.count(name) > 1:
            raise ValueError(
                f"Two measures are called {name}, and results go by their names. Leave one out, or "
                "define the functions with def and different names."
            )
        if name not in settings.functions:
            _core.measure_shape(name, options, settings.model.n_series)
