"""What every request must pass, and the headers of every answer.

The token travels in the address and never in a cookie, which a browser would also hand to every
other server on 127.0.0.1.
"""

import secrets
from urllib.parse import urlencode

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
UPLOAD_BYTES = 500_000_000
TOO_LARGE = (
    f"That is more than {UPLOAD_BYTES // 10**6} MB, the limit on one upload. Add fewer files at a "
    "time, or name a large file when you start: parborist ui FILE"
)
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # With no-referrer, browsers would send our own forms with the Origin "null".
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FORM_BYTES = 1_000_000
"""Room for what a browser wraps around the files of an upload."""


class Guard:
    """Lets only the owner's browser through to `app`."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._origin = f"http://{HOST}:{port}"
        ports = [f":{port}", ""] if port == 80 else [f":{port}"]
        self._hosts = {name + ending for name in (HOST, "localhost") for ending in ports}
        self._token = secrets.token_urlsafe(24)
        self._ticket: str | None = None

    @property
    def url(self) -> str:
        return f"{self._origin}/?{urlencode({'token': self._token})}"

    def launch_url(self) -> str:
        """An address that works once, since other users can read a browser's command line."""
        self._ticket = secrets.token_urlsafe(24)
        return f"{self._origin}/?{urlencode({'ticket': self._ticket})}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        await (self._stopped(scope) or self._app)(scope, receive, send_with_headers)

    def _stopped(self, scope: Scope) -> Response | None:
        """Our own answer, for a request that must not reach the page."""
        headers, query = Headers(scope=scope), QueryParams(scope["query_string"])
        hosts = [host.lower() for host in headers.getlist("host")]
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return PlainTextResponse(f"This page answers only at {self._origin}.", 403)
        if any(origin != f"http://{hosts[0]}" for origin in headers.getlist("origin")):
            return PlainTextResponse("Other sites may not use this page.", 403)
        if _equal(query.get("ticket"), self._ticket):
            self._ticket = None
            return RedirectResponse(self.url, 303)
        if not _equal(query.get("token"), self._token):
            return PlainTextResponse(
                "Open the whole address that `parborist ui` printed. It is new at every start.", 403
            )
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", 411)
        if int(headers.get("content-length", 0)) > UPLOAD_BYTES + _FORM_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        return None


def _equal(given: str | None, wanted: str | None) -> bool:
    return bool(given and wanted and secrets.compare_digest(given.encode(), wanted.encode()))
