"""HTTP with retries that end, and that wait as long as a service asks."""

import re
import ssl
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader, MaxRetryError, NewConnectionError
from urllib3.util import Retry

from netspot.errors import InputError
from netspot.runtime.progress import stage
from netspot.version import __version__

Answer = TypeVar("Answer")

RETRIES = 5
TIMEOUT = (5, 200)
USER_AGENT = f"netspot/{__version__}"

_BUSY = (429, 500, 502, 503, 504)
# Socrata's way to say that the answer is not ready yet.
_ASK_AGAIN = 202
_ASK_AGAIN_SECONDS = 10
# ArcGIS sends these inside HTTP 200. Its 500 also stands for a faulty query, which no retry mends.
_BUSY_IN_BODY = (429, 503, 504)
# ArcGIS counts its quota by the minute.
_QUOTA_SECONDS = 60
_LONGEST_WAIT = 60


def new_session() -> requests.Session:
    """Return a session that names netspot to the service."""
    session = requests.Session()
    session.headers["User-Agent"] = USER_AGENT
    return session


def get(session: requests.Session, url: str, parameters: dict[str, Any], *, as_json: bool = True, **more: Any) -> Any:
    """Return the JSON or the bytes of a complete answer. `more` are further keywords for Requests."""
    host = str(urlsplit(url).hostname)
    send = partial(session.get, url, params=parameters, timeout=TIMEOUT, **more)

    def request() -> Any:
        response = once_ready(send(), send, host)
        if response.status_code != 200:
            raise InputError(f"{host} answered HTTP {response.status_code}: {' '.join(response.text.split())[:200]}")
        return response.json() if as_json else response.content

    answer = persistently(request, host)
    if isinstance(answer, dict) and answer.get("error"):
        error = answer["error"] if isinstance(answer["error"], dict) else answer
        raise InputError(f"{host} reported an error: {error.get('message')} {error.get('details') or ''}".strip())
    return answer


def once_ready(
    response: requests.Response, again: Callable[[], requests.Response], service: str, *, least_wait: float = 0
) -> requests.Response:
    """Return the first answer that does not ask for a wait, starting from `response`."""
    attempt = 0
    while (asked := _asked_wait(response)) is not None:
        if asked > _LONGEST_WAIT:
            raise InputError(f"{service} asks for a wait of {asked:,.0f} s. Try again then: what has arrived is kept.")
        if attempt == RETRIES:
            answer = f"error {_error_in(response)['code']}" if response.status_code == 200 else None
            raise InputError(
                f"{service} was still busy after {RETRIES + 1} tries ({answer or f'HTTP {response.status_code}'}). "
                "Try again in a few minutes: what has arrived is kept."
            )
        wait = max(asked, least_wait, 2**attempt)
        with stage(f"Waiting {wait:.0f} s for {service}, which is busy"):
            time.sleep(wait)
        response, attempt = again(), attempt + 1
    return response


def persistently(request: Callable[[], Answer], service: str) -> Answer:
    """Make a request again when its connection is cut."""
    attempt = 0
    while True:
        try:
            return _trusting_the_system(request, service)
        except requests.RequestException as error:
            cause = error.args[0] if error.args else None
            offline = isinstance(cause, MaxRetryError) and isinstance(cause.reason, NewConnectionError)
            if isinstance(error, requests.exceptions.ProxyError):
                raise InputError(
                    f"{service} cannot be reached through your proxy. Are you offline? If not, check the proxy's "
                    "address and password in the environment variable HTTPS_PROXY or in the system's settings."
                ) from None
            if offline or isinstance(error, requests.ConnectTimeout):
                raise InputError(f"{service} cannot be reached. Are you offline?") from None
            if attempt == RETRIES or isinstance(error, requests.exceptions.SSLError | requests.exceptions.InvalidURL):
                raise InputError(
                    f"The connection to {service} failed ({type(error).__name__}). Try again later."
                ) from None
        time.sleep(2**attempt)
        attempt += 1


def _trusting_the_system(request: Callable[[], Answer], service: str) -> Answer:
    """Make a request, and again with the system's certificates if those that come with Requests do not do.

    An office's proxy signs connections with a certificate of its own, which only the system knows.
    """
    try:
        return request()
    except requests.RequestException as error:
        if _certificate_fault(error) is None:
            raise
    import truststore

    # OSMnx makes its own sessions, so only a change for the whole process reaches them. A program may have made it.
    is_ours = ssl.SSLContext.__module__ == "ssl"
    # Requests 2.32.0 to 2.32.4 keep one context from their import, which has to give way too.
    kept = {name: value for name, value in vars(requests.adapters).items() if name == "_preloaded_ssl_context"}
    if is_ours:
        truststore.inject_into_ssl()
        vars(requests.adapters).update(dict.fromkeys(kept, truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)))
    try:
        return request()
    except requests.RequestException as error:
        if (fault := _certificate_fault(error)) is None:
            raise
        raise InputError(
            f"This computer does not trust the certificate that came for {service} ({fault}). If a proxy at your "
            "office signs connections, ask for its root certificate: install that in the system's store, or name "
            "its .pem file in the environment variable REQUESTS_CA_BUNDLE."
        ) from None
    finally:
        if is_ours:
            truststore.extract_from_ssl()
            vars(requests.adapters).update(kept)


def _certificate_fault(error: BaseException) -> str | None:
    """Return why a certificate was refused, if that is behind an error. Its own text may hold a URL's token."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return str(getattr(error, "verify_message", None) or error)
    causes = (cause for cause in (*error.args, getattr(error, "reason", None)) if isinstance(cause, BaseException))
    return next(filter(None, map(_certificate_fault, causes)), None)


def _asked_wait(response: requests.Response) -> float | None:
    """Return the seconds that a busy service asks for, 0 if it names none, and None if it is not busy."""
    try:
        in_header = Retry().parse_retry_after(response.headers.get("Retry-After", ""))
    except InvalidHeader:
        in_header = 0
    if response.status_code == _ASK_AGAIN:
        return in_header or _ASK_AGAIN_SECONDS
    if response.status_code in _BUSY:
        return in_header
    error = _error_in(response)
    if response.status_code != 200 or error.get("code") not in _BUSY_IN_BODY:
        return None
    if in_text := re.search(r"retry after (\d+) sec", str(error), re.IGNORECASE):
        return int(in_text[1])
    return in_header or (_QUOTA_SECONDS if error["code"] == 429 else 0)


def _error_in(response: requests.Response) -> dict[str, Any]:
    """Return the error object that ArcGIS sends in place of an answer, or an empty one."""
    if not re.match(rb'\s*\{\s*"error"\s*:\s*\{', response.content):
        return {}
    return dict(response.json()["error"])
