"""Running every check on a challenger that has been measured."""

from collections.abc import Iterator

from scorecard.evaluation.checks import cautions, leaks, warnings
from scorecard.evaluation.checks.gates import GATES
from scorecard.evaluation.evaluate import Evaluation
from scorecard.evaluation.recommendation import Check

CAUTIONS = [*cautions.CAUTIONS, *leaks.CAUTIONS]
WARNINGS = [*warnings.WARNINGS, *leaks.WARNINGS]


def run_checks(found: Evaluation) -> Iterator[Check]:
    for gate in GATES:
        if result := gate.run(found):
            passed, message, figures = result
            severity = "untested" if passed is None else "pass" if passed else "fail"
            yield Check(
                code=gate.code, name=gate.name, severity=severity, message=message, figures=figures
            )
    for severity, catalogue in (("caution", CAUTIONS), ("warning", WARNINGS)):
        for each in catalogue:
            for message, figures in each.run(found):
                yield Check(
                    code=each.code,
                    name=each.name,
                    severity=severity,
                    message=message,
                    figures=figures,
                )
