"""The bin editor. Its edits travel in the address, so undo and the back button are plain links."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response

from flows.console.access.people import Modeller, Viewer
from flows.console.bins import forms, views
from flows.console.bins.sessions import AllSessions, OpenSession
from flows.console.models import AllModels, NamedModel
from flows.console.problems import http_status
from flows.console.rendering import redirect, render
from flows.console.retraining import request_retrain
from scorecard.authoring.editing.edits import EditList
from scorecard.authoring.editing.saving import SpecChange, spec_digest
from scorecard.errors import InputError, RefusedError, ScorecardError
from scorecard.store.workspace import Workspace

router = APIRouter(prefix="/models/{model}/bins")


@dataclass(frozen=True)
class EditorRequest:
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

    def page(self, session: OpenSession, status: int = 200, **context: Any) -> Response:
        try:
            preview = session.preview(self.edits)
        except InputError as error:  # the loans or the spec have changed under the edits
            return self.render("unfit", 409, error=error.public)
        context |= views.of_card(preview)
        if self.column is None:
            return self.render("columns", status, **context)
        context |= views.of_column(preview.column(self.column))
        return self.render("column", status, **{"typed": {}} | context)


def _editor(
    request: Request,
    person: Viewer,
    named: NamedModel,
    models: AllModels,
    edits: str = "",
    column: str | None = None,
) -> EditorRequest:
    # Two cuts one loan apart would tell of that loan, so only those who work on the rows set any.
    if edits and "modeller" not in person.roles:
        raise HTTPException(403, "This link holds edits, and those take the modeller role.")
    # In this order, a spec that changes just now counts as changed, and is not overwritten.
    spec, workspace = spec_digest(named.path), models.open(named.spec.name)
    made = EditList.read(edits) if edits else EditList(spec=spec)
    return EditorRequest(request, workspace, spec, made, column)


ThisEditor = Annotated[EditorRequest, Depends(_editor)]


@router.get("")
def show(editor: ThisEditor, sessions: AllSessions) -> Response:
    session = sessions.open(editor.workspace)
    return editor.page(session) if session else editor.loading()


@router.get("/edit")
def edit(
    person: Modeller, model: str, column: str, editor: ThisEditor, sessions: AllSessions
) -> Response:
    """It changes nothing but the address, and so is no POST."""
    if not (session := sessions.open(editor.workspace)):
        return editor.loading()
    asked, edits = editor.request.query_params, editor.edits
    try:
        if not edits.edits:  # the spec that counts is the one that the form was shown with
            edits = EditList(spec=asked.get("spec", editor.spec))
        edits = edits.then(forms.read_edit(session.preview(edits).column(column), asked))
        session.preview(edits)
    except InputError as error:
        return editor.page(session, 400, error=error.public, typed=asked)
    return redirect(editor.request, "models", model, "bins", column=column, edits=edits.token)


@router.get("/save")
def show_change(person: Modeller, editor: ThisEditor, sessions: AllSessions) -> Response:
    if not (session := sessions.open(editor.workspace)):
        return editor.loading()
    return _confirmation(editor, session)


@router.post("/save")
def save(
    person: Modeller,
    editor: ThisEditor,
    sessions: AllSessions,
    models: AllModels,
    by: Annotated[str, Form()] = "",
) -> Response:
    if not (session := sessions.open(editor.workspace)):
        return editor.render(
            "loading", 409, error="Nothing was saved: the loans are being read again."
        )
    try:
        person = person.named(by)
        session.preview(editor.edits)
        (change := SpecChange.of(editor.workspace.path, editor.edits)).write()
    except (InputError, RefusedError) as error:
        return _confirmation(editor, session, http_status(error), error=error.public, by=by)
    try:
        workspace = models.open(editor.workspace.spec.name)
        started, fault = request_retrain(workspace, person, session.session.as_of), None
    except ScorecardError as error:
        started, fault = None, error.public
    return editor.render(
        "saved", change=change, started=started, fault=fault, session=session.session
    )


def _confirmation(
    editor: EditorRequest, session: OpenSession, status: int = 200, **context: Any
) -> Response:
    try:
        context |= views.of_card(session.preview(editor.edits))
    except InputError as error:
        return editor.render("unfit", 409, error=error.public)
    try:
        change = SpecChange.of(editor.workspace.path, editor.edits)
    except (InputError, RefusedError) as error:
        change, status, context = None, 409, context | {"error": error.public}
    return editor.render("save", status, change=change, **context)
