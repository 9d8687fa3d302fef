"""Who may reach the app, and what its pages may load."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_OWN_HOST = re.compile(r"(?:127\.0\.0\.1|localhost)(?::\d+)?")
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}
# A report has its scripts inside it. It runs apart from the app, and can reach neither that nor the internet.
REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_REFUSAL = "This is not netspot's address. Copy the whole address from the window in which netspot was started."


class Guard:
    """Lets only those requests through whose path begins with the `secret`.

    A cookie could not hold the secret, since browsers send it to all ports of a machine. And other users can see the
    address with which a browser was started, so that one has a `ticket` instead, which leads to the secret once.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._is_ticket_used = app, False
        self.secret, self.ticket = secrets.token_urlsafe(24), secrets.token_urlsafe(24)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer a request, with the headers that bind the browser."""

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._turned_away(scope) or self._app
        await answer({**scope, "root_path": f"/{self.secret}"}, receive, send_guarded)

    def _turned_away(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host, (first, slash, _) = headers.get("host", ""), scope["path"][1:].partition("/")
        # A foreign page may give its own name the address of this machine.
        if _OWN_HOST.fullmatch(host) and headers.get("origin") in (None, f"http://{host}"):
            if _is(first, self.secret):
                return None if slash else RedirectResponse(f"/{self.secret}/")
            if _is(first, self.ticket) and not self._is_ticket_used:
                self._is_ticket_used = True
                return RedirectResponse(f"/{self.secret}/")
        return PlainTextResponse(_REFUSAL, 403)


def _is(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
