import re
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from flows.console.access.settings import ConsoleSettings
from flows.console.app import create_app, serving
from flows.console.models import Models
from scorecard.network import listen


class ConsoleClient(TestClient):
    def submit(self, path, **fields):
        """Post a form with this session's token, as a page of the console would."""
        page = self.get("/no-such-page").text
        token = re.search(r'name="csrf-token" content="([^"]+)"', page)[1]
        return self.post(path, data=fields | {"csrf": token})


@pytest.fixture
def console():
    """`console(*workspaces)` is a client of a console in this process, with no provider."""

    def console(*workspaces, address="http://127.0.0.1", **settings):
        app = create_app(Models(workspaces), ConsoleSettings(address, **settings))
        return ConsoleClient(app, base_url=address)

    return console


@pytest.fixture
def live_console():
    """`live_console(*workspaces)` is the address of a console on loopback, for a browser."""

    def live_console(*workspaces, prefix="", **settings):
        listener = stack.enter_context(listen("127.0.0.1", 0))
        address = f"http://127.0.0.1:{listener.getsockname()[1]}{prefix}"
        stack.enter_context(serving(workspaces, ConsoleSettings(address, **settings), listener))
        return address

    with ExitStack() as stack:
        yield live_console
