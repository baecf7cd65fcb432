"""The service's request rate beside an empty FastAPI route, and with the decision log on.

    python -m benchmarks.service [--seconds N]

One uvicorn process on 127.0.0.1 holds both routes, and serves a card fitted on simulated loans.
A second has the decision log on, and a third a shadow too. 32 connections post the same applicants
to each in turn. The client writes prepared bytes, so that the server is the limit. The logs write a
file every second, so that each round pays for its own.
"""

import argparse
import asyncio
import json
import multiprocessing
import re
import statistics
import tempfile
import time
from collections import Counter
from contextlib import nullcontext
from itertools import cycle
from pathlib import Path

from pyarrow.parquet import read_metadata

from scorecard import ScorecardClassifier
from scorecard.card.card import revise
from scorecard.network import free_port
from scorecard.scoring.service.app import create_app
from scorecard.scoring.service.champion import Champion, Shadow
from scorecard.scoring.service.decision_log import DecisionLog, Destination
from scorecard.scoring.service.server import run, written_out
from scorecard.simulate import simulate

CONNECTIONS, ROUNDS = 32, 5
ANSWERED = Counter()  # by port


def serve(card, port, folder, shadowed):
    champion = Champion(registry=None, columns=[each.name for each in card.inputs])
    champion.card = card
    shadow = Shadow("shadow", card) if shadowed else None
    log = folder and DecisionLog(Destination(str(folder)), "benchmark", seconds=1, shadow=shadow)
    app = create_app(champion, "benchmark", decisions=log)

    @app.post("/empty")
    async def empty():  # async, which is FastAPI's quickest kind
        return {}

    app.router.routes.insert(0, app.router.routes.pop())  # matched first, to its advantage
    with written_out(log) if log else nullcontext():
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
    ANSWERED[port] += sum(answered)
    return sum(answered) / (time.perf_counter() - started)


def settled(port, path, bodies, seconds):
    found = asyncio.run(rate(port, path, bodies, seconds))
    time.sleep(min(seconds, 1.5))  # so that one server's last file does not slow the next
    return found


def warm_up(port, bodies):
    for _ in range(300):
        try:
            return asyncio.run(rate(port, "/score", bodies, 0.2))
        except ConnectionError:
            time.sleep(0.1)
    raise SystemExit("The server did not start.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="for each route in each round")
    seconds = parser.parse_args().seconds
    X = simulate(20_000).drop(columns=["loan_id", "issued", "true_pd"])
    y = X.pop("bad")
    card = revise(ScorecardClassifier().fit(X, y).card_, version="benchmark")
    rows = json.loads(X[[each.name for each in card.inputs]][:500].to_json(orient="records"))
    bodies, spawn = [json.dumps(row).encode() for row in rows], multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch:
        folders = {name: Path(scratch, name) for name in ("log", "log and shadow")}
        ports, servers = {}, []
        try:
            for name, folder in {"plain": None, **folders}.items():
                ports[name] = port = free_port()
                arguments = card, port, folder, "shadow" in name
                servers.append(spawn.Process(target=serve, args=arguments))
                servers[-1].start()
                warm_up(port, bodies)
            routes = [(ports["plain"], "/empty"), *((port, "/score") for port in ports.values())]
            rounds = [[settled(*route, bodies, seconds) for route in routes] for _ in range(ROUNDS)]
        finally:
            for server in servers:
                server.terminate()
                server.join()
        kept = {
            name: sum(read_metadata(file).num_rows for file in folder.rglob("*.parquet"))
            for name, folder in folders.items()
        }
    empty, ours, *logged = map(statistics.median, zip(*rounds, strict=True))
    print(f"{len(card.characteristics)} characteristics; the median of {ROUNDS} rounds")
    print(f"/score {ours:,.0f} a second, /empty {empty:,.0f}: {ours / empty:.2f} (target 0.50)")
    for name, found, target in zip(folders, logged, (" (target 0.90)", ""), strict=True):
        print(
            f"with the {name} {found:,.0f} a second: {found / ours:.2f}{target}; "
            f"{kept[name]:,} of {ANSWERED[ports[name]]:,} answers are in the log"
        )


if __name__ == "__main__":
    main()
