"""Columns that are read for analysis, and that neither they nor their kin may be scored on."""

from collections.abc import Iterable, Sequence

from scorecard.errors import InputError
from scorecard.loans.settings import DataSettings
from scorecard.preparation.steps import Step, sources
from scorecard.schema import did_you_mean
from scorecard.spec.spec import Spec
from scorecard.values.inputs import header_key, match_headers


def resolve(name: str, columns: Iterable[str], setting: str) -> str:
    """The column that a setting means. A misspelling would let the real one into the card."""
    columns = list(columns)
    if found := match_headers([name], columns, "The data"):
        return str(found[name])
    advice = did_you_mean(name, columns) or " Correct the name, or restore the column."
    raise InputError(f"{setting} names {name!r}, which is not a column.{advice}")


def barred_by_analysis(columns: list[str], spec: Spec) -> dict[str, str]:
    """Why each of these prepared columns, if any, is kept out of the card."""

    def origins(names: Iterable[str], setting: str) -> set[str]:
        found = [resolve(name, columns, setting) for name in names]
        behind = {root for name in found for root in _roots(name, spec.data, spec.preparation)}
        # An age is worked out from the application's date too, which says nothing of anyone.
        return behind - {header_key(spec.data.date)} | set(map(header_key, found))

    protected = origins(spec.fairness.protected, "fairness.protected")
    money = {r for k, name in spec.cutoff.columns.items() for r in origins([name], f"cutoff.{k}")}
    money -= origins(spec.cutoff.known_at_application, "cutoff.known_at_application")
    barred = {}
    for name in columns:
        if (roots := _roots(name, spec.data, spec.preparation)) & protected:
            barred[name] = "protected, or shares a source with a protected column"
        elif roots & money:
            barred[name] = "measures profit, and is not in cutoff.known_at_application"
    for name in spec.model.selection.keep:
        if name in barred:
            raise InputError(
                f"model.selection.keep names {name!r}, which may not enter the card: "
                f"{barred[name]}. Remove it from selection.keep."
            )
    return barred


def _roots(name: str, data: DataSettings, steps: Sequence[Step]) -> set[str]:
    """The raw columns behind a prepared one, in the loans or in their history."""
    made = data.history.made if data.history else {}
    raw = sources(name, steps)
    return {header_key(made[each][0] if each in made else each) for each in raw}
