"""What is wrong in a study, and where."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from netspot.errors import InputError
from netspot.messages import PYTHON, Reader, Text, written


class Problem(NamedTuple):
    """A fault in a `table` of a study: "streets", "events", "sections.NAME", or "" for the top.

    `key` is the one that it concerns, if any.
    """

    table: str
    key: str | None
    message: Text

    def written(self, reader: Reader) -> str:
        """Say where it is, and what."""
        where = f"[{self.table}]: " if self.table else "At the top: " if self.key else ""
        return where + written(self.message, reader)


class StudyError(InputError):
    """All `problems` that were found in the study of some name."""

    def __init__(self, name: str, problems: Sequence[Problem], reader: Reader = PYTHON) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        self._arguments = name, self.problems, reader
        first, *others = said = [problem.written(reader) for problem in self.problems]
        listed = f", {first}" if self.problems[0].table else f": {first}"
        if others:
            listed = f" has {len(said)} problems:" + "".join(f"\n  {problem}" for problem in said)
        super().__init__(name + listed)

    def __reduce__(self) -> tuple[Any, ...]:
        return StudyError, self._arguments
