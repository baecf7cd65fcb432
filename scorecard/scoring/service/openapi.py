"""The OpenAPI document. It is built from the card's inputs, so it changes with the champion."""

from typing import Any

from scorecard.card.card import Card, scorer
from scorecard.card.reasons import COLUMNS
from scorecard.card.scoring import ACCEPT, DECLINE, REFER
from scorecard.data.values.inputs import Input
from scorecard.scoring.service.requests import BATCH_ROWS, BODY_BYTES

Json = dict[str, Any]

_TEXT = {"type": ["string", "null"]}
_VALUE = {"type": ["number", "string", "boolean", "null"]}
_ERRORS = {
    "401": "The bearer token is absent or wrong.",
    "413": f"Over {BODY_BYTES:,} bytes or {BATCH_ROWS:,} applicants.",
    "422": "A field is absent, misspelt or malformed.",
    "503": "No card is published yet.",
}
_OPTIONS = {
    "points": "Add `points_<name>` for each characteristic.",
    "change": "Add `change`: the smallest change that reaches the cut-off, or null.",
}


def document(name: str, card: Card, fields: frozenset[str], guarded: bool, logged: bool) -> Json:
    spare = {**_VALUE, "description": "Accepted, and not used by this version."}
    inputs = {each.name: _input(card, each) for each in card.inputs}
    others = {field: spare for field in sorted(fields) if field not in inputs}
    batch = {"type": "array", "items": _ref("Applicant"), "maxItems": BATCH_ROWS}
    results = {"type": "array", "items": _ref("Score")}
    fault = _object(type=_TEXT, msg=_TEXT, loc={"type": "array"})
    schemas = {
        "Applicant": _object(**inputs)
        | {"properties": inputs | others, "additionalProperties": False},
        "Batch": _object(applicants=batch) | {"additionalProperties": False},
        "Score": _score(card),
        "Scores": _object(version=_TEXT, results=results),
        "Error": _object(version=_TEXT, detail={"type": "array", "items": fault}),
    }
    if logged:
        schemas["Score"]["properties"]["decision_id"] = {"description": "Its key in the log."}
    return {
        "openapi": "3.1.0",
        "info": {"title": f"Scorecard {name}", "version": card.version},
        "security": [{"bearer": []}] if guarded else [],
        "paths": {
            "/score": _post("score", "Applicant", "Score", "points", "change"),
            "/score/batch": _post("score_batch", "Batch", "Scores", "points"),
            "/health": _get("health", "The process is answering.", security=[]),
            "/ready": _get("ready", "A card is loaded. Otherwise the status is 503.", security=[]),
            "/metrics": _get("metrics", "Prometheus metrics."),
        },
        "components": {
            "schemas": schemas,
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
        },
    }


def _input(card: Card, input: Input) -> Json:
    axes = [a for each in card.characteristics for a in each.axes if a.column == input.name]
    examples = [v for a in axes for v in (*a.cuts[:1], *(g[0] for g in a.groups if g))]
    meaning = f"A {input.type}{f', in {input.unit}s' if input.unit else ''}. Null means missing."
    return {**_VALUE, "description": meaning, "examples": list(dict.fromkeys(examples))[:5]}


def _score(card: Card) -> Json:
    bounds = dict(zip(("minimum", "maximum"), card.scale.ends, strict=True))
    kind = "integer" if scorer(card).whole else "number"
    decision = {} if card.cutoff is None else {"decision": {"enum": [ACCEPT, DECLINE, REFER]}}
    return _object(
        score={"type": [kind, "null"], **bounds, "description": "Null if refused."},
        pd={"type": ["number", "null"]},
        grade={"enum": [*(grade.name for grade in card.grades), None]},
        **dict.fromkeys([*COLUMNS, "warnings", "version"], _TEXT),
        **decision,
    )


def _post(name: str, takes: str, gives: str, *options: str) -> Json:
    switch = {"in": "query", "schema": {"type": "boolean", "default": False}}
    errors = {status: {"description": text, **_json("Error")} for status, text in _ERRORS.items()}
    operation = {
        "operationId": name,
        "parameters": [{"name": each, "description": _OPTIONS[each], **switch} for each in options],
        "requestBody": {"required": True, **_json(takes)},
        "responses": {"200": {"description": "Scored.", **_json(gives)}, **errors},
    }
    return {"post": operation}


def _get(name: str, meaning: str, **rest: Any) -> Json:
    return {"get": {"operationId": name, "responses": {"200": {"description": meaning}}, **rest}}


def _object(**properties: Any) -> Json:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _json(schema: str) -> Json:
    return {"content": {"application/json": {"schema": _ref(schema)}}}


def _ref(schema: str) -> Json:
    return {"$ref": f"#/components/schemas/{schema}"}
