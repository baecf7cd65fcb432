"""The card, and its JSON file."""

import json
from collections import Counter
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from scorecard.card.assignment import assign_bins
from scorecard.card.axis import OTHER
from scorecard.card.change import smallest_change
from scorecard.card.characteristic import Characteristic
from scorecard.card.contents import CardContents
from scorecard.card.display import plot_bins
from scorecard.card.labels import scores_as_missing, unlisted_cells
from scorecard.card.scoring import Scorer
from scorecard.card.totals import two_way
from scorecard.data.values.frames import as_frame, by_number
from scorecard.errors import InputError
from scorecard.files import read_file, write_file
from scorecard.schema import check_format, parse

BASE = "base points"
_LOWEST, _HIGHEST = (f"gets the characteristic's {end} points" for end in ("lowest", "highest"))
_REFUSED = "is refused"


class Card(CardContents):
    """A credit scorecard: points for each bin, and all else that scoring needs."""

    def score(self, table: Any, *, reasons: bool = True, points: bool = False) -> pd.DataFrame:
        """Score each row of raw or typed inputs, keeping the table's order and index.

        The table may be of pandas, polars or Arrow. The answer is always of pandas.

        The columns are `score`, `pd`, `grade`, `reason_1` to `reason_4` (unless `reasons` is
        false), `warnings`, `decision` if the card has a cut-off, and with `points` a
        `points_<name>` for each characteristic. A row that the card refuses has a null score.
        """
        if (table := as_frame(table)) is None:
            raise InputError("score takes a DataFrame. For one applicant, use score_one.")
        if not any(each.name.isdecimal() for each in self.inputs):
            table = by_number(table)
        return scorer(self).table(
            assign_bins(self, table), table.index, reasons=reasons, points=points
        )

    def score_one(
        self, applicant: Mapping[str, Any], *, reasons: bool = True, points: bool = False
    ) -> dict[str, Any]:
        """Score one applicant, who needs a key for every input. None means missing.

        The answer has the keys of `score`'s columns, with None for its nulls.
        """
        if not hasattr(applicant, "keys"):
            raise InputError("score_one takes a mapping from each input's name to its value.")
        return scorer(self).one(applicant, reasons=reasons, points=points)

    def smallest_change(self, applicant: Mapping[str, Any]) -> dict[str, Any] | None:
        """The least change to the changeable columns that reaches the cut-off; None if none does.

        The answer has the new `score`, and `changes`: a list of `column`, `from` and `to`.
        """
        return smallest_change(scorer(self), applicant)

    def table(self) -> pd.DataFrame:
        """The card as people read it: one row a bin.

        Where `joint` is true, `woe` is given the other characteristics, and not that of the counts.
        A card with base points has them in a first row. If a value that no label lists may get
        other than the lowest points, `anything_else` marks its bin, so that an import finds it.
        """
        rules = (self._unlisted_rules(each) for each in self.characteristics if not each.axes[1:])
        marked = any(own and own[0] not in (_LOWEST, _REFUSED) for own in rules)
        rows = [
            {"characteristic": each.name, "bin": label, **row.model_dump(exclude={"label"})}
            | ({"joint": each.joint} if self.format_version > 1 else {})
            | ({"anything_else": at == each.bin_of_cell[-1]} if marked else {})
            for each in self.characteristics
            for at, (row, label) in enumerate(zip(each.bins, each.labels(), strict=True))
        ]
        if self.base_points:
            base = {"characteristic": BASE, "bin": "everyone", "points": self.base_points}
            rows.insert(0, dict.fromkeys(rows[0]) | base | {"joint": False})
        return pd.DataFrame(row | {"points": self.scale.shown(row["points"])} for row in rows)

    def unlisted_rule(self) -> str:
        """What a value that no bin's label lists scores, in words. It names no category."""
        found = {c.name: rules for c in self.characteristics if (rules := self._unlisted_rules(c))}
        if not found:
            return f'A value that no bin lists gets the points of "{OTHER}".'
        usual = Counter(rule for rules in found.values() for rule in rules).most_common(1)[0][0]
        exceptions: dict[str, list[str]] = {}
        for name, rules in found.items():
            if usual not in rules:
                exceptions.setdefault(rules[0], []).append(name)
        labels = (label for each in self.characteristics for label in each.labels())
        how = f', by name or as "{OTHER}",' if any(OTHER in label for label in labels) else ""
        but = "; ".join(f"in {', '.join(names)} it {rule}" for rule, names in exceptions.items())
        return f"A value that no bin lists{how} {usual}." + f" But {but}." * bool(but)

    def _unlisted_rules(self, each: Characteristic) -> list[str]:
        """Every true description of what the unlisted cells score, the plainest first."""
        if None in each.bin_of_cell:
            return [_REFUSED]
        unlisted = unlisted_cells(each.axes, bins := each.bin_grid, each.reference)
        if not set(bins[unlisted]) & set(bins[~unlisted]):  # they are the bin "anything else"
            return []
        points, rules = set(each.grid[unlisted]), []
        if points == {each.grid.min()}:
            rules.append(_HIGHEST if self.scale.is_reversed else _LOWEST)
        if scores_as_missing(bins) and not unlisted[(slice(-1),) * bins.ndim].any():
            rules.append("scores as a missing value does")
        return rules or [f"gets {self.scale.text(points.pop())} points"]

    def plot(self, *names: str) -> Any:
        """A matplotlib Figure of each bin's loans and points, for these characteristics or all."""
        return plot_bins(self.table().dropna(subset="goods"), "points", names)

    def _repr_html_(self) -> str:
        caption = "Scores from {:g} to {:g}. ".format(*self.scale.ends) + self.unlisted_rule()
        table = self.table().set_index(["characteristic", "bin"])
        counts = {"goods": "{:,.0f}".format, "bads": "{:,.0f}".format}
        body = table.to_html(formatters=counts, float_format="{:.3f}".format)
        return f"<p>{escape(caption)}</p>{body}"

    def crosses(self) -> dict[str, pd.DataFrame]:
        """Each cross as a two-way table of its points plus those of its two columns."""
        crosses = (each for each in self.characteristics if len(each.axes) == 2)
        return {
            each.name: self.scale.shown(two_way(self.characteristics, each)) for each in crosses
        }

    def save(self, path: str | Path) -> None:
        write_file(path, dump_card(self))

    @classmethod
    def load(cls, path: str | Path) -> "Card":
        return parse_card(read_file(path, "card"), str(path))


def scorer(card: Card) -> Scorer:
    """The card's look-up tables, built once. A copy of a card does not inherit them."""
    cached = vars(card).get("_scorer")
    if cached is None or cached.card is not card:
        cached = vars(card)["_scorer"] = Scorer(card)
    return cached


def dump_card(card: Card) -> bytes:
    return card.model_dump_json(indent=1).encode() + b"\n"


def parse_card(content: bytes, where: str) -> Card:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is not a card: its JSON is broken ({error}).") from None
    check_format(data, 2, where)
    return parse(Card, data, f"{where} is not a valid card")


def revise(card: Card, **changes: Any) -> Card:
    """A copy with `changes`. Unlike `model_copy` it is checked, and carries no stale cache."""
    return Card(**{name: getattr(card, name) for name in Card.model_fields} | changes)
