"""Running a study, and writing its folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netspot.io.kept import held_warnings
from netspot.options import Option, documented, required
from netspot.results.folder import check_destination
from netspot.results.folder.manifest import FORMAT, RUN, SECTIONS
from netspot.results.folder.replacing import replace_result
from netspot.results.public import Result, findings_of
from netspot.results.saving import WORKBOOK
from netspot.runtime.parallel import limited_to
from netspot.runtime.progress import stage
from netspot.study.file import StudyFile, read_study
from netspot.study.sections import run_sections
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

    The whole study is checked, and the files of every section are read, before the first analysis begins.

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
        results = run_sections(study, client)
        if folder is not None:
            with stage("Writing the results"):
                _save(study, results, folder)
    return results


def _save(study: StudyFile, results: Mapping[str, Result], folder: Path) -> None:
    """Replace the folder's earlier result by the study's, all sections at once."""
    from netspot.report.workbook import write_study_workbook
    from netspot.study.document import chapters_of, study_page

    chapters = chapters_of(study, results)

    def write_files(new: Path) -> list[str]:
        # What a section's saving warns of is that Excel garbles CSV files, and the study has its workbook.
        with held_warnings():
            for section in study.sections:
                write = f"{study.write},png" if section.method.chart else study.write
                results[section.name].save(new / section.name, write=write)
        (new / REPORT).write_text(study_page(study, chapters), encoding="utf-8")
        write_study_workbook(study.title, [(each.heading, each.findings) for each in chapters], new / WORKBOOK)
        return []

    record = {"format": FORMAT, "version": __version__, "method": "run", "study": study.path.name, "title": study.title}
    inputs = [*study.inputs, *(path for result in results.values() for path in findings_of(result).inputs)]
    replace_result(folder, write_files, record | {SECTIONS: list(results)}, inputs)
