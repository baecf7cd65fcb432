"""Reading a request, and saying exactly what is wrong with it."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise
from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from scorecard.card.card import Card
from scorecard.schema import did_you_mean

BODY_BYTES = 2 * 2**20
BATCH_ROWS = 1000
_MOST_FAULTS = 100

Place = tuple[str | int, ...]


class Rejected(Exception):
    def __init__(self, status: int, *faults: dict[str, Any]) -> None:
        self.status, self.faults = status, faults


def fault(kind: str, message: str, *place: str | int) -> dict[str, Any]:
    """One error, in the shape of FastAPI's validation errors less the applicant's value."""
    return {"type": kind, "loc": place, "msg": message}


async def read_json(request: Request) -> tuple[Any, int]:
    """The body, and its size in bytes."""
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > BODY_BYTES:
                message = f"The body is over {BODY_BYTES:,} bytes. Send smaller batches."
                raise Rejected(413, fault("too_long", message, "body"))
        return _DECODER.decode(body.decode("utf-8-sig")), len(body)
    except (ValueError, RecursionError, ClientDisconnect) as error:
        message = f"The body is not valid JSON in UTF-8: {error}."
        raise Rejected(422, fault("json_invalid", message, "body")) from None


def read_options(request: Request, *known: str) -> set[str]:
    """The options that are switched on."""
    if not request.scope["query_string"]:
        return set()
    for name, value in request.query_params.items():
        if name not in known or value.lower() not in ("true", "false", "1", "0"):
            message = f"The options are {' and '.join(known)}, each true or false."
            raise Rejected(422, fault("option", message, "query", name))
    return {name for name, value in request.query_params.items() if value.lower() in ("true", "1")}


def check_applicants(card: Card, fields: frozenset[str], found: Mapping[Place, Any]) -> None:
    every = (f for place, each in found.items() for f in _faults(card, fields, each, place))
    if faults := list(islice(every, _MOST_FAULTS)):
        raise Rejected(422, *faults)


def batch_of(body: Any) -> dict[Place, Any]:
    """The applicants of a batch, by their place in it."""
    rows = body.get("applicants") if isinstance(body, dict) and len(body) == 1 else None
    if not isinstance(rows, list):
        message = 'Send an object with one key: {"applicants": [...]}.'
        raise Rejected(422, fault("missing", message, "body", "applicants"))
    if len(rows) > BATCH_ROWS:
        message = f"A batch holds up to {BATCH_ROWS:,} applicants, and this has {len(rows):,}."
        raise Rejected(413, fault("too_long", message, "body", "applicants"))
    return {("body", "applicants", index): row for index, row in enumerate(rows)}


def _faults(
    card: Card, fields: frozenset[str], applicant: Any, place: Place
) -> Iterator[dict[str, Any]]:
    if not isinstance(applicant, dict):
        message = "An applicant is an object of fields. For several, use /score/batch."
        yield fault("dict_type", message, *place)
        return
    absent = [each.name for each in card.inputs if each.name not in applicant]
    for name in absent:
        yield fault("missing", f"{name!r} is required. Send null if it is unknown.", *place, name)
    for name, value in applicant.items():
        if name not in fields:
            shown = name[:200]
            message = f"{shown!r} is not a field.{did_you_mean(shown, absent or fields)}"
            yield fault("extra_forbidden", message, *place, shown)
        elif type(value) in (dict, list):
            yield fault("scalar_type", f"{name!r} takes a number, text or null.", *place, name)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        names = sorted(name for name, _ in pairs)
        twice = next(a for a, b in pairwise(names) if a == b)
        raise ValueError(f"{twice[:200]!r} is given twice")
    return fields


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is no JSON value; send null for missing")


_DECODER = json.JSONDecoder(object_pairs_hook=_unique, parse_constant=_no_constant)
