"""Rendering a page, and linking to one. Whatever a template is given is escaped."""

from functools import partial
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from flows.console.access.guards import csrf_token
from flows.console.access.people import person_of
from scorecard.monitoring.alerts.links import path_of
from scorecard.reporting import formats

templates = Environment(
    loader=PackageLoader("flows.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    name: getattr(formats, name)
    for name in ("count", "fixed", "signed", "percent", "rough", "points")
}
templates.globals["zip"] = zip


def render(request: Request, template: str, status_code: int = 200, **context: Any) -> HTMLResponse:
    """Every template also gets `url`, `person`, `csrf_token` and `csrf_field`."""
    token = csrf_token(request)
    shared = {
        "url": partial(url, request),
        "person": person_of(request),
        "csrf_token": token,
        "csrf_field": Markup('<input type="hidden" name="csrf" value="{}">').format(token),
    }
    return HTMLResponse(templates.get_template(template).render(shared | context), status_code)


def url(request: Request, /, *parts: object, **query: object) -> str:
    """The path of a page, as in `url("models", name, "compare", a=version)`, behind any proxy."""
    asked = urlencode({key: value for key, value in query.items() if value is not None}, True)
    return request.app.state.settings.prefix + path_of(*parts) + (f"?{asked}" if asked else "")


def redirect(request: Request, /, *parts: object, **query: object) -> RedirectResponse:
    return RedirectResponse(url(request, *parts, **query), 303)
