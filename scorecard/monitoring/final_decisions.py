"""Each application's final decision and outcome, beside what the card of the time decided."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from scorecard.card.card import Card
from scorecard.data.loans.emergence import latest_day
from scorecard.data.loans.load import Loans
from scorecard.data.loans.months import months_of
from scorecard.data.loans.settings import DataSettings
from scorecard.data.tables.decision_log import DAY, SENT, TIME
from scorecard.data.values.inputs import match_headers
from scorecard.errors import InputError, MissingDataError
from scorecard.monitoring.logged import name_of
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.store.workspace import Workspace

UNDATED = -1
LOG_COLUMNS = TIME, DAY, SENT, "log:decision", "log:pd"
"""All that is needed of a log, beside the id."""


@dataclass(frozen=True)
class FinalDecisions:
    """Both tables have a row an application: the card's `decision` and `pd`, whether that card is
    only `assumed` to have been in use, the `month`, the `weight` and its `unit`, and `approved`,
    which is 1, 0 or NaN."""

    applications: pd.DataFrame
    loans: pd.DataFrame
    """Those with an outcome, which is in `bad`."""
    through: date
    """The last day of which outcomes are known."""
    logged: bool
    source: str
    """Where the final decisions were read."""
    notes: tuple[str, ...]


def final_decisions(
    read: Callable[[DataSettings], Loans],
    workspace: Workspace,
    monitored: MonitoredCard,
    given: str | None,
) -> FinalDecisions:
    """From the monitored source, and from the loan book whatever that lacks.

    It is a `MissingDataError` if neither has the final decisions.
    """
    settings, data = monitored.settings, monitored.data
    assert settings.overrides
    reader, column = _Reader(workspace, monitored, []), settings.overrides.column
    sources = (
        monitored.reading(given or settings.source or data.applications),
        monitored.reading(settings.outcomes),
    )
    first = read(sources[0])
    logged = DAY in first.frame

    @cache
    def book() -> Loans:
        return first if sources[0].source == sources[1].source else read(sources[1])

    holder = first if not logged and _has(first, column) else book()
    if not _has(holder, column):
        places = " or ".join(dict.fromkeys(each.source or "the query" for each in sources))
        raise MissingDataError(
            f"There are no final decisions in a column {column!r} of {places}. Add them, or "
            "correct monitoring.overrides.column."
        )

    alone = not logged and (holder is first or reader.can_score(holder))
    base = holder if alone else first
    rows = reader.logged(first, holder) if logged else reader.scored(base)
    applications = loans = reader.joined(rows, base, holder, holder is first)
    outcomes = holder
    if not _has(holder, data.target) and data.went_bad not in holder.frame:
        try:
            outcomes = book()
            if outcomes is not holder and _has(outcomes, column) and reader.can_score(outcomes):
                loans = reader.joined(reader.scored(outcomes), outcomes, outcomes, False)
            elif outcomes is not holder:
                loans = reader.joined(rows, base, outcomes, False)
                loans["approved"] = applications["approved"]
        except MissingDataError as error:
            reader.notes.append(f"No outcomes were found. {error.public}")
    # Today's champion has learnt from the older loans, so they would flatter its PD.
    known = loans["bad"].notna() & (loans["approved"] == 1)
    if (learnt := known & loans["learnt"]).any():
        reader.notes.append(
            f"The outcomes of {learnt.sum():,} loans that the card learnt from are left out."
        )
    through = latest_day(outcomes.frame, data, monitored.as_of) or monitored.as_of
    notes = tuple(dict.fromkeys(reader.notes))
    return FinalDecisions(
        applications, loans[known & ~learnt], through, logged, name_of(holder), notes
    )


@dataclass(frozen=True)
class _Reader:
    workspace: Workspace
    monitored: MonitoredCard
    notes: list[str]

    def joined(self, rows: pd.DataFrame, base: Loans, of: Loans, monitored: bool) -> pd.DataFrame:
        """`rows` of `base`, with what the lender recorded in `of`: the `monitored` source, or else
        the loan book, which if it is the spec's own is sampled as it was in training."""
        card, frame = self.monitored, of.frame
        if not monitored:
            sampled = card.baseline and card.baseline.sampling.portfolio
            own = card.reading(card.settings.outcomes).source == card.data.source
            card = replace(card, over_sampled=bool(sampled) and own)
        bad, notes = card.outcomes(frame)
        weight, unit = card.weights(frame, bad, notes)
        self.notes.extend(notes)
        facts = pd.DataFrame({"approved": card.approved(frame), "bad": bad}, frame.index)
        facts = facts.assign(weight=weight, unit=unit, vintage=self._months(frame))
        facts = facts if of is base else self._by_id(facts, of, base)
        return rows.join(facts).fillna({"weight": 1, "unit": 1})

    def logged(self, log: Loans, book: Loans) -> pd.DataFrame:
        """Each application once, with the last decision that the lender could have acted on."""
        frame = log.frame[log.frame[DAY] <= np.datetime64(self.monitored.as_of)].sort_values(
            TIME, kind="stable"
        )
        ids = self._ids(log)[frame.index]
        dated = pd.Series(self._months(book.frame), book.frame.index).groupby(self._ids(book)).max()
        # A date may be the application's, or name only its month, so the next month is in time.
        late = months_of(frame[DAY]) > dated[dated != UNDATED].reindex(ids).to_numpy() + 1
        if late.any():
            self.notes.append(
                f"{late.sum():,} requests came over a month after their application's date in "
                f"{name_of(book)}. They decided nothing, and are left out."
            )
        frame, ids = frame[~late], ids[~late]
        decisions = frame["log:decision"].astype(object)
        if changed := (decisions.groupby(ids).nunique() > 1).sum():
            self.notes.append(
                f"{changed:,} applications got more than one decision. The last counts."
            )
        if nameless := ids.isna().sum():
            self.notes.append(f"{nameless:,} requests had no {ids.name}, and are left out.")
        rows = pd.DataFrame({"decision": decisions, "pd": frame["log:pd"], "assumed": False})
        rows = rows.assign(learnt=False, month=months_of(frame[DAY]))
        return rows[ids.notna() & ~ids.duplicated("last")]

    def can_score(self, loans: Loans, card: Card | None = None) -> bool:
        names = [each.name for each in (card or self.monitored.card).inputs]
        return len(match_headers(names, loans.frame, name_of(loans))) == len(names)

    def scored(self, loans: Loans) -> pd.DataFrame:
        """The rows scored by the champion of their date, from the audit log, or else by today's."""
        workspace, monitored, frame = self.workspace, self.monitored, loans.frame
        registry, days = workspace.registry, self._days(frame)
        versions = pd.Series("", frame.index)
        for entry in registry.decisions():
            if entry.champion:
                since = np.datetime64(workspace.day_of(entry.at))
                versions[days >= since] = entry.champion.version
        raw = frame.astype(dict.fromkeys(loans.unreadable, object))
        for name, texts in loans.unreadable.items():  # which typing made blank
            raw.loc[texts.index, name] = texts
        rows = pd.DataFrame({"decision": None, "pd": np.nan}, frame.index)
        for name, some in raw.groupby(versions):
            card = registry.card(registry.version(name)) if name else monitored.card
            if not self.can_score(loans, card):
                self.notes.append(
                    f"{len(some):,} rows lack an input of {card.version}, their card."
                )
            elif card.cutoff is not None:
                rows.loc[some.index] = card.score(some, reasons=False)[["decision", "pd"]]
        last = monitored.baseline and monitored.baseline.trained_through
        learnt = (versions == "") & (days <= np.datetime64(last or date.min))
        rows = rows.assign(assumed=versions == "", learnt=learnt, month=self._months(frame))
        return rows[~(days > np.datetime64(monitored.as_of))]

    def _by_id(self, facts: pd.DataFrame, of: Loans, onto: Loans) -> pd.DataFrame:
        """The `facts` of one source, for the rows of another."""
        ids, wanted = self._ids(of), self._ids(onto)
        facts = facts.assign(id=ids)[ids.notna()].drop_duplicates()
        if (repeated := facts["id"].duplicated()).any():
            raise InputError(
                f"{name_of(of)} repeats a {ids.name} with another decision, date or outcome, first "
                f"at data row {repeated.idxmax() + 1:,}. Keep one row for each application."
            )
        since, strangers = self._days(onto.frame).min(), ~facts["id"].isin(wanted)
        if strangers.all():
            self.notes.append(
                f"No {ids.name} of {name_of(onto)} is in {name_of(of)}. Check that both write "
                "them alike, leading zeros included."
            )
        elif DAY in onto.frame and (missed := (self._days(of.frame) >= since) & strangers).any():
            self.notes.append(
                f"{missed.sum():,} rows of {name_of(of)} are dated since the log began, but are "
                "not in it, and are left out."
            )
        return facts.set_index("id").reindex(wanted).set_axis(wanted.index)

    def _ids(self, loans: Loans) -> pd.Series:
        if not ((id := self.monitored.data.id) and _has(loans, id)):
            raise MissingDataError(
                f"Final decisions and outcomes are matched by data.id, and {name_of(loans)} has no "
                f"{repr(id) if id else 'such column'}. Name the id, and send it with each request."
            )
        # A column of whole numbers with a blank in it is often exported as 17.0.
        return loans.frame[id].str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True)

    def _days(self, frame: pd.DataFrame) -> pd.Series:
        undated = pd.Series(np.datetime64("NaT", "s"), frame.index)
        return frame.get(self.monitored.data.date, undated)

    def _months(self, frame: pd.DataFrame) -> np.ndarray:
        return np.maximum(months_of(self._days(frame)), UNDATED)


def _has(loans: Loans, column: str) -> bool:
    return column in loans.frame and bool(loans.frame[column].notna().any())
