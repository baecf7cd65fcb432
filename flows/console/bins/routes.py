"""The bin editor. Its edits travel in the address, so undo and the back button are plain links."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from starlette.datastructures import QueryParams

from flows.console.access.people import Modeller, Viewer
from flows.console.bins import views
from flows.console.bins.sessions import AllSessions, LoadedSession
from flows.console.models import AllModels, NamedModel
from flows.console.rendering import http_status, redirect, render
from flows.console.retraining import request_retrain
from scorecard.authoring.editing import moves
from scorecard.authoring.editing.edits import Edit, EditList
from scorecard.authoring.editing.preview import ColumnPreview
from scorecard.authoring.editing.saving import SpecChange, spec_digest
from scorecard.errors import InputError, RefusedError, ScorecardError
from scorecard.store.edits import Author
from scorecard.store.workspace import Workspace

router = APIRouter(prefix="/models/{model}/bins")

_JUDGEMENT = ("kind", "points", "reason")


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

    def page(self, loaded: LoadedSession, status: int = 200, **context: Any) -> Response:
        try:
            preview = loaded.preview(self.edits)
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
    # Two cuts one loan apart would reveal that loan, so only those who work on the rows set any.
    if edits and "modeller" not in person.roles:
        raise HTTPException(403, "This link holds edits, and those take the modeller role.")
    # In this order, a spec that changes just now counts as changed, and is not overwritten.
    spec, workspace = spec_digest(named.path), models.open(named.spec.name)
    made = EditList.read(edits) if edits else EditList(spec=spec)
    return EditorRequest(request, workspace, spec, made, column)


ThisEditor = Annotated[EditorRequest, Depends(_editor)]


@router.get("")
def show(editor: ThisEditor, sessions: AllSessions) -> Response:
    loaded = sessions.open(editor.workspace)
    return editor.page(loaded) if loaded else editor.loading()


@router.get("/edit")
def edit(
    person: Modeller, model: str, column: str, editor: ThisEditor, sessions: AllSessions
) -> Response:
    """Add an edit to the address. Nothing is stored, so this is a GET."""
    if not (loaded := sessions.open(editor.workspace)):
        return editor.loading()
    asked, edits = editor.request.query_params, editor.edits
    try:
        if not edits.edits:  # the spec that counts is the one that the form was shown with
            edits = EditList(spec=asked.get("spec", editor.spec))
        edits = edits.then(_read_edit(loaded.preview(edits).column(column), asked))
        loaded.preview(edits)
    except InputError as error:
        return editor.page(loaded, 400, error=error.public, typed=asked)
    return redirect(editor.request, "models", model, "bins", column=column, edits=edits.token)


@router.get("/save")
def show_change(person: Modeller, editor: ThisEditor, sessions: AllSessions) -> Response:
    if not (loaded := sessions.open(editor.workspace)):
        return editor.loading()
    return _confirmation(editor, loaded)


@router.post("/save")
def save(
    person: Modeller,
    editor: ThisEditor,
    sessions: AllSessions,
    models: AllModels,
    by: Annotated[str, Form()] = "",
) -> Response:
    if not (loaded := sessions.open(editor.workspace)):
        return editor.render(
            "loading", 409, error="Nothing was saved: the loans are being read again."
        )
    try:
        person = person.named(by)
        loaded.preview(editor.edits)
        change = SpecChange.of(editor.workspace.path, editor.edits)
        change.save(editor.workspace.registry, Author(person.name, person.identity))
    except (InputError, RefusedError) as error:
        return _confirmation(editor, loaded, http_status(error), error=error.public, by=by)
    try:
        workspace = models.open(editor.workspace.spec.name)
        started, fault = request_retrain(workspace, person, loaded.session.as_of), None
    except ScorecardError as error:
        started, fault = None, error.public
    return editor.render(
        "saved", change=change, started=started, fault=fault, session=loaded.session
    )


def _confirmation(
    editor: EditorRequest, loaded: LoadedSession, status: int = 200, **context: Any
) -> Response:
    try:
        context |= views.of_card(loaded.preview(editor.edits))
    except InputError as error:
        return editor.render("unfit", 409, error=error.public)
    try:
        change = SpecChange.of(editor.workspace.path, editor.edits)
    except (InputError, RefusedError) as error:
        change, status, context = None, 409, context | {"error": error.public}
    return editor.render("save", status, change=change, **context)


def _read_edit(column: ColumnPreview, form: QueryParams) -> Edit:
    if form.get("bins", shown := views.bins_digest(column)) != shown:
        raise InputError("The loans or the spec have changed, and these bins with them. Try again.")
    action, _, place = form.get("do", "").partition(":")
    match action:
        case "split":
            return moves.split(column, _position(place))
        case "merge":
            return moves.merge(column, _position(place))
        case "cuts":
            return moves.set_cuts(column, form.getlist("cut"))
        case "regroup":
            target = None if (to := form.get("to", "")) == "new" else _position(to)
            return moves.regroup(column, form.getlist("category"), target)
        case "trend":
            return moves.set_trend(column, form.get("trend", ""))
        case "fix":
            cell = _position(form.get("bin", ""))
            return moves.fix_points(column, cell, *(form.get(k, "") for k in _JUDGEMENT))
        case "release":
            return moves.release(column, _position(place))
        case "drop":
            return moves.drop(column)
        case "add":
            return moves.add(column)
        case "automatic":
            return moves.automatic(column)
        case "champion":
            return moves.champion(column)
    raise InputError("The editor has no such action. Open the page again.")


def _position(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 6 else -1
