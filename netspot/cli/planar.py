"""`netspot planar`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import planar
from netspot.cli.emerging import TimeOptions
from netspot.cli.events import ComparisonOptions, EventOptions, Events
from netspot.cli.options import FileCommand, RunOptions, ScanOptions, command
from netspot.cli.running import analyze
from netspot.spacetime import options as spacetime
from planar.circles import options as circles
from planar.options import BOUNDARY, BOUNDS
from planar.rings import options as rings
from planar.sampling import options as sampling

app = typer.Typer(help="Scan the plane, for events that are not bound to streets.", no_args_is_help=True)


@dataclass(frozen=True)
class AreaOptions:
    """The study area."""

    boundary: Annotated[Path | None, BOUNDARY]
    bounds: Annotated[str | None, BOUNDS]


@app.command(cls=FileCommand)
@command
def circle(
    events: Events,
    *,
    method: Annotated[str, circles.METHOD],
    min_radius: Annotated[str | None, circles.MIN_RADIUS],
    max_radius: Annotated[str | None, circles.MAX_RADIUS],
    perturbation: Annotated[float | None, circles.PERTURBATION],
    reduction: Annotated[bool, circles.REDUCTION],
    radii: Annotated[str | None, circles.RADII],
    calibrate: Annotated[bool, circles.CALIBRATE],
    reading: ComparisonOptions,
    area: AreaOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find circular hotspots.

    Example: netspot planar circle cases.csv
    """
    own = {"perturbation": perturbation, "reduction": reduction, "radii": radii, "calibrate": calibrate}
    own |= {"method": method, "min_radius": min_radius, "max_radius": max_radius}
    _scan("circle", events, own, (reading, area, scanning), run)


@app.command(cls=FileCommand)
@command
def ring(
    events: Events,
    *,
    min_inner: Annotated[str, rings.MIN_INNER],
    min_width: Annotated[str, rings.MIN_WIDTH],
    method: Annotated[str, rings.METHOD],
    max_radius: Annotated[str | None, rings.MAX_RADIUS],
    center_cell: Annotated[str | None, rings.CENTER_CELL],
    width_cell: Annotated[str | None, rings.WIDTH_CELL],
    reading: ComparisonOptions,
    area: AreaOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find rings of events around an empty middle.

    Example: netspot planar ring arsons.csv --min-inner 500 --min-width 200
    """
    own = {"min_inner": min_inner, "min_width": min_width, "max_radius": max_radius, "method": method}
    own |= {"center_cell": center_cell, "width_cell": width_cell}
    _scan("ring", events, own, (reading, area, scanning), run)


@app.command(cls=FileCommand)
@command
def sample(
    events: Events,
    *,
    method: Annotated[str, sampling.METHOD],
    net: Annotated[int, sampling.NET],
    sample: Annotated[int, sampling.SAMPLE],
    reading: ComparisonOptions,
    area: AreaOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find where cases are common among millions of controls, from samples.

    Example: netspot planar sample calls.csv --cases type=overdose
    """
    _scan("sample", events, {"method": method, "net": net, "sample": sample}, (reading, area, scanning), run)


@app.command(cls=FileCommand)
@command
def emerging(
    events: Events,
    *,
    max_radius: Annotated[str, spacetime.MAX_RADIUS],
    timing: TimeOptions,
    reading: EventOptions,
    area: AreaOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find the circles in which events have lately risen beyond chance.

    Example: netspot planar emerging calls.csv --max-radius 1km --max-duration 7d
    """
    _scan("emerging", events, {"max_radius": max_radius}, (timing, reading, area, scanning), run, ["timeline"])


def _scan(
    name: str, events: Path, own: dict[str, Any], groups: tuple[Any, ...], run: RunOptions, tables: Sequence[str] = ()
) -> None:
    shared = {key: value for group in groups for key, value in vars(group).items()}
    analyze(partial(getattr(planar, name), events, **own, **shared), run, tables=tables)
