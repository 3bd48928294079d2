"""powmap as a C++ project sees it: installed with no Python, or added as a subdirectory."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import powmap as pm

pytestmark = pytest.mark.builds

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/cpp.md").read_text("utf-8")
PROGRAMS = re.findall(r"^```cpp\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", GUIDE, re.M | re.S)
(PYPI_EIGEN,) = re.findall(r"`(-DEigen3_ROOT=.*?)`", GUIDE)


def run(*words):
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, *settings):
    eigen = run("sh", "-c", f"echo {PYPI_EIGEN.replace('python', shlex.quote(sys.executable))}")
    settings = eigen.strip(), "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *settings
    run("cmake", "-S", source, "-B", folder, *settings)
    run("cmake", "--build", folder)
    return folder


def flags(folder, name):
    """The compiler flags of one source file."""
    entries = json.loads((folder / "compile_commands.json").read_text())
    (command,) = (entry["command"] for entry in entries if entry["file"].endswith(name))
    return {word for word in shlex.split(command) if word.startswith("-")} - {"-o", "-c"}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    work = tmp_path_factory.mktemp("install")
    build(ROOT, work / "build")
    assert not re.search(
        "^_?(python|pybind)", (work / "build/CMakeCache.txt").read_text(), re.I | re.M
    )
    run("cmake", "--install", work / "build", "--prefix", work / "first")
    # The installed copy must stand alone, and work wherever it is moved to.
    (work / "build").rename(work / "gone")
    return (work / "first").rename(work / "prefix")


@pytest.fixture(scope="module", params=["find_package", "add_subdirectory"])
def examples(request, tmp_path_factory):
    if request.param == "find_package":
        setting = f"-DCMAKE_PREFIX_PATH={request.getfixturevalue('prefix')}"
    else:
        setting = f"-DPOWMAP_SOURCE={ROOT}"
    return build(ROOT / "cpp/examples", tmp_path_factory.mktemp(request.param), setting)


def test_the_spectrum_is_pythons(examples):
    series = pm.SectorModel([4, 8], [0.75, 0.88], 20).simulate(n_obs=500, seed=7)
    expected = pm.eigenvalues(pm.power_map(pm.correlation(series), 1.5))
    np.testing.assert_array_equal(np.loadtxt(run(examples / "spectrum").splitlines()), expected)


def test_the_ensemble_is_pythons(examples):
    model = pm.SectorModel([4, 8, 16, 32, 64, 128], uncorrelated=256)
    expected = pm.ensemble(model, n_obs=1650, q=[1, 1.5], size=25, seed=7).eigenvalues
    spectra = np.loadtxt(run(examples / "ensemble").splitlines())
    np.testing.assert_array_equal(spectra, expected.reshape(50, 508))


def test_the_significance_is_pythons(examples):
    def pairs(matrix):
        return (np.count_nonzero(abs(matrix) > 0.3) - 50) / 2

    series = pm.SectorModel([10, 20], uncorrelated=20).simulate(500, autocorrelation=0.7)
    options = {"q": 1, "size": 199, "top": 3}
    runs = pm.ensemble(pm.Surrogates(series), measure=["eigenvalues", pairs], **options)
    largest = pm.ensemble(pm.Bootstrap(series), **options).eigenvalues[:, 0, -1]
    expected = [
        *np.transpose([runs.observed["eigenvalues"][0], runs.p_values()[0]])[::-1],
        [runs.observed["pairs"][0], runs.measures["pairs"].max()],
        [largest.mean(), largest.std()],
    ]
    found = np.loadtxt(run(examples / "significance").splitlines())
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_no_setting_leaks_into_the_project(examples):
    inherited = flags(examples, "examples/spectrum.cpp")
    assert inherited
    assert [flag for flag in inherited if not flag.startswith(("-I", "-isystem", "-std="))] == []
    assert not any(flag.endswith("cpp/src") for flag in inherited)
    assert "CMAKE_BUILD_TYPE:STRING=\n" in (examples / "CMakeCache.txt").read_text()
    run("cmake", "--install", examples, "--prefix", examples / "installed")
    assert not (examples / "installed").exists()


@pytest.mark.parametrize("project", [".", "cpp/examples"], ids=["powmap", "find_package"])
def test_a_build_without_eigen_says_how_to_get_it(prefix, tmp_path, project):
    settings = "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON", f"-DCMAKE_PREFIX_PATH={prefix}"
    with pytest.raises(AssertionError, match="pip install cmeel-eigen") as failure:
        build(ROOT / project, tmp_path, *settings)
    assert PYPI_EIGEN in str(failure.value)


@pytest.mark.parametrize(("program", "output"), PROGRAMS, ids=range(len(PROGRAMS)))
def test_a_program_of_the_guide_prints_what_it_shows(prefix, tmp_path, program, output):
    (project,) = re.findall(r"^```cmake\n(.*?)^```", GUIDE, re.M | re.S)
    (tmp_path / "CMakeLists.txt").write_text(project)
    (tmp_path / "main.cpp").write_text(program, "utf-8")
    # These flags change how Eigen aligns its storage. The library was built without them.
    settings = "-DCMAKE_CXX_FLAGS=-march=native -Wall -Wextra -Wpedantic -Werror"
    folder = build(tmp_path, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}", settings)
    assert run(folder / "app") == output
