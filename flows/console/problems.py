"""Whatever stops a request, as a page that says what to do."""

from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from flows.console.access.guards import HEADERS
from flows.console.rendering import render
from scorecard.errors import InputError, RefusedError, ScorecardError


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
    def troubled(request: Request, error: ScorecardError) -> Response:
        title = f"{request.path_params.get('model', 'The console')} needs attention"
        return problem(request, http_status(error), title, error.public)

    @app.exception_handler(Exception)
    def failed(request: Request, error: Exception) -> Response:
        """Its message may quote an applicant, so only the server's log has it."""
        message = f"The console met an error ({type(error).__name__}). Its log has the details."
        page = problem(request, 500, "Something went wrong", message)
        page.headers.update(HEADERS)  # this answer does not pass through the guard
        return page


def http_status(error: ScorecardError) -> int:
    return 409 if isinstance(error, InputError | RefusedError) else 503


def problem(request: Request, status: int, title: str, message: str) -> Response:
    return render(request, "problem.html", status, title=title, message=message)
