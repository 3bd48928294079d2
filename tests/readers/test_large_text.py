"""A file's length never changes its reading."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from powmap._readers.table import formats, large_text


@pytest.fixture(scope="module")
def wide():
    walks = np.exp(np.random.default_rng(0).normal(0, 0.01, (500, 12)).cumsum(axis=0))
    frame = pd.DataFrame(100 * walks, pd.bdate_range("2020", periods=500, name="Date")).round(3)
    frame.iloc[:300, -1] = np.nan
    return frame.add_prefix("S")


def late(text, old, new):
    cut = text.index("\n", len(text) // 2)
    return text[:cut] + text[cut:].replace(old, new, 1)


QUICK = {
    "plain": lambda f: f.to_csv(),
    "undated": lambda f: f.to_csv(index=False, sep="\t", na_rep="NA"),
    "title and trailing commas": lambda f: "Prices\n\n" + f.to_csv().replace("\n", ",\n"),
    "padded": lambda f: f.fillna(-99.99).to_csv().replace(",", " , "),
    "decimal commas": lambda f: f.to_csv(sep=";", decimal=","),
    "long": lambda f: f.melt(var_name="ticker", ignore_index=False).to_csv().replace(",S", ",00"),
    "quotes": lambda f: f.to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "semicolons": lambda f: f.to_csv(sep=";"),
    "typo": lambda f: f.to_csv()[:-3] + "x\n",
    "a rare gap": lambda f: late(f.to_csv(), ",\n", ",n.a.\n"),
    "a late decimal comma": lambda f: late(f.to_csv(sep="\t"), "\t\n", "\t1,5\n"),
    "a column of words": lambda f: f.assign(wind="NE").to_csv(),
    "a bad date": lambda f: f.to_csv().replace("2021-06-30", "2021-06-31"),
}
CAREFUL = {
    "total": lambda f: f.to_csv() + "Total" + ",1.5" * 12 + "\n",
    "note": lambda f: f.to_csv() + "Source: us\n",
    "stacked": lambda f: f.to_csv() * 2,
    "blank line": lambda f: late(f.to_csv(), "\n", "\n\n"),
    "extra cell": lambda f: late(f.to_csv().replace("\n", ",\n"), ",\n", ",7\n"),
    "a quotation over two lines": lambda f: late(f.to_csv(), ",\n", ',"1\n"\n'),
    "an open quotation": lambda f: f.to_csv().rpartition(",")[0] + ',"1\n',
    "a quotation after a space": lambda f: late(f.to_csv(), ",\n", ', "99"\n'),
    "cut off": lambda f: f.to_csv()[:-30],
}


@pytest.mark.parametrize("form", [*QUICK, *CAREFUL])
def test_both_ways_agree(read, wide, monkeypatch, form):
    def outcome():
        try:
            panel = read((QUICK | CAREFUL)[form](wide))
        except ValueError as error:
            return str(error)
        return panel.values.to_csv(), panel.notes, panel.warnings

    monkeypatch.setattr(large_text, "BLOCK_BYTES", 5000)
    tables, quick = [], formats.regular_table
    monkeypatch.setattr(formats, "regular_table", lambda *a: tables.append(quick(*a)) or tables[0])
    first = outcome()
    assert (tables[0] is not None) == (form in QUICK)
    monkeypatch.setattr(formats, "regular_table", lambda *_: None)
    assert outcome() == first


# How a column is spelled, from its value in thousandths, with a decimal point.
SPELLINGS = [
    lambda n: f"{n / 1000:.2f}",
    lambda n: f"{n / 1000:.3f}",
    lambda n: f"{n:,}",
    lambda n: f"{n:07}",
    lambda n: f"{n / 1000:.4e}",
    lambda n: f"{n / 1000:.1f}%",
    lambda n: f"${n / 10:,.2f}",
    lambda n: "" if n % 7 == 0 else str(n),
    lambda n: "n.a." if n % 7 == 0 else f"{n / 1000:.2f}",
]


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    spellings=st.lists(st.sampled_from(SPELLINGS), min_size=1, max_size=3),
    width=st.sampled_from([3, 12, 36]),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    flags=st.tuples(st.booleans(), st.booleans()),
)
def test_a_file_reads_like_its_first_lines(read, spellings, width, separator, quoting, flags):
    is_german, is_long = flags
    generator, days = np.random.default_rng(width), pd.bdate_range("2020", periods=450)
    marks = str.maketrans(".,", ",.") if is_german else {}
    columns = {"Date": days[:150].repeat(3) if is_long else days}
    for k in range(width):
        spell = spellings[k * len(spellings) // width]
        numbers = generator.integers(4000, 6000, len(days)).tolist()
        columns[f"S{k}"] = [spell(n).translate(marks) for n in numbers]
    if is_long:
        columns["Code"] = ["004100", "000250", "031700"] * 150
    frame = pd.DataFrame(columns)

    def outcome(rows):
        text = rows.to_csv(sep=separator, quoting=quoting, index=False)
        options = {"field": f"S{width - 1}"} if is_long else {}
        try:
            panel = read(text, kind="levels", keep_gaps=True, **options)
        except ValueError as error:
            return str(error)
        return panel.values.loc[: days[20]].to_csv()

    assert outcome(frame) == outcome(frame[:90])


def test_thousands_and_codes_far_to_the_right(read, wide):
    german = wide.iloc[:, :7].map(lambda x: f"{x:.2f}".replace(".", ","))
    german[["X", "Y"]] = (50 * wide.iloc[:, 7:9]).map(lambda x: f"{x:,.0f}".replace(",", "."))
    np.testing.assert_array_equal(read(german.to_csv(sep="\t")).values.Y, (50 * wide.S8).round())
    codes = ["104100", "000250"]
    long = pd.concat(wide.rename(columns={f"S{k}": "Close"}).assign(Code=codes[k]) for k in (0, 1))
    assert list(read(long.to_csv()).returns) == codes
