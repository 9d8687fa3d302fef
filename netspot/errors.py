"""What netspot raises and warns with."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class NetspotWarning(UserWarning):
    """Something that deserves a look, although the analysis goes on."""


def warn(message: str) -> None:
    """Issue a `NetspotWarning`; the command line prints it on standard error."""
    warnings.warn(message, NetspotWarning, stacklevel=2)
