"""The console's pages, put together behind its guards."""

from pathlib import Path

from fastapi import Depends, FastAPI
from starlette.middleware.sessions import SessionMiddleware
from starlette.responses import FileResponse
from starlette.staticfiles import StaticFiles

from flows.console import files, review
from flows.console.access.guards import Guard, check_form
from flows.console.access.people import requires
from flows.console.access.settings import ConsoleSettings
from flows.console.bins import routes as bins
from flows.console.models import Models
from flows.console.pages import compare, model, overview, versions
from flows.console.problems import explain_problems
from flows.console.signing_in import require_sign_in
from scorecard import reporting
from scorecard.schema import digest

_REPORT_STYLE = Path(reporting.__file__).with_name("templates") / "style.css"
_PAGES = [
    review.router,
    files.router,
    overview.router,
    model.router,
    versions.router,
    compare.router,
    bins.router,
]


def create_app(models: Models, settings: ConsoleSettings) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.models, app.state.settings = models, settings
    for router in _PAGES:
        app.include_router(router, dependencies=[requires("viewer"), Depends(check_form)])
    app.add_route("/static/report.css", lambda _: FileResponse(_REPORT_STYLE))
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    explain_problems(app)
    if settings.provider:
        require_sign_in(app, settings.provider)
    app.add_middleware(
        SessionMiddleware,
        secret_key=settings.secret,
        # Browsers share a host's cookies between its ports, and so between two consoles.
        session_cookie=f"scorecard-{digest(settings.address.encode())[:8]}",
        max_age=None,
        path=settings.prefix or "/",
        https_only=settings.address.startswith("https://"),
    )
    app.add_middleware(Guard, settings)
    return app
