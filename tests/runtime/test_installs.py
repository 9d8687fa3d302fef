"""Kernels in a copy of the packages that is edited, read-only, or beside another Numba."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import netspot

PROBE = {
    "netspot/probe_constant.py": "FACTOR = 2\n",
    "netspot/probe_callee.py": (
        "from netspot.runtime.compiling import inline\nfrom .probe_constant import (\n    FACTOR,\n)\n"
        "@inline\ndef scaled(x):\n    return FACTOR * x + 0\n"
    ),
    "planar/probe.py": (
        "from netspot.runtime.compiling import kernel\nfrom netspot.probe_callee import scaled\n"
        "@kernel\ndef answer(x):\n    return scaled(x)\n"
    ),
}


@pytest.fixture
def install(tmp_path):
    """A copy of the packages, with a kernel that calls one in another file, which uses a third file's constant."""
    for name in ("netspot", "planar"):
        source = Path(netspot.__file__).parent.with_name(name)
        shutil.copytree(source, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in PROBE.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def python(install, code):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(install), "XDG_CACHE_HOME": str(install / "home")}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=install, env=environment, check=True, capture_output=True, text=True)


def run(install, before=""):
    """Return the kernel's answer, whether it came from the cache, and the way in which it was made."""
    code = f"""{before}
from planar.probe import answer
print(answer(10), len(answer._dispatchers[answer.way].stats.cache_hits), answer.way.name)"""
    answer, hits, way = python(install, code).stdout.split()
    return int(answer), hits != "0", way


def edit(path, old, new):
    before = path.stat()
    path.write_text(path.read_text().replace(old, new, 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_kernel_is_compiled_anew_just_when_its_sources_change(install):
    assert run(install)[:2] == (20, False)
    for unrelated in ("cli/main.py", "errors.py", "traversal/dijkstra.py"):
        edit(install / "netspot" / unrelated, "\n", "\n\n")
    assert run(install)[:2] == (20, True)
    edit(install / "netspot/probe_callee.py", "+ 0", "+ 1")
    assert run(install)[:2] == (21, False)
    edit(install / "netspot/probe_constant.py", "2", "3")
    assert run(install)[:2] == (31, False)
    assert len(list(install.rglob("*.nb[ic]"))) == 2


def test_an_upgrade_under_a_running_process_leaves_no_code_under_the_old_name(install):
    upgrade = "import netspot.runtime.sources; open('netspot/probe_constant.py', 'w').write('FACTOR = 30')"
    assert run(install, upgrade)[0] == 300
    (install / "netspot/probe_constant.py").write_text(PROBE["netspot/probe_constant.py"])
    assert run(install)[0] == 20


# Plain Numba does not notice these changes, since it has already imported what it uses.
VANISHED = "import numba.core.codegen as codegen; del codegen.JITCodeLibrary"
CHANGED = """
import numba.core.compiler as compiler
usual = compiler.compile_extra
compiler.compile_extra = lambda *seven, **named: usual(*seven, **named) if named else usual(*seven, new_option=1)
"""


@pytest.mark.parametrize("change", [VANISHED, CHANGED], ids=["vanished", "changed"])
def test_plain_numba_takes_over_from_private_parts_and_runs_no_stale_code(install, change):
    assert run(install, change) == (20, False, "PLAIN")
    assert run(install, change)[:2] == (20, True)
    edit(install / "netspot/probe_constant.py", "2", "3")
    assert run(install, change) == (30, False, "PLAIN")


def test_plain_numba_survives_a_damaged_cache_and_mends_it(install):
    run(install, VANISHED)
    [index] = install.rglob("*.nbi")
    index.write_bytes(b"cnetspot.gone\nGraph\n.")
    assert run(install, VANISHED) == (20, False, "UNCACHED")
    assert not index.exists()


def test_no_cache_is_used_if_numba_ignores_the_folder_that_it_is_given(install):
    ignoring = "import numba.core.caching as caching; del caching.CacheImpl._locator_classes[0]"
    assert run(install, ignoring) == (20, False, "UNCACHED")
    assert not list(install.rglob("*.nbi"))


# As on Windows: the folders exist and pass for writable, and no file can be made in them. A second try at one folder
# is the start of the endless loop in `tempfile`.
READ_ONLY_ON_WINDOWS = """
import os, sys
tried = set()
def refuse(event, arguments):
    if event == "open" and isinstance(arguments[0], (str, os.PathLike)) and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        folder = os.path.dirname(os.path.abspath(arguments[0]))
        if "__pycache__" in str(arguments[0]):
            if folder in tried or sys._getframe(1).f_globals["__name__"] == "tempfile":
                os._exit(9)
            tried.add(folder)
            raise PermissionError(13, "Access is denied")
sys.addaudithook(refuse)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as on Linux")
def test_a_read_only_install_uses_the_users_cache_at_once_and_survives_a_bad_index(install):
    assert run(install, READ_ONLY_ON_WINDOWS)[:2] == (20, False)
    [index] = (install / "home").rglob("*.nbi")
    index.write_bytes(b"cnetspot.gone\nGraph\n.")
    assert [run(install, READ_ONLY_ON_WINDOWS)[:2] for _ in range(2)] == [(20, False), (20, True)]
    shutil.rmtree(install / "home")
    (install / "home").touch()
    assert run(install, READ_ONLY_ON_WINDOWS)[:2] == (20, False)


def test_a_command_tells_of_compiling_once_unless_it_is_quiet(install):
    def stderr(quiet, calls):
        code = "from netspot.cli.running import console_run; from planar.probe import answer\n"
        return python(install, f"{code}with console_run(quiet={quiet}): {calls}").stderr

    assert stderr(False, "answer(1), answer(1.0)") == (
        "Compiling for this computer, which takes some seconds. This happens once for each kind of analysis.\n"
    )
    assert stderr(False, "answer(1), answer(1.0)") == ""
    assert stderr(True, "answer(True); assert answer._dispatchers[answer.way].stats.cache_misses") == ""
