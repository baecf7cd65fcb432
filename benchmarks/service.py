"""The service's request rate beside an empty FastAPI route on the same server.

    python -m benchmarks.service [--seconds N]

One uvicorn process on 127.0.0.1 holds both routes, and serves a card fitted on simulated loans.
32 connections post the same applicants to each route in turn. The client writes prepared bytes, so
that the server is the limit.
"""

import argparse
import asyncio
import json
import multiprocessing
import re
import statistics
import time
from itertools import cycle

from scorecard import ScorecardClassifier
from scorecard.card.card import revise
from scorecard.network import free_port
from scorecard.service.app import create_app
from scorecard.service.champion import Champion
from scorecard.service.server import run
from scorecard.simulate import simulate

CONNECTIONS, ROUNDS = 32, 5


def serve(card, port):
    champion = Champion(registry=None, columns=[each.name for each in card.inputs])
    champion.card = card
    app = create_app(champion, "benchmark")

    @app.post("/empty")
    async def empty():  # async, which is FastAPI's quickest kind
        return {}

    app.router.routes.insert(0, app.router.routes.pop())  # matched first, to its advantage
    run(app, "127.0.0.1", port)


async def rate(port, path, bodies, seconds):
    head = "POST {} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: {}"
    requests = [head.format(path, len(body)).encode() + b"\r\n\r\n" + body for body in bodies]
    started = time.perf_counter()

    async def connection():
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for done, request in enumerate(cycle(requests), 1):
            writer.write(request)
            headers = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"length: (\d+)", headers)[1]))
            assert headers.startswith(b"HTTP/1.1 200"), body
            if time.perf_counter() - started > seconds:
                writer.close()
                return done

    answered = await asyncio.gather(*(connection() for _ in range(CONNECTIONS)))
    return sum(answered) / (time.perf_counter() - started)


def warm_up(port, bodies):
    for _ in range(300):
        try:
            return asyncio.run(rate(port, "/score", bodies, 0.2))
        except ConnectionError:
            time.sleep(0.1)
    raise SystemExit("The server did not start.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="for each route in each round")
    seconds = parser.parse_args().seconds
    X = simulate(20_000).drop(columns=["loan_id", "issued", "true_pd"])
    y = X.pop("bad")
    card = revise(ScorecardClassifier().fit(X, y).card_, version="benchmark")
    rows = json.loads(X[[each.name for each in card.inputs]][:500].to_json(orient="records"))
    bodies, port = [json.dumps(row).encode() for row in rows], free_port()
    server = multiprocessing.get_context("spawn").Process(target=serve, args=(card, port))
    server.start()
    try:
        warm_up(port, bodies)
        rounds = [
            [asyncio.run(rate(port, path, bodies, seconds)) for path in ("/score", "/empty")]
            for _ in range(ROUNDS)
        ]
    finally:
        server.terminate()
        server.join()
    ours, empty = map(statistics.median, zip(*rounds, strict=True))
    print(f"{len(card.characteristics)} characteristics; the median of {ROUNDS} rounds")
    print(f"/score {ours:,.0f} a second, /empty {empty:,.0f}: {ours / empty:.2f} (target 0.50)")


if __name__ == "__main__":
    main()
