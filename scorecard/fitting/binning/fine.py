"""Fine classing: reducing a column, once, to the codes and counts that later steps use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis, Special
from scorecard.card.fractions import fraction_decimals
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.fitting.binning.settings import BinningSettings, ColumnSettings, TrendRule

_MOST_CATEGORIES = 1000
_RARE_SHARE, _RARE_LOANS = 0.01, 30
_SLACK = 1 / 6  # a cut may move this share of what it halves, to become a shorter number
_CHUNK = 1 << 16
_LONG = 4 * _CHUNK
_KEY_SHIFT = 44  # leaves a float's sign, exponent and first eight bits


@dataclass(frozen=True, eq=False)
class Fine:
    """A column in fine classes, which are the cells of `axis`."""

    axis: Axis
    codes: np.ndarray
    """Each row's class."""
    counts: np.ndarray
    """The weight of goods and of bads in each class."""
    categories: int
    """How many categories occur, listed or not; 0 for a number."""
    rules: BinningSettings
    own: ColumnSettings
    plausible: tuple[float, float] | None = None
    """The bounds beyond which a number is far outside those seen in training."""
    decimals: int | None = None
    """A number between 0 and 1 with more decimals than this is probably in another unit."""

    @property
    def name(self) -> str:
        return self.axis.column

    @property
    def fixed(self) -> bool:
        """Whether the classes are bins that the user set."""
        return self.own.cuts is not None or self.own.groups is not None

    @property
    def stated_trend(self) -> TrendRule | None:
        """The trend that the user asked for."""
        applies = self.axis.type == "number" and (self.fixed or self.rules.method == "optimal")
        return self.rules.trend if applies and self.rules.trend not in ("auto", "none") else None

    @property
    def missing_share(self) -> float:
        return float(self.counts[:, self.axis.missing].sum() / self.counts.sum())

    def is_rare(self, rows: float) -> bool:
        return bool(rows < max(_RARE_SHARE * self.counts.sum(), _RARE_LOANS))

    @cached_property
    def home(self) -> np.ndarray:
        """For each class, the class it is fitted with: itself, unless it is imputed or empty."""
        axis, home = self.axis, np.arange(self.axis.size)
        rows = self.counts[:, : axis.ordinary].sum(0)
        if self.own.missing_as is not None:
            home[axis.missing] = _class_of(axis, self.own.missing_as)
        elif self.rules.missing == "typical" and rows.any():
            median = np.searchsorted(rows.cumsum(), rows.sum() / 2)
            home[axis.missing] = median if axis.type == "number" else rows.argmax()
        if self.own.cuts is not None and rows.any():  # an empty range takes its riskier neighbour
            used = np.flatnonzero(rows)
            for empty in np.flatnonzero(rows == 0):
                near = np.append(used[used < empty][-1:], used[used > empty][:1])
                home[home == empty] = near[(self.counts[1, near] / rows[near]).argmax()]
        return home

    def recounted(self, y: np.ndarray, weight: np.ndarray | None) -> "Fine":
        """The same rows with other outcomes or weights. A category left with none is unseen."""
        axis, counts = self.axis, goods_and_bads(self.codes, self.axis.size, y, weight)
        kept = counts.any(0) | (np.arange(axis.size) >= len(axis.groups))
        if self.fixed or kept.all():
            return replace(self, counts=counts)
        axis = Axis(column=self.name, type="category", groups=tuple(compress(axis.groups, kept)))
        lookup = np.where(kept, kept.cumsum() - 1, axis.other).astype(self.codes.dtype)
        return replace(self, axis=axis, codes=lookup.take(self.codes), counts=counts[:, kept])

    def pooled(self, sums: np.ndarray) -> np.ndarray:
        """`sums` by class, with those of an imputed or empty class added to its `home`."""
        return np.array([np.bincount(self.home, each, self.axis.size) for each in sums])


def fine_classes(
    column: pd.Series,
    y: np.ndarray,
    weight: np.ndarray | None,
    rules: BinningSettings,
    own: ColumnSettings,
    *,
    earlier_cuts: Sequence[float] = (),
    list_rare: bool = False,
    rare_under: float = 0,
) -> Fine:
    """The fine classes of a typed column.

    Categories outside the commonest thousand, or with less weight than `rare_under`, are rare.
    They are "anything else", unless `list_rare` makes a group of them.
    """
    rules, categories, plausible, decimals = own.over(rules), 0, None, None
    if column.dtype.kind in "fiub":
        axis, codes, seen = _number(column, weight, rules, own, earlier_cuts)
        plausible, decimals = plausible_range(seen), fraction_decimals(seen)
    else:
        axis, codes, categories = _category(column, weight, own, list_rare, rare_under)
    counts = goods_and_bads(codes, axis.size, y, weight)
    return Fine(axis, codes, counts, categories, rules, own, plausible, decimals)


def goods_and_bads(
    codes: np.ndarray, size: int, y: np.ndarray, weight: np.ndarray | None
) -> np.ndarray:
    return np.bincount(codes + y * np.int16(size), weight, 2 * size).reshape(2, -1).astype(float)


def _number(
    column: pd.Series,
    weight: np.ndarray | None,
    rules: BinningSettings,
    own: ColumnSettings,
    earlier_cuts: Sequence[float],
) -> tuple[Axis, np.ndarray, np.ndarray]:
    """The axis, each row's class, and the quantities that have weight."""
    name, values = str(column.name), column.to_numpy(np.float64, na_value=np.nan)
    if own.groups is not None:
        raise InputError(f"{name!r} is a number, so it takes cuts, not groups. Set its type.")
    specials = tuple(Special(name=k, values=codes) for k, codes in own.specials.items())
    matches = [np.isin(values, special.values) for special in specials]
    cuts: Sequence[float] | None = own.cuts
    ordinary = np.where(np.any(matches, axis=0), np.nan, values) if matches else values
    if cuts is None:
        cuts = sorted({*fine_cuts(ordinary, weight, rules.fine_classes), *earlier_cuts})
    axis = Axis(column=name, type="number", cuts=tuple(cuts), specials=specials)
    codes = place(values, np.array(cuts, float), np.min_scalar_type(axis.size))
    for cell, match in enumerate([*matches, np.isnan(values)], axis.ordinary):
        np.putmask(codes, match, cell)
    return axis, codes, ordinary if weight is None else ordinary[weight > 0]


def _category(
    column: pd.Series,
    weight: np.ndarray | None,
    own: ColumnSettings,
    list_rare: bool,
    rare_under: float,
) -> tuple[Axis, np.ndarray, int]:
    name, typed = str(column.name), column.astype("category").array
    if (
        own.cuts is not None
        or own.special
        or own.trend not in (None, "auto", "none")
        or own.favour_from
    ):
        raise InputError(
            f"{name!r} holds categories, so it takes groups, not cuts, special or a trend. "
            "Remove the setting, or make the column a number."
        )
    slots = typed.codes.astype(np.intp) + 1  # a null's code is -1
    rows = np.bincount(slots, weight, len(typed.categories) + 1)[1:]
    seen = np.flatnonzero(rows)
    floor = np.sort(rows[seen])[-_MOST_CATEGORIES - 1] if len(seen) > _MOST_CATEGORIES else 0
    common = (rows > floor) & (rows >= rare_under)
    listed = seen if list_rare or own.groups else np.flatnonzero(common)
    names = [str(each) for each in typed.categories[listed]]
    groups = _groups(name, names, common[listed], own)
    axis = Axis(column=name, type="category", groups=groups)
    lookup = np.full(len(rows) + 1, axis.other, np.min_scalar_type(axis.size))
    lookup[0], lookup[listed + 1] = axis.missing, [axis.assign_one(each) for each in names]
    return axis, lookup.take(slots), len(seen)


def _groups(
    column: str, names: list[str], common: np.ndarray, own: ColumnSettings
) -> tuple[tuple[str, ...], ...]:
    """The user's groups, or one for each common category; then one for the rest."""
    spelling = {category_key(name): name for name in sorted(names, reverse=True)}
    spelling.pop(None, None)
    groups = own.groups
    if groups is None:
        keys = {category_key(name) for name, big in zip(names, common, strict=True) if big}
        groups = tuple((spelling[key],) for key in sorted(filter(None, keys)))
    taken = [category_key(name) for group in groups for name in group]
    if len(set(taken)) < len(taken):
        twice = next(key for key in taken if taken.count(key) > 1)
        raise InputError(f"The groups of {column!r} list {twice!r} twice. Keep one.")
    rest = tuple(spelling[key] for key in sorted(filter(None, spelling.keys() - set(taken))))
    return (*groups, rest) if rest else groups


def _class_of(axis: Axis, value: float | str) -> int:
    try:
        cell = axis.assign_one(float(value) if axis.type == "number" else value)
    except ValueError:
        cell = axis.other
    if cell >= axis.missing:
        raise InputError(f"missing_as: {value!r} is not a value of {axis.column!r}. Name one.")
    return cell


def fine_cuts(values: np.ndarray, weight: np.ndarray | None, classes: int) -> list[float]:
    """Round cut points that make `classes` fine classes, or one for each distinct value."""
    bucketed = _buckets(values, weight, classes) if len(values) >= _LONG else None
    distinct, mass = bucketed or _distinct(values, weight)
    if len(distinct) <= 1.25 * classes:  # so few more are not worth losing a natural cut
        # A value that occurs reads best, as in a term of 60, unless it is a long number.
        shorts = short_numbers(distinct[:-1], distinct[1:]).tolist()
        pairs = zip(distinct[1:].tolist(), shorts, strict=True)
        return [value if float(f"{value:.3g}") == value else short for value, short in pairs]
    return _halvings(distinct, mass, classes)


def short_numbers(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """For each pair, the roundest number above `low` and no higher than `high`."""
    low, high = low[:, None], high[:, None]
    exponents = np.floor(np.log10(np.maximum(abs(low), abs(high)))) - np.arange(16).repeat(4)
    steps, upwards = np.tile([5, 5, 1, 1], 16), np.tile([False, True], 32)
    with np.errstate(all="ignore"):
        # Powers of ten are exact and their inverses are not, so a fraction is made by division.
        times, over = 10 ** exponents.clip(0), 10 ** (-exponents).clip(0)
        middle = (low / 2 + high / 2) / times * over / steps
        counts = np.floor(middle) + (upwards ^ (middle % 1 >= 0.5))  # the nearer one first
        numbers = np.hstack([0 * low, counts * steps * times / over, high]) + 0.0
    inside = (low < numbers) & (numbers <= high)
    return numbers[np.arange(len(numbers)), inside.argmax(1)]


def plausible_range(values: np.ndarray) -> tuple[float, float] | None:
    """The range of `values`, widened each way by its own width, but at most half way to zero.

    The bounds are round, so that they give away nobody's value.
    """
    least = float(np.fmin.reduce(values, initial=np.inf))
    most = float(np.fmax.reduce(values, initial=-np.inf))
    if not 0 < most - least < 1e300:
        return None
    low = max(2 * least - most, least / 2) if least >= 0 else 2 * least - most
    high = min(2 * most - least, most / 2) if most <= 0 else 2 * most - least
    ends = np.array([-low, high])
    room = ends - [-least, most]
    rounded = [
        short_numbers(e, e + r / 2)[0] if r else 0.0
        for e, r in zip(ends[:, None], room, strict=True)
    ]
    return float(0.0 - rounded[0]), float(rounded[1])


def place(values: np.ndarray, cuts: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """How many cuts are at or below each value; anything for NaN.

    On long columns a table indexed by a float's leading bits replaces the binary search, whose
    branches a processor cannot predict.
    """
    if len(values) < _LONG or not len(cuts):
        return np.searchsorted(cuts, values, "right").astype(dtype)
    keys = _keys(cuts)
    crowd = np.unique(keys, return_counts=True)[1].max()
    if crowd > 4:
        return np.searchsorted(cuts, values, "right").astype(dtype)
    spans = np.diff(keys, prepend=-1, append=(1 << 64 - _KEY_SHIFT) - 1)
    cuts_below = np.repeat(np.arange(len(cuts) + 1, dtype=dtype), spans)
    next_cut, places = np.append(cuts, np.nan), np.empty(len(values), dtype)
    for start in range(0, len(values), _CHUNK):
        chunk = values[start : start + _CHUNK]
        found = cuts_below.take(_keys(chunk))
        for _ in range(crowd):
            found += chunk >= next_cut.take(found)
        places[start : start + _CHUNK] = found
    return places


def _keys(numbers: np.ndarray) -> np.ndarray:
    """Small whole numbers that never fall as `numbers` rise."""
    keys = (numbers + 0.0).view(np.int64) >> _KEY_SHIFT  # adding 0 turns -0 into 0
    half = 1 << 63 - _KEY_SHIFT
    keys ^= (keys >> 63) & (half - 1)
    keys += half
    return keys


def _buckets(
    values: np.ndarray, weight: np.ndarray | None, classes: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """`_distinct` without a sort, from leading bits alone. None where they are too coarse."""
    keys = np.empty(len(values), np.uint64)
    for start in range(0, len(values), _CHUNK):
        bits = (values[start : start + _CHUNK] + 0.0).view(np.uint64)
        # A key's last bit says that the value lies inside its bucket, and not on the edge.
        keys[start : start + _CHUNK] = bits >> _KEY_SHIFT - 1 | (bits << 64 - _KEY_SHIFT != 0)
    mass = np.bincount(keys.view(np.int64), weight)
    used = np.flatnonzero(mass > 0)
    centres = (used.astype(np.uint64) << _KEY_SHIFT - 1).view(np.float64)
    order = centres.argsort()[: np.count_nonzero(~np.isnan(centres))]
    mass, inside = mass[used[order]], used[order] % 2 == 1
    if inside.any() and (len(mass) < 4 * classes or mass[inside].max() > mass.sum() / classes):
        return None
    return centres[order], mass


def _distinct(values: np.ndarray, weight: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The sorted values other than NaN, and the weight of each."""
    if weight is not None:
        used = (weight > 0) & ~np.isnan(values)
        distinct, index = np.unique(values[used], return_inverse=True)
        return distinct, np.bincount(index, weight[used])
    ordered = np.sort(values)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    starts = np.flatnonzero(np.append(len(ordered) > 0, ordered[1:] != ordered[:-1]))
    return ordered[starts], np.diff(starts, append=len(ordered))


def _halvings(distinct: np.ndarray, mass: np.ndarray, classes: int) -> list[float]:
    """Cuts made by halving the heaviest class at a round number, until there are enough.

    One row moves every quantile a little, and so some of their cuts. Here it can only move the
    cuts of the few ranges that hold it.
    """
    below = np.append(0.0, mass.cumsum())
    starts, stops = np.array([0]), np.array([len(distinct)])
    cuts, halved = np.empty(0), np.empty(0)
    while True:
        weight = below[stops] - below[starts]
        least = np.sort(halved)[1 - classes] if len(halved) >= classes - 1 else 0
        wanted = (stops - starts > 1) & (weight > least)
        if not wanted.any():
            return np.sort(cuts[np.argsort(-halved, kind="stable")[: classes - 1]]).tolist()
        starts, stops, weight = starts[wanted], stops[wanted], weight[wanted]
        middle = below[starts] + weight / 2
        after = np.searchsorted(below, middle)
        nearest = after - (middle - below[after - 1] < below[after] - middle)
        first = np.minimum(nearest, np.searchsorted(below, middle - _SLACK * weight))
        last = np.maximum(nearest, np.searchsorted(below, middle + _SLACK * weight) - 1)
        first, last = first.clip(starts + 1, stops - 1), last.clip(starts + 1, stops - 1)
        found = short_numbers(distinct[first - 1], distinct[last])
        cuts, halved = np.append(cuts, found), np.append(halved, weight)
        at = np.searchsorted(distinct, found)
        starts, stops = np.append(starts, at), np.append(at, stops)
