"""What every request passes: the Host check, the content policy, and a token on every form."""

import secrets
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flows.console.access.settings import ConsoleSettings
from scorecard.monitoring.alerts.links import CONSOLE_URL
from scorecard.network import is_loopback

_READING, _LARGEST_FORM = ("GET", "HEAD"), 1_000_000
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; frame-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, settings: ConsoleSettings) -> None:
        self.app, self.prefix = app, settings.prefix
        self.host = urlsplit(settings.address).hostname

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        # Some proxies pass the prefix on, and some strip it.
        inner = scope["path"]
        if f"{inner}/".startswith(f"{self.prefix}/"):
            inner = inner.removeprefix(self.prefix) or "/"
        scope.update(root_path=self.prefix, path=self.prefix + inner)
        await (self._refusal(scope) or self.app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        try:
            host = urlsplit(f"//{headers.get('host', '')}").hostname or ""
        except ValueError:
            host = ""
        # Another site's name that resolves to this machine would let its pages read ours.
        if host != self.host and not is_loopback(host):
            advice = f"Set {CONSOLE_URL} to its public address, and have the proxy pass Host on."
            return PlainTextResponse(f"The console does not answer to this name. {advice}", 400)
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers:
            return PlainTextResponse("A form must state its length.", 411)
        if not length.isdecimal() or int(length) > _LARGEST_FORM:
            return PlainTextResponse("The form is too large.", 413)
        return None


def csrf_token(request: Request) -> str:
    if "csrf" not in request.session:
        request.session["csrf"] = secrets.token_urlsafe()
    return request.session["csrf"]


async def _is_our_form(request: Request) -> bool:
    """Whether the token matches and the origin is ours. Another port could set our cookie."""
    sent = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    expected = request.session.get("csrf")
    return (
        request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
        and isinstance(sent, str)
        and expected is not None
        and secrets.compare_digest(sent.encode(), expected.encode())
    )


async def check_form(request: Request) -> None:
    if request.method not in _READING and not await _is_our_form(request):
        raise HTTPException(
            403,
            "Nothing was done: this form did not come from the console, or the console has "
            "restarted since it was shown. Open the page again.",
        )
