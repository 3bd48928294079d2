import csv
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.layout_engine import ConstrainedLayoutEngine

import powmap as pm
from powmap._paper import Claim, as_markdown, experiments, figures, output
from powmap._paper.causes import Cause


@pytest.fixture(params=["draft", pytest.param("in full", marks=pytest.mark.long)])
def _quality(request, monkeypatch):
    """A draft draws the same matrices in float32, and coarse pictures without tidy margins."""
    if request.param == "draft":
        monkeypatch.setattr(experiments, "ensemble", partial(pm.ensemble, dtype="float32"))
        monkeypatch.setattr(output, "_DPI", 30)
        monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)


@pytest.mark.usefixtures("_quality")
def test_reproduce_draws_everything_and_owns_up_to_differences(cli, tmp_path):
    out = tmp_path / "new" / "paper"
    result = cli("reproduce", out, "--size", 6)
    assert result.code == 0
    assert result.out == (out / "table.md").read_text(encoding="utf-8")
    pictures = sorted(out.glob("*.png"))
    assert [path.name[0] for path in pictures] == list("12345678p")
    assert all(np.std(imread(path)) > 0.05 for path in pictures)
    with open(out / "table.csv", encoding="utf-8") as file:
        rows = {row["quantity"]: row for row in csv.DictReader(file)}
    for quantity, expected, verdict in [
        ("R_0", 284, "no"),
        ("σ_B", 0.122, "yes"),
        ("best q", 1.42, "yes"),
        ("largest isolated eigenvalue", 64.3, "yes"),
    ]:
        row = rows[quantity]
        assert float(row["ours"]) == pytest.approx(expected, rel=0.04)
        assert 0 < float(row["standard_error"]) < 0.04 * expected
        assert row["agrees"] == verdict
    for row in rows.values():
        assert (row["agrees"] == "yes") == (row["cause"] == "")
        assert row["cause"] in result.out
    for quantity, cause in [
        ("v_B, T = 20000", "we hold μ_B at"),
        ("R_0", "likely the fit's weights"),
        ("exponent of σ_B in T, q = 1", "the law is the limit"),
        ("exponent of σ_0 in T, q = 1.5", "the law leaves out the noise"),
        ("fall of σ_0 (%) from T = 1000, q = 1 to T = 10000", "T = 1000, q = 1 has no"),
    ]:
        assert rows[quantity]["cause"].startswith(cause)
    assert "(true ratio" in rows["noise ratio r"]["cause"]


def test_the_expected_curve_runs_through_the_drawn_bins():
    model = pm.SectorModel.preset("two-sectors")
    drawn = pm.ensemble(model, 1650, 1.5, size=8, dtype="float32").eigenvalues[:, 0]
    ax = pm.plots.bulk_density(drawn, Figure().subplots(), bins=30)
    figures._with_theory(ax, 1.5, preset="two-sectors")
    heights, edges, _ = ax.patches[0].get_data()
    curve = np.interp((edges[1:] + edges[:-1]) / 2, *ax.lines[0].get_data())
    assert np.abs(curve - heights).sum() / heights.sum() < 0.03


@pytest.mark.parametrize(
    ("ours", "error", "cells"),
    [
        (9.7, 0.1, "9.70 ± 0.10 | yes"),
        (9.7, 0.03, "9.70 ± 0.03 | NO"),
        (8.0, 0.03, "8.00 ± 0.03 | NO"),
        (None, None, "not resolved | cannot tell"),
    ],
)
def test_verdict_weighs_the_error(ours, error, cells):
    assert cells in as_markdown([Claim(2, "v_B", "9", 8.5, 9.5, ours, error)])


@pytest.mark.parametrize(
    ("ours", "again", "cause"),
    [(9.2, [20], None), (12, [20, 9.6], "why"), (12, [11], "not fully explained: why")],
)
def test_a_cause_must_close_the_gap(ours, again, cause):
    claim = Claim(2, "v_B", "9", 8.5, 9.5, ours, 0.01).blame(Cause, "why", again)
    assert claim.explained().cause == cause


def test_bad_arguments_are_refused_before_any_work(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "is a file" in cli("reproduce", tmp_path / "file").err
    assert (tmp_path / "file").read_text() == "mine"
    result = cli("reproduce", tmp_path / "out", "--size", 1)
    assert (result.code, "size must be at least 3" in result.err) == (2, True)
    assert not (tmp_path / "out").exists()
