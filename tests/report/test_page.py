import base64
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import powmap as pm
from powmap._report import wording
from powmap._report.page import write_report

NAMES = ["<b>x</b>", "$a_$", "=1+1", "トヨタ", "{{ 7*7 }}", "<script>x</script>"]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    x = np.random.default_rng(0).normal(0, 0.01, (200, 7))
    frame = pd.DataFrame(x[:, :6] + x[:, 6:], columns=NAMES).assign(**{"<i>flat</i>": 0.0})
    frame.to_csv(folder / "R&D.csv", index=False)
    sectors = dict.fromkeys(NAMES, "<u>$x^$</u>")
    write_report(pm.analyze(pm.read_series(folder / "R&D.csv"), sectors=sectors), folder / "p.html")
    return folder / "p.html"


def pictures(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page.read_text("utf-8"))
    return [set(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


def test_in_a_browser(view, page):
    text = view(page, n_pictures=5)
    for name in [*NAMES, "R&D.csv", "<i>flat</i>", "<u>$x^$</u>"]:
        assert name in text


def test_names_stay_text_in_the_pictures(page):
    assert set(NAMES) <= pictures(page)[-1]


def test_the_page_names_no_folder_and_no_site(page):
    assert not re.search("private|https?:", re.sub(r'"data:[^"]*"', "", page.read_text("utf-8")))


def test_the_fit_is_shown_only_where_it_holds(page, tmp_path):
    resolved = pm.analyze(pm.SectorModel.preset("reference").simulate(1650), 1.5, shuffles=0)
    write_report(resolved, tmp_path / "p.html")
    assert "two-peak fit" in pictures(tmp_path / "p.html")[1]
    assert f"The noise ratio is {resolved.noise_ratio:.2f}" in (tmp_path / "p.html").read_text(
        "utf-8"
    )
    assert "two-peak fit" not in pictures(page)[1]
    assert "There is no noise ratio" in page.read_text("utf-8")


@pytest.mark.parametrize("matrix", [np.eye(2), np.ones((3, 3))])
@pytest.mark.filterwarnings("error")
def test_degenerate_matrices(matrix, tmp_path):
    write_report(pm.analyze(matrix, n_obs=10), tmp_path / "p.html")
    assert len(pictures(tmp_path / "p.html")) == 5


def test_few_rows_for_each_series_are_not_rounded_to_none(tmp_path):
    write_report(pm.analyze(np.random.default_rng(0).normal(size=(12, 300))), tmp_path / "p.html")
    assert "<b>0.04</b> observations divided" in (tmp_path / "p.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("strength", "said"),
    [(0, "cannot be told from noise"), (0.2, "mostly noise, with"), (1, "common movement is real")],
)
def test_headline(strength, said):
    x = np.random.default_rng(1).standard_normal((300, 61))
    assert said in wording.headline(pm.analyze(x[:, 1:] + strength * x[:, :1]))


def test_noise_that_a_market_lifts_over_the_mapped_band_is_explained():
    x = np.random.default_rng(1).standard_normal((600, 201))
    result = pm.analyze(x[:, 1:] + 0.7 * x[:, :1], 1.5)
    assert result.shuffled_band.above == 1 < result.mapped_shuffled_band.above
    assert "1 factor stands above the noise before the power map, and 1 after it." in (
        wording.verdict(result)
    )
    assert "copies that keep the factors" in wording.band_caution(result)[0]


def test_a_sector_on_the_other_side_of_a_mode_is_marked():
    x = np.random.default_rng(1).standard_normal((300, 7))
    sectors = dict(enumerate("AAAABB"))
    mode = pm.analyze(x[:, 1:] + x[:, :1] * [3, 3, 3, 3, -1, -1], sectors=sectors).modes[0]
    assert [name[:-4] for name in wording.leading_sectors(mode)] == ["A", "against B"]
