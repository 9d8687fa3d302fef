"""Running a study, and writing its folder."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from netspot.errors import InputError, NetspotWarning, warn
from netspot.events.sources import KeptFiles
from netspot.messages import PYTHON, Message, Text, written
from netspot.messages.quantities import US
from netspot.network.gazetteer import Gazetteer
from netspot.options import CLIENT, Option, documented, required
from netspot.overlay.load_network import load_network
from netspot.overlay.public import Network, Overlay, streets_of
from netspot.results.folder import check_destination
from netspot.results.folder.manifest import FORMAT, RUN, SECTIONS
from netspot.results.folder.replacing import replace_result
from netspot.results.public import Result, findings_of, presented
from netspot.results.saving import WORKBOOK
from netspot.runtime.parallel import limited_to
from netspot.runtime.progress import stage
from netspot.study.file import Section, StudyFile, read_study
from netspot.version import __version__

REPORT = "report.html"

_STUDY = required("study", "The path of a study file, in TOML.")
_OUT = Option(
    "out",
    None,
    "The folder for the report, the workbook and each section's result. By default the study's own ``out``. Without "
    "either, nothing is written.",
)


@documented(_STUDY, _OUT)
def run(
    study: str | Path, *, out: str | Path | None = None, threads: int | None = None, client: Any = None
) -> dict[str, Result]:
    r"""Run the sections of a study, and perhaps write them as one report and one workbook.

    The whole study is checked, and the events of every section are read, before the first analysis begins.

    {parameters}

    Returns
    -------
    dict
        Each section's `Result` under its name, in the study's order. It equals that of the section's own function.

    Raises
    ------
    InputError
        If the study or a section's input cannot be used. It names the section and the key. An earlier result in the
        folder stays whole.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> town.streets.to_file("streets.gpkg")
    >>> town.events.to_file("crashes.gpkg")
    >>> text = '''
    ... streets.file = "streets.gpkg"
    ... events.file = "crashes.gpkg"
    ... [sections.worst]
    ... command = "rank"
    ... top = 10
    ... '''
    >>> with open("study.toml", "w") as file:
    ...     print(text, file=file)
    >>> len(netspot.run("study.toml", out="plan")["worst"].hotspots)
    10

    References
    ----------
    In the manual: docs/study.md.
    """
    checked = read_study(Path(study).expanduser())
    return carry_out(checked, checked.out if out is None else Path(out).expanduser(), threads, client)


def carry_out(study: StudyFile, folder: Path | None, threads: int | None, client: Any) -> dict[str, Result]:
    """Run a study's sections, and write them to a folder if there is one."""
    with limited_to(study.threads if threads is None else threads):
        if folder is not None:
            own = [f"{section.name}/{RUN}" for section in study.sections]
            check_destination(folder, [REPORT, WORKBOOK, *own], study.inputs)
        runner = _Runner(study, client)
        inputs = [runner.input_of(section) for section in study.sections]
        results = {
            section.name: runner.result_of(section, *given)
            for section, given in zip(study.sections, inputs, strict=True)
        }
        if folder is not None:
            with stage("Writing the results"):
                _save(study, results, folder)
    return results


class _Runner:
    """Runs sections, which share the opened files, and the networks and overlays that have the same keys."""

    def __init__(self, study: StudyFile, client: Any) -> None:
        self._study, self._client = study, client
        self._files: dict[str, KeptFiles] = {}
        self._networks: dict[str, tuple[Network, list[Text]]] = {}
        self._overlays: dict[str, tuple[Overlay, list[Text]]] = {}
        self._warned: set[Text] = set()

    def input_of(self, section: Section) -> tuple[Any, list[Text]]:
        """Return what a section's function takes, and the warnings on the way to it."""
        events = self._files.setdefault(repr(section.events), KeptFiles(section.events))
        if not section.method.on_streets:
            return events, []
        built = repr(sorted(section.building.items()))
        if built not in self._networks:
            with self._naming(section) as warned:
                self._networks[built] = load_network(self._study.streets, **section.building), warned
        network, of_streets = self._networks[built]
        placed = repr((built, section.events, sorted(section.reading.items())))
        if placed not in self._overlays:
            with self._naming(section) as warned:
                self._overlays[placed] = network.overlay(events, client=self._client, **section.reading), warned
        overlay, of_events = self._overlays[placed]
        with self._naming(section):
            for name in section.places:
                Gazetteer(streets_of(network)).find(name)
        return overlay, [*of_streets, *of_events]

    def result_of(self, section: Section, given: Any, earlier: Sequence[Text]) -> Result:
        """Run a section on its input."""
        method, units = section.method, self._study.units
        keywords = section.keywords | ({} if method.on_streets else section.reading)
        with self._naming(section) as warned, stage(f"Section {section.name}"):
            result = method.function(
                given, **keywords, **({"client": self._client} if CLIENT in method.options else {})
            )
            if units == "us" and result.run["crs"] is not None:
                bare = "[[{given} was taken as meters, since --units changes only what is shown. For feet, add ft.]]"
                for distance in section.bare_distances:
                    warn(Message(bare, given=distance))
        return presented(result, section.title or None, units, [*earlier, *warned])

    @contextmanager
    def _naming(self, section: Section) -> Iterator[list[Text]]:
        """Name the section in an error or a new warning, with keys for options. The list then has all warnings."""
        reader, where = PYTHON.using(US if self._study.units == "us" else None), f"[sections.{section.name}]"
        try:
            with _held_warnings() as warned:
                yield warned
        except InputError as error:
            raise InputError(f"{self._study.path.name}, {where}: {written(error.message, reader)}") from None
        finally:
            for message in warned:
                if message not in self._warned:
                    self._warned.add(message)
                    warn(f"{where}: {written(message, reader)}")


@contextmanager
def _held_warnings() -> Iterator[list[Text]]:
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


def _save(study: StudyFile, results: Mapping[str, Result], folder: Path) -> None:
    """Replace the folder's earlier result by the study's, all sections at once."""
    from netspot.report.workbook import write_study_workbook
    from netspot.study.document import chapters_of, study_page

    chapters = chapters_of(study, results)

    def write_files(new: Path) -> list[str]:
        # What a section's saving warns of is that Excel garbles CSV files, and the study has its workbook.
        with _held_warnings():
            for section in study.sections:
                write = f"{study.write},png" if section.method.chart else study.write
                results[section.name].save(new / section.name, write=write)
        (new / REPORT).write_text(study_page(study, chapters), encoding="utf-8")
        write_study_workbook(study.title, [(each.heading, each.findings) for each in chapters], new / WORKBOOK)
        return []

    record = {"format": FORMAT, "version": __version__, "method": "run", "study": study.path.name, "title": study.title}
    inputs = [*study.inputs, *(path for result in results.values() for path in findings_of(result).inputs)]
    replace_result(folder, write_files, record | {SECTIONS: list(results)}, inputs)
