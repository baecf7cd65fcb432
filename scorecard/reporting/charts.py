"""Small charts as inline SVG. The style sheet colours them, and `Markup.format` escapes text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from scorecard.reporting.formats import rough

Colour = Literal["main", "second", "bad", "guide", "caution", "limit"]
Kind = Literal["line", "dashed", "dots", "area"]

_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 230, 50, 18, 12, 38
_JOIN = Markup("").join


@dataclass(frozen=True)
class Series:
    name: str
    x: ArrayLike
    y: ArrayLike
    colour: Colour = "main"
    kind: Kind = "line"


@dataclass(frozen=True)
class Axis:
    """One axis of a chart."""

    title: str = ""
    percent: bool = False
    span: tuple[float, ...] = ()
    """Values that it must reach, beside those of the series."""
    names: Sequence[str] = ()
    """Labels for 0, 1, 2 and so on, instead of numbers."""


RATE = Axis(percent=True, span=(0,))
FROM_ZERO = Axis(span=(0,))


def chart(
    title: str,
    x: Axis,
    y: Axis,
    series: Sequence[Series],
    marks: dict[str, float] | None = None,
    width: int = 360,
    breaks: tuple[str, Sequence[float]] = ("", ()),
) -> Markup:
    """A figure with a caption and a legend. `marks` are named upright lines, and so are
    `breaks`, which may be many and share one name in the legend."""
    points = [np.array([each.x, each.y], float) for each in series]
    points = [each[:, np.isfinite(each).all(0)] for each in points]
    every, marks = np.hstack(points), marks or {}
    across, x_ticks = _lay_out(x, [*every[0], *marks.values()], _LEFT, width - _RIGHT)
    up, y_ticks = _lay_out(y, [*every[1]], _HEIGHT - _BOTTOM, _TOP)
    parts = [_frame(x, y, x_ticks, y_ticks, width)]
    for each, (xs, ys) in reversed([*zip(series, points, strict=True)]):  # the first on top
        parts.append(_draw(each, across(xs), up(ys)))
    for name, value in marks.items():
        mark = '<path class="mark" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="8">{3}</text>'
        parts.append(Markup(mark).format(across(value), _TOP, _HEIGHT - _BOTTOM, name))
    key = Markup('<span><i class="{0.colour} {0.kind}"></i>{0.name}</span>')
    legend = [key.format(each) for each in series if each.name]
    if breaks[1]:
        path = "".join(f"M{across(value):.1f} {_TOP}V{_HEIGHT - _BOTTOM}" for value in breaks[1])
        parts.insert(1, Markup('<path class="mark break" d="{0}"/>').format(path))
        legend.append(Markup('<span><i class="break"></i>{0}</span>').format(breaks[0]))
    return Markup(
        '<figure><figcaption>{0}</figcaption><svg class="chart" viewBox="0 0 {1} {2}" role="img" '
        'aria-label="{0}">{3}</svg><div class="legend">{4}</div></figure>'
    ).format(title, width, _HEIGHT, _JOIN(parts), _JOIN(legend))


def bar(value: float, reach: float, dot: float | None = None) -> Markup:
    """A bar to either side of zero, for a row of a table, with a ring for a second value."""
    end, ring = 75 + 70 * np.clip(np.array([value, dot], float) / (reach or 1), -1, 1)
    shapes = Markup(
        '<path class="zero" d="M75 0V16"/><path class="{0} solid" d="M75 3H{1:.1f}V13H75Z"/>'
    ).format("main" if value >= 0 else "bad", end)
    if np.isfinite(ring):
        shapes += Markup('<circle class="ring" cx="{0:.1f}" cy="8" r="3"/>').format(ring)
    return Markup('<svg class="bar" viewBox="0 0 150 16" aria-hidden="true">{0}</svg>').format(
        shapes
    )


def _lay_out(
    axis: Axis, values: list[float], start: float, end: float
) -> tuple[Callable[..., np.ndarray], list[tuple[float, str]]]:
    """The map from values to pixels, and the pixel and label of each tick."""
    if axis.names:
        low, high, last = -0.5, len(axis.names) - 0.5, len(axis.names) - 1
        ticks = np.arange(last, -1, -(1 + int(len(axis.names) * 60 / (end - start))))
        labels = [axis.names[int(tick)] for tick in ticks]
    else:
        ticks = _round_ticks([*values, *axis.span] or [0])
        low, high = ticks[0], ticks[-1]
        labels = [f"{100 * tick:zg}%" if axis.percent else rough(tick, 4) for tick in ticks]

    def pixel(value: ArrayLike) -> np.ndarray:
        return start + (np.asarray(value) - low) / (high - low) * (end - start)

    return pixel, list(zip(pixel(ticks), labels, strict=True))


def _round_ticks(values: list[float]) -> np.ndarray:
    low, high = min(values), max(values)
    high = high if high - low > 1e-9 * abs(high) else low + max(abs(low) / 10, 0.01)
    steps = 10 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
    step = steps[steps * 6.001 >= high - low][0]
    return step * np.arange(np.floor(low / step + 1e-6), np.ceil(high / step - 1e-6) + 1)


def _frame(
    x: Axis, y: Axis, x_ticks: list[tuple[float, str]], y_ticks: list[tuple[float, str]], width: int
) -> Markup:
    gridline = Markup(
        '<path class="grid" d="M{0} {2:.1f}H{1}"/>'
        '<text class="end" x="{0}" y="{2:.1f}" dx="-5" dy="3">{3}</text>'
    )
    below = Markup('<text x="{1:.1f}" y="{0}">{2}</text>')
    upright = Markup('<text transform="rotate(-90)" x="{0}" y="9">{1}</text>')
    floor = _HEIGHT - _BOTTOM
    return _JOIN(
        [
            *(gridline.format(_LEFT, width - _RIGHT, *tick) for tick in y_ticks),
            *(below.format(floor + 15, *tick) for tick in x_ticks),
            below.format(floor + 32, (_LEFT + width - _RIGHT) / 2, x.title),
            upright.format(-(floor + _TOP) / 2, y.title),
        ]
    )


def _draw(series: Series, xs: np.ndarray, ys: np.ndarray) -> Markup:
    if not len(xs):
        return Markup()
    path = "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in zip(xs, ys, strict=True))
    shapes = Markup('<path class="{0.colour} {0.kind}" d="{1}"/>').format(series, path)
    if series.kind == "dots":
        dot = Markup('<circle class="{0} solid" cx="{1:.1f}" cy="{2:.1f}" r="2.6"/>')
        shapes += _JOIN(dot.format(series.colour, *each) for each in zip(xs, ys, strict=True))
    return shapes
