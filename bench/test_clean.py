"""A fit of the default estimator, beside skfolio's DenoiseCovariance."""

import numpy as np
import pytest

import powmap as pm


@pytest.mark.parametrize("module", ["sklearn", "skfolio"])
def test_fit(race, module):
    moments = pytest.importorskip("skfolio.moments")
    from powmap.skfolio import PowerMapCovariance

    estimator = {"sklearn": pm.PowerMapCovariance, "skfolio": PowerMapCovariance}[module]
    model = pm.SectorModel([20, 40, 80, 160], uncorrelated=200)
    # Volatility that clusters, as in real returns, takes the fit down its slower path.
    returns = 0.01 * model.simulate(750) * np.exp(0.5 * np.sin(np.arange(750) / 40))[:, None]
    assert estimator().fit(returns).halflife_ is not None

    def distance_from_truth(ours, _):
        """The two estimators differ by design, so the error is ours against the model."""
        return np.sqrt(np.mean((ours.correlation_ - model.true_correlation()) ** 2))

    race(
        f"covariance fit for {module}, K = 500, T = 750",
        ours=lambda: estimator().fit(returns),
        peers={"skfolio DenoiseCovariance": lambda: moments.DenoiseCovariance().fit(returns)},
        error=distance_from_truth,
        target=1.0,
    )
