"""A stored version in the format that someone asks for."""

from scorecard.card.card import parse_card
from scorecard.errors import InputError
from scorecard.store.records import Version
from scorecard.store.status import VersionStatus


def exported(
    model: str,
    version: Version,
    status: VersionStatus,
    stored: bytes,
    format: str,
    **sql: str | None,
) -> bytes:
    """`stored` is the version's card.json, and `sql` may name a `table` and a `dialect`."""
    card = parse_card(stored, f"The card of {version.name}")
    if format == "json":
        return stored  # the very bytes that were approved
    if format == "sql":
        from scorecard.exchange.export.sql import to_sql

        return to_sql(card, **{key: value for key, value in sql.items() if value}).encode()
    if format == "pmml":
        from scorecard.exchange.export.pmml import to_pmml

        return to_pmml(card, model)
    if format == "xlsx":
        from scorecard.exchange.export.workbook import to_workbook

        facts = {"Model": model, "Status": status.words, "Data as of": str(version.as_of)}
        return to_workbook(card, {**facts, "Holdout AUC": round(version.holdout_auc, 4)})
    raise InputError(f"There is no format {format!r}. Choose json, sql, pmml or xlsx.")
