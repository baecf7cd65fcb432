"""Speaking OpenID Connect: the code flow with state, nonce and PKCE, and a person from claims."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.starlette_client import OAuth
from fastapi import HTTPException, Request, Response
from joserfc.errors import JoseError

from flows.console.access.people import Person
from flows.console.access.settings import ISSUER, ROLES, Provider
from scorecard.store.records import Identity

_LONGEST_NAME = 200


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
                told = await self._client.userinfo(token=token)
                claims = {**told, **claims} if told.get("sub") == claims["sub"] else claims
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
    held = _claim(claims, provider.roles_claim)
    held = held if isinstance(held, list) else [held]
    roles = [role for role in ROLES if any(value in held for value in provider.granted_by[role])]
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
