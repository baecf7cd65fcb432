"""Scoring a source of any size into one file."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card, scorer
from scorecard.card.change import change_text, require_changeable
from scorecard.card.scoring import DECLINE
from scorecard.data.loans.history import join_history, load_history
from scorecard.data.loans.settings import DataSettings
from scorecard.data.tables.decision_log import DECISION_ID, SENT, unsent
from scorecard.data.tables.table import list_parts, read_batches
from scorecard.data.values.inputs import Input, as_text, match_headers
from scorecard.errors import InputError
from scorecard.scoring.output import write_batches

_ANSWERED = ["log:version", "log:score", "log:decision"]


@dataclass
class Summary:
    """The counts of a scoring run, which are safe to log. Summaries of parts add up with `+`."""

    rows: int = 0
    refused: int = 0
    flagged: int = 0
    """Rows with at least one warning."""
    warnings: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Rows by kind (`unreadable`, `unseen` or `refused`) and column."""
    decisions: Counter[str] = field(default_factory=Counter)
    not_reproduced: Counter[str] = field(default_factory=Counter)
    """Rows of a decision log whose answer is not the logged one, by the version that gave that."""

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(**{name: mine + getattr(other, name) for name, mine in vars(self).items()})


def score_source(
    card: Card,
    data_settings: DataSettings,
    source: str | Path,
    output: str | Path,
    *,
    as_of: date | None = None,
    challenger: Card | None = None,
    points: bool = False,
    changes: bool = False,
) -> Summary:
    """Write one row to `output` for each row of `source`, in order."""
    _require_apart(str(source), str(output), as_of)
    if changes:
        require_changeable(card)
    summary = Summary()

    def scored() -> Iterator[pa.Table]:
        nonlocal summary
        lacking = set[str | None]()
        cards = [card, challenger] if challenger else [card]
        for raw in _batches(cards, data_settings, str(source), as_of):
            scores, counts = _score(card, raw, str(source), points=points)
            if SENT in raw:
                counts += _warn_if_not_reproduced(card, raw, scores)
            if changes:
                scores["change"] = _changes(card, raw[scores["decision"] == DECLINE])
            if challenger:
                challenger_scores, _ = _score(challenger, raw, str(source), reasons=False)
                scores = pd.concat([scores, challenger_scores.add_prefix("challenger_")], axis=1)
            name, ids = _ids(raw, data_settings.id, summary.rows + 1, str(source))
            scores.insert(0, _free_name(name, scores), ids)
            if SENT in raw:
                lacking |= {w or None for w in _unsent(card, raw).fillna("").unique()}
                scores.insert(1, _free_name("decision_id", scores), raw[DECISION_ID].astype("str"))
            summary += counts
            yield pa.Table.from_pandas(scores, preserve_index=False).replace_schema_metadata()
        if lacking and None not in lacking:
            raise InputError(
                f"No request in {source} has every input of {card.version} "
                f"({min(map(str, lacking))}). Give the --version that answered them."
            )

    write_batches(scored(), output)
    return summary


def _batches(
    cards: list[Card], settings: DataSettings, source: str, as_of: date | None
) -> Iterator[pd.DataFrame]:
    """The columns that the cards read, with the second table's aggregates if they use any."""
    inputs = {each.name: each for card in reversed(cards) for each in card.inputs}
    joins = settings.history and settings.history.made.keys() & inputs.keys()
    history = cache(partial(load_history, settings, as_of))
    if settings.id:
        inputs[settings.id] = Input(name=settings.id, type="id")
    columns = [*inputs, *([str(settings.date)] if joins else []), SENT, DECISION_ID]
    columns += _ANSWERED
    batches = read_batches(
        source,
        settings.read_from(source).read,
        as_of=as_of,
        columns=columns,
        inputs=inputs.values(),
    )
    for raw in batches:
        # A logged request came with its aggregates, and today's could differ.
        table = history() if joins and SENT not in raw else None
        yield join_history(raw.reset_index(drop=True), settings, table)


def _score(
    card: Card, raw: pd.DataFrame, where: str, *, reasons: bool = True, points: bool = False
) -> tuple[pd.DataFrame, Summary]:
    if SENT in raw:
        return _score_logged(card, raw, where, reasons=reasons, points=points)
    assigned = assign_bins(card, raw, where)
    scores = scorer(card).table(assigned, raw.index, reasons=reasons, points=points)
    version = pd.Series(card.version, raw.index, "str")
    scores.insert(scores.columns.get_loc("warnings") + 1, "version", version)
    flags = scorer(card).flags(assigned)
    return scores, Summary(
        rows=len(raw),
        refused=int(assigned.refused.sum()),
        flagged=int(scores["warnings"].count()),
        warnings=Counter({(f.kind, f.column): int(rows.sum()) for f, rows in flags.items()}),
        decisions=Counter(
            scores["decision"].value_counts().to_dict() if "decision" in scores else ()
        ),
    )


def _score_logged(
    card: Card, raw: pd.DataFrame, where: str, **options: bool
) -> tuple[pd.DataFrame, Summary]:
    """`_score` for a decision log. A request that lacked an input of this card gets no score."""
    lacking = _unsent(card, raw)
    scores, counts = _score(card, raw[lacking.isna()].drop(columns=SENT), where, **options)
    whole = dict.fromkeys(scores.select_dtypes("integer"), "Int64")
    scores, rows = scores.astype(whole).reindex(raw.index), int(lacking.count())
    scores = scores.fillna({"warnings": lacking, "version": card.version or np.nan})
    return scores, counts + Summary(rows=rows, refused=rows, flagged=rows)


def _warn_if_not_reproduced(card: Card, raw: pd.DataFrame, scores: pd.DataFrame) -> Summary:
    """Add the logged answer to the warnings of each row for which `scores` has another."""
    version, score, decision = (raw[name] for name in _ANSWERED)
    version, decision = version.astype("str"), decision.astype("str").fillna("")
    score, again = score.astype(float), scores["score"].astype(float)
    differs = (version != card.version) | ~np.isclose(score, again, rtol=0, equal_nan=True)
    if "decision" in scores:
        differs |= decision != scores["decision"].astype("str").fillna("")
    if not (differs := differs & _unsent(card, raw).isna()).any():
        return Summary()
    answer = score[differs].map("score {:g}".format).replace("score nan", "no score")
    answer += decision[differs].map(lambda each: each and f" and {each}")
    said = "not the logged answer: " + version[differs] + " gave " + answer
    others = scores.loc[differs, "warnings"]
    scores.loc[differs, "warnings"] = said + ("; " + others).fillna("")
    versions = Counter(version[differs].value_counts().to_dict())
    return Summary(flagged=int(others.isna().sum()), not_reproduced=versions)


def _unsent(card: Card, raw: pd.DataFrame) -> pd.Series:
    return unsent(raw[SENT], [each.name for each in card.inputs])


def _free_name(name: str, scores: pd.DataFrame) -> str:
    return f"{name}_id" if name in scores else name


def _changes(card: Card, declined: pd.DataFrame) -> pd.Series:
    # Cell by cell from the arrays, which keeps a float32 what it is.
    rows = zip(*(column.array for _, column in declined.items()), strict=True)
    texts = [change_text(card.smallest_change(dict(zip(declined, r, strict=True)))) for r in rows]
    return pd.Series(texts, declined.index, "str")


def _ids(raw: pd.DataFrame, name: str | None, first: int, where: str) -> tuple[str, pd.Series]:
    """The name and values of the output's first column: the ids as written, or row numbers."""
    if not name or not (found := match_headers([name], raw.columns, where)):
        return "row", pd.Series(np.arange(first, first + len(raw)))
    ids = raw[found[name]]
    if ids.dtype.kind not in "iu" and not isinstance(ids.dtype, pd.StringDtype):
        ids = ids.astype(object).map(lambda id: id if isinstance(id, str) else as_text(id))
    return name, ids.astype("str")


def _require_apart(source: str, output: str, as_of: date | None) -> None:
    def resolved(place: str) -> str:
        return place if "://" in place else str(Path(place).expanduser().resolve())

    if resolved(output) in map(resolved, list_parts(source, as_of)):
        raise InputError(f"{output} is among the files to be scored. Write the scores elsewhere.")
