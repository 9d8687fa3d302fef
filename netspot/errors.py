"""What netspot raises and warns with.

Messages are written with the command line's flags. Anywhere else they are shown with Python's keywords.
"""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from netspot.messages import COMMAND, PYTHON, Message, Text, written

_PACKAGES = ("netspot", "planar", "data_fetch")

# A flag that is not within a word, a URL or a user's quoted text, and any quoted value after it.
_FLAG = re.compile(r"""(?<![\w'"/=&-])--([a-z]+(?:-[a-z]+)*)(?![\w'"])(?: ('[^']*'))?""")
_OTHER_KEYWORDS = {"out": "folder", "scheduler": "client"}

_with_flags: ContextVar[bool] = ContextVar("with_flags", default=False)
_records: ContextVar[tuple[list[Text], ...]] = ContextVar("records", default=())


class _Worded(Exception):
    """An error or a warning that keeps its message, and reads as Python's users need it."""

    @property
    def message(self) -> Text:
        """What it says, for any reader."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], Message) else super().__str__()

    def __str__(self) -> str:
        return for_reader(self.message)


class InputError(_Worded, ValueError):
    """Input that cannot be used. The message names the cause and the way out.

    Examples
    --------
    >>> import netspot
    >>> try:
    ...     netspot.load_network("missing.gpkg")
    ... except netspot.InputError as error:
    ...     print("missing.gpkg" in str(error))
    True

    References
    ----------
    In the manual: docs/python.md.
    """


class NetspotWarning(_Worded, UserWarning):
    """Something that deserves a look, although the analysis goes on.

    Examples
    --------
    A job that no one watches can stop at such a warning instead:

    >>> import warnings, netspot
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", netspot.NetspotWarning)
    ...     network = netspot.load_network(netspot.synthetic.city().streets)

    References
    ----------
    In the manual: docs/python.md.
    """


def warn(message: Text) -> Text:
    """Issue a `NetspotWarning` at the line that called netspot, and return the message for the result to keep."""
    for record in _records.get():
        record.append(message)
    frame = inspect.currentframe()
    depth = outermost = 1
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
            outermost = depth
        frame, depth = frame.f_back, depth + 1
    warnings.warn(NetspotWarning(message), stacklevel=outermost + 1)
    return message


@contextmanager
def recorded_warnings() -> Iterator[list[Text]]:
    """Collect what `warn` is given in a ``with`` block, whether or not the user's filters show it."""
    record: list[Text] = []
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Keep the flags in the messages of a ``with`` block, as the command line wants them."""
    token = _with_flags.set(True)
    try:
        yield
    finally:
        _with_flags.reset(token)


def for_reader(message: Text) -> str:
    """Return a message with its options named as the reader types them."""
    if isinstance(message, Message):
        return written(message, COMMAND if _with_flags.get() else PYTHON)
    return message if _with_flags.get() else _FLAG.sub(_as_keyword, message)


def _as_keyword(flag: re.Match[str]) -> str:
    name, value = _OTHER_KEYWORDS.get(flag[1], flag[1]).replace("-", "_"), flag[2]
    if name.startswith("no_"):
        name = f"{name.removeprefix('no_')}=False"
    return f"`{name}={value}`" if value else f"`{name}`"
