"""`netspot app`."""

from importlib.util import find_spec
from typing import Annotated

from netspot.checks import whole_up_to
from netspot.cli.flags import command
from netspot.cli.running import console_run
from netspot.errors import InputError
from netspot.options import Option

_PORT = Option("port", None, "The port on this machine; by default any free one.", "N")
_BROWSER = Option("browser", True, "Open the page in the usual browser.")
_SHORTCUT = Option("shortcut", False, "Only put a launcher on the desktop, which starts the app by a double click.")
_EXTRA = ("starlette", "uvicorn", "tomli_w")


@command
def app(
    *, port: Annotated[int | None, _PORT], browser: Annotated[bool, _BROWSER], shortcut: Annotated[bool, _SHORTCUT]
) -> None:
    """Do all of this in a browser, on a page that only you can reach. Your data stay on this machine."""
    with console_run(quiet=True):
        if not all(map(find_spec, _EXTRA)):
            raise InputError('The app needs an extra. In the folder of the README, run: python -m pip install ".[app]"')
        if shortcut:
            from netspot.app.shortcut import make_shortcut

            print(f"Double-click {make_shortcut()} to start the app.")
            return
        from netspot.app.serving import serve

        serve(whole_up_to("port", port or 0, least=0, most=65535), _announce, browser=browser)
    print("The app has ended, and its uploads are deleted.")


def _announce(address: str) -> None:
    print(f"netspot is at {address}", flush=True)
    print("Keep that address to yourself. To end the app, press Ctrl+C or close this window.", flush=True)
