"""ArcGIS layers: the filters in their URLs, paging by offset or by object id, and their times."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import requests

from data_fetch._http import get
from data_fetch._query import Filters, Page, Query, all_of, refuse_summary, text_table, warn_of_paging
from netspot.errors import InputError, warn
from netspot.io.text import TEXT
from netspot.messages import Message

LAYER = re.compile(r"https?://.+/(?:Feature|Map)Server/\d+", re.IGNORECASE)

UTC_MIDNIGHT = " 00:00:00+00:00"

_MOST_EMPTY_PAGES = 200
_FIRST_VERSION_THAT_PAGES = 10.3
_TIMESTAMP = "TIMESTAMP '{} 00:00:00'"
# How a day is written in a condition on each type of date field.
_DATE_LITERALS = {
    "esriFieldTypeDate": _TIMESTAMP,
    "esriFieldTypeTimestampOffset": _TIMESTAMP,
    "esriFieldTypeDateOnly": "DATE '{}'",
}
_SUMMARIES = ("outStatistics", "groupByFieldsForStatistics", "having", "havingClause", "returnDistinctValues")
# These shape the answer, which is netspot's to choose. All others are passed on, since they may be filters.
_OF_THE_ANSWER = re.compile(
    r"f|callback|outSR|orderByFields|return\w+|result\w+|geometryPrecision|maxAllowableOffset|quantizationParameters"
    r"|featureEncoding|datumTransformation|utm_\w+",
    re.IGNORECASE,
)


def filters_in(url: str) -> Filters:
    """Return what a layer's URL asks for. The service's own form sends every parameter, most of them empty."""
    given = {name: value.strip() for name, value in parse_qsl(urlsplit(url).query) if value.strip()}

    def take(wanted: str) -> str:
        name = next((name for name in given if name.lower() == wanted.lower()), "")
        return given.pop(name, "")

    for name in _SUMMARIES:
        if take(name).lower() not in ("", "false"):
            raise refuse_summary(name)
    warn_of_paging([name for name in ("resultRecordCount", "resultOffset") if take(name) not in ("", "0")])
    where, token = take("where"), take("token")
    known = {name: value for name in ("outFields", "objectIds") if (value := take(name)) not in ("", "*")}
    others = {name: value for name, value in given.items() if not _OF_THE_ANSWER.fullmatch(name)}
    return Filters("" if where.replace(" ", "") == "1=1" else where, known | others, token)


def pages(session: requests.Session, query: Query, position: int) -> Iterator[Page]:
    """Yield a layer's pages from a `position`: an offset or, where the layer cannot page, an object id."""
    layer = _Layer.of(session, query)
    return _by_offset(layer, position) if layer.can_page else _by_object_id(layer, position)


@dataclass(frozen=True)
class _Layer:
    """A layer whose object id is the field `key`, with the `parameters` that ask for the wanted rows."""

    session: requests.Session
    url: str
    key: str
    dates: dict[str, tzinfo | None]  # Each date field, and the zone to write it in, if it has one.
    page_size: int
    can_page: bool
    parameters: dict[str, Any]

    @classmethod
    def of(cls, session: requests.Session, query: Query) -> Self:
        url, token = LAYER.findall(query.url)[0], query.token or None
        about = get(session, url, {"f": "json", "token": token})
        fields = about.get("fields") if isinstance(about, dict) else None
        kinds = {field["name"]: field["type"] for field in fields or []}
        key = next((name for name, kind in kinds.items() if kind == "esriFieldTypeOID"), None)
        if not isinstance(about, dict) or (key := about.get("objectIdField") or key) is None:
            raise InputError(f"{url} has no object id to page by. Is it a layer of features?")
        literals = {name: _DATE_LITERALS[kind] for name, kind in kinds.items() if kind in _DATE_LITERALS}
        is_recent = float(about.get("currentVersion") or _FIRST_VERSION_THAT_PAGES) >= _FIRST_VERSION_THAT_PAGES
        can_page = (about.get("advancedQueryCapabilities") or {}).get("supportsPagination", is_recent)
        formats = about.get("supportedQueryFormats", "geojson" if is_recent else "json")
        passed_on = dict(query.parameters)
        # A server that is given objectIds takes no notice of the condition.
        ids = passed_on.pop("objectIds", None)
        parameters = {
            **passed_on,
            "f": "geojson" if "geojson" in formats.lower() else "json",
            "where": all_of(_condition(query, literals, about), f"{key} IN ({ids})" if ids else "") or "1=1",
            "outFields": _with_key(passed_on.get("outFields"), key),
            "outSR": 4326,
            "token": token,
        }
        if about.get("datesInUnknownTimezone"):
            parameters["timeReferenceUnknownClient"] = "true"  # Such a layer answers no other client.
        zone = _zone_of(about)
        dates = {name: None if kinds[name] == "esriFieldTypeDateOnly" else zone for name in literals}
        return cls(session, url, key, dates, int(about.get("maxRecordCount") or 1000), can_page, parameters)

    def ask(self, **parameters: Any) -> dict[str, Any]:
        answer = get(self.session, f"{self.url}/query", self.parameters | parameters)
        return answer if isinstance(answer, dict) else {}

    def rows(self, **parameters: Any) -> tuple[pd.DataFrame, bool]:
        """Return the rows of one answer, and whether the server says that there are more."""
        answer = self.ask(**parameters)
        if "features" not in answer:
            raise InputError(f"{self.url} did not answer with features.")
        rows = text_table([_feature_row(feature) for feature in answer["features"]])
        for name in rows.columns.intersection(list(self.dates)):
            rows[name] = _written_out(rows[name], self.dates[name])
        more = (answer.get("properties") or {}).get("exceededTransferLimit", answer.get("exceededTransferLimit"))
        return rows, bool(more)


def _condition(query: Query, literals: dict[str, str], about: dict[str, Any]) -> str:
    """Return the query's condition. Its dates apply to the field that was named, or else to the only one."""
    # The dates on which a row was entered and last edited are seldom the event's.
    of_edits = (about.get("editFieldsInfo") or {}).values()
    fitting = [name for name in literals if name not in of_edits] or list(literals)
    column = query.date_column or (fitting[0] if len(fitting) == 1 else None)
    literal = next((text for name, text in literals.items() if name.lower() == str(column).lower()), _TIMESTAMP)
    return query.condition(column, literal, f"Its date fields: {', '.join(literals) or 'none'}.")


def _with_key(fields: str | None, key: str) -> str:
    if fields is None:
        return "*"
    return fields if key.lower() in map(str.strip, fields.lower().split(",")) else f"{key},{fields}"


def _by_offset(layer: _Layer, offset: int) -> Iterator[Page]:
    """Yield pages for as long as the server says that there are more, which it may say on an empty one."""
    idle, last = 0, pd.DataFrame()
    while idle < _MOST_EMPTY_PAGES:
        rows, more = layer.rows(orderByFields=layer.key, resultRecordCount=layer.page_size, resultOffset=offset)
        # A short page may have been cut or thinned. Going on from its end loses nothing either way.
        offset += len(rows) or layer.page_size
        idle, last = idle + 1 if rows.empty or rows.equals(last) else 0, rows
        yield Page(rows, offset, layer.key)
        if not more:
            return
    raise InputError(f"{layer.url} sends one page after another without a new row. Try again later.")


def _by_object_id(layer: _Layer, first: int) -> Iterator[Page]:
    """List the ids of the wanted rows, and ask for them a range at a time."""
    listing = layer.ask(f="json", returnIdsOnly="true", outFields=None)
    if "objectIds" not in listing or listing.get("exceededTransferLimit"):
        raise InputError(
            Message("{url} can neither page nor list all its rows. Try a shorter --start and --end.", url=layer.url)
        )
    ids = sorted(number for number in listing["objectIds"] or [] if first == 0 or number >= first)
    done, size = 0, layer.page_size
    while wanted := ids[done : done + size]:
        in_range = f"{layer.key} >= {wanted[0]} AND {layer.key} <= {wanted[-1]}"
        rows, more = layer.rows(where=all_of(layer.parameters["where"], in_range))
        if 0 < len(rows) < len(wanted):
            size = len(rows)  # The server sends fewer at a time than it says, and in no known order.
        elif more and rows.empty:
            raise InputError(f"{layer.url} lists rows that it does not send. Try again later.")
        else:
            done += len(wanted)
            yield Page(rows, wanted[-1] + 1, layer.key)


def _feature_row(feature: dict[str, Any]) -> dict[str, Any]:
    row, shape = dict(feature.get("properties") or feature.get("attributes") or {}), feature.get("geometry") or {}
    point = shape.get("coordinates") if shape.get("type") == "Point" else (shape.get("x"), shape.get("y"))
    if point and point[0] is not None:
        row["longitude"], row["latitude"] = point[:2]
    return row


def _zone_of(about: dict[str, Any]) -> tzinfo | None:
    """Return a layer's time zone: UTC unless it names another, and None if its times are clock times of no zone."""
    if about.get("datesInUnknownTimezone"):
        return None
    reference = about.get("dateFieldsTimeReference") or {}
    name = reference.get("timeZoneIANA") or reference.get("timeZone") or "UTC"
    if name in ("UTC", "Etc/UTC"):
        return UTC
    try:
        if not reference.get("timeZoneIANA"):
            from tzlocal.windows_tz import win_tz  # Before version 11.4 a server gives only Windows' name.

            name = win_tz.get(name, name)
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        warn(f"The layer's time zone {name!r} is unknown, so its times are written in UTC, and marked as such.")
        return UTC
    if reference.get("respectsDaylightSaving", True):
        return zone
    # Standard time is that of winter, which is in July in the south.
    year = datetime.now(UTC).year
    return timezone(min(zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7)))


def _written_out(dates: pd.Series, zone: tzinfo | None) -> pd.Series:
    """Turn milliseconds since 1970 in UTC into ISO text, as a `zone`'s clock time and offset. Leave text as it is."""
    milliseconds = pd.to_numeric(dates.astype(object), errors="coerce").dropna().astype("int64")
    times = pd.Series(milliseconds.to_numpy().astype("datetime64[ms]"), index=milliseconds.index)
    if zone is None or times.empty:
        return times.astype(TEXT).reindex(dates.index).fillna(dates)
    # Zones have no rules for stand-ins such as the year 9999.
    near = times.clip(pd.Timestamp("1900"), pd.Timestamp("2200"))
    minutes = (near.dt.tz_localize(UTC).dt.tz_convert(zone).dt.tz_localize(None) - near) // pd.Timedelta(minutes=1)
    local = times.to_numpy() + minutes.to_numpy().astype("timedelta64[m]")
    clock = pd.Series(np.datetime_as_string(local), index=times.index).str.replace("T", " ").str.removesuffix(".000")
    offsets = {n: f"{'-' if n < 0 else '+'}{abs(n) // 60:02}:{abs(n) % 60:02}" for n in minutes.unique()}
    return (clock + minutes.map(offsets)).astype(TEXT).reindex(dates.index).fillna(dates)
