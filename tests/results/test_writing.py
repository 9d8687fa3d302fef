import os
import sys
import time
import warnings
from functools import partial

import pytest

import netspot
from netspot.io import geopackage
from netspot.results import writing
from netspot.results.folder.manifest import _content_crc, files_in
from netspot.runtime.helper import Helper, helper_with
from netspot.runtime.parallel import limited_to, side_by_side


@pytest.fixture
def helped(monkeypatch):
    """Leave even a small GeoPackage to a helper, and list whether that succeeded."""
    outcomes, does = [], Helper.does
    monkeypatch.setattr(writing, "_MANY_FEATURES", 0)
    monkeypatch.setattr(Helper, "does", lambda helper, job: outcomes.append(does(helper, job)) or outcomes[-1])
    return outcomes


@pytest.fixture
def saved(town, town_network, tmp_path):
    def save(threads):
        folder = tmp_path / str(threads)
        netspot.rank(town_network.overlay(town.events), threads=threads).save(folder, write="csv,gpkg")
        return sorted(files_in(folder)), _content_crc(folder / "hotspots.gpkg", ())

    return save


def test_a_helper_writes_the_same_geopackage_and_none_starts_on_one_thread(saved, helped):
    assert saved(2) == saved(1)
    assert helped == [True]


@pytest.mark.parametrize(("fault", "outcomes"), [("crash", [False]), ("missing", []), ("qgis", [])])
def test_without_a_working_helper_the_file_is_written_all_the_same(
    saved, tmp_path, monkeypatch, helped, fault, outcomes
):
    if fault == "crash":
        monkeypatch.setattr(geopackage, "UNNEEDED", ["pyarrow"])
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python") if fault == "missing" else "qgis")
    assert saved(2) == saved(1)
    assert helped == outcomes


@pytest.mark.parametrize(
    ("job", "succeeds"), [(list, True), (partial(warnings.warn, "odd"), False), (partial(os._exit, 3), False)]
)
def test_a_job_that_warns_or_dies_has_not_succeeded(job, succeeds):
    with helper_with("os") as helper:
        assert helper.does(job) is succeeds


def test_an_interrupt_ends_the_helper():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), limited_to(2), helper_with("time") as helper:
        side_by_side(interrupt, lambda: helper.does(partial(time.sleep, 3600)))
    assert helper._process.returncode not in (None, 0)
