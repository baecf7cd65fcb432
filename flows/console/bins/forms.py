"""From a form of the editor to the edit that it asks for."""

from starlette.datastructures import QueryParams

from scorecard.authoring.editing import moves
from scorecard.authoring.editing.edits import Edit
from scorecard.authoring.editing.preview import ColumnPreview
from scorecard.errors import InputError
from scorecard.schema import digest

_JUDGEMENT = ("kind", "points", "reason")


def bins_digest(column: ColumnPreview) -> str:
    """Forms name bins by their position, which means nothing once the bins are others."""
    bins = column.axis.cuts, column.counts.labels(column.axis), column.own.judgement
    return digest(repr(bins).encode())[:8]


def read_edit(column: ColumnPreview, form: QueryParams) -> Edit:
    if form.get("bins", shown := bins_digest(column)) != shown:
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
