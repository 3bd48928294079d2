import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import powmap as pm
from powmap._report.risk import write_risk_page
from powmap._text.words import Log
from powmap.plots import risk_breaches, risk_contributions

NAME = "<script>$x^$</script>"


def example(n_obs=300, **options):
    values = 0.01 * pm.SectorModel([10, 10]).simulate(n_obs=n_obs, seed=0)
    returns = pd.DataFrame(values, columns=[NAME, *(f"S{k}" for k in range(19))])
    return pm.risk(returns, np.linspace(0.15, -0.05, 20), **options)


def test_the_page_shows_the_figures_and_names_as_text(view, tmp_path):
    result = example()
    reading = Log(["Skipped <u>a title</u>."], ["A <u>jump</u> was left."])
    write_risk_page(result, tmp_path / "risk.html", source="prices.csv", reading=reading)
    text = view(tmp_path / "risk.html", 2)
    assert f"{result.value_at_risk:.2%}" in text
    assert all(words in text for words in (NAME, *reading.notes, *reading.warnings))


def test_a_notebook_shows_names_as_text():
    assert "&lt;script&gt;" in example()._repr_html_()


def test_the_bars_are_the_largest_shares():
    result = example()
    bars = risk_contributions(result, Figure().subplots()).patches
    shares = sorted(result.contributions / result.volatility, key=abs, reverse=True)
    assert_allclose([bar.get_width() for bar in bars], shares[:15])


def test_the_breaches_are_drawn_and_counted(tmp_path):
    result = example(level=0.9, horizon=5)
    past, ax = result.past, risk_breaches(result, Figure().subplots())
    assert_allclose([line[1, 1] for line in ax.collections[0].get_segments()], past["return"])
    assert_allclose(ax.lines[0].get_ydata(), -past["value_at_risk"])
    assert_allclose(ax.lines[1].get_xdata(), past.index[past["breached"]])
    write_risk_page(result, tmp_path / "risk.html", source=None)
    page = (tmp_path / "risk.html").read_text(encoding="utf-8")
    assert f"breached in {past['breached'].sum()} of 45 spans of 5 periods" in page
    assert page.count("<img") == 2


@pytest.mark.parametrize("n_obs", [15, 20])
def test_too_short_a_past_is_not_drawn(tmp_path, n_obs):
    result = example(n_obs)
    write_risk_page(result, tmp_path / "risk.html", source=None)
    assert (tmp_path / "risk.html").read_text(encoding="utf-8").count("<img") == 1
    with pytest.raises(ValueError, match="too few past returns"):
        risk_breaches(result)
