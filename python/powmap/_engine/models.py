"""Models of correlated series."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

import powmap._core as _core
from powmap._checks import FloatArray, integer, positive, real_array
from powmap._engine.arguments import (
    coefficient,
    float_type,
    frozen_copy,
    optional_positive,
    seed_value,
)
from powmap._engine.expected import spectral_equation, warn_if_unproven
from powmap._engine.matrices import eigenvalues, power_map
from powmap._gate import as_list, as_loadings, as_matrix, as_ready_matrix
from powmap._gate.kinds import is_instance
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

# Sizes, weights and uncorrelated series, from tables 1 and 2 of Guhr and Kälber.
PRESETS: dict[str, tuple[list[int], list[float], int]] = {
    "reference": ([4, 8, 16, 32, 64, 128], [0.75, 0.88, 0.94, 0.97, 0.98, 0.99], 256),
    "many-sectors": (
        [2, 4, 7, 10, 15, 20, 30, 42, 64, 98, 140],
        [0.5, 0.75, 0.85, 0.9, 0.93, 0.95, 0.96, 0.97, 0.984, 0.989, 0.99],
        76,
    ),
    "weak-sectors": ([4, 8, 16, 32, 64, 128], [0.008, 0.01, 0.03, 0.07, 0.2, 0.99], 256),
    "two-sectors": ([4, 104], [0.75, 0.99], 400),
}


class Model(ABC):
    """Series of unit variance, each a fixed combination of independent variates."""

    @property
    @abstractmethod
    def n_series(self) -> int:
        """K."""

    @abstractmethod
    def true_correlation(self) -> FloatArray:
        """Return the correlation matrix at T = ∞."""

    @abstractmethod
    def _compiled(self) -> _core.Model:
        """Build the core's model, which checks the parameters."""

    def _source(self) -> _core.Source:
        return _core.Source(self._compiled())

    def simulate(
        self,
        n_obs: int,
        seed: int = 0,
        *,
        dof: float | None = None,
        dtype: DTypeLike = "float64",
        threads: int | None = None,
        common_dof: float | None = None,
        autocorrelation: float = 0.0,
    ) -> FloatArray:
        """Return `n_obs` × K series. A longer run begins with the shorter one.

        None of the following changes the population matrix.

        Parameters
        ----------
        dof : float, optional
            Above 2. The model's variates, η and ε, are independent Student-t and not normal.
        common_dof : float, optional
            Above 2. Each row is multivariate Student-t: one random scale serves all its series.
        autocorrelation : float
            φ, between −1 and 1. The rows are AR(1), with rows as above for their innovations.
        """
        with progress_bar("simulate") as report:
            return _core.simulate(
                self._compiled(),
                integer("n_obs", n_obs, 1),
                seed_value(seed),
                optional_positive("dof", dof),
                optional_positive("common_dof", common_dof),
                coefficient(autocorrelation),
                float_type(dtype),
                thread_count(threads),
                report,
            )

    def true_spectrum(self, q: float = 1.0) -> FloatArray:
        """Return the ascending eigenvalues of the mapped matrix at T = ∞."""
        return eigenvalues(power_map(self.true_correlation(), q))

    def expected_spectrum(self, n_obs: int, q: float = 1.0, normalize: bool = False) -> FloatArray:
        """Return the K ascending eigenvalues that a `SectorModel`'s mapped matrix has on average.

        They come from an equation, not from drawn matrices, and include the large ones. Eigenvalue
        j stands where an ensemble has j − 1/2 eigenvalues per matrix below it.

        Parameters
        ----------
        n_obs : int
            T, of Gaussian and equally weighted rows. It may be less than K.
        q : float
            The power.
        normalize : bool
            True for Pearson's matrix, False for the model's M Mᵀ/T.

        Raises
        ------
        ValueError
            For another model, or if the iteration does not converge. `ensemble` serves then.

        Warns
        -----
        UserWarning
            Outside the range in which the equation was found to hold.

        Examples
        --------
        >>> pm.SectorModel.preset("reference").expected_spectrum(1650, q=1.5)[-3:].round()
        array([12., 23., 46.])
        """
        equation = spectral_equation(self, n_obs, q, normalize)
        warn_if_unproven(self, n_obs, q)
        return equation.spectrum()


class _LoadingsModel(Model):
    """M_k = Σ_b β_kb·η_b + √(1 − Σ_b β_kb²)·ε_k."""

    @property
    @abstractmethod
    def loadings(self) -> FloatArray:
        """β, with a row per series and a column per factor."""

    def true_correlation(self) -> FloatArray:
        """Return the correlation matrix at T = ∞."""
        _core.require_memory(8.0 * self.n_series**2)
        loadings = self.loadings
        matrix: FloatArray = loadings @ loadings.T
        np.fill_diagonal(matrix, 1)
        return matrix


@dataclass(frozen=True, init=False)
class SectorModel(_LoadingsModel):
    """The sector model of Guhr and Kälber.

    Series k of sector b is √(p_b/(1 + p_b))·η_b + ε_k/√(1 + p_b). Series come sector by sector,
    and the uncorrelated ones last.

    Parameters
    ----------
    sizes : sequence of int
        The number of series in each sector, at least 2.
    weights : sequence of float, optional
        p_b ≥ 0 for each sector; by default 1 − 1/size.
    uncorrelated : int
        The number of series in no sector.

    Examples
    --------
    >>> pm.SectorModel([2], [1.0], uncorrelated=1).true_spectrum()
    array([0.5, 1. , 1.5])
    """

    sizes: tuple[int, ...]
    weights: tuple[float, ...]
    uncorrelated: int

    def __init__(
        self, sizes: Iterable[int], weights: Iterable[float] | None = None, uncorrelated: int = 0
    ) -> None:
        counts = tuple(integer(f"sizes[{b}]", n, 0) for b, n in enumerate(as_list(sizes, "sizes")))
        if weights is None:
            weights = [1 - 1 / max(size, 1) for size in counts]
        strengths = real_array("weights", as_list(weights, "weights"))
        if strengths.shape != (len(counts),):
            raise ValueError(
                f"There are {len(counts)} sizes, but weights has the shape {strengths.shape}. "
                "Give one weight per sector."
            )
        object.__setattr__(self, "sizes", counts)
        object.__setattr__(self, "weights", tuple(strengths.tolist()))
        object.__setattr__(self, "uncorrelated", integer("uncorrelated", uncorrelated, 0))
        self._compiled()

    @classmethod
    def preset(cls, name: str) -> "SectorModel":
        """Return "reference", "many-sectors", "weak-sectors" or "two-sectors" (each K = 508)."""
        if name not in PRESETS:
            raise ValueError(f"There is no preset {name!r}. Choose from {', '.join(PRESETS)}.")
        return cls(*PRESETS[name])

    @property
    def n_series(self) -> int:
        """K."""
        return sum(self.sizes) + self.uncorrelated

    @property
    def labels(self) -> NDArray[np.intp]:
        """The sector of each series, counting from 0, or −1 for none."""
        return np.repeat([*range(len(self.sizes)), -1], [*self.sizes, self.uncorrelated])

    @property
    def loadings(self) -> FloatArray:
        """β, with a row per series and a column per sector."""
        member = self.labels[:, None] == np.arange(len(self.sizes))
        return np.where(member, np.sqrt(self._correlations()), 0.0)

    def true_spectrum(self, q: float = 1.0) -> FloatArray:
        """Return the ascending eigenvalues of the mapped matrix at T = ∞.

        With c = p/(1 + p), a sector of n series has one eigenvalue 1 + (n − 1)·c^q and n − 1
        eigenvalues 1 − c^q. Each uncorrelated series has the eigenvalue 1.
        """
        mapped = self._correlations() ** positive("q", q)
        others = np.array(self.sizes, dtype=int) - 1
        _core.require_memory(24.0 * self.n_series)
        parts = [np.repeat(1 - mapped, others), np.ones(self.uncorrelated), 1 + others * mapped]
        return np.sort(np.concatenate(parts))

    def _correlations(self) -> FloatArray:
        return np.array([weight / (1 + weight) for weight in self.weights])

    def _compiled(self) -> _core.Model:
        return _core.Model.sectors(self.sizes, self.weights, self.uncorrelated)


class FactorModel(_LoadingsModel):
    """A model whose factors may overlap, such as a market, sectors and countries.

    Parameters
    ----------
    loadings : array or table, K × B
        β_kb is the correlation of series k with factor b. The squares in a row add up to at
        most 1; the rest of the variance is the series' own.
    """

    def __init__(self, loadings: ArrayLike) -> None:
        table = as_loadings(loadings)
        self._loadings = np.array(table.values.T, dtype=np.float64)
        try:
            self._compiled()
        except ValueError as error:
            raise table.explain(error) from None

    @classmethod
    def from_groups(
        cls, groupings: Sequence[Sequence[Hashable]], weights: Sequence[float], *, market: float = 0
    ) -> "FactorModel":
        """Return the model of overlapping groupings of the series.

        Each group has a factor. As in the sector model, a series whose factors have the weights
        p_1, p_2, ... loads on them with √(p_i/(1 + Σ p)).

        Parameters
        ----------
        groupings : sequence of sequences
            For each grouping, the label of every series, or None or NaN for one in no group.
        weights : sequence of float
            The weight p ≥ 0 of each grouping's factors.
        market : float
            The weight of a factor that all series share.

        Examples
        --------
        >>> sectors, countries = ["oil", "oil", "bank"], ["NO", "US", "US"]
        >>> pm.FactorModel.from_groups([sectors, countries], [1.0, 0.5], market=0.5)
        FactorModel(n_series=3, n_factors=5)
        """
        layers = [as_list(labels, "each grouping") for labels in as_list(groupings, "groupings")]
        if len({len(labels) for labels in layers}) != 1:
            raise ValueError("groupings must hold one or more lists, each with a label per series.")
        strengths = real_array("weights", [*as_list(weights, "weights"), market])
        if (
            strengths.shape != (len(layers) + 1,)
            or not (np.isfinite(strengths) & (strengths >= 0)).all()
        ):
            raise ValueError(
                f"weights must hold one number per grouping ({len(layers)}), and they and market "
                f"must be finite and at least 0, but they are {weights} and {market}."
            )
        columns = [np.full(len(layers[0]), float(market))] if market else []
        for labels, weight in zip(layers, strengths[:-1], strict=True):
            named = [None if _is_missing(label) else label for label in labels]
            groups = [group for group in dict.fromkeys(named) if group is not None]
            columns += [weight * np.array([label == group for label in named]) for group in groups]
        shares = np.reshape(columns, (len(columns), len(layers[0]))).T
        return cls(np.sqrt(shares / (1 + shares.sum(axis=1, keepdims=True))))

    @property
    def n_series(self) -> int:
        """K."""
        return len(self._loadings)

    @property
    def loadings(self) -> FloatArray:
        """β, with a row per series and a column per factor."""
        return self._loadings.copy()

    def _compiled(self) -> _core.Model:
        return _core.Model(self._loadings)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FactorModel) and np.array_equal(self._loadings, other._loadings)

    def __hash__(self) -> int:
        return hash(self._loadings.shape)

    def __repr__(self) -> str:
        return f"FactorModel(n_series={self.n_series}, n_factors={self._loadings.shape[1]})"


class MatrixModel(Model):
    """A model whose population is any correlation matrix, such as a real market's.

    Rows are independent variates times a root of the matrix: Cholesky's, or that from the
    eigenvectors if the matrix is singular. Gaussian members cost the same at any T.

    Parameters
    ----------
    matrix : array or table, K × K, or the result of `clean`
        A correlation matrix, or a covariance matrix, which is rescaled to one. It may be singular.

    Attributes
    ----------
    names : list or None
        Of the series.

    Raises
    ------
    ValueError
        If the matrix has a negative eigenvalue beyond rounding.

    Examples
    --------
    >>> pm.MatrixModel([[4, 1], [1, 1]]).true_spectrum()
    array([0.5, 1.5])
    """

    def __init__(self, matrix: Any) -> None:
        matrix = (
            matrix.correlation if is_instance(matrix, "powmap._covariance", "Cleaned") else matrix
        )
        shape = as_matrix(matrix).values.shape
        if shape != (shape[0], shape[0]):
            raise ValueError(
                f"matrix must be square, but its shape is {shape}. If these are series, take their "
                "correlation first, or resample them with Bootstrap."
            )
        table, correlation = as_ready_matrix(matrix, "matrix")
        self._matrix = frozen_copy(correlation)
        self.names: list[Any] | None = None if table.columns is None else table.names
        with progress_bar("root") as report:
            self._model = _core.Model.from_matrix(self._matrix, thread_count(None), report)

    @property
    def n_series(self) -> int:
        """K."""
        return len(self._matrix)

    def true_correlation(self) -> FloatArray:
        """Return the population's correlation matrix."""
        return self._matrix.copy()

    def _compiled(self) -> _core.Model:
        return self._model

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._matrix,), {"names": self.names}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MatrixModel) and np.array_equal(self._matrix, other._matrix)

    def __hash__(self) -> int:
        return hash(self._matrix.shape)

    def __repr__(self) -> str:
        return f"MatrixModel(n_series={self.n_series})"


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA is neither equal nor unequal to itself
        return True
