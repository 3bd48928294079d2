"""All that determines an ensemble."""

import warnings
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

import powmap._core as _core
from powmap._checks import FloatArray, flag, integer, positive
from powmap._engine.arguments import float_type, optional_positive, seed_value
from powmap._engine.models import Model
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """Small enough to send to another machine, and the base of every ensemble result."""

    model: Model
    n_obs: int
    q: tuple[float, ...]
    size: int
    seed: int
    normalize: bool
    dtype: str
    halflife: float | None
    dof: float | None


def member_bytes(settings: Settings) -> int:
    return len(settings.q) * settings.model.n_series * np.dtype(settings.dtype).itemsize


def checked_settings(
    model: Model,
    n_obs: int,
    q: ArrayLike,
    size: int,
    seed: int,
    normalize: bool,
    dtype: DTypeLike,
    halflife: float | None,
    dof: float | None,
) -> Settings:
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be a SectorModel or a FactorModel, but it is {model!r}. "
            "Try SectorModel.preset('reference')."
        )
    settings = Settings(
        model=model,
        n_obs=integer("n_obs", n_obs, 1),
        q=tuple(positive("q", power) for power in np.atleast_1d(np.asarray(q, dtype=object))),
        size=integer("size", size, 1),
        seed=seed_value(seed),
        normalize=flag("normalize", normalize),
        dtype=float_type(dtype).name,
        halflife=optional_positive("halflife", halflife),
        dof=optional_positive("dof", dof),
    )
    _options(settings, range(settings.size))
    return settings


def as_keywords(settings: Settings, **changes: Any) -> dict[str, Any]:
    return {field.name: getattr(settings, field.name) for field in fields(Settings)} | changes


def describe(settings: Settings) -> str:
    words = [f"{settings.size} matrices of {settings.model.n_series} series"]
    words += [f"n_obs={settings.n_obs}", f"q=[{', '.join(f'{q:g}' for q in settings.q)}]"]
    optional = {name: getattr(settings, name) for name in ("normalize", "halflife", "dof")}
    words += [f"{name}={value}" for name, value in optional.items() if value]
    return ", ".join([*words, f"seed={settings.seed}"])


def warn_of_other_build(source: str, build: str, stacklevel: int) -> None:
    """The settings fix the bits of a member only for one version and instruction set."""
    if build != _core.build():
        warnings.warn(
            f"{source} {build} and this process runs {_core.build()}, so the last bits may differ "
            "from those of a run made here alone. Use one version and one POWMAP_ISA throughout.",
            stacklevel=stacklevel + 1,
        )


def compute_members(
    settings: Settings, members: range, threads: int | None, report: progress_bar | None = None
) -> FloatArray:
    """Return the spectra of some members: (members, powers, K)."""

    def progress(fraction: float) -> None:
        if report is not None:
            report(members.start + fraction * len(members), settings.size)

    model, options = settings.model._compiled(), _options(settings, members)
    return _core.ensemble(model, options, np.dtype(settings.dtype), thread_count(threads), progress)


def _options(s: Settings, members: range) -> _core.EnsembleOptions:
    return _core.EnsembleOptions(
        s.n_obs, s.q, len(members), s.seed, members.start, s.normalize, s.halflife, s.dof
    )
