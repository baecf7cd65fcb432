"""The bin editor. Its edits travel in the address, so undo and the back button are plain links."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response

from flows.console.access.people import Modeller, Viewer
from flows.console.bins import forms, views
from flows.console.bins.benches import AllBenches, OpenBench
from flows.console.models import AllModels, NamedModel
from flows.console.problems import status_of
from flows.console.rendering import redirect, render
from flows.console.retraining import request_retrain
from scorecard.editing.edits import EditList
from scorecard.editing.saving import SpecChange, spec_digest
from scorecard.errors import InputError, RefusedError, ScorecardError
from scorecard.workspace import Workspace

router = APIRouter(prefix="/models/{model}/bins")


@dataclass(frozen=True)
class Sitting:
    """What every page of the editor starts from."""

    request: Request
    workspace: Workspace
    spec: str
    """The digest of the spec file as it is now."""
    edits: EditList
    column: str | None

    def render(self, template: str, status: int = 200, **context: Any) -> Response:
        shared = {
            "model": self.workspace.spec.name,
            "edits": self.edits,
            "name": self.column,
            "spec_digest": self.spec,
            "on_new_spec": self.edits.model_copy(update={"spec": self.spec}),
            "error": None,
        }
        return render(self.request, f"bins/{template}.html", status, **shared | context)

    def loading(self) -> Response:
        response = self.render("loading", 202)
        response.headers["Refresh"] = "1"
        return response

    def page(self, bench: OpenBench, status: int = 200, **context: Any) -> Response:
        try:
            preview = bench.preview(self.edits)
        except InputError as error:  # the loans or the spec have changed under the edits
            return self.render("unfit", 409, error=error.public)
        context |= views.of_card(preview)
        if self.column is None:
            return self.render("columns", status, **context)
        context |= views.of_column(preview.column(self.column))
        return self.render("column", status, **{"typed": {}} | context)


def _sitting(
    request: Request,
    person: Viewer,
    named: NamedModel,
    models: AllModels,
    edits: str = "",
    column: str | None = None,
) -> Sitting:
    # Two cuts one loan apart would tell of that loan, so only those who work on the rows set any.
    if edits and "modeller" not in person.roles:
        raise HTTPException(403, "This link holds edits, and those take the modeller role.")
    # In this order, a spec that changes just now counts as changed, and is not overwritten.
    spec, workspace = spec_digest(named.path), models.open(named.spec.name)
    made = EditList.read(edits) if edits else EditList(spec=spec)
    return Sitting(request, workspace, spec, made, column)


ThisSitting = Annotated[Sitting, Depends(_sitting)]


@router.get("")
def show(sitting: ThisSitting, benches: AllBenches) -> Response:
    bench = benches.open(sitting.workspace)
    return sitting.page(bench) if bench else sitting.loading()


@router.get("/edit")
def edit(
    person: Modeller, model: str, column: str, sitting: ThisSitting, benches: AllBenches
) -> Response:
    """It changes nothing but the address, and so is no POST."""
    if not (bench := benches.open(sitting.workspace)):
        return sitting.loading()
    asked, edits = sitting.request.query_params, sitting.edits
    try:
        if not edits.edits:  # the spec that counts is the one that the form was shown with
            edits = EditList(spec=asked.get("spec", sitting.spec))
        edits = edits.then(forms.read_edit(bench.preview(edits).column(column), asked))
        bench.preview(edits)
    except InputError as error:
        return sitting.page(bench, 400, error=error.public, typed=asked)
    return redirect(sitting.request, "models", model, "bins", column=column, edits=edits.token)


@router.get("/save")
def show_change(person: Modeller, sitting: ThisSitting, benches: AllBenches) -> Response:
    if not (bench := benches.open(sitting.workspace)):
        return sitting.loading()
    return _confirmation(sitting, bench)


@router.post("/save")
def save(
    person: Modeller,
    sitting: ThisSitting,
    benches: AllBenches,
    models: AllModels,
    by: Annotated[str, Form()] = "",
) -> Response:
    if not (bench := benches.open(sitting.workspace)):
        return sitting.render(
            "loading", 409, error="Nothing was saved: the loans are being read again."
        )
    try:
        person = person.named(by)
        bench.preview(sitting.edits)
        (change := SpecChange.of(sitting.workspace.path, sitting.edits)).write()
    except (InputError, RefusedError) as error:
        return _confirmation(sitting, bench, status_of(error), error=error.public, by=by)
    try:
        workspace = models.open(sitting.workspace.spec.name)
        started, fault = request_retrain(workspace, person, bench.bench.as_of), None
    except ScorecardError as error:
        started, fault = None, error.public
    return sitting.render("saved", change=change, started=started, fault=fault, bench=bench.bench)


def _confirmation(
    sitting: Sitting, bench: OpenBench, status: int = 200, **context: Any
) -> Response:
    try:
        context |= views.of_card(bench.preview(sitting.edits))
    except InputError as error:
        return sitting.render("unfit", 409, error=error.public)
    try:
        change = SpecChange.of(sitting.workspace.path, sitting.edits)
    except (InputError, RefusedError) as error:
        change, status, context = None, 409, context | {"error": error.public}
    return sitting.render("save", status, change=change, **context)
