"""Running the sections of a study on the files that they share, after all that those can tell has been checked."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from netspot.errors import InputError, warn
from netspot.events.sources import KeptFiles
from netspot.io.kept import KeptPath, Memory, held_warnings
from netspot.io.limits import files_of
from netspot.messages import PYTHON, Message, Text, joined, written
from netspot.messages.quantities import US
from netspot.network.schema import Asked, tags_asked
from netspot.options import CLIENT, NETWORK_TYPE
from netspot.overlay.load_network import load_network
from netspot.overlay.public import Network, Overlay
from netspot.results.public import Result, presented
from netspot.runtime.progress import stage
from netspot.study.checking import Checks, checks_in_the_plane, checks_on_streets
from netspot.study.downloading import area_to_download, downloaded, is_download
from netspot.study.file import READING_KEYS, STREET_KEYS, Section, StudyFile
from netspot.study.problems import Problem, StudyError


class _Ready(NamedTuple):
    """What a section's function takes: its `data` and its `keywords`. Reading them gave these `warnings`."""

    data: Any
    keywords: dict[str, Any]
    warnings: list[Text]


def run_sections(study: StudyFile, client: Any) -> dict[str, Result]:
    """Return each section's result. None runs if the files show a problem in any."""
    runner = _Runner(study, client)
    ready = [runner.prepared(section) for section in study.sections]
    runner.stop_at_problems()
    return {section.name: runner.result(section, own) for section, own in zip(study.sections, ready, strict=True)}


class _Runner:
    """Runs sections, which share the files, and the networks and overlays that have the same keys."""

    def __init__(self, study: StudyFile, client: Any) -> None:
        self._study, self._client, self._memory = study, client, Memory()
        self._reader = PYTHON.using(US if study.units == "us" else None)
        self._problems: list[Problem] = []
        self._warned: set[Text] = set()

    def stop_at_problems(self) -> None:
        """Refuse the study with all problems so far, if there are any."""
        if self._problems:
            raise StudyError(self._study.path.name, self._problems, self._reader)

    def prepared(self, section: Section) -> _Ready:
        """Read what a section needs, and note what is wrong with that."""
        keywords, reading = self._kept(section.keywords), dict(section.reading)
        data: Any = self._opened(section.events)
        if "controls" in reading:
            reading["controls"] = self._opened(reading["controls"])
        checks: Checks = {}
        with self._warning(section) as warned:
            if not section.method.on_streets:
                checks = checks_in_the_plane(section.method, data, reading, keywords)
                keywords = keywords | reading
            elif (data := self._overlay(section, data, reading)) is not None:
                checks = checks_on_streets(section.method, data, keywords)
        # The analysis gives these warnings again.
        with held_warnings():
            for key, check in checks.items():
                with self._noting(section, key):
                    check()
        return _Ready(data, keywords, warned)

    def result(self, section: Section, ready: _Ready) -> Result:
        """Run a section."""
        method, units = section.method, self._study.units
        shared = {"client": self._client} if CLIENT in method.options else {}
        with self._warning(section) as warned, self._noting(section), stage(f"Section {section.name}"):
            result = method.function(ready.data, **ready.keywords, **shared)
            if units == "us" and result.run["crs"] is not None:
                bare = "[[{given} was taken as meters, since --units changes only what is shown. For feet, add ft.]]"
                for distance in section.bare_distances:
                    warn(Message(bare, given=distance))
        self.stop_at_problems()
        return presented(result, section.title or None, units, [*ready.warnings, *warned])

    def _overlay(self, section: Section, events: KeptFiles, reading: dict[str, Any]) -> Overlay | None:
        """Return a section's events on its streets, unless either has a problem."""
        network = None
        with self._noting(section, "file", "streets"):
            network = self._network(section, events, reading)
        if network is not None:
            with self._noting(section, "file", "events"):
                key = network, events, repr(sorted(section.reading.items()))
                return self._memory.once(key, partial(network.overlay, events, client=self._client, **reading))
        return None

    def _network(self, section: Section, events: KeptFiles, reading: dict[str, Any]) -> Network:
        given, building = self._study.streets, self._kept(section.building)
        if is_download(given):
            area = area_to_download(
                str(given), events, {key: reading[key] for key in reading.keys() & READING_KEYS.keys()}
            )
            wanted = area, building.pop("network_type", NETWORK_TYPE.default)
            streets = self._memory.once(wanted, partial(downloaded, *wanted))
        else:
            tags = [tag for each in self._study.sections for tag in tags_asked(Asked(**each.building))]
            streets = self._memory.once("streets", partial(KeptPath, given, tags))
        return self._memory.once(
            (id(streets), repr(sorted(building.items()))), partial(load_network, streets, **building)
        )

    def _opened(self, events: Any) -> KeptFiles:
        return self._memory.once(("events", repr(events)), partial(KeptFiles, events))

    def _kept(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keywords, with each file as one that is read once."""

        def kept(key: str, value: Any) -> Any:
            if isinstance(value, list):
                return [kept(key, part) for part in value]
            is_file = (isinstance(value, Path) and key != "previous") or (key == "treated" and files_of(value))
            return self._memory.once(("file", str(value)), partial(KeptPath, value)) if is_file else value

        return {key: kept(key, value) for key, value in keywords.items()}

    @contextmanager
    def _noting(self, section: Section, key: str | None = None, table: str | None = None) -> Iterator[None]:
        """Note an error under the key that it names, or else under this `key`.

        It is the section's, unless it comes of the `table` "streets" or "events" alone.
        """
        try:
            yield
        except InputError as error:
            said, given = written(error.message, PYTHON), section.building | section.reading | section.keywords
            mentioned = (name.removeprefix("no_") for name in joined([error.message]).options)
            named = [name for name in mentioned if name in given]
            named += [name for name, value in given.items() if isinstance(value, Path) and value.name in said]
            own = section.own_keys & ({*STREET_KEYS} if table == "streets" else {*section.reading, "file"})
            if table is None or (named[0] in section.own_keys if named else own):
                table = f"sections.{section.name}"
            self._problems.append(Problem(table, named[0] if named else key, error.message))

    @contextmanager
    def _warning(self, section: Section) -> Iterator[list[Text]]:
        """Name the section in each new warning, with keys for options. The list then has all warnings."""
        try:
            with held_warnings() as warned:
                yield warned
        finally:
            for message in warned:
                if message not in self._warned:
                    self._warned.add(message)
                    warn(f"[sections.{section.name}]: {written(message, self._reader)}")
