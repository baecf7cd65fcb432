"""The report of a comparison with other kinds of model."""

from scorecard.reporting.formats import DASH, fixed, rough, signed
from scorecard.reporting.page import render
from scorecard.retraining.compare.result import Comparison


def comparison_report(model: str, comparison: Comparison) -> str:
    return render("comparison.html", model=model, comparison=comparison)


def result_rows(comparison: Comparison) -> list[list[str]]:
    """The headers, then the card and each benchmark model, with the first scenario's profit."""
    profit = f"Profit ({comparison.scenarios[0].title})"
    return [
        ["Model", "Inputs", "AUC", "Against the card", "Brier", profit],
        *(
            [
                each.model,
                f"{each.coding}, {each.columns}",
                fixed(each.auc, 4),
                DASH if each is comparison.card else signed(each.gain, 4),
                fixed(each.brier, 4),
                rough(each.profits[0], 4),
            ]
            for each in (comparison.card, *comparison.rivals)
        ),
    ]
