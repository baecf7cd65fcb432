"""Signing in and out by OpenID Connect: the code flow with state, nonce and PKCE."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.starlette_client import OAuth
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from joserfc.errors import JoseError

from flows.console.access.guards import check_form
from flows.console.access.people import Person, SignInNeededError, person_of, remember
from flows.console.access.settings import ISSUER, ROLES, Provider
from flows.console.rendering import render
from scorecard.store.records import Identity

_LONGEST_NAME = 200
router = APIRouter(dependencies=[Depends(check_form)])

_LONGEST_PATH = 1000  # it is kept in a cookie


class RelyingParty:
    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        self._client = OAuth().register(
            "provider",
            client_id=provider.client_id,
            client_secret=provider.client_secret,
            server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": provider.scopes,
                "code_challenge_method": "S256",
                "timeout": 10,
            },
        )

    async def send_to_provider(self, request: Request, callback: str) -> Response:
        with self._explaining():
            await self._issuer()
            return await self._client.authorize_redirect(request, callback)

    async def receive(self, request: Request) -> Person:
        """The person whom the provider has sent back."""
        with self._explaining():
            expected = {
                "iss": {"essential": True, "value": await self._issuer()},
                "aud": {"essential": True, "value": self.provider.client_id},
            }
            token = await self._client.authorize_access_token(request, claims_options=expected)
            if "id_token" not in token:
                raise HTTPException(401, "The provider sent no ID token.")
            claims = token["userinfo"]  # Authlib's name for those of the checked ID token
            # Some providers keep the token small, and tell the rest when they are asked.
            more = "userinfo_endpoint" in self._client.server_metadata
            if more and _claim(claims, self.provider.roles_claim) is None:
                userinfo = await self._client.userinfo(token=token)
                claims = {**userinfo, **claims} if userinfo.get("sub") == claims["sub"] else claims
        return person_in(claims, self.provider)

    async def _issuer(self) -> str:
        issuer = str((await self._client.load_server_metadata()).get("issuer"))
        if issuer.rstrip("/") != self.provider.issuer.rstrip("/"):
            raise HTTPException(502, f"The provider calls itself {issuer}. Set {ISSUER} to that.")
        return issuer

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (AuthlibBaseError, JoseError) as error:
            # Anyone can put words in a link to the callback, so only a short code is repeated.
            code = error.error if str(error.error).isidentifier() else "error"
            raise HTTPException(401, f"The sign-in was not accepted ({code:.40}).") from None
        except (httpx2.HTTPError, ValueError):
            raise HTTPException(
                502, f"{self.provider.issuer} does not answer as a provider. Check {ISSUER}."
            ) from None


def person_in(claims: Mapping[str, Any], provider: Provider) -> Person:
    found = [claims.get(key) for key in ("name", "preferred_username", "email", "sub")]
    names = [name[:_LONGEST_NAME] for each in found if (name := " ".join(str(each or "").split()))]
    aliases = dict.fromkeys([*names[1:], *(each.partition("@")[0] for each in names)])
    claimed = _claim(claims, provider.roles_claim)
    claimed = claimed if isinstance(claimed, list) else [claimed]
    roles = [role for role in ROLES if any(value in claimed for value in provider.granted_by[role])]
    return Person(
        names[0],
        Identity(issuer=claims["iss"], subject=claims["sub"]),
        tuple(aliases),
        tuple(dict.fromkeys(["viewer", *roles])) if roles else (),
    )


def _claim(claims: Mapping[str, Any], name: str) -> Any:
    """The claim of that very name, which may be a URL, or else the one at that path of dots."""
    if name in claims:
        return claims[name]
    first, _, rest = name.partition(".")
    return _claim(claims[first], rest) if isinstance(claims.get(first), Mapping) else None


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
    # A form is never sent again behind someone's back. They get their page and their reason back.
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
    """The sign-in link, at the public address: the provider sends people back there."""
    return f"{request.app.state.settings.address}/sign-in?{urlencode({'next': _own_page(page)})}"


def _own_page(page: str) -> str:
    """A path that stays within the console when it follows the console's address."""
    path = unquote(page.partition("?")[0])
    leaves = path.startswith("//") or "\\" in path or ".." in path or not path.isprintable()
    return page if page.startswith("/") and not leaves and len(page) <= _LONGEST_PATH else "/"
