"""Overruling how a text file is read."""

import pytest

import netspot


def test_an_encoding_that_too_few_letters_cannot_tell_can_be_given(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_bytes("lon,lat,kind\n19.0,47.5,Győr\n19.1,47.6,a\n".encode("cp1250"))
    assert netspot.load_events(path, keep="kind")["kind"].iloc[0] == "Gyõr"
    assert netspot.load_events(path, keep="kind", encoding="Windows-1250")["kind"].iloc[0] == "Győr"
    assert "Győr" in netspot.inspect(None, path, encoding="cp1250").samples["Events"]["kind"].tolist()
    with pytest.raises(netspot.InputError, match="is not UTF-8"):
        netspot.load_events(path, encoding="utf-8")


def test_an_excerpt_is_decoded_once(tmp_path, monkeypatch):
    monkeypatch.setattr("netspot.inspection.MOST_BYTES", 1000)
    monkeypatch.setattr("netspot.events.sources._LEAST_EXCERPT", 1000)
    (tmp_path / "calls.csv").write_bytes(("lon;lat;kind\n" + "19.0;47.5;Győr\n19.1;47.6;Pécs\n" * 500).encode("cp1250"))
    sample = netspot.inspect(None, tmp_path / "calls.csv", encoding="cp1250", separator=";").samples["Events"]
    assert set(sample["kind"]) == {"Győr", "Pécs"}
    assert len(sample) < 1000


def test_a_separator_can_be_given_where_two_would_do(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text("x;y;a,b,c,d\n1;2;e,f,g,h\n3;4;i,j,k,l\n")
    with pytest.raises(netspot.InputError):
        netspot.load_events(path, events_crs="none")
    assert netspot.load_events(path, events_crs="none", separator="semicolon").geometry.x.tolist() == [1, 3]


@pytest.mark.parametrize(("decimal", "x"), [("point", [551.25, 552.5]), ("comma", [551250, 552500])])
def test_the_decimal_mark_of_coordinates_can_be_given(tmp_path, decimal, x):
    path = tmp_path / "calls.csv"
    path.write_text("x;y\n551.250;184.220\n552.500;184.900\n")
    assert netspot.load_events(path, events_crs="none", decimal=decimal).geometry.x.tolist() == x


@pytest.mark.parametrize("wrong", [{"encoding": "rot13"}, {"encoding": "klingon"}, {"separator": "x"}, {"decimal": 1}])
def test_what_is_none_of_these_is_refused_by_name(wrong):
    with pytest.raises(netspot.InputError, match=f"`{next(iter(wrong))}`"):
        netspot.load_events("calls.csv", **wrong)
