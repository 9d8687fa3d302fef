import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COUNT_THREADS = """
import os, sys
from netspot.cli.main import main
sys.argv = ["netspot", "--version"]
try:
    main()
except SystemExit:
    import numpy, scipy.linalg
    print(len(os.listdir("/proc/self/task")))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads as on Linux")
def test_the_command_starts_no_pool_of_blas_threads():
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    printed = subprocess.check_output([sys.executable, "-c", COUNT_THREADS], env=environment, text=True)
    assert printed.splitlines()[-1] == "1"


# Typer asks os.name, which pathlib must not see changed, and netspot asks sys.platform.
ON_WINDOWS = """
import os, sys, types, typer.core
from netspot.cli import flags, main, methods
typer.core.os = types.SimpleNamespace(**{**vars(os), "name": "nt"})
flags.sys = types.SimpleNamespace(platform="win32", stderr=sys.stderr)
methods.analyze = lambda _, output, sources, **__: print(output.title, *sources, sep="\\n")
main.main()
"""


def netspot(folder, *arguments, code="from netspot.cli.main import main; main()"):
    return subprocess.run([sys.executable, "-c", code, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("pattern", ["crashes_*.csv", "'crashes_*.csv'"])
def test_on_windows_patterns_and_dollars_arrive_as_typed_and_single_quotes_go(tmp_path, pattern):
    for year in (2020, 2021):
        (tmp_path / f"crashes_{year}.csv").touch()
    ran = netspot(tmp_path, "detect", "streets.gpkg", pattern, "--title", "$PATH", code=ON_WINDOWS)
    assert {"crashes_*.csv", "$PATH"} <= set(ran.stdout.splitlines())


def test_the_advice_on_a_pattern_has_the_double_quotes_that_cmd_knows(cli):
    assert '"crashes_*.csv"' in cli("detect", "streets.gpkg", "a.csv", "b.csv").stderr


@pytest.mark.parametrize(
    ("package", "needing"),
    [("planar", ("planar", "circle", "a.csv", "--top", "3")), ("data_fetch", ("fetch", "streets"))],
)
@pytest.mark.parametrize("overwritten", [False, True])
def test_another_projects_package_stops_only_the_commands_that_need_ours(tmp_path, package, needing, overwritten):
    if overwritten:
        for own in ("netspot", "planar", "data_fetch"):
            shutil.copytree(ROOT / own, tmp_path / own, ignore=shutil.ignore_patterns("__pycache__", "vendor"))
    (tmp_path / package).mkdir(exist_ok=True)
    (tmp_path / package / "__init__.py").write_text("raise SyntaxError('of another project')")
    assert [netspot(tmp_path, *typed).returncode for typed in (["--version"], ["rank", "--help"])] == [0, 0]
    ran = netspot(tmp_path, *needing)
    assert ran.returncode == 2
    assert f"package {package}, but another project's" in ran.stderr
    assert str(tmp_path / package) in ran.stderr
