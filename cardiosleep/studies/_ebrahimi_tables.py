"""The result tables of the two Ebrahimi studies."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiosleep.core._stages import sort_labels
from cardiosleep.metrics import anova_by_stage, stage_scores, total_scores

from ._ebrahimi_published import N_STAGES, TOTALS
from ._ebrahimi_runs import Run
from ._scores import majority, verdict

if TYPE_CHECKING:
    import pandas as pd

NOTES = (
    "accuracy_pct is the papers' measure, the mean one-against-rest accuracy, which is high even "
    "for the majority baseline. sensitivity_pct is the plain share of right epochs, and ccr the "
    "mean recall. The model 'majority' always answers the commonest stage of the epochs tested.",
    "The published figures are from the Sleep Heart Health Study under the papers' protocol. "
    "'reached' needs both the accuracy and the CCR.",
)
_RATES = ("accuracy", "specificity", "sensitivity")
_KEY = ["signals", "epoch_s"]


def make_tables(runs: Sequence[Run], *, by_cleanness: bool) -> "dict[str, pd.DataFrame]":
    """Return the tables, indexed first by variant and epoch length.

    With `by_cleanness` the clean epochs and all epochs are scored apart, in a level ``tested``.
    """
    import pandas as pd

    def indexed(rows: dict[Any, Any], *levels: str) -> "pd.DataFrame":
        index = pd.MultiIndex.from_tuples(list(rows), names=[*_KEY, *levels])
        return pd.DataFrame(list(rows.values()), index=index)

    summary, stages, confusion, folds = {}, {}, {}, {}
    labels = sort_labels(np.concatenate([run.y for run in runs]))
    for run in runs:
        key = run.signals, run.epoch_s
        final = "svm_selected" if "svm_selected" in run.outcomes[0].answers else "svm"
        for tested, model, truth, predicted in _answers(run, by_cleanness):
            summary[*key, tested, model] = _summary(run, tested, model, truth, predicted)
            if model != final or tested != "clean":
                continue
            for stage, row in stage_scores(truth, predicted).iterrows():
                rates = {f"{name}_pct": 100 * row[name] for name in _RATES}
                stages[*key, stage] = {"epochs": int(row["epochs"]), **rates}
                said = predicted[truth == stage]
                confusion[*key, stage] = {label: int((said == label).sum()) for label in labels}
        for i, (fold, outcome) in enumerate(zip(run.folds, run.outcomes, strict=True), 1):
            folds[*key, i] = {
                "train": len(fold.train),
                "test": len(fold.test),
                "log2_C": round(math.log2(outcome.params["C"])),
                "log2_gamma": round(math.log2(outcome.params["gamma"])),
                "features": outcome.answers[final].n_features,
            }
    totals = indexed(summary, "tested", "model")
    tables = {
        "summary": totals if by_cleanness else totals.droplevel("tested"),
        "stages": indexed(stages, "stage"),
        "confusion": indexed(confusion, "stage"),
        "folds": indexed(folds, "fold"),
    }
    if searched := [run for run in runs if any(each.selector for each in run.outcomes)]:
        curves, rankings = zip(*map(_elimination, searched), strict=True)
        keys = [(run.signals, run.epoch_s) for run in searched]
        tables["curve"] = pd.concat(curves, axis=1, keys=keys, names=_KEY).sort_index()
        tables["ranking"] = pd.concat(rankings, keys=keys, names=_KEY)
    return tables


def anova_table(runs: Sequence[Run]) -> "pd.DataFrame":
    """Return the ANOVA of each feature that any run has. The runs must share their epochs."""
    import pandas as pd

    columns = {name: run.X[:, i] for run in runs for i, name in enumerate(run.columns)}
    return anova_by_stage(pd.DataFrame(columns), runs[0].y).rename_axis("feature")


def untested_notes(run: Run) -> list[str]:
    """Return a note on the stages that were too rare to reach the test set, if there are any."""
    rows = np.concatenate([fold.test for fold in run.folds])
    lost = set(run.y[run.clean]) - set(run.y[rows[run.clean[rows]]])
    if not lost:
        return []
    names = ", ".join(sort_labels(np.array(list(lost))))
    return [f"At {run.epoch_s} s, {names}: so few epochs that all train and none is tested."]


def _answers(run: Run, by_cleanness: bool) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """Yield which epochs were tested, the model, the truth and its labels, pooled over folds."""
    rows = np.concatenate([fold.test for fold in run.folds])
    subsets = {"clean": run.clean[rows]}
    if by_cleanness:
        subsets["all"] = np.ones(len(rows), dtype=bool)
    for tested, kept in subsets.items():
        truth = run.y[rows][kept]
        for model in run.outcomes[0].answers:
            predicted = np.concatenate([each.answers[model].predicted for each in run.outcomes])
            yield tested, model, truth, predicted[kept]
        yield tested, "majority", truth, np.full(len(truth), majority(truth))


def _summary(
    run: Run, tested: str, model: str, truth: np.ndarray, predicted: np.ndarray
) -> dict[str, Any]:
    scores, n_stages = total_scores(truth, predicted), len(np.unique(truth))
    recalled = [each.answers[model].train_ccr for each in run.outcomes if model in each.answers]
    accuracy, ccr = TOTALS.get((run.signals, run.epoch_s, tested, model), (math.nan, math.nan))
    if math.isnan(ccr) or n_stages == N_STAGES[run.epoch_s]:
        verdicts = (
            verdict(100 * scores["accuracy"], accuracy, same_data=False),
            verdict(scores["ccr"], ccr, same_data=False),
        )
        outcome = next((text for text in verdicts if text.startswith("not")), verdicts[0])
    else:
        outcome = f"not comparable ({n_stages} of {N_STAGES[run.epoch_s]} stages)"
    return {
        "epochs": len(truth),
        **{f"{name}_pct": 100 * scores[name] for name in _RATES},
        "ccr": scores["ccr"],
        "kappa": scores["kappa"],
        "train_ccr": float(np.mean(recalled)) if recalled else math.nan,
        "published_pct": accuracy,
        "published_ccr": ccr,
        "verdict": outcome,
    }


def _elimination(run: Run) -> "tuple[pd.Series, pd.DataFrame]":
    """Return the CCR that guided the search at each size, and the ranking; means over folds."""
    import pandas as pd

    selectors = [each.selector for each in run.outcomes if each.selector]
    sizes = pd.RangeIndex(1, len(run.columns) + 1, name="features")
    curve = pd.Series(np.mean([each.scores_ for each in selectors], axis=0), index=sizes)
    ranking = pd.DataFrame(
        {
            "rank": np.mean([each.ranking_ for each in selectors], axis=0),
            "kept_pct": 100 * np.mean([each.support_ for each in selectors], axis=0),
        },
        index=pd.Index(run.columns, name="feature"),
    )
    return curve, ranking.sort_values("rank", kind="stable")
