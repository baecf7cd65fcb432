"""Rendering a page or an error, and linking to a page. Templates escape what they are given."""

from functools import partial
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from markupsafe import Markup
from starlette.exceptions import HTTPException

from flows.console.access.guards import HEADERS, csrf_token
from flows.console.access.people import person_of
from scorecard.errors import InputError, RefusedError, ScorecardError
from scorecard.monitoring.alerts.links import path_of
from scorecard.reporting.page import environment

_templates = environment("flows.console")


def render(request: Request, template: str, status_code: int = 200, **context: Any) -> HTMLResponse:
    """A page from a template, which also gets `url`, `person`, `csrf_token` and `csrf_field`."""
    token = csrf_token(request)
    shared = {
        "url": partial(url, request),
        "person": person_of(request),
        "csrf_token": token,
        "csrf_field": Markup('<input type="hidden" name="csrf" value="{}">').format(token),
    }
    return HTMLResponse(_templates.get_template(template).render(shared | context), status_code)


def url(request: Request, /, *parts: object, **query: object) -> str:
    """The path of a page, as in `url("models", name, "compare", a=version)`, behind any proxy."""
    asked = urlencode({key: value for key, value in query.items() if value is not None}, True)
    return request.app.state.settings.prefix + path_of(*parts) + (f"?{asked}" if asked else "")


def redirect(request: Request, /, *parts: object, **query: object) -> RedirectResponse:
    return RedirectResponse(url(request, *parts, **query), 303)


def explain_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        title = HTTPStatus(error.status_code).phrase
        message = "The console has no such page." if error.detail == title else error.detail
        return problem(request, error.status_code, title.capitalize(), message)

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
        return problem(request, 400, "Bad request", f"Nothing was done. {faults}.")

    @app.exception_handler(ScorecardError)
    def product_error(request: Request, error: ScorecardError) -> Response:
        title = f"{request.path_params.get('model', 'The console')} needs attention"
        return problem(request, http_status(error), title, error.public)

    @app.exception_handler(Exception)
    def failed(request: Request, error: Exception) -> Response:
        """A page without the error's message, which may quote an applicant. The log has it."""
        message = f"The console met an error ({type(error).__name__}). Its log has the details."
        page = problem(request, 500, "Something went wrong", message)
        page.headers.update(HEADERS)  # this answer does not pass through the guard
        return page


def http_status(error: ScorecardError) -> int:
    return 409 if isinstance(error, InputError | RefusedError) else 503


def problem(request: Request, status: int, title: str, message: str) -> Response:
    return render(request, "problem.html", status, title=title, message=message)
