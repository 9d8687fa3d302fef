"""Downloading events into the cache, a page at a time."""

import re
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from data_fetch import _arcgis, _socrata
from data_fetch._cache import cache_folder, name_for
from data_fetch._http import new_session
from data_fetch._query import Query
from netspot.errors import InputError, warn
from netspot.io.exports import finished_file, write_csv
from netspot.io.text import TEXT
from netspot.messages import Message
from netspot.runtime.progress import stage

# Each source's address and date column.
SOURCES = {
    "seattle-collisions": (
        "https://services.arcgis.com/ZOyb2t4B0UYuYNYH/arcgis/rest/services/SDOT_Collisions_All_Years_1/FeatureServer/0",
        "INCDATE",
    ),
    "detroit-911": (
        "https://services2.arcgis.com/qvkbeam7Wirps6zC/arcgis/rest/services/Police_Serviced_911_Calls/FeatureServer/0",
        "called_at",
    ),
    "chicago-crimes": ("https://data.cityofchicago.org/resource/ijzp-q8t2.json", "date"),
    "nyc-collisions": ("https://data.cityofnewyork.us/resource/h9gi-nx95.json", "crash_date"),
}


def events(
    source: str,
    *,
    start: str | date | None = None,
    end: str | date | None = None,
    date_column: str | None = None,
    refresh: bool = False,
) -> Path:
    """Download a table of events from an open-data portal. An interrupted download goes on where it stopped.

    Parameters
    ----------
    source
        The URL of a Socrata dataset or an ArcGIS layer, or one of seattle-collisions, detroit-911,
        chicago-crimes and nyc-collisions. Filters in the URL are applied.
    start
        The first day to download, as a date or as YYYY-MM-DD. By default there is no limit.
    end
        The last day to download, as a date or as YYYY-MM-DD. By default there is no limit.
    date_column
        The portal's name for the column of dates that `start` and `end` apply to. A named source needs none.
    refresh
        Download the events again, although the cache has them.

    Returns
    -------
    pathlib.Path
        A CSV file in the cache, for `netspot.load_events`, `netspot.Network.overlay` or a planar method.

    Raises
    ------
    InputError
        If the source is unknown, has no rows for the request, or does not answer.

    Examples
    --------
    >>> import data_fetch, netspot
    >>> file = data_fetch.events("nyc-collisions", start="2024-01-01", end="2024-01-31")
    >>> file.suffix
    '.csv'
    >>> crashes = netspot.load_events(file)

    References
    ----------
    In the manual: docs/downloads.md.
    """
    query = _checked_query(source, start, end, date_column)
    # A layer's download under the plain name is from a release that wrote UTC without a mark.
    pages = cache_folder() / "events" / name_for((query, "zoned") if _arcgis.LAYER.match(query.url) else query)
    file = pages.with_suffix(".csv")
    if file.exists() and not refresh:
        warn(
            Message(
                "Using the download of {day}. --refresh gets it anew.",
                day=date.fromtimestamp(file.stat().st_mtime),
            )
        )
        return file
    if refresh:
        shutil.rmtree(pages, ignore_errors=True)
    _download(query, pages)
    _join(sorted(pages.glob("*.page")), file, query)
    shutil.rmtree(pages)
    return file


def _checked_query(source: str, start: object, end: object, date_column: str | None) -> Query:
    address, known_column = SOURCES.get(source, (source, None))
    # A # that was typed into a filter would otherwise end it there.
    url, _, parameters = address.partition("?")
    address = f"{url}?{parameters.replace('#', '%23')}"
    url = url.partition("#")[0].partition("/explore/query/")[0]
    if not (_arcgis.LAYER.match(url) or _socrata.DATASET.match(url)):
        raise InputError(
            f"{url!r} is neither a known source ({', '.join(SOURCES)}), nor the URL of a Socrata dataset "
            "(.../resource/abcd-1234) or of an ArcGIS layer (.../FeatureServer/0)."
        )
    if date_column is not None and not re.fullmatch(r":?\w+", date_column):
        raise InputError(
            Message(
                "--date-column takes the service's own field name, without spaces, not {date_column!r}.",
                date_column=date_column,
            )
        )
    try:
        first, last = (
            None if day is None else date.fromisoformat(str(day).removesuffix(" 00:00:00")) for day in (start, end)
        )
    except ValueError as error:
        raise InputError(Message("--start and --end take a day as YYYY-MM-DD: {error}.", error=error)) from None
    if first and last and first > last:
        raise InputError(Message("--start={first} is after --end={last}.", first=str(first), last=str(last)))
    filters = _arcgis.filters_in(address) if _arcgis.LAYER.match(url) else _socrata.filters_in(address)
    return Query(url, date_column or known_column, first, last, *filters)


def _download(query: Query, folder: Path) -> None:
    """Store each page under the position that follows it, which is all that resuming needs."""
    done = sorted(folder.glob("*.page"))
    pager = _arcgis.pages if _arcgis.LAYER.match(query.url) else _socrata.pages
    recent = pd.read_parquet(done[-1]) if done else pd.DataFrame()
    with new_session() as session, stage("Downloading events") as advance:
        for rows, following, key in pager(session, query, int(done[-1].stem) if done else 0):
            fresh = rows[~rows[key].isin(recent[key])] if key in rows and key in recent else rows
            recent = rows if len(rows) else recent
            if len(fresh):
                with finished_file(folder / f"{following:012}.page") as path:
                    fresh.to_parquet(path, index=False)
            advance(len(fresh))


def _join(pages: list[Path], file: Path, query: Query) -> None:
    if not pages:
        filters = "the filters in the URL, and " if query.where or query.parameters else ""
        raise InputError(
            Message(
                "{url} has no rows for this request. Check {filters}--start and --end.", url=query.url, filters=filters
            )
        )
    # Socrata leaves out the fields that a row lacks, so pages differ in their columns.
    columns = list(dict.fromkeys(name for page in pages for name in pq.read_schema(page).names))
    days = _plain_days(pages, columns) if _arcgis.LAYER.match(query.url) else []
    with finished_file(file) as path:
        for page in pages:
            rows = pd.read_parquet(page)
            for name in rows.columns.intersection(days):
                rows[name] = rows[name].astype(TEXT).str.removesuffix(_arcgis.UTC_MIDNIGHT)
            write_csv(rows.reindex(columns=columns), path, append=page != pages[0])


def _plain_days(pages: list[Path], columns: list[str]) -> list[str]:
    """Return the columns that are at midnight UTC throughout. Those are days, which no time zone may move."""
    for page in pages:
        rows = pd.read_parquet(page, columns=[name for name in pq.read_schema(page).names if name in columns])
        timed = {name for name in rows if not rows[name].astype(TEXT).dropna().str.endswith(_arcgis.UTC_MIDNIGHT).all()}
        columns = [name for name in columns if name not in timed]
    return columns
