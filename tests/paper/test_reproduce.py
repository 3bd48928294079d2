import csv

import numpy as np
import pytest
from matplotlib.image import imread

from powmap._paper import Claim, as_markdown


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


def test_bad_arguments_are_refused_before_any_work(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "is a file" in cli("reproduce", tmp_path / "file").err
    assert (tmp_path / "file").read_text() == "mine"
    result = cli("reproduce", tmp_path / "out", "--size", 1)
    assert (result.code, "size must be at least 3" in result.err) == (2, True)
    assert not (tmp_path / "out").exists()
