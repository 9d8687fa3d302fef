"""Downloading streets from OpenStreetMap through OSMnx."""

import json
import os
import re
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import geopandas as gpd
import requests
import shapely

from data_fetch import _http
from data_fetch._cache import cache_folder
from data_fetch._places import find_place
from netspot import messages
from netspot.checks import one_of
from netspot.errors import InputError, warn
from netspot.io.exports import hidden_folder
from netspot.io.streets import NETWORK_TYPES
from netspot.messages import Message
from netspot.options import NETWORK_TYPE
from netspot.runtime.progress import stage

_SERVICE = "OpenStreetMap"
# Overpass asks for this many seconds after it has turned a request down, and blocks those who come back sooner.
_OVERPASS_WAIT = 30
_MOST_SQUARE_METERS = 100_000 * 1e6
_EQUAL_AREA = "EPSG:6933"


def streets(place: str | Sequence[float], *, network_type: str = NETWORK_TYPE.default, refresh: bool = False) -> Any:
    """Download streets from OpenStreetMap. They are kept in a cache, so a second call needs no network.

    Parameters
    ----------
    place
        A name such as ``"Seattle, Washington"``, or (west, south, east, north) in degrees. A warning says
        which place a name was taken to be.
    network_type
        Which ways count as streets: drive, walk, bike or all.
    refresh
        Download the streets again, although the cache has them.

    Returns
    -------
    networkx.MultiDiGraph
        An OSMnx graph, for `netspot.load_network`. It has all components and is not simplified, since simplifying
        deletes rings with no junction.

    Raises
    ------
    InputError
        If the place is unknown or too large, or the service does not answer.

    Examples
    --------
    >>> import data_fetch, netspot
    >>> graph = data_fetch.streets("Seattle, Washington")
    >>> network = netspot.load_network(graph)
    >>> network.length > 0
    True

    References
    ----------
    Boeing (2017). OSMnx: new methods for acquiring, constructing, analyzing, and visualizing complex street
    networks. https://doi.org/10.1016/j.compenvurbsys.2017.05.004

    In the manual: docs/downloads.md.
    """
    import osmnx

    options = {
        "network_type": one_of("network_type", network_type, NETWORK_TYPES),
        "simplify": False,
        "retain_all": True,
        "truncate_by_edge": True,
    }
    if isinstance(place, str):
        found = find_place(place, osmnx.settings, refresh)
        area = found.shape
        size = _checked_size(area, str(found))
        warn(f"{place!r} was taken to be {found}, of " + size + ". If that is wrong, give a fuller name.")
    elif len(place) == 4 and -180 <= place[0] < place[2] <= 180 and -90 <= place[1] < place[3] <= 90:
        area = osmnx.utils_geo.bbox_to_poly(tuple(place))
        _checked_size(area, "The extent")
    else:
        raise InputError(f"An extent is (west, south, east, north) in degrees, not {place}.")
    with _answers_folder(refresh) as folder, _configured(osmnx.settings, folder), stage("Downloading streets"):
        try:
            return _http.persistently(partial(osmnx.graph_from_polygon, area, **options), _SERVICE)
        except InputError:
            raise
        except json.JSONDecodeError:
            raise InputError(f"A download in {folder} is damaged. Delete that folder, and try again.") from None
        except (ValueError, TypeError) as error:
            raise InputError(f"{_SERVICE} gave no streets for {place!r}: {str(error)[:300]}") from None


def _checked_size(shape: shapely.Geometry, name: str) -> Message:
    """Return the area of a shape, which must not be too large."""
    size = float(gpd.GeoSeries([shape], crs=4326).to_crs(_EQUAL_AREA).area[0])
    if size > _MOST_SQUARE_METERS:
        raise InputError(
            Message(
                "{name} covers {size}, and the limit for a download is {most}. Choose a smaller place, or use an "
                "OpenStreetMap extract (.osm.pbf) as the streets.",
                name=name,
                size=messages.area(_EQUAL_AREA, size),
                most=messages.area(_EQUAL_AREA, _MOST_SQUARE_METERS),
            )
        )
    return messages.area(_EQUAL_AREA, size)


@contextmanager
def _answers_folder(refresh: bool) -> Iterator[Path]:
    """Give the folder for OSMnx's cache. To `refresh` it is an empty one, whose answers then replace the old ones.

    Switching OSMnx's cache off would also keep it from saving.
    """
    cache = cache_folder() / "osm"
    try:
        if not refresh:
            yield cache
            return
        with hidden_folder(cache) as fresh:
            yield fresh
            for answer in list(fresh.iterdir()):
                answer.replace(cache / answer.name)
    except OSError as error:
        raise InputError(f"{cache} cannot be written: {error}. Set NETSPOT_CACHE to another folder.") from None


@contextmanager
def _configured(settings: Any, folder: Path) -> Iterator[None]:
    """Set OSMnx up for one download, and undo that, with its own change to the socket module."""
    with _http.new_session() as session:
        ours = {
            "cache_folder": folder,
            "use_cache": True,
            "doh_url_template": None,
            "overpass_rate_limit": False,
            "http_user_agent": _http.USER_AGENT,
            "requests_kwargs": {
                "auth": _probed,
                **settings.requests_kwargs,
                "hooks": {"response": partial(_vetted, session)},
            },
            "overpass_url": os.environ.get("NETSPOT_OVERPASS_URL", settings.overpass_url),
        }
        theirs, resolver = {name: getattr(settings, name) for name in ours}, socket.getaddrinfo
        vars(settings).update(ours)
        try:
            yield
        finally:
            vars(settings).update(theirs)
            socket.getaddrinfo = resolver


def _probed(request: requests.PreparedRequest) -> requests.PreparedRequest:
    """Knock briefly before each request: OSMnx gives connecting the same three minutes as the query itself."""
    address = urlsplit(str(request.url))
    if not requests.utils.select_proxy(address.geturl(), requests.utils.get_environ_proxies(address.geturl())):
        try:
            socket.create_connection(
                (address.hostname, address.port or (443 if address.scheme == "https" else 80)), _http.TIMEOUT[0]
            ).close()
        except OSError as error:
            raise requests.ConnectTimeout from error
    return request


def _vetted(session: requests.Session, response: requests.Response, **sending: Any) -> requests.Response:
    """See each answer before OSMnx, which would retry a busy server for ever and accept half a map."""
    if response.is_redirect:
        return response
    request = response.request.copy()
    request.hooks = {"response": []}
    again = partial(session.send, request, **sending)
    response = _http.once_ready(response, again, _SERVICE, least_wait=_OVERPASS_WAIT)
    if not response.ok:
        raise InputError(f"{_SERVICE} answered HTTP {response.status_code}. Try again later.")
    if remark := _runtime_error(response):
        raise InputError(
            f"{_SERVICE} broke off, so streets would be missing ({remark}). Try again later, or a smaller place."
        )
    return response


def _runtime_error(response: requests.Response) -> str:
    """Return the remark with which Overpass ends an answer that it cut short, in JSON or in a web page."""
    if b"runtime error" not in response.content:
        return ""
    try:
        remark = str(response.json().get("remark", ""))
    except ValueError:
        remark = response.text
    found = re.search(r"runtime error[^<\n]{0,200}", remark)
    return found[0].strip() if found else ""
