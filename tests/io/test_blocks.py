import csv
import gzip
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netspot import InputError
from netspot.io import delimited, marks
from netspot.io.blocks import examined
from netspot.io.delimited import TextTable

QUOTED = st.text('ab,"\n\r é', max_size=6).map(lambda cell: '"' + cell.replace('"', '""') + '"')
CELLS = st.one_of(st.text("ab é", max_size=4), QUOTED)
WITH_STRAY_QUOTES = st.one_of(CELLS, st.just('5" pipe'))


@pytest.mark.parametrize("cells", [CELLS, WITH_STRAY_QUOTES], ids=["regular", "stray quotes"])
@pytest.mark.parametrize("form", ["plain", "packed", "utf-16"])
@given(data=st.data(), end=st.sampled_from(["\n", "\r\n", "\r"]), size=st.integers(4, 60), has_last_end=st.booleans())
def test_text_in_blocks_reads_as_the_csv_module_does(tmp_path, monkeypatch, cells, form, data, end, size, has_last_end):
    rows = data.draw(st.lists(st.tuples(cells, cells), min_size=1, max_size=12))
    lines = ["n,one,two", *(f"{number},{one},{two}" for number, (one, two) in enumerate(rows))]
    text = end.join(lines) + end * has_last_end
    content = text.encode("utf-16" if form == "utf-16" else "utf-8")
    (tmp_path / "t.csv").write_bytes(gzip.compress(content) if form == "packed" else content)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", size)
    monkeypatch.setattr(delimited, "_layout", lambda *_: (",", ["n", "one", "two"], len(lines[0] + end), []))
    read = TextTable(tmp_path / "t.csv").read(["n", "one", "two"])
    assert read.to_numpy().tolist() == list(csv.reader(io.StringIO(text, newline="")))[1:]


@given(
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=20),
    end=st.sampled_from(["\n", "\r\n"]),
    has_last_end=st.booleans(),
)
def test_the_kernels_cut_cells_as_the_csv_module_does(monkeypatch, rows, end, has_last_end):
    monkeypatch.setattr(marks, "LEAST_COMPILED", 0)
    text = end.join(map(",".join, rows)) + end * has_last_end
    columns = [column.to_pylist() for column in marks.columns_of(text.encode(), ",", 3, text.count("\n"), [2, 0, 1])]
    assert [[a, b, c] for c, a, b in zip(*columns, strict=True)] == list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize(
    "text", ["1,2\n\n3,4\n", "1,2,3\n4\n", "1\n2,3,4\n", "1,2\r3\n", "1,2\r3,4\r", "1,2,\n", "," * 999]
)
def test_they_leave_uneven_lines_alone(monkeypatch, text):
    monkeypatch.setattr(marks, "LEAST_COMPILED", 0)
    assert marks.columns_of(text.encode(), ",", 2, text.count("\n"), [0]) is None


@pytest.mark.parametrize(("bad", "cause"), [('7,"open,8', "unexpected end|cannot be read"), ("7,8,9,10", "line 801 ")])
def test_a_bad_row_far_down_is_refused_with_its_line(tmp_path, monkeypatch, bad, cause):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 512)
    (tmp_path / "t.csv").write_text("\n".join(["x,y,z", *["1,2,3"] * 800, bad, *["4,5,6"] * 300]))
    with pytest.raises(InputError, match=cause):
        TextTable(tmp_path / "t.csv").read(["x"])


def test_an_accent_far_down_sets_the_encoding_of_the_whole_file(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 512)
    (tmp_path / "t.csv").write_bytes(("x,street\n" + "1,Main\n" * 800 + "2,Straße\n").encode("cp1252"))
    table = TextTable(tmp_path / "t.csv")
    assert (table.read(["street"]).street.iloc[-1], "cp1252" in table.notes[0]) == ("Straße", True)


def test_a_file_that_shrinks_while_it_is_read_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n" + "1,2\n" * 50)
    table = TextTable(tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text("x,y\n1,2\n")
    with pytest.raises(InputError, match="changed while it was being read"):
        table.read(["x"])


@pytest.mark.parametrize("least_compiled", [0, 10**6])
@given(st.lists(st.sampled_from(['"', '""', ",", "\n", "a", "b" * 31, '"a",']), min_size=1, max_size=20))
def test_quotes_are_regular_where_they_only_enclose_whole_cells(monkeypatch, least_compiled, pieces):
    monkeypatch.setattr(marks, "LEAST_COMPILED", least_compiled)
    text, cell = "".join(pieces), r'(?:"(?:[^"]|"")*"|[^",\n]*)'
    is_regular = re.fullmatch(rf"{cell}(?:[,\n]{cell})*", text) is not None
    assert examined(memoryview(text.encode()), ",", 1) == (len(text), text.count("\n"), is_regular, ())


@pytest.mark.parametrize(
    ("end", "lines"),
    [('"a""b"\r\n', 2), ('"a"', 1), ('"a"b\n', 0), ('a"b"\n', 0), ('"a\nb"\n', 0), ('"a', 0), ('"', 0)],
)
def test_the_kernel_judges_quotes_alike_wherever_its_words_end(monkeypatch, end, lines):
    monkeypatch.setattr(marks, "LEAST_COMPILED", 0)
    for length in range(130):
        codes = np.frombuffer(f"\n{'x' * length},{end}".encode(), np.uint8)
        assert (marks.plain_lines(codes, ","), marks.count_of(codes, marks.QUOTE)) == (lines, end.count('"'))
