"""HTTP with retries that end."""

import time
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader, MaxRetryError, NewConnectionError
from urllib3.util import Retry

from netspot import __version__
from netspot.errors import InputError

Answer = TypeVar("Answer")

BUSY = (429, 500, 502, 503, 504)
RETRIES = 5
BACKOFF_SECONDS = 1.0
LONGEST_WAIT = 60
TIMEOUT = (5, 200)
USER_AGENT = f"netspot/{__version__}"


class _BoundedRetry(Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        try:
            wait = super().parse_retry_after(retry_after)
        except InvalidHeader:
            return BACKOFF_SECONDS
        if wait > LONGEST_WAIT:
            raise InputError(f"The service asks for a wait of {wait:,.0f} s. Try again then: what has arrived is kept.")
        return wait


def asked_wait(response: requests.Response) -> float:
    """Return how long to wait after a busy service's answer."""
    return _BoundedRetry().parse_retry_after(response.headers.get("Retry-After", ""))


def new_session() -> requests.Session:
    """Return a session that retries a busy service with back-off, and honors Retry-After."""
    retry = _BoundedRetry(
        total=RETRIES,
        connect=0,
        read=0,
        status_forcelist=BUSY,
        allowed_methods=None,
        backoff_factor=BACKOFF_SECONDS,
        raise_on_status=False,
    )
    session = requests.Session()
    session.headers["User-Agent"] = USER_AGENT
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session


def persistently(request: Callable[[], Answer], service: str) -> Answer:
    """Make a request again when its connection is cut, which urllib3 cannot do once the body has begun."""
    attempt = 0
    while True:
        try:
            return request()
        except requests.RequestException as error:
            cause = error.args[0] if error.args else None
            offline = isinstance(cause, MaxRetryError) and isinstance(cause.reason, NewConnectionError)
            if offline or isinstance(error, requests.ConnectTimeout | requests.exceptions.ProxyError):
                raise InputError(f"{service} cannot be reached. Are you offline?") from None
            if attempt == RETRIES or isinstance(error, requests.exceptions.SSLError | requests.exceptions.InvalidURL):
                raise InputError(
                    f"The connection to {service} failed ({type(error).__name__}). Try again later."
                ) from None
        time.sleep(BACKOFF_SECONDS * 2**attempt)
        attempt += 1


def get(session: requests.Session, url: str, parameters: dict[str, Any], *, as_json: bool = True) -> Any:
    """Return the JSON or the bytes of a successful answer."""
    host = str(urlsplit(url).hostname)

    def request() -> Any:
        response = session.get(url, params=parameters, timeout=TIMEOUT)
        if not response.ok:
            raise InputError(f"{host} answered HTTP {response.status_code}: {' '.join(response.text.split())[:200]}")
        return response.json() if as_json else response.content

    answer = persistently(request, host)
    if isinstance(answer, dict) and answer.get("error"):
        error = answer["error"] if isinstance(answer["error"], dict) else answer
        raise InputError(f"{host} reported an error: {error.get('message')} {error.get('details') or ''}".strip())
    return answer
