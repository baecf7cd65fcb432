"""Signing in and out, and coming back to the page that was asked for."""

from urllib.parse import quote, unquote, urlencode, urlsplit

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from flows.console.access.guards import check_form
from flows.console.access.people import SignInNeededError, person_of, remember
from flows.console.access.provider import RelyingParty
from flows.console.access.settings import Provider
from flows.console.rendering import render

router = APIRouter(dependencies=[Depends(check_form)])

_LONGEST_PATH = 1000  # it is kept in a cookie


def require_sign_in(app: FastAPI, provider: Provider) -> None:
    app.state.relying_party = RelyingParty(provider)
    app.include_router(router)
    app.exception_handler(SignInNeededError)(_ask_to_sign_in)


@router.get("/sign-in")
async def sign_in(request: Request, next: str = "/") -> Response:
    request.session["next"] = page = _own_page(next)
    callback = f"{request.app.state.settings.address}/signed-in"
    try:
        return await request.app.state.relying_party.send_to_provider(request, callback)
    except HTTPException as error:
        return _signed_out(request, error.status_code, "Sign-in failed", error.detail, page)


@router.get("/signed-in")
async def signed_in(request: Request) -> Response:
    page = request.session.get("next", "/")
    try:
        remember(request, await request.app.state.relying_party.receive(request))
    except HTTPException as error:
        if not person_of(request):  # or else another tab has just signed in
            return _signed_out(request, error.status_code, "Sign-in failed", error.detail, page)
    return RedirectResponse(request.app.state.settings.address + page, 303)


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    request.session.clear()
    message = "You may still be signed in at your provider. On a shared computer, sign out there."
    return _signed_out(request, 200, "You are signed out", message, "/")


async def _ask_to_sign_in(request: Request, _: Exception) -> Response:
    prefix = request.app.state.settings.prefix
    if request.method == "GET":
        page = quote(request.scope["path"].removeprefix(prefix))
        query = request.scope["query_string"].decode("latin-1")
        return RedirectResponse(_sign_in_url(request, f"{page}?{query}" if query else page), 303)
    # A form is never sent again behind someone's back. They get their page and their words back.
    # The token cannot vouch for them: a restart may have ended the session that knew it.
    page, reason = "/", None
    if request.headers.get("sec-fetch-site") == "same-origin":
        shown = urlsplit(request.headers.get("referer", ""))
        page = shown._replace(scheme="", netloc="").geturl().removeprefix(prefix)
        reason = (await request.form()).get("reason")
    message = "Nothing was done. Sign in, and send the form again."
    return _signed_out(request, 401, "Your sign-in has expired", message, page, reason)


def _signed_out(
    request: Request, status: int, title: str, message: str, page: str, reason: object = None
) -> Response:
    shown = {"title": title, "message": message, "reason": reason}
    link = _sign_in_url(request, page)
    return render(request, "access/signed_out.html", status, sign_in=link, **shown)


def _sign_in_url(request: Request, page: str) -> str:
    """At the public address, since the provider sends people back there for their cookie."""
    return f"{request.app.state.settings.address}/sign-in?{urlencode({'next': _own_page(page)})}"


def _own_page(page: str) -> str:
    """A path that stays within the console when it follows the console's address."""
    path = unquote(page.partition("?")[0])
    leaves = path.startswith("//") or "\\" in path or ".." in path or not path.isprintable()
    return page if page.startswith("/") and not leaves and len(page) <= _LONGEST_PATH else "/"
