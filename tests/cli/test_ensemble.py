import json
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import powmap as pm


def test_the_table_gives_a_noise_ratio_only_where_the_peaks_are_resolved(cli):
    run = cli("ensemble", "--q", 1, 1.5, "--size", 3)
    assert (run.code, run.err) == (0, "")
    runs = pm.ensemble(pm.SectorModel.preset("reference"), 1650, q=1.5, size=3)
    fit = pm.fit_bulk(runs.eigenvalues[:, 0])
    header, unmapped, mapped = (line.split() for line in run.out.splitlines()[2:5])
    assert header == ["q", "R_B", "R_0", "mu_B", "sigma_B", "sigma_0", "H", "noise", "ratio"]
    counts = [round(fit.signal_count, 1), round(fit.noise_count, 1)]
    shape = [
        round(x, 3) for x in (fit.signal_mean, fit.signal_width, fit.noise_width, fit.separation)
    ]
    assert list(map(float, mapped[:8])) == [1.5, *counts, *shape, round(fit.noise_ratio, 2)]
    assert unmapped[-1] == "none"
    assert "Not resolved at q = 1," in run.out

    one, two = json.loads(cli("ensemble", "--q", 1, 1.5, "--size", 3, "--json").out)["fits"]
    assert (one["resolved"], one["noise_ratio"]) == (False, None)
    assert (two["resolved"], two["noise_ratio"]) == (True, pytest.approx(fit.noise_ratio))
    assert two["noise_ratio_interval"] == pytest.approx(fit.noise_ratio_interval)


def test_every_flag_reaches_the_saved_ensemble(cli, tmp_path):
    line = "ensemble --sizes 4 9 --n-obs 70 --q 2 --size 5 --seed 8 --dof 4 --halflife 30"
    cli(
        *line.split(), "--normalize", "--dtype", "float32", "--threads", 2, "-o", tmp_path / "a.npz"
    )
    expected = pm.ensemble(pm.SectorModel([4, 9]), 70, 2, 5, 8, True, "float32", halflife=30, dof=4)
    saved = pm.Ensemble.load(tmp_path / "a.npz")
    assert_array_equal(saved.eigenvalues, expected.eigenvalues, strict=True)


@pytest.mark.parametrize(
    "flags",
    [
        "--uncorrelated 1 --size 1",
        "--sizes 2 --n-obs 1",
        "--sizes 30 --n-obs 2 --normalize",
        "--sizes 3 --n-obs 1 --size 1 --q 60",
        "--sizes 9 --q 0.001",
    ],
)
def test_degenerate_runs_get_a_defined_answer(cli, flags):
    run = cli("ensemble", "--json", *flags.split())
    assert (run.code, run.err) == (0, "")
    assert {fit["noise_ratio"] for fit in json.loads(run.out)["fits"]} == {None}


def test_with_histograms_the_output_says_how_many_members_were_fitted(cli, tmp_path):
    run = cli(
        "ensemble", "--sizes", 9, "--size", 150, "--q", 2, "--histogram", "-o", tmp_path / "a"
    )
    assert "150 matrices" in run.out
    assert "The fits use the first 100" in run.out
    expected = pm.ensemble_histogram(pm.SectorModel([9]), q=2, size=150)
    assert_array_equal(pm.EnsembleHistogram.load(tmp_path / "a").counts, expected.counts)


@pytest.mark.parametrize(
    ("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)], ids=["SIGINT", "SIGKILL"]
)
@pytest.mark.parametrize(
    ("flags", "kind", "array"),
    [([], pm.Ensemble, "eigenvalues"), (["--histogram"], pm.EnsembleHistogram, "counts")],
    ids=["spectra", "histograms"],
)
def test_a_stopped_run_resumes_to_the_same_result(cli, tmp_path, stop, code, flags, kind, array):
    line = ["ensemble", "--sizes", "20", "30", "--q", "1.5", "--json", *flags]
    checkpoint = tmp_path / "checkpoint.npz"
    # No machine ends this run before the signal. The checkpoint then serves a smaller size.
    endless = [*line, "--size", "1000000", "--checkpoint", checkpoint]
    with subprocess.Popen(
        [sys.executable, "-m", "powmap", *endless],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    ) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(stop)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == code

    line += ["--size", kind.load(checkpoint).size + 50]
    resumed = cli(*line, "--checkpoint", checkpoint, "-o", tmp_path / "resumed.npz")
    whole = cli(*line, "-o", tmp_path / "whole.npz")
    assert "Resuming" in resumed.err
    assert (resumed.code, resumed.out) == (0, whole.out)
    found, expected = (kind.load(tmp_path / name) for name in ("resumed.npz", "whole.npz"))
    assert_array_equal(getattr(found, array), getattr(expected, array))


def test_the_expected_table_comes_from_the_theory_and_says_so(cli, monkeypatch):
    monkeypatch.delattr(pm._core, "Experiment")
    run = cli("ensemble", "--expected", "--q", 1.5, 2.5)
    assert "from the theory alone" in run.out.splitlines()[0]
    assert "q = 2.5. Check it with `ensemble`" in run.err
    result = json.loads(cli("ensemble", "--expected", "--normalize", "--q", 1.5, "--json").out)
    fit = pm.fit_bulk(pm.SectorModel.preset("reference").expected_spectrum(1650, 1.5, True))
    assert (result["expected"], result["size"], result["seed"]) == (True, 0, None)
    assert result["fits"][0]["noise_ratio"] == fit.noise_ratio


@pytest.mark.parametrize("flags", ["--dof 4", "--halflife 9", "--histogram", "--output a.npz"])
def test_what_the_theory_cannot_give_is_refused(cli, flags):
    run = cli("ensemble", "--expected", *flags.split())
    assert (run.code, run.out) == (2, "")
    assert f"{flags.split()[0]} does not go with --expected" in run.err


@pytest.fixture
def records(tmp_path):
    series = pm.SectorModel([12], [1], uncorrelated=8).simulate(300, autocorrelation=0.6)
    frame = pd.DataFrame(series, pd.date_range("2020", periods=300)).add_prefix("S")
    frame.to_csv(tmp_path / "series.csv")
    frame.cov().to_csv(tmp_path / "matrix.csv")
    return frame


def test_surrogates_of_a_file_give_p_values(cli, records, tmp_path):
    line = ["ensemble", "--q", 1, "--size", 39, "--top", 2, "--kind", "levels", "--surrogates"]
    runs = pm.ensemble(pm.Surrogates(records), q=1, size=39, top=2)
    result = json.loads(cli(*line, tmp_path / "series.csv", "--json").out)
    assert result["measures"]["eigenvalues"]["p_value"] == runs.p_values().tolist()
    assert (result["n_obs"], result["has_memory"], result["significant"]) == (300, True, [1])
    text = cli(line[0], tmp_path / "series.csv", *line[1:]).out
    assert f"{runs.observed['eigenvalues'][0, -1]:.4g}" in text
    assert "counted from the largest: 1 at q = 1" in text


def test_a_bootstrap_of_a_file_saves_its_measures_and_spares_its_input(cli, records, tmp_path):
    line = ["ensemble", "--bootstrap", tmp_path / "series.csv", "--block", 5, "--kind", "levels"]
    run = cli(*line, "--measure", "eigenvalues", "vectors", "risk", "-o", tmp_path / "a.npz")
    assert "misleads about the bulk" in run.out
    saved = pm.Ensemble.load(tmp_path / "a.npz")
    expected = pm.ensemble(pm.Bootstrap(records, 5), q=saved.q, measure="risk")
    assert saved.measures["risk"] == pytest.approx(expected.measures["risk"], nan_ok=True)
    assert saved.model.names == list(records)
    assert "is an input" in cli(*line, "-o", tmp_path / "series.csv").err


def test_a_shared_cycle_is_announced_and_can_be_taken_out(cli, records, tmp_path):
    records.add(10.0 * (records.index.day_of_week > 4), axis=0).to_csv(tmp_path / "weekly.csv")
    line = ["ensemble", "--surrogates", tmp_path / "weekly.csv", "--q", 1, "--top", 1, "--json"]
    assert "--remove-cycle" in cli(*line).err
    run = cli(*line, "--remove-cycle", 7)
    assert "--remove-cycle" not in run.err
    rest = records - records.groupby(records.index.day_of_week).transform("mean")
    found = json.loads(run.out)["measures"]["eigenvalues"]["observed"]
    assert found[0][0] == pytest.approx(pm.eigenvalues(rest.corr())[-1])


@pytest.mark.parametrize(("name", "rows"), [("matrix.csv", 1650), ("series.csv", 300)])
def test_a_files_matrix_is_the_population(cli, records, tmp_path, name, rows):
    run = cli("ensemble", "--matrix", tmp_path / name, "--measure", "error", "--q", 1, "--json")
    expected = pm.ensemble(pm.MatrixModel(records.corr()), rows, q=1, measure="error")
    found = json.loads(run.out)["measures"]["error"]["mean"]
    assert found == pytest.approx(expected.measures["error"].mean(axis=0))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("a.csv", "Say what to draw"),
        ("--bootstrap", "needs a file"),
        ("--block 3", "Add --bootstrap"),
        ("--matrix a.csv --sizes 4", "each name a source"),
        ("--matrix a.csv --expected", "--matrix does not go with"),
        ("--autocorrelation 0.5 --expected", "--autocorrelation does not go with"),
        ("--measure risk --histogram", "Leave out --measure"),
        ("--measure risks", "no measure 'risks'"),
    ],
)
def test_flags_that_do_not_go_together(cli, flags, message):
    run = cli("ensemble", *flags.split())
    assert run.code == 2
    assert message in run.err
