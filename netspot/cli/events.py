"""The EVENTS argument, and the flags that say how it is read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from netspot import options

Events = Annotated[
    Path,
    typer.Argument(
        metavar="EVENTS",
        help="A table or point file: CSV, Excel, Parquet, GeoPackage, ... Also book.xlsx:Sheet, a folder of CSV "
        'or Parquet files, or a pattern in quotes, such as "crashes_*.csv".',
    ),
]


@dataclass(frozen=True)
class EventOptions:
    """How events are read."""

    x: Annotated[str | None, options.X]
    y: Annotated[str | None, options.Y]
    events_crs: Annotated[str | None, options.EVENTS_CRS]
    where: Annotated[list[str] | None, options.WHERE]
    count: Annotated[str | None, options.COUNT]
    keep: Annotated[list[str] | None, options.KEEP]
    since: Annotated[str | None, options.SINCE]
    until: Annotated[str | None, options.UNTIL]
    time: Annotated[str | None, options.TIME]
    date_order: Annotated[str | None, options.DATE_ORDER]
    date_format: Annotated[str | None, options.DATE_FORMAT]
    timezone: Annotated[str | None, options.TIMEZONE]
    id: Annotated[str | None, options.ID]
    every_row: Annotated[bool, options.EVERY_ROW]
    keep_rows: Annotated[str | None, options.KEEP_ROWS]
    decimal: Annotated[str | None, options.DECIMAL]
    encoding: Annotated[str | None, options.ENCODING]
    separator: Annotated[str | None, options.SEPARATOR]
    subject: Annotated[str | None, options.SUBJECT]
