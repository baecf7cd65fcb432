"""The routes. They take the bare request, since its fields change whenever the champion does."""

import json
import time
from collections.abc import Awaitable, Callable
from hmac import compare_digest
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException

from scorecard.card.card import Card
from scorecard.errors import InputError
from scorecard.scoring.service.champion import Champion
from scorecard.scoring.service.decision_log import DecisionLog
from scorecard.scoring.service.metrics import ServiceMetrics
from scorecard.scoring.service.openapi import document
from scorecard.scoring.service.requests import (
    Rejected,
    batch_of,
    check_applicants,
    fault,
    read_json,
    read_options,
)

Handler = Callable[[Request, Card | None], Awaitable[Response]]


def create_app(
    champion: Champion,
    name: str,
    *,
    token: str | None = None,
    id: str | None = None,
    decisions: DecisionLog | None = None,
) -> FastAPI:
    """The app. With a `token`, all but /health and /ready need it. `id` is echoed if sent."""
    routes = _Routes(champion, name, token, id, decisions)
    # FastAPI's own pages load their scripts from outside hosts.
    app = FastAPI(openapi_url=None, exception_handlers={HTTPException: routes.lost})
    for method, path, handler in (
        ("POST", "/score", routes.score),
        ("POST", "/score/batch", routes.score_batch),
        ("GET", "/health", routes.health),
        ("GET", "/ready", routes.ready),
        ("GET", "/metrics", routes.scrape),
        ("GET", "/openapi.json", routes.openapi),
    ):
        app.add_route(path, routes.endpoint(path, handler), [method])
    return app


class _Routes:
    def __init__(
        self,
        champion: Champion,
        name: str,
        token: str | None,
        id: str | None,
        decisions: DecisionLog | None,
    ) -> None:
        self.champion, self.name, self.token, self.id = champion, name, token, id
        self.decisions, self.metrics = decisions, ServiceMetrics(champion, decisions)

    def endpoint(self, path: str, handler: Handler) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            started, card = time.perf_counter(), self.champion.card
            try:
                if self.token and path not in ("/health", "/ready"):
                    _require_token(request, self.token)
                response = await handler(request, card)
            except Rejected as rejected:
                response = _reply(card, {"detail": rejected.faults}, rejected.status)
            self.metrics.count_request(path, response.status_code, time.perf_counter() - started)
            return response

        return respond

    async def score(self, request: Request, card: Card | None) -> Response:
        card, options = _loaded(card), read_options(request, "points", "change")
        applicant, size = await read_json(request)
        check_applicants(card, self.champion.fields, {("body",): applicant})
        extra: dict[str, Any] = {}
        if "change" in options:
            try:
                extra["change"] = await run_in_threadpool(card.smallest_change, applicant)
            except InputError as error:
                raise Rejected(422, fault("option", str(error), "query", "change")) from None
        answer = self._answer(card, applicant, "points" in options)
        if self.decisions:
            [extra["decision_id"]] = self.decisions.add([(applicant, answer)], size)
        return _reply(card, self._echo(applicant, answer, extra))

    async def score_batch(self, request: Request, card: Card | None) -> Response:
        loaded, points = _loaded(card), "points" in read_options(request, "points")
        body, size = await read_json(request)
        applicants = batch_of(body)

        def work() -> Response:
            if self.decisions:
                self.decisions.wait_for_packing()
            check_applicants(loaded, self.champion.fields, applicants)
            pairs = [(each, self._answer(loaded, each, points)) for each in applicants.values()]
            extras: list[dict[str, Any]] = [{}] * len(pairs)
            if self.decisions:
                extras = [{"decision_id": id} for id in self.decisions.add(pairs, size)]
            results = [self._echo(*pair, extra) for pair, extra in zip(pairs, extras, strict=True)]
            return _reply(loaded, {"results": results})

        return await run_in_threadpool(work)  # so that single applicants do not queue behind it

    async def health(self, request: Request, card: Card | None) -> Response:
        return _reply(card, {"status": "ok"})

    async def ready(self, request: Request, card: Card | None) -> Response:
        store = "failing" if self.champion.fault else "ok"
        return _reply(_loaded(card), {"status": "ready", "store": store})

    async def scrape(self, request: Request, card: Card | None) -> Response:
        content = generate_latest(self.metrics.registry)
        return Response(content, headers=_headers(card), media_type=CONTENT_TYPE_LATEST)

    async def openapi(self, request: Request, card: Card | None) -> Response:
        content = document(
            self.name, _loaded(card), self.champion.fields, bool(self.token), bool(self.decisions)
        )
        return Response(json.dumps(content), 200, _headers(card), "application/json")

    async def lost(self, request: Request, error: HTTPException) -> Response:
        faults = [fault("route", f"{error.detail}. /openapi.json lists the routes.", "path")]
        response = _reply(self.champion.card, {"detail": faults}, error.status_code)
        response.headers.update(error.headers or {})
        return response

    def _answer(self, card: Card, applicant: dict[str, Any], points: bool) -> dict[str, Any]:
        answer = card.score_one(applicant, points=points)
        answer["version"] = card.version
        self.metrics.count_answer(card, answer)
        return answer

    def _echo(
        self, applicant: dict[str, Any], answer: dict[str, Any], extra: dict[str, Any]
    ) -> dict[str, Any]:
        """A copy of the answer, which the log may hold, with `extra` and the caller's own id."""
        reply = answer | extra
        if (
            self.id in applicant
            and self.id not in answer
            and type(applicant[self.id]) in (str, int)
        ):
            reply[self.id] = applicant[self.id]
        return reply


def _loaded(card: Card | None) -> Card:
    if card is None:
        message = "No card is loaded: none is published, or the store is failing. See the log."
        raise Rejected(503, fault("not_ready", message))
    return card


def _require_token(request: Request, token: str) -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not compare_digest(given.strip().encode(), token.encode()):
        message = "Send the header Authorization: Bearer TOKEN."
        raise Rejected(401, fault("token", message, "header", "authorization"))


def _headers(card: Card | None) -> dict[str, str]:
    return {"Scorecard-Version": card.version} if card and card.version else {}


def _reply(card: Card | None, content: dict[str, Any], status: int = 200) -> Response:
    content["version"] = card.version if card else None
    headers = _headers(card) | ({"WWW-Authenticate": "Bearer"} if status == 401 else {})
    return Response(json.dumps(content), status, headers, "application/json")
