"""The scripts in examples/ give the answers that their simulations hold, and draw a picture."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
NUMBER = r"(\d[\d,]*(?:\.\d+)?)"


@pytest.fixture
def run(tmp_path):
    def output(name, *arguments):
        command = [sys.executable, ROOT / "examples" / f"{name}.py", *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False
        )
        assert done.returncode == 0, done.stderr
        assert arguments or not done.stderr
        assert imread(tmp_path / f"{name}.png").std() > 0
        return done.stdout

    return output


def numbers(pattern, text):
    """The numbers that stand at each # of the pattern, in a row for each match."""
    found = re.findall(pattern.replace("#", NUMBER), text, re.M)
    assert found, text
    return np.char.replace(found, ",", "").astype(float).squeeze()


def power_map(matrix, q):
    return np.sign(matrix) * abs(matrix) ** q


def test_the_gallery_shows_every_script():
    gallery = (ROOT / "docs/examples.md").read_text("utf-8")
    for script in SCRIPTS:
        question = script.read_text("utf-8").splitlines()[0].removeprefix('"""')
        assert f"## {question}\n" in gallery
        assert f"(../examples/{script.name})" in gallery
        assert f"(images/{script.stem}.png)" in gallery


def test_every_script_has_a_test():
    assert [script.name for script in SCRIPTS if f"test_{script.stem}" not in globals()] == []


@pytest.mark.spawns
def test_parted_peaks(run):
    text = run("parted_peaks")
    rng = np.random.default_rng(0)
    sector = np.repeat([0, 1, 2, 3], [30, 50, 70, 150])
    weight = np.array([0.6, 0.7, 0.8, 0])[sector]

    def dip(q, rows):
        """The least density between the peaks of NumPy's spectra, over that of the lower peak."""
        spectra = []
        for _ in range(25):
            common = rng.standard_normal((rows, 4))[:, sector]
            x = (np.sqrt(weight) * common + rng.standard_normal((rows, 300))) / np.sqrt(1 + weight)
            spectra.append(np.linalg.eigvalsh(power_map(x.T @ x / rows, q)))
        counts = np.histogram(spectra, 30, np.quantile(spectra, [0.02, 0.95]))[0]
        left, right = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
        return (counts / np.minimum(left, right)).min()

    assert "q = 1, 2000 rows: not parted" in text
    assert "q = 1.5, 2000 rows: parted" in text
    for q, rows in numbers("At q = # the peaks part from # rows", text):
        assert dip(q, round(rows / 2)) > 0.8
        assert dip(q, round(rows * 1.5)) < 0.8


@pytest.mark.spawns
def test_real_patterns(run):
    text = run("real_patterns")
    assert numbers("real at the 5% level: #", text) == numbers("as in analyze: #", text) == 3
    assert numbers("ignores memory: #", text) > 3
    _, eigenvalues, p_values = numbers("^ +# +# +#$", text).T
    truth = 1 + (np.array([25, 20, 15]) - 1) * 0.6 / 1.6
    np.testing.assert_allclose(eigenvalues[:3], truth, rtol=0.15)
    assert list(p_values <= 0.05) == [True, True, True, False, False]


@pytest.mark.spawns
def test_leading_modes(run):
    text = run("leading_modes")
    modes, estimate, _, low, high = numbers("^ +# +# +# +# to #$", text).T
    assert list(modes) == [1, 2]
    assert text.count("mixes with other modes") == 3

    sizes = np.array([36, 18])
    truth = 1 + (sizes - 1) / 2
    # A block's eigenvalue is 1 + (n − 1)ρ, and its mean correlation has a closed-form variance.
    rows = 2000 * (1 - 0.5**2) / (1 + 0.5**2)
    error = truth * (1 - 0.5) * np.sqrt(2 * (sizes - 1) / (sizes * rows))
    assert (abs(estimate - truth) < 3 * error).all()  # a right interval misses in 1 draw of 20
    np.testing.assert_allclose([estimate - low, high - estimate], [1.96 * error] * 2, rtol=0.25)


@pytest.mark.spawns
def test_best_power(run):
    text = run("best_power")
    powers, printed, _, _ = numbers("^ +# +# +# to #$", text).T
    rng = np.random.default_rng(0)
    betas, sector = rng.uniform(0.3, 0.7, 100), np.repeat(np.arange(5), [10, 15, 20, 25, 30])
    truth = np.outer(betas, betas) + 0.15 * (sector[:, None] == sector)
    np.fill_diagonal(truth, 1)

    def variance(matrix):
        weights = np.linalg.solve(matrix, np.ones(100))
        return weights @ truth @ weights / weights.sum() ** 2

    rows = rng.standard_normal((200, 200, 100)) @ np.linalg.cholesky(truth).T
    samples = [np.corrcoef(x.T) for x in rows]
    risk = np.array([np.mean([variance(power_map(c, q)) for c in samples]) for q in powers])
    np.testing.assert_allclose(printed, risk / variance(truth), rtol=0.04)
    assert numbers("best of these powers is #", text) == powers[risk.argmin()]


@pytest.mark.spawns
def test_best_power_reads_a_matrix(run, tmp_path):
    """Where nothing is correlated, every correlation is noise and the largest power is best."""
    np.savetxt(tmp_path / "matrix.csv", np.eye(20), delimiter=",")
    text = run("best_power", "matrix.csv", "--matrix", "--rows", "60")
    assert "20 series and 60 rows" in text
    assert numbers("best of these powers is #", text) == 2


@pytest.mark.spawns
def test_book_risk(run):
    text = run("book_risk")
    assert re.search(r"^holding .*\nOIL_A ", text, re.M)  # the stock that crashed comes first
    calm = 0.012 * np.exp(0.25 * np.sin(1000 / 45)) * 1e6 * np.sqrt(5.25 + 3 * 0.5)
    assert calm < numbers("^volatility +#", text) < 1.5 * calm
    saved, contribution = numbers("takes # off .* contribution is #", text)
    assert saved == pytest.approx(contribution, rel=0.1)


@pytest.mark.spawns
@pytest.mark.parametrize("name", ["real_patterns", "leading_modes", "best_power"])
@pytest.mark.parametrize("file", ["science/flu_us_weekly", "science/sst_pacific_monthly"])
def test_real_records_with_gaps(run, data_dir, name, file):
    assert "nan" not in run(name, data_dir / f"{file}.csv.gz").split()
