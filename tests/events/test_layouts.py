import bz2
import csv
import gzip
import io
import lzma
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspot
from netspot.events.reading import read_events

pytestmark = pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")

TABLE = pd.DataFrame(
    {"id": range(1, 13), "lon": 8.5 + np.arange(12) / 64, "lat": 47.25 + np.arange(12) ** 2 / 1024, "hurt": 2}
)
POINTS = gpd.GeoDataFrame(TABLE[["id"]], geometry=gpd.points_from_xy(TABLE.lon, TABLE.lat, crs=4326))
CSV = TABLE.to_csv(index=False)


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


CONTENTS = {
    "text": CSV.encode,
    "utf-16": lambda: CSV.encode("utf-16"),
    "gzip": lambda: gzip.compress(CSV.encode()),
    "bzip2": lambda: bz2.compress(CSV.encode()),
    "xz": lambda: lzma.compress(CSV.encode()),
    "zstd": lambda: pa.compress(CSV.encode(), "zstd", asbytes=True),
    "zip": lambda: zipped("a.csv", CSV),
    "workbook": lambda: saved(TABLE.to_excel, index=False),
    "zipped workbook": lambda: zipped("a.xlsx", saved(TABLE.to_excel, index=False)),
    "parquet": lambda: saved(TABLE.to_parquet),
    "packed parquet": lambda: gzip.compress(saved(TABLE.to_parquet)),
    "geoparquet": lambda: saved(POINTS.to_parquet),
    "geojson": lambda: POINTS.to_json().encode(),
    "utf-16 geojson": lambda: POINTS.to_json().encode("utf-16"),
    "packed geojson": lambda: gzip.compress(POINTS.to_json().encode()),
}


@pytest.mark.parametrize("kind", CONTENTS)
def test_a_file_is_read_by_its_content_whatever_its_ending(tmp_path, kind):
    content = CONTENTS[kind]()
    for name in ("e.csv", "e.xls", "e.csv.gz", "e.parquet", "e.download"):
        (tmp_path / name).write_bytes(content)
        table = read_events(tmp_path / name)
        assert (table.source, table.y.tolist()) == (name, TABLE.lat.tolist())


@pytest.mark.parametrize("kind", [kind for kind in CONTENTS if kind not in ("text", "utf-16")])
def test_a_file_that_is_cut_short_is_refused_by_its_name(tmp_path, kind):
    content = CONTENTS[kind]()
    (tmp_path / "e.csv").write_bytes(content[: len(content) // 2])
    with pytest.raises(netspot.InputError, match=r"e\.csv cannot be read"):
        read_events(tmp_path / "e.csv")


def test_damage_inside_a_file_is_refused(tmp_path):
    text = saved(TABLE.assign(kind="bicycle").to_parquet, compression=None).replace(b"bicycle", b"bic\xffcle")
    archive = bytearray(zipped("a.csv", CSV))
    archive[archive.index(b"PK\x01\x02") + 6] = 200  # The version that is needed to unpack it.
    for content in (text, archive):
        (tmp_path / "e.csv").write_bytes(content)
        with pytest.raises(netspot.InputError, match="cannot be read"):
            read_events(tmp_path / "e.csv")


def written(folder, rows, suffix):
    path = folder / f"e.{suffix}"
    frame = pd.DataFrame(rows)
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, header=False, index=False)
    return path


HEADER, BODY = list(TABLE), TABLE.astype(object).to_numpy().tolist()


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "units",
    [
        ["nr", "degrees_east", "degrees_north", "people"],
        ["", "[°]", "[°]", ""],
        ["#id", "#lon", "#lat", "#n"],
        ["", "-", "-", "%"],
    ],
)
def test_a_row_of_units_is_neither_the_header_nor_an_event(tmp_path, suffix, units):
    table = read_events(written(tmp_path, [HEADER, units, *BODY], suffix), count="hurt")
    assert (table.read, table.x.tolist()) == (12, TABLE.lon.tolist())
    assert "units" in table.notes[0]


def test_a_first_row_of_words_is_not_taken_for_the_header(tmp_path):
    table = read_events(written(tmp_path, [HEADER, ["a", "unknown", "unknown", "no"], *BODY], "csv"))
    assert table.row.tolist() == list(range(1, 13))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("label", "hurt", "at"), [("Grand Total:", 24, 12), ("Average", 2.5, 12), ("May Total", 8, 4), ("", 24, 12)]
)
def test_a_row_of_totals_is_dropped_and_named(tmp_path, suffix, label, hurt, at):
    rows = [HEADER, *BODY[:at], [label, TABLE.lon.mean(), TABLE.lat.mean(), hurt], *BODY[at:]]
    with pytest.warns(netspot.NetspotWarning, match=f"row {at} holds totals"):
        assert read_events(written(tmp_path, rows, suffix), count="hurt").count.sum() == 24


def test_total_as_a_value_and_a_large_count_are_events():
    assert not read_events(TABLE.assign(id=["minor", "Total"] * 6, hurt=[1] * 11 + [11]), count="hurt").dropped


def test_the_sheet_with_the_columns_named_is_read_and_its_numbers_are_never_in_doubt(tmp_path):
    with pd.ExcelWriter(tmp_path / "e.xlsx") as book:
        TABLE[:2].to_excel(book, sheet_name="Stations", index=False)
        TABLE.set_axis(["id", "E", "N", "w"], axis=1).assign(w=[1.125, 3] * 6).to_excel(book, sheet_name="Crashes")
    assert read_events(tmp_path / "e.xlsx", x="e", y="n", weight="w").weight.tolist() == [1.125, 3] * 6


@pytest.mark.parametrize(
    ("word", "encoding"), [("Füße", "cp1252"), ("Ação", "cp1252"), ("Столкновение с пешеходом", "cp1251")]
)
def test_accents_side_by_side_do_not_change_the_alphabet(tmp_path, word, encoding):
    TABLE.assign(kind=word).to_csv(tmp_path / "e.csv", encoding=encoding)
    assert set(read_events(tmp_path / "e.csv", keep="kind").kept.kind) == {word}


def test_codes_and_doubtful_numbers_stay_as_typed(tmp_path):
    cells = {"code": ["2.10", "2.1"], "lone": ["2.10", "3.5"], "cars": ["3.000", "90"], "cost": ["2.50", "3"]}
    TABLE[:2].assign(**cells).to_csv(tmp_path / "e.csv")
    loaded = netspot.load_events(tmp_path / "e.csv", keep="lone")
    assert loaded[list(cells)].to_dict("list") == cells | {"cost": [2.5, 3]}


def test_counts_and_conditions_read_grouped_numbers():
    frame = TABLE[:3].assign(n=["1.200", "30", "2.000.000"], unclear=["1.200", "30", "7"])
    assert read_events(frame, count="n", where="n>100").count.tolist() == [1200, 2_000_000]
    for options in ({"count": "unclear"}, {"weight": "unclear"}, {"where": "unclear>10"}, {"where": "unclear=1200"}):
        with pytest.raises(netspot.InputError, match=r"'unclear'.*'1\.200'.*thousands"):
            read_events(frame, **options)


@pytest.mark.parametrize("points", [False, True])
def test_the_users_frame_is_neither_changed_nor_shared(points):
    frame = (POINTS if points else TABLE).assign(kind=["a", None, "b"] * 4, n=1.0, date=["2020-01-05", None] * 6)
    before = frame.copy(deep=True)
    loaded = netspot.load_events(frame, where="kind!=b", count="n", since=2020)
    assert loaded.index.tolist() == [0, 6]
    table, whole = read_events(frame, keep=["n", "kind"], weight="n"), netspot.load_events(frame)
    table.x[:], table.weight[:], table.kept.loc[0, "n"], whole.loc[0, "n"] = 0, 0, 0, 0
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


@given(
    separator=st.sampled_from(",;\t|"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    decimal=st.sampled_from(".,"),
    titles=st.lists(st.sampled_from([[], ["Crashes in 2020"], ["Source:", "police"]]), max_size=3),
    order=st.permutations(range(5)),
    remarks=st.lists(st.text("ab é,;|\t\"'\n1", max_size=8), min_size=12, max_size=12),
)
def test_any_layout_of_a_table_gives_its_events(
    tmp_path, separator, end, encoding, quoting, decimal, titles, order, remarks
):
    body = [[*(str(c).replace(".", decimal) for c in row), remark] for row, remark in zip(BODY, remarks, strict=True)]
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=separator, lineterminator="\r\n", quoting=quoting)
    writer.writerows(titles + [[row[i] for i in order] for row in [[*HEADER, "remark"], *body]])
    (tmp_path / "e.csv").write_bytes(text.getvalue().replace("\r\n", end).encode(encoding))
    table = read_events(tmp_path / "e.csv", count="hurt")
    assert (table.x.tolist(), table.y.tolist(), table.read) == (TABLE.lon.tolist(), TABLE.lat.tolist(), 12)


PIECES = [*b'lon lat x y , , ; " 1 0 8.5 47,25 -1 1e308 Total deg (1.5,2.5) \xff \x00 \xc3\xa9'.split(), b"\n", b"\r"]


@given(st.sampled_from([b"", b"lon,lat\n", b"x;y;n\n", b"place\n"]), st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_text_gives_an_account_of_every_row_or_an_input_error(tmp_path, header, pieces):
    (tmp_path / "e.csv").write_bytes(header + b"".join(pieces))
    try:
        table = read_events(tmp_path / "e.csv")
    except netspot.InputError:
        return
    assert sorted([*table.row, *table.dropped_rows().row]) == list(range(table.read))
    assert np.isfinite([table.x, table.y]).all()
