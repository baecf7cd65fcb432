import email
import email.policy
import json
import logging
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from flows.cli.main import main
from scorecard.network import free_port


@pytest.fixture
def cli(prefect_server, capsys, monkeypatch):
    """Run a command in this process, which spares the seconds that importing Prefect takes."""
    log = logging.getLogger("scorecard")
    monkeypatch.setattr(log, "handlers", log.handlers[:])
    monkeypatch.setattr(log, "propagate", log.propagate)

    def cli(*arguments, status=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["scorecard", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, out + err
        return json.loads(out) if "--json" in arguments and out else out + err

    return cli


@pytest.fixture(scope="module")
def webhook():
    """A loopback webhook: `.url`, the JSON `.received`, and how many posts are `.to_fail`.

    It redirects /moved to a login page, and counts GETs as `.pings`.
    """
    hook = SimpleNamespace(received=[], to_fail=0, pings=0)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            hook.pings += 1
            self.send_response(200)
            self.end_headers()

        def do_POST(self):
            content = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path == "/moved":
                self.send_response(302)
                self.send_header("Location", "/login")
                return self.end_headers()
            if failing := hook.to_fail > 0:
                hook.to_fail -= 1
            else:
                hook.received.append(content | {"path": self.path})
            self.send_response(503 if failing else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"http://127.0.0.1:{server.server_port}/secret-path"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield hook
        server.shutdown()


@pytest.fixture(scope="module")
def mailbox():
    """A loopback mail server: its Apprise `.url`, and the messages `.received`."""
    received = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", free_port(), server_hostname="localhost")
    server.start()
    url = f"mailto://127.0.0.1:{server.port}?from=scorecard@example.test&to=risk@example.test"
    yield SimpleNamespace(url=url, received=received)
    server.stop()
