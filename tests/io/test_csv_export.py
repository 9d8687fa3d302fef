import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest

from netspot.io.csv_text import csv_rows
from netspot.io.exports import write_csv


@pytest.mark.parametrize("rows", [0, 7, 9000])
def test_numbers_are_written_as_arrow_writes_them(tmp_path, rows):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "different": random.normal(size=rows) * 10.0 ** random.integers(-12, 20, rows),
            "repeated": random.choice([0.0, -0.0, 1 / 3, np.nan, np.inf, 600.0], rows),
            "whole": pd.array(random.choice([1, None, -5], rows), dtype="Int64"),
            "true": random.random(rows) < 0.5,
        }
    )
    write_csv(frame, tmp_path / "t.csv")
    expected = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.Table.from_pandas(frame), expected, pyarrow.csv.WriteOptions(include_header=False))
    assert (tmp_path / "t.csv").read_bytes() == b"different,repeated,whole,true\n" + bytes(expected.getvalue())


def test_many_rows_get_the_very_bytes_that_arrow_writes(monkeypatch):
    random, size = np.random.default_rng(0), 40_000
    edges = np.concatenate([2.0 ** np.arange(-1074, 1024), [float(f"1e{power}") for power in range(-323, 309)]])
    edges = np.concatenate([edges, np.nextafter(edges, 0), -np.nextafter(edges, np.inf), [0, -0.0, np.inf, -np.inf]])
    words = ["", None, 'a "b"', '"', "=1+1", " -x", "-1.5", "é,\n", "plain"]
    frame = pd.DataFrame(
        {
            "any": random.integers(-(2**63), 2**63, size).view(float),
            "edges": np.resize(edges, size),
            "short": random.integers(0, 10**7, size) / 10.0 ** random.integers(-6, 15, size),
            "ties": random.integers(2**50, 2**53, size) / 2.0 ** random.integers(0, 5, size),
            "words": pd.array(random.choice(np.array(words, object), size), dtype="string"),
            "whole": np.resize([0, -1, 9, 10, 2**63 - 1, -(2**63), 123456], size),
            "gaps": pd.array(np.resize([1, None, -20], size), dtype="Int16"),
            "truth": pd.array(np.resize([True, None, False], size), dtype="boolean"),
            "more": np.resize(["x", "yz"], size),
        }
    )[7:]
    with monkeypatch.context() as patched:
        patched.delattr("pyarrow.csv.write_csv")
        found = csv_rows(frame).to_pybytes()
    monkeypatch.setattr("netspot.io.csv_text._FEWEST_COMPILED", 10**9)
    assert found.split(b"\n") == csv_rows(frame).to_pybytes().split(b"\n")
