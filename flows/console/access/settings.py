"""Where the console is reached and who signs people in. It all comes from the environment."""

import os
import re
import secrets
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urlsplit

from scorecard.errors import InputError
from scorecard.monitoring.alerts.links import CONSOLE_URL, console_url
from scorecard.network import http_url, is_loopback

ROLES = ("viewer", "modeller", "approver")
ISSUER, _SECRET = "SCORECARD_OIDC_ISSUER", "SCORECARD_SESSION_SECRET"
_ADDRESS = re.compile(r"https?://([\w.-]+|\[[0-9a-f:]+\])(:\d{1,5})?(/[\w.~-]+)*", re.ASCII)
_MINUTES, _SHORTEST_SECRET = "SCORECARD_SESSION_MINUTES", 32


@dataclass(frozen=True)
class Provider:
    """An OpenID Connect provider."""

    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    scopes: str = "openid profile email"
    roles_claim: str = "roles"
    granted_by: dict[str, list[str]] = field(default_factory=lambda: {r: [r] for r in ROLES})
    """For each role, the values of the claim that grant it."""

    @classmethod
    def from_environment(cls) -> Self | None:
        def setting(name: str, default: str = "") -> str:
            return os.environ.get(f"SCORECARD_OIDC_{name}", "").strip() or default

        needed = {name: setting(name) for name in ("ISSUER", "CLIENT_ID", "CLIENT_SECRET")}
        if not any(needed.values()):
            return None
        if missing := [f"SCORECARD_OIDC_{name}" for name, value in needed.items() if not value]:
            raise InputError(f"To sign people in, the console also needs {' and '.join(missing)}.")
        _require_https(needed["ISSUER"], ISSUER)
        return cls(
            needed["ISSUER"],
            needed["CLIENT_ID"],
            needed["CLIENT_SECRET"],
            " ".join(dict.fromkeys(["openid", *setting("SCOPES", cls.scopes).split()])),
            setting("ROLES_CLAIM", cls.roles_claim),
            {
                role: [value.strip() for value in setting(f"{role.upper()}S", role).split(",")]
                for role in ROLES
            },
        )


@dataclass(frozen=True)
class ConsoleSettings:
    address: str
    """What people type to reach the console, with no slash at the end."""
    provider: Provider | None = None
    secret: str = field(default_factory=secrets.token_urlsafe, repr=False)
    """Signs the session's cookie. A made-up one ends every session when the console stops."""
    session_minutes: float = 60

    @classmethod
    def from_environment(cls, host: str, port: int) -> Self:
        provider = Provider.from_environment()
        address = console_url() or http_url(host, port)
        if not _ADDRESS.fullmatch(address):
            raise InputError(
                f"{CONSOLE_URL} is {address!r}. Write it like https://risk.example.com/scorecard."
            )
        for place in (host, urlsplit(address).hostname or ""):
            if not provider and not is_loopback(place):
                raise InputError(
                    f"Anyone who reaches {place} could approve cards under any name. Set {ISSUER} "
                    f"to sign people in, or keep the console's host and {CONSOLE_URL} at 127.0.0.1."
                )
        _require_https(address, CONSOLE_URL)
        secret = os.environ.get(_SECRET) or secrets.token_urlsafe()
        if len(secret) < _SHORTEST_SECRET:
            raise InputError(f"{_SECRET} needs at least {_SHORTEST_SECRET} characters.")
        minutes = os.environ.get(_MINUTES) or str(cls.session_minutes)
        if not (minutes.isdecimal() and int(minutes)):
            raise InputError(f"{_MINUTES} is {minutes!r}. Give a whole number of minutes, as 60.")
        return cls(address, provider, secret, int(minutes))

    @property
    def greeting(self) -> str:
        who = f"People sign in at {self.provider.issuer}" if self.provider else "Names are stated"
        return f"The console is at {self.address}/ ({who})."

    @property
    def prefix(self) -> str:
        """The path under which a proxy serves the console, or nothing."""
        return urlsplit(self.address).path


def _require_https(url: str, variable: str) -> None:
    try:
        parts = urlsplit(url)
        local = parts.scheme == "http" and is_loopback(parts.hostname or "")
        if local or (parts.scheme == "https" and parts.hostname):
            return
    except ValueError:
        pass
    raise InputError(
        f"Sign-ins would travel unprotected to {url}. Set {variable} to an https:// address."
    )
