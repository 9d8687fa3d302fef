"""Paging through Socrata and ArcGIS."""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import pandas as pd
import requests

from data_fetch._http import get
from netspot.errors import InputError

ARCGIS_LAYER = re.compile(r"https?://.+/(?:Feature|Map)Server/\d+", re.IGNORECASE)
SOCRATA_DATASET = re.compile(r"(https?://[^/]+)/(?:.*/)?([a-z0-9]{4}-[a-z0-9]{4})(\.csv)?(?:[./]|$)")

_SOCRATA_ROWS = 50_000
_MOST_EMPTY_PAGES = 200


@dataclass(frozen=True)
class Query:
    """What to download. Both days are included."""

    url: str
    date_column: str | None
    start: date | None
    end: date | None

    def condition(self, column: str | None, literal: str) -> str:
        """Return the date range in SQL, with days written into `literal`, or "" for all time."""
        bounds = [(">=", self.start), ("<", self.end and self.end + timedelta(days=1))]
        if column is None and (self.start or self.end):
            raise InputError(f"A date range for {self.url} needs --date-column.")
        return " AND ".join(f"{column} {sign} {literal.format(day)}" for sign, day in bounds if day)


class Page(NamedTuple):
    """Rows, and the offset to go on from. `key` names a column that tells rows sent twice."""

    rows: pd.DataFrame
    following: int
    key: str | None = None


def socrata_pages(session: requests.Session, query: Query, offset: int) -> Iterator[Page]:
    """Yield pages until one is empty: a server may send fewer rows than were asked for."""
    site, dataset, as_csv = SOCRATA_DATASET.findall(query.url)[0]
    if token := os.environ.get("SOCRATA_APP_TOKEN", "").strip():
        session.headers["X-App-Token"] = token
    where = query.condition(query.date_column, "'{}T00:00:00'") or None
    while True:
        parameters = {"$limit": _SOCRATA_ROWS, "$offset": offset, "$order": ":id", "$where": where}
        answer = get(session, f"{site}/resource/{dataset}{as_csv or '.json'}", parameters, as_json=not as_csv)
        if as_csv:
            rows = pd.read_csv(io.BytesIO(answer), dtype=str, na_filter=False) if answer.strip() else pd.DataFrame()
        elif isinstance(answer, list):
            rows = _table([{name: _cell(value) for name, value in row.items()} for row in answer])
        else:
            raise InputError(f"{urlsplit(site).hostname} did not answer with rows. Is {query.url} a Socrata dataset?")
        if not len(rows):
            return
        offset += len(rows)
        yield Page(rows, offset)


def arcgis_pages(session: requests.Session, query: Query, offset: int) -> Iterator[Page]:
    """Yield pages for as long as the server says that there are more, which it may say on an empty one."""
    url = ARCGIS_LAYER.findall(query.url)[0]
    layer = get(session, url, {"f": "json"})
    kinds = {field["name"]: field["type"] for field in layer.get("fields") or []}
    dates = [name for name, kind in kinds.items() if kind == "esriFieldTypeDate"]
    key = layer.get("objectIdField") or next((name for name, kind in kinds.items() if kind == "esriFieldTypeOID"), None)
    if key is None:
        raise InputError(f"{url} has no object id to page by. Is it a layer of features?")
    size, column = (
        int(layer.get("maxRecordCount") or 1000),
        query.date_column or (dates[0] if len(dates) == 1 else None),
    )
    parameters = {
        "f": "geojson" if "geojson" in layer.get("supportedQueryFormats", "geojson").lower() else "json",
        "where": query.condition(column, "TIMESTAMP '{} 00:00:00'") or "1=1",
        "outFields": "*",
        "outSR": 4326,
        "orderByFields": key,
        "resultRecordCount": size,
    }
    empty = 0
    while empty < _MOST_EMPTY_PAGES:
        answer = get(session, f"{url}/query", {**parameters, "resultOffset": offset})
        if "features" not in answer:
            raise InputError(f"{url} did not answer with features.")
        rows = _table([_feature_row(feature) for feature in answer["features"]])
        for name in rows.columns.intersection(dates):
            rows[name] = (
                pd.to_datetime(pd.to_numeric(rows[name], errors="coerce"), unit="ms").astype("str").fillna(rows[name])
            )
        # A short page may have been cut or thinned. Going on from its end loses nothing either way.
        offset, empty = offset + (len(rows) or size), 0 if len(rows) else empty + 1
        yield Page(rows, offset, key)
        if not (answer.get("properties") or {}).get("exceededTransferLimit", answer.get("exceededTransferLimit")):
            return
    raise InputError(f"{url} sends one empty page after another. Try again later.")


def _feature_row(feature: dict[str, Any]) -> dict[str, Any]:
    row, shape = dict(feature.get("properties") or feature.get("attributes") or {}), feature.get("geometry") or {}
    point = shape.get("coordinates") if shape.get("type") == "Point" else (shape.get("x"), shape.get("y"))
    if point and point[0] is not None:
        row["longitude"], row["latitude"] = point[:2]
    return row


def _cell(value: Any) -> Any:
    """Write Socrata's nested points as WKT."""
    if isinstance(value, dict) and value.get("type") == "Point":
        return "POINT ({} {})".format(*value["coordinates"])
    if isinstance(value, dict) and {"longitude", "latitude"} <= value.keys():
        return "POINT ({longitude} {latitude})".format(**value)
    return value


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, dtype=object).astype("str")
