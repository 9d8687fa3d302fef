"""Who reaches the app, what it keeps, and how it starts and ends."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from netspot.app import shortcut, workspace
from tests.app.conftest import App, running_app
from tests.data_fetch.conftest import server  # noqa: F401


def waited_for(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize(
    ("system", "name", "line"),
    [
        ("linux", "netspot.desktop", 'Exec="/my 100%% \\\\$python" -P -m netspot app'),
        ("darwin", "netspot.command", "exec '/my 100% $python' -P -m netspot app"),
        ("win32", "netspot.cmd", '"/my 100%% $python" -P -m netspot app || pause'),
    ],
)
def test_the_launcher_names_this_python_as_its_system_needs(monkeypatch, system, name, line):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        made, text = shortcut._launcher("/my 100% $python")
    assert made == name
    assert line in text.splitlines()


def test_a_launcher_replaces_only_an_earlier_one(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("platformdirs.user_desktop_path", lambda: tmp_path)
    for _ in range(2):
        assert cli("app", "--shortcut").exit_code == 0
    (launcher,) = tmp_path.iterdir()
    assert os.access(launcher, os.X_OK)
    launcher.write_text("mine")
    assert "not netspot's launcher" in cli("app", "--shortcut").stderr
    assert launcher.read_text() == "mine"


def test_without_the_extra_the_command_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    ended = cli("app")
    assert ended.exit_code == 2
    assert 'pip install ".[app]"' in ended.stderr


def test_other_commands_import_nothing_of_the_app():
    code = "import sys, netspot.cli.main; sys.exit(any(m in sys.modules for m in ('starlette', 'netspot.app')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_port_that_is_taken_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} cannot be used" in cli("app", "--port", port, "--no-browser").stderr


def test_nothing_is_served_without_the_secret(app):
    origin, secret = app.address.rstrip("/").rsplit("/", 1)
    job = app.start("example")
    for start in ("", f"{secret[:-1]}/", f"{secret}x/", "é/"):
        for method, path in [
            ("GET", ""),
            ("GET", "forms"),
            ("GET", f"jobs/{job}"),
            ("POST", "uploads"),
            ("POST", "end"),
        ]:
            refused = App(f"{origin}/{start}").ask(method, path)
            assert (refused.status_code, secret in refused.text) == (403, False)
    assert "answer" in app.ended(job)


@pytest.mark.parametrize("header", [{"Host": "example.org"}, {"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}])
def test_another_page_is_refused_even_with_the_secret(app, header):
    assert app.ask("GET", "forms").status_code == 200
    assert app.ask("GET", "forms", headers=header).status_code == 403


def test_the_address_that_other_users_can_see_opens_once(app):
    assert app.address.split("/")[3] not in app.once
    assert app.session.get(app.once).url == app.address
    assert app.session.get(app.once).status_code == 403


def test_an_upload_stays_in_its_folder_and_within_its_limit(app, monkeypatch):
    id = app.ask("POST", "uploads").json()["id"]
    monkeypatch.setattr(workspace, "MOST_GIGABYTES", 1e-7)

    def put(name, data):
        return app.ask("PUT", f"uploads/{id}", params={"name": name}, data=data)

    assert put("a/../../b.csv", b"x" * 60).ok
    for unannounced in (b"x" * 60, iter([b"x" * 30] * 2)):
        assert "Give c.csv by its path" in put("c.csv", unannounced).json()["problems"][0]["text"]
    (kept,) = map(Path, app.do("choose", upload=id)["files"])
    assert (kept.parent.name, os.listdir(kept.parent)) == (id, [kept.name])  # noqa: PTH208
    assert kept.parents[1].stat().st_mode & 0o077 == 0
    assert app.ask("GET", f"results/{id}/..%2F{kept.name}").status_code == 404


def test_a_place_is_downloaded_as_a_file(server):  # noqa: F811
    with running_app() as app:
        got = app.do("download", place="Town", network_type="drive")
        study = {"streets": {"file": got["files"][0]}, "events": {}}
        assert app.do("places", study=study, typed="via")[-1] == "Via Roma"
        assert "was taken to be" in got["note"]
    assert not Path(got["files"][0]).exists()


def test_only_the_folders_of_ended_apps_are_swept(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (left := tmp_path / "netspot-app-left").mkdir()
    (left / "lock").touch()
    with workspace.temporary_workspace() as one, workspace.temporary_workspace() as other:
        assert set(tmp_path.iterdir()) == {one.root, other.root}
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs its signals, and its many loopback addresses")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_however_it_ends_the_uploads_are_deleted(tmp_path, ending):
    (temporary := tmp_path / "tmp").mkdir()
    opener = f"{sys.executable} -c \"import sys; open('opened', 'w').write(sys.argv[1])\" %s"
    environment = os.environ | {"TMPDIR": str(temporary), "BROWSER": opener}
    command = [sys.executable, "-m", "netspot", "app"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, cwd=tmp_path) as process:
        try:
            app = App(process.stdout.readline().split()[-1])
            id = app.ask("POST", "uploads").json()["id"]
            app.ask("PUT", f"uploads/{id}", params={"name": "calls.csv"}, data=b"x,y")
            assert list(temporary.rglob("calls.csv"))
            assert waited_for(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text())
            assert app.session.get((tmp_path / "opened").read_text()).url == app.address
            listening = f"0100007F:{urlsplit(app.address).port:04X} 00000000:0000"
            assert listening in Path("/proc/net/tcp").read_text()
        finally:
            process.send_signal(getattr(signal, ending))
            process.communicate()
    assert process.returncode == (-9 if ending == "SIGKILL" else 0)
    assert waited_for(lambda: not list(temporary.iterdir()))
