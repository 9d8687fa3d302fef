"""`netspot fetch`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from netspot.cli.flags import QUIET, command
from netspot.cli.running import console_run
from netspot.errors import InputError
from netspot.options import NETWORK_TYPE, Option

app = typer.Typer(help="Download streets or events.", no_args_is_help=True)

Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.", metavar="FILE")]
REFRESH = Option("refresh", False, "Download anew what is in the cache.")
START = Option("start", None, "The first day.", "YYYY-MM-DD")
END = Option("end", None, "The last day.", "YYYY-MM-DD")
DATE_COLUMN = Option("date_column", None, "The date field of a URL's data.", "COLUMN")


@app.command()
@command
def streets(
    place: Annotated[str, typer.Argument(metavar="PLACE", help='A name such as "Seattle, Washington".')],
    output: Output,
    network_type: Annotated[str, NETWORK_TYPE],
    refresh: Annotated[bool, REFRESH],
    quiet: Annotated[bool, QUIET],
) -> None:
    """Save a place's streets from OpenStreetMap, as .gpkg, .geojson, .fgb, .parquet or .graphml."""
    with console_run(quiet=quiet):
        _check_ending(output, ".gpkg", ".geojson", ".fgb", ".parquet", ".graphml")
        import data_fetch
        from netspot.io.exports import finished_file
        from netspot.io.geopackage import written_by_gdal
        from netspot.io.graphs import write_graph

        graph = data_fetch.streets(place, network_type=network_type, refresh=refresh)
        with finished_file(output) as unfinished, written_by_gdal(unfinished) as path:
            write_graph(graph, path)
    print(f"Written to {output}. Data from OpenStreetMap contributors, under the ODbL.")


@app.command()
@command
def events(
    source: Annotated[
        str,
        typer.Argument(
            metavar="NAME_OR_URL",
            help="A Socrata or ArcGIS URL, or seattle-collisions, detroit-911, chicago-crimes or nyc-collisions.",
        ),
    ],
    output: Output,
    start: Annotated[str | None, START],
    end: Annotated[str | None, END],
    date_column: Annotated[str | None, DATE_COLUMN],
    refresh: Annotated[bool, REFRESH],
    quiet: Annotated[bool, QUIET],
) -> None:
    """Save the events of an open-data portal as .csv. Run it again to resume an interrupted download."""
    with console_run(quiet=quiet):
        _check_ending(output, ".csv")
        import data_fetch
        from netspot.io.exports import finished_file

        cached = data_fetch.events(source, start=start, end=end, date_column=date_column, refresh=refresh)
        with finished_file(output) as path:
            shutil.copyfile(cached, path)
    print(f"Written to {output}.")


def _check_ending(output: Path, *endings: str) -> None:
    if output.suffix.lower() not in endings:
        raise InputError(f"-o {output} must end in {' or '.join(endings)}.")
