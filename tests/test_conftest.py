import pytest

from tests.conftest import SharedFolder


def test_real_data_that_is_missing_skips_its_test_though_the_folder_is_there(tmp_path):
    (tmp_path / "city").mkdir()
    (tmp_path / "city/streets.gpkg").touch()
    city = SharedFolder(tmp_path) / "city"
    for name in ("streets.gpkg", "streets.gpkg:roads", "*.gpkg"):
        assert city / name == tmp_path / "city" / name
    for name in ("crashes.csv", "*.csv", "older/streets.gpkg"):
        with pytest.raises(pytest.skip.Exception, match="needs"):
            city / name
