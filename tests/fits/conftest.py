import pytest

import powmap as pm


@pytest.fixture(scope="session")
def reference_runs():
    powers = [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5]
    return pm.ensemble(pm.SectorModel.preset("reference"), n_obs=1650, q=powers, size=25)
