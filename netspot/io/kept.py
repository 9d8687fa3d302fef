"""Files that several analyses share, and that are read for the first of them only."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from netspot.errors import InputError, NetspotWarning, warn
from netspot.messages import Text

_More = ParamSpec("_More")
_Made = TypeVar("_Made")


class Memory:
    """Makes each thing once. Whoever asks for it again gets its warnings again, or its error."""

    def __init__(self) -> None:
        self._made: dict[Hashable, tuple[Any, list[Text]]] = {}

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """Return what `make` gave when it was first called under this key."""
        if key not in self._made:
            with held_warnings() as warned:
                try:
                    self._made[key] = make(), warned
                except InputError as error:
                    self._made[key] = error, warned
        made: _Made | InputError
        made, warned = self._made[key]
        for message in warned:
            warn(message)
        if isinstance(made, InputError):
            raise made
        return made


class KeptPath(str):
    """A path with a `memory` of what was read from it, which no one may change.

    Of OpenStreetMap's ways, the `tags` that any analysis needs are read at once.
    """

    __slots__ = ("memory", "tags")
    memory: Memory
    tags: Sequence[str]

    def __new__(cls, path: object, tags: Sequence[str] = ()) -> "KeptPath":
        """Keep a path."""
        kept = super().__new__(cls, path)
        kept.memory, kept.tags = Memory(), tags
        return kept

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def read_once(read: Callable[Concatenate[Any, _More], _Made]) -> Callable[Concatenate[Any, _More], _Made]:
    """Make a reader remember what it has read from a `KeptPath`."""

    @wraps(read)
    def reading(source: Any, /, *more: _More.args, **named: _More.kwargs) -> _Made:
        if not isinstance(source, KeptPath):
            return read(source, *more, **named)
        return source.memory.once((read, repr((more, named))), lambda: read(str(source), *more, **named))

    return reading


@contextmanager
def held_warnings() -> Iterator[list[Text]]:
    """Hold back netspot's warnings, and give a list of them."""
    held: list[Text] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", NetspotWarning)
        show = warnings.showwarning

        def hold(message: Warning | str, *more: Any, **named: Any) -> None:
            if isinstance(message, NetspotWarning):
                held.append(message.message)
            else:
                show(message, *more, **named)

        warnings.showwarning = hold
        yield held
