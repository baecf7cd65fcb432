"""Settings that the user gave, and that another setting or the data leaves without effect."""

from scorecard.model.settings import ModelSettings


def unused_settings(
    settings: ModelSettings, *, weighted: bool, dated: bool, retrain: bool = False
) -> list[str]:
    tuning, selection = settings.tuning, settings.selection
    given = {
        prefix + key
        for prefix, part in (("", settings), ("tuning.", tuning), ("selection.", selection))
        for key in part.model_fields_set
        if getattr(part, key)
    }
    needs = {
        "crosses": (settings.joint, "joint: true"),
        "weights": (weighted, "data.weight" if retrain else "sample weights"),
        "merge_unstable": (dated, "data.date" if retrain else "the dates of a retrain"),
        "keep_champion_cuts": (retrain, "the champion of a retrain"),
        "selection.max_p": (selection.method == "backward_p", "method: backward_p"),
        "selection.correlation_of": (selection.max_correlation is not None, "max_correlation"),
        "tuning.c": (tuning.penalty != "none", "a penalty"),
        "tuning.trials": (tuning.search == "bayes", "search: bayes"),
        "tuning.metric": (tuning.search != "none", "a search"),
    }
    return [
        f"model.{key} has no effect without {need}."
        for key, (met, need) in needs.items()
        if key in given and not met
    ]
