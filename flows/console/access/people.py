"""The person behind a request, and their roles."""

import time
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from fastapi import Depends, HTTPException, Request

from flows.console.access.settings import ROLES
from scorecard.errors import InputError
from scorecard.store.decisions import Decider
from scorecard.store.names import stated
from scorecard.store.records import Identity


class SignInNeededError(Exception):
    """Nobody is signed in, or their sign-in has expired."""


@dataclass(frozen=True)
class Person(Decider):
    """A user of the console. Without a sign-in provider, they state a name and have every role."""

    roles: tuple[str, ...] = ()

    def named(self, typed: str) -> Self:
        """The person who sent a form. A stated name never replaces a verified one."""
        name = stated(self.name if self.identity else typed)
        if not name:
            raise InputError("Give your name, for the audit log.")
        return replace(self, name=name)


def person_of(request: Request) -> Person | None:
    if request.app.state.settings.provider is None:
        return Person("", roles=ROLES)
    saved = request.session.get("person")
    if not saved or saved["until"] <= time.time():
        return None
    identity = Identity(**saved["identity"])
    return Person(saved["name"], identity, tuple(saved["aliases"]), tuple(saved["roles"]))


def remember(request: Request, person: Person) -> None:
    """Start a session. Using the console does not prolong it, so a lost role soon takes effect."""
    assert person.identity
    request.session.clear()
    request.session["person"] = {
        "name": person.name,
        "aliases": person.aliases,
        "roles": person.roles,
        "identity": person.identity.model_dump(),
        "until": time.time() + request.app.state.settings.session_minutes * 60,
    }


def requires(role: str) -> Any:
    async def check(request: Request) -> Person:
        if (person := person_of(request)) is None:
            raise SignInNeededError
        if role not in person.roles:
            raise HTTPException(
                403,
                f"This takes the {role} role, which {person.name} does not have. "
                "Ask whoever manages your sign-in for it, then sign in again.",
            )
        return person

    return Depends(check)


Viewer = Annotated[Person, requires("viewer")]
Modeller = Annotated[Person, requires("modeller")]
Approver = Annotated[Person, requires("approver")]
