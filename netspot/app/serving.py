"""Starting the app on this machine, and ending it."""

import os
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

import uvicorn

from netspot.app.guard import Guard
from netspot.app.jobs import Jobs
from netspot.app.routes import application
from netspot.app.workspace import temporary_workspace
from netspot.errors import InputError
from netspot.messages import Message

LOOPBACK = "127.0.0.1"
# The last two come when the window of a terminal is closed.
_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Served(NamedTuple):
    """The app's `address`, and one to open it with `once`. `run` serves it until `stop` is called."""

    address: str
    once: str
    run: Callable[[], None]
    stop: Callable[[], None]


def serve(port: int, announce: Callable[[str], None], *, browser: bool) -> None:
    """Announce the app's address, and serve it until the user ends it."""
    with listening(port) as served:
        for name in _ENDING:
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda *_: served.stop())
        announce(served.address)
        if browser:
            # Some launchers return only when the browser closes.
            threading.Thread(target=webbrowser.open, args=[served.once], daemon=True).start()
        served.run()


@contextmanager
def listening(port: int = 0) -> Iterator[Served]:
    """Take a port, or any free one for 0. Afterwards no job runs, and no upload or result is left."""
    try:
        door = socket.create_server((LOOPBACK, port))
    except OSError as error:
        said = "Port {port} cannot be used: {why}. Give another --port, or none."
        raise InputError(Message(said, port=port, why=os.strerror(error.errno or 0))) from None

    def stop() -> None:
        server.should_exit = True

    with door, temporary_workspace() as workspace, closing(Jobs(workspace)) as jobs:
        guard = Guard(application(workspace, jobs, stop))
        # A log of the requests would hold the secret.
        settings = {"log_level": "error", "access_log": False, "server_header": False, "proxy_headers": False}
        server = uvicorn.Server(
            uvicorn.Config(guard, lifespan="off", ws="none", timeout_graceful_shutdown=2, **settings)  # type: ignore[arg-type]
        )
        origin = f"http://{LOOPBACK}:{door.getsockname()[1]}"
        yield Served(f"{origin}/{guard.secret}/", f"{origin}/{guard.ticket}", lambda: server.run([door]), stop)
