"""What netspot raises and warns with."""

import inspect
import warnings

from netspot.messages import Message, Text

_PACKAGES = ("netspot", "planar", "data_fetch")


class _Worded(Exception):
    """An error or a warning that keeps its message, whose `str` is written for Python's users."""

    @property
    def message(self) -> Text:
        """What it says, for any reader."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], Message) else str(self)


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
    frame = inspect.currentframe()
    depth = outermost = 1
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
            outermost = depth
        frame, depth = frame.f_back, depth + 1
    warnings.warn(NetspotWarning(message), stacklevel=outermost + 1)
    return message
