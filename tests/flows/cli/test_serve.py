import json
import os
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection, HTTPException

import pytest

from scorecard.network import free_port
from scorecard.store import decisions
from tests.scorecard.card.cards import (
    APPLICANT,
    fixture_card,
    heavy_imports,
    publish,
    smaller,
    workspace_in,
)
from tests.scorecard.scoring.service.logs import rows_in
from tests.support import SCORECARD, run

pytestmark = pytest.mark.slow


def ask(connection, path, body=None):
    connection.request("POST" if body else "GET", path, body and json.dumps(body).encode())
    answer = connection.getresponse()
    return answer.status, json.load(answer)


def wait_for(port, version):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(ConnectionError), closing(HTTPConnection("127.0.0.1", port)) as connection:
            if ask(connection, "/ready")[1]["version"] == version:
                return
        time.sleep(0.02)
    raise AssertionError(f"{version} was never served")


def test_promotions_and_rollbacks_under_load(tmp_path):
    workspace, port, stop = workspace_in(tmp_path), free_port(), threading.Event()
    registry, full = workspace.registry, fixture_card()
    cards = {"v0": publish(registry, full, "v0")}

    def client(number):
        path, body = (
            ("/score", APPLICANT)
            if number % 4
            else ("/score/batch", {"applicants": [APPLICANT] * 10})
        )
        answers = []
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            while not stop.wait(0.01) and len(answers) < 5000:
                answers.append(ask(connection, path, body))
        return answers

    command = [SCORECARD, "serve", workspace.path, "--port", str(port), "--poll", "0.02"]
    env, log = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, tmp_path / "log"
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stderr=errors, env=env) as server,
        ThreadPoolExecutor(32) as pool,
    ):
        try:
            wait_for(port, "v0")
            clients = [pool.submit(client, number) for number in range(32)]
            for name in (f"v{number}" for number in range(1, 11)):
                cards[name] = publish(registry, smaller(full), name)
                wait_for(port, name)
                time.sleep(0.05)
                decisions.rollback(registry, "v0", "validator", "test")
                wait_for(port, "v0")
            stop.set()
            answers = [answer for each in clients for answer in each.result()]
        finally:
            stop.set()
            server.terminate()

    assert {status for status, _ in answers} == {200}
    assert {answer["version"] for _, answer in answers} == set(cards)
    expected = {name: card.score_one(APPLICANT) | {"version": name} for name, card in cards.items()}
    for _, answer in answers:
        assert all(each == expected[answer["version"]] for each in answer.get("results", [answer]))
    assert "Traceback" not in log.read_text()
    assert not heavy_imports(log.read_text())


def test_a_clean_stop_under_load_loses_no_record_of_either_replica(tmp_path):
    workspace = workspace_in(tmp_path)
    publish(workspace.registry, fixture_card(), "v1")
    publish(workspace.registry, smaller(fixture_card()), "v2", approve=False)
    command = [SCORECARD, "serve", workspace.path, "--log", tmp_path / "log", "--shadow", "v2"]

    def client(port, path, body):
        ids = []
        with suppress(OSError, HTTPException), closing(HTTPConnection("127.0.0.1", port)) as to:
            while True:
                answer = ask(to, path, body)[1]
                ids += [each["decision_id"] for each in answer.get("results", [answer])]
                time.sleep(0.005)
        return ids

    with ExitStack() as stack:
        pool, servers = stack.enter_context(ThreadPoolExecutor(4)), {}
        for stop in signal.SIGTERM, signal.SIGINT:
            server = subprocess.Popen([*command, "--port", str(port := free_port())])
            stack.callback(server.kill)
            servers[port] = server, stop
            wait_for(port, "v1")
        bodies = {"/score": APPLICANT, "/score/batch": {"applicants": [APPLICANT] * 5}}
        clients = [pool.submit(client, port, *each) for port in servers for each in bodies.items()]
        time.sleep(1)
        for server, stop in servers.values():
            server.send_signal(stop)
        assert {server.wait(60) for server, _ in servers.values()} <= {0, 130}
    answered, logged = [each.result() for each in clients], rows_in(tmp_path / "log")
    assert all(answered)
    assert sorted(logged["decision_id"]) == sorted(id for ids in answered for id in ids)
    assert (set(logged["score"]), set(logged["shadow_score"])) == ({69}, {12})


def test_a_port_in_use_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("serve", workspace_in(tmp_path).path, "--port", taken.getsockname()[1])
    assert (done.returncode, "--port" in done.stderr) == (2, True)
