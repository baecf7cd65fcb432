"""Each thing that a modeller can do to a column, as the edit that it makes."""

from collections.abc import Sequence
from math import isfinite, nan
from typing import Any, get_args

import numpy as np

from scorecard.authoring.editing.edits import Edit
from scorecard.authoring.editing.preview import ColumnPreview, characteristic_of
from scorecard.card.axis import above, exact, written
from scorecard.card.judgement import Judgement
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.fitting.binning.settings import TrendRule

Groups = list[list[str] | None]
"""Groups of categories. None is the group of whatever the spec does not list."""

_MOST_BINS, _LONGEST_LABEL, _LONGEST_REASON = 50, 60, 1000


def split(column: ColumnPreview, cell: int) -> Edit:
    """Split a bin into about equal halves: a range at a round number, a group by bad rate."""
    label, axis = _label(column, cell, column.axis.ordinary), column.axis
    if axis.type == "number":
        if not (found := column.counts.quantiles(axis, 2, cell)):
            raise InputError(f"The loans in {label} have one value, so it cannot be split.")
        return _cut(column, f"split {label} at {cut_text(found[0])}", [*axis.cuts, found[0]])
    if len(names := column.counts.named(axis.groups[cell])) < 2:
        raise InputError(f"{label} has no two categories with enough loans to be split.")
    codes = [column.counts.column.common[category_key(name)] for name in names]
    goods, bads = column.counts.sums[2:].sum(1)[:, codes]
    order = np.argsort(-bads / (goods + bads + 1e-12), kind="stable")
    last = abs((goods + bads)[order].cumsum()[:-1] - (goods + bads).sum() / 2).argmin()
    riskier = [names[at] for at in order[: last + 1]]
    groups = _without(_groups(column), riskier)
    return _grouped(column, f"split {label}", [*groups[:cell], riskier, *groups[cell:]])


def merge(column: ColumnPreview, cell: int) -> Edit:
    """Merge a bin with the next range or group."""
    axis = column.axis
    said = f"merged {_label(column, cell, axis.ordinary - 1)} with {_label(column, cell + 1)}"
    if axis.type == "number":
        return _cut(column, said, [*axis.cuts[:cell], *axis.cuts[cell + 1 :]])
    groups = _groups(column)
    first, second = groups[cell : cell + 2]
    groups[cell : cell + 2] = [None if first is None or second is None else first + second]
    return _grouped(column, said, groups)


def set_cuts(column: ColumnPreview, texts: Sequence[str]) -> Edit:
    """Set the cuts to those typed, ignoring blanks."""
    cuts, old = {read_cut(text) for text in texts if text.strip()}, set(column.axis.cuts)
    gone, new = (", ".join(map(cut_text, sorted(each))) for each in (old - cuts, cuts - old))
    said = f"cut at {new}" if new else f"removed the cut at {gone}" if gone else "kept its cuts"
    return _cut(column, f"moved {gone} to {new}" if gone and new else said, [*cuts])


def regroup(column: ColumnPreview, names: Sequence[str], target: int | None) -> Edit:
    """Move categories to the group `target`, or to a new one."""
    if not names:
        raise InputError("Tick the categories to move.")
    names, groups = [*dict.fromkeys(names)], _without(_groups(column), names)
    place = "a new group" if target is None else _label(column, target, len(groups))
    if target is None:
        groups.append(names)
    elif (members := groups[target]) is not None:
        members += names
    return _grouped(column, f"moved {_short(', '.join(names))} to {place}", groups)


def set_trend(column: ColumnPreview, trend: str) -> Edit:
    if column.axis.type != "number" or trend not in get_args(TrendRule):
        raise InputError(f"A number's trend is one of {', '.join(get_args(TrendRule))}.")
    usual = column.preview.settings.binning
    rules: dict[str, Any] = {"trend": None if trend == usual.trend else trend}
    if column.own.over(usual).method != "optimal":  # other methods heed a trend only in set cuts
        rules = _pinned(column) | rules
    return _edit(column, f"trend {trend}", **rules)


def fix_points(column: ColumnPreview, cell: int, kind: str, points: str, reason: str) -> Edit:
    """Fix a bin's points by judgement, or shift them if `kind` is `shift`."""
    label, axis = _label(column, cell, column.axis.other), column.axis
    number, reason = _number(points, "The points"), " ".join(reason.split())
    if not 0 < len(reason) <= _LONGEST_REASON:
        raise InputError(f"Say why the points change, in up to {_LONGEST_REASON:,} characters.")
    where: dict[str, Any] = {}
    if cell >= axis.ordinary:
        where = {"missing": True} if cell == axis.missing else {"special": axis.labels()[cell]}
    elif axis.type == "number":
        where["at_least"], where["below"] = [None, *axis.cuts, None][cell : cell + 2]
    else:
        where["categories"] = _groups(column)[cell] or column.counts.named(axis.groups[cell])
        if not where["categories"]:
            raise InputError("Rare categories cannot be named, so their points cannot be set.")
    new = {key: value for key, value in where.items() if value is not None}
    new |= {"shift" if kind == "shift" else "points": number, "reason": reason}
    judgement = [*_judgement(column, without=column.judgement_of(cell)), new]
    said = f"shifted {label} by {number:+g}" if kind == "shift" else f"fixed {label} at {number:g}"
    rules = {} if column.on_card else _pinned(column)
    return _edit(column, f"{said} points", judgement=judgement, **rules)


def release(column: ColumnPreview, at: int) -> Edit:
    if not 0 <= at < len(column.own.judgement):
        raise InputError("There is no such judgement. Open the page again.")
    judgement = _judgement(column, without=column.own.judgement[at])
    return _edit(column, "removed a judgement", judgement=judgement or None)


def drop(column: ColumnPreview) -> Edit:
    return Edit(column=column.name, said="dropped", rules={"judgement": None}, drop=True)


def add(column: ColumnPreview) -> Edit:
    _require_bin_count(column, column.axis.ordinary)
    return _edit(column, "added to the card", **_pinned(column))


def automatic(column: ColumnPreview) -> Edit:
    """Leave the bins to the retrain, and restore the spec's trend, which cuts may have set."""
    trend = column.preview.session.spec.model.column(column.name).trend
    return _edit(column, "left its bins to the retrain", cuts=None, groups=None, trend=trend)


def champion(column: ColumnPreview) -> Edit:
    found = characteristic_of(column.preview.session.champion, column.name)
    said = "took the champion's bins"
    if found is None or (axis := found.axes[0]).type != column.axis.type:
        raise InputError(f"The champion has no such bins of {column.name!r}.")
    if axis.type == "number":
        return _cut(column, said, axis.cuts)
    return _grouped(column, said, [column.counts.named(group) for group in axis.groups])


def cut_text(cut: float) -> str:
    number, included = written(cut)
    return "<= " * included + exact(number)


def read_cut(text: str) -> float:
    """The cut that was typed: `30` starts a range at 30, and `<= 30` ends one there."""
    bare = text.strip().removeprefix("<=")
    number = _number(bare, "A cut")
    return number if bare == text.strip() else above(number)


def _number(text: str, what: str) -> float:
    try:
        number = float(text.replace("−", "-")) + 0.0
    except ValueError:
        number = nan
    if not isfinite(number):
        raise InputError(f"{what} must be a plain number, as in 1500 or 0.25, not {text!r:.40}.")
    return number


def _edit(column: ColumnPreview, said: str, **rules: Any) -> Edit:
    return Edit(column=column.name, said=_short(said, 400), rules=rules)


def _pinned(column: ColumnPreview) -> dict[str, Any]:
    """The rule that keeps the bins which are shown."""
    if column.axis.type == "number":
        return {"cuts": list(column.axis.cuts), **_trend_kept(column)}
    return {"groups": [group for group in _groups(column) if group] or None}


def _cut(column: ColumnPreview, said: str, cuts: Sequence[float]) -> Edit:
    if column.axis.type != "number":
        raise InputError(f"{column.name!r} holds categories, so it has groups and no cuts.")
    _require_bin_count(column, len(cuts) + 1)
    return _edit(column, said, cuts=sorted(cuts), **_trend_kept(column))


def _trend_kept(column: ColumnPreview) -> dict[str, Any]:
    """A rule that states the fitted trend, since cuts set by hand follow only a stated one."""
    found = column.on_card and column.on_card.trend
    rules = column.own.over(column.preview.settings.binning)
    lost = column.own.cuts is None and rules.trend == "auto" and found not in (None, "none")
    return {"trend": found} if lost else {}


def _grouped(column: ColumnPreview, said: str, groups: Groups) -> Edit:
    listed = [group for group in groups if group]
    _require_bin_count(column, len(listed) + (None in groups))
    return _edit(column, said, groups=listed or None)


def _require_bin_count(column: ColumnPreview, bins: int) -> None:
    axis = column.axis
    if bins < 2 and not column.counts.rows(axis)[axis.ordinary : axis.other].any():
        raise InputError("One bin would give everyone the same points. Split it, or drop it.")
    if bins > max(_MOST_BINS, axis.ordinary):
        raise InputError(f"A characteristic may have {_MOST_BINS} bins here. Merge some first.")


def _groups(column: ColumnPreview) -> Groups:
    """The groups that are shown. No rare category gets its name written to the spec."""
    if column.axis.type != "category":
        raise InputError(f"{column.name!r} is a number, so it has cuts and no groups.")
    if column.own.groups is None:
        return [column.counts.named(group) or None for group in column.axis.groups]
    listed = {category_key(name) for group in column.own.groups for name in group}
    listed |= {key for each in column.own.judgement for key in each.category_keys}
    return [[n for n in group if category_key(n) in listed] or None for group in column.axis.groups]


def _without(groups: Groups, names: Sequence[str]) -> Groups:
    keys = set(map(category_key, names))
    return [
        group and [name for name in group if category_key(name) not in keys] for group in groups
    ]


def _judgement(column: ColumnPreview, without: Judgement | None) -> list[dict[str, Any]]:
    return [j.model_dump(exclude_defaults=True) for j in column.own.judgement if j is not without]


def _label(column: ColumnPreview, cell: int, cells: int | None = None) -> str:
    if not 0 <= cell < (column.axis.size if cells is None else cells):
        raise InputError("There is no such bin. Open the page again.")
    return _short(column.counts.labels(column.axis)[cell])


def _short(text: str, longest: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
