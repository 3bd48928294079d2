"""Saved ensembles. The files in format_*/ stand for users' files: never write them again."""

import dataclasses
import json
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm

FROZEN = Path(__file__).with_name("format_1")
SECTORS = pm.SectorModel([2, 3], [0.5, 2], uncorrelated=1)
FACTORS = pm.FactorModel([[0.5, 0], [0.5, -0.25], [0, 0.75]])
UNUSUAL = {"normalize": True, "dtype": "float32", "halflife": 12, "dof": 5}


def assert_same(found, expected):
    assert type(found) is type(expected)
    for field in dataclasses.fields(expected):
        assert_array_equal(getattr(found, field.name), getattr(expected, field.name), strict=True)


def edited(folder, name="ensemble.npz", version="format_1", **changes):
    with np.load(FROZEN.with_name(version) / name) as file:
        members = dict(file) | changes
    np.savez(folder / name, **{key: value for key, value in members.items() if value is not None})
    return folder / name


@pytest.mark.parametrize("run", [pm.ensemble, pm.ensemble_histogram])
@pytest.mark.parametrize("model", [SECTORS, FACTORS, pm.SectorModel([], uncorrelated=1)])
@pytest.mark.parametrize("options", [{}, UNUSUAL], ids=["plain", "unusual"])
def test_round_trip(tmp_path, run, model, options):
    result = run(model, 30, q=[1 / 3, 2], size=4, seed=2**64 - 1, **options)
    result.save(tmp_path / "no suffix")
    assert [path.name for path in tmp_path.iterdir()] == ["no suffix"]
    assert_same(result.load(tmp_path / "no suffix"), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_format_1_opens_and_its_seeds_give_the_same_members_today():
    runs = pm.Ensemble.load(FROZEN / "ensemble.npz")
    today = pm.ensemble(SECTORS, 40, q=[1, 1.5], size=3, seed=2**64 - 1)
    assert_allclose(runs.eigenvalues, today.eigenvalues, rtol=1e-12)
    assert_same(runs, dataclasses.replace(today, eigenvalues=runs.eigenvalues))
    assert_same(
        pm.EnsembleHistogram.load(FROZEN / "histogram.npz"),
        pm.ensemble_histogram(FACTORS, 30, q=2, size=10, seed=7, edges=[0.8, 1, 1.2], **UNUSUAL),
    )


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    path = edited(tmp_path, written_by=pm._core.build())
    before = pm.Ensemble.load(path).eigenvalues
    options = {"q": [1, 1.5], "size": 5, "seed": 2**64 - 1}
    pm.ensemble(SECTORS, 40, **options, checkpoint=path)
    after = pm.Ensemble.load(path).eigenvalues
    assert_array_equal(after, [*before, *pm.ensemble(SECTORS, 40, **options).eigenvalues[3:]])


def format_2_runs():
    frame = pd.DataFrame(SECTORS.simulate(40), columns=list("ABCDEé"))
    frame.iloc[:5, 1] = np.nan
    measures = ["eigenvalues", "vectors", "overlaps", "participation", "error", "risk", np.diag]
    few = {"q": [1, 1.5], "size": 3, "seed": 5}
    return {
        "sectors": pm.ensemble(SECTORS, 40, **few, common_dof=4, autocorrelation=0.5),
        "factors": pm.ensemble(FACTORS, 40, **few, measure="error"),
        "matrix": pm.ensemble(
            pm.MatrixModel(frame.cov()), 40, **few, measure=["risk", "eigenvalues"]
        ),
        "bootstrap": pm.ensemble(pm.Bootstrap(frame, 4), **few, measure=measures, top=2),
        "surrogates": pm.ensemble(pm.Surrogates(frame), **few),
        "histogram": pm.ensemble_histogram(pm.Bootstrap(frame, 1), **few, edges=[1, 2, 3], top=1),
    }


@pytest.mark.parametrize("name", list(format_2_runs()))
def test_format_2_opens_is_still_written_and_its_seeds_give_the_same_members(tmp_path, name):
    frozen, today = FROZEN.with_name("format_2") / f"{name}.npz", format_2_runs()[name]
    today.save(tmp_path / "today")
    assert_same_arrays(tmp_path / "today", frozen, rtol=1e-6)
    today.load(frozen).save(tmp_path / "again")
    assert_same_arrays(tmp_path / "again", frozen, rtol=0)


def test_a_seed_keeps_its_surrogates_with_memory():
    """A checkpoint of format 2 resumes with these. The transform is in single precision."""
    series = pm.SectorModel([2, 3], uncorrelated=1).simulate(200, autocorrelation=0.7)
    series[50:60, 1] = np.nan
    runs = pm.ensemble(pm.Surrogates(series), q=1, size=3, seed=5, top=1)
    assert_allclose(runs.eigenvalues.ravel(), [1.24911, 1.31523, 1.30907], rtol=1e-4)


def assert_same_arrays(found, expected, rtol):
    with np.load(found) as new, np.load(expected) as old:
        assert set(new) == set(old)
        for key in set(old) - {"written_by"}:
            compare = (
                partial(assert_allclose, rtol=rtol)
                if old[key].dtype == float
                else assert_array_equal
            )
            compare(new[key], old[key], err_msg=key, strict=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"source": "Other"},
        {"series": None},
        {"block": 0},
        {"names": ["A"]},
        {"notes": 3},
        {"vectors": np.ones((3, 2, 6, 3))},
        {"observed_risk": None},
        {"function_0": np.ones((2, 2, 6))},
        {"observed_function_0": np.ones((2, 5))},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_wrong_contents_of_format_2_are_refused(tmp_path, changes):
    with pytest.raises(ValueError, match="is damaged"):
        pm.Ensemble.load(edited(tmp_path, "bootstrap.npz", "format_2", **changes))


def test_a_file_from_a_machine_of_the_other_byte_order(tmp_path):
    runs = pm.Ensemble.load(FROZEN / "ensemble.npz")
    path = edited(
        tmp_path, eigenvalues=runs.eigenvalues.astype(">f8"), sizes=np.array([2, 3], ">i8")
    )
    assert_array_equal(pm.Ensemble.load(path).eigenvalues, runs.eigenvalues)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(ValueError, match=r"format version 3.*Upgrade"):
        pm.Ensemble.load(edited(tmp_path, format_version=3, settings=None))


def test_the_other_kind_names_its_loader():
    with pytest.raises(ValueError, match=r"EnsembleHistogram\.load"):
        pm.Ensemble.load(FROZEN / "histogram.npz")


def test_a_cut_or_a_flipped_bit_is_refused_or_harmless(tmp_path):
    whole = (FROZEN / "ensemble.npz").read_bytes()
    expected = pm.Ensemble.load(FROZEN / "ensemble.npz")
    path = tmp_path / "broken.npz"
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"broken\.npz is damaged"):
            pm.Ensemble.load(path)
    messages = []
    for place in range(0, len(whole), 5):
        path.write_bytes(
            whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :]
        )
        try:
            assert_same(pm.Ensemble.load(path), expected)
        except ValueError as error:
            messages.append(str(error))
    assert messages
    assert all("broken.npz is damaged" in message for message in messages)


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": None},
        {"format_version": "1"},
        {"kind": None},
        {"kind": "Table"},
        {"settings": None},
        {"settings": "{"},
        {"settings": json.dumps({"n_obs": 40})},
        {"settings": "[]"},
        {"sizes": [1, 4]},
        {"sizes": [2, 4]},
        {"uncorrelated": [1, 1]},
        {"eigenvalues": None},
        {"eigenvalues": np.ones((2, 2, 6))},
        {"eigenvalues": np.ones((3, 2, 6), np.float32)},
        {"eigenvalues": np.full((3, 2, 6), np.nan)},
        {"weights": np.array([0.5, 2], dtype=object)},  # stored as a pickle
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_wrong_contents_are_refused(tmp_path, changes):
    with pytest.raises(ValueError, match="is damaged"):
        pm.Ensemble.load(edited(tmp_path, **changes))


@pytest.mark.parametrize(
    "changes", [{"counts": [[1, 1]]}, {"edges": [3.0, 2, 1]}, {"below": 1}, {"edges": ["a", "b"]}]
)
def test_wrong_histograms_are_refused(tmp_path, changes):
    with pytest.raises(ValueError, match="is damaged"):
        pm.EnsembleHistogram.load(edited(tmp_path, "histogram.npz", **changes))


def test_saving_follows_a_link_and_keeps_the_permissions(tmp_path):
    runs = pm.ensemble(SECTORS)
    target, link = tmp_path / "runs.npz", tmp_path / "latest.npz"
    target.touch(0o600)
    link.symlink_to(target)
    runs.save(link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert_same(pm.Ensemble.load(target), runs)
