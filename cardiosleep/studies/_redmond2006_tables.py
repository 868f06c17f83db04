"""The result tables of redmond2006."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils import Bunch

from cardiosleep.metrics import sleep_efficiency_error

from ._inputs import record_names
from ._redmond2006_runs import Outcome
from ._scores import accuracy_pct, kappa, majority, verdict

if TYPE_CHECKING:
    import pandas as pd

# Accuracy in percent and kappa over all 37 subjects, from the paper's abstract.
_PUBLISHED = {
    "cardiorespiratory": {"specific": (79.0, 0.56), "independent": (67.0, 0.32)},
    "eeg": {"specific": (87.0, 0.75), "independent": (84.0, 0.68)},
}
_SCORES = ["accuracy_pct", "kappa", "efficiency_error_pct", "majority_pct", "night_majority_pct"]


def make_tables(
    outcomes: Mapping[tuple[str, str], Sequence[Outcome]],
    data: Bunch,
    features: Sequence[str],
    signals: str,
) -> "dict[str, pd.DataFrame]":
    """Lay out the outcomes, which are by scheme and group of subjects."""
    import pandas as pd

    rows = pd.DataFrame(_rows(outcomes, data))
    keys = ["scheme", "ahi"]
    nights = rows.groupby([*keys, "subject", "record"], sort=False)[_SCORES].mean()
    subjects = nights.groupby([*keys, "subject"], sort=False).mean().groupby(keys, sort=False)
    summary = subjects.mean()
    summary.insert(0, "subjects", subjects.size())
    figures = _PUBLISHED["eeg" if signals == "eeg" else "cardiorespiratory"]
    summary[["published_pct", "published_kappa"]] = [
        figures[scheme] if group == "all" else (math.nan, math.nan)
        for scheme, group in summary.index
    ]
    summary["verdict"] = [
        "-" if math.isnan(theirs) else verdict(ours, theirs, same_data=False)
        for ours, theirs in zip(summary["kappa"], summary["published_kappa"], strict=True)
    ]
    used = {key: 100 * np.mean([o.support for o in own], axis=0) for key, own in outcomes.items()}
    return {
        "summary": summary,
        "records": nights.xs("all", level="ahi").droplevel("subject"),
        "selected_pct": pd.DataFrame(used, index=list(features)).rename_axis(columns=keys),
    }


def _rows(
    outcomes: Mapping[tuple[str, str], Sequence[Outcome]], data: Bunch
) -> Iterator[dict[str, Any]]:
    """Yield the scores of each night in each split."""
    names, commonest = record_names(data.data.recordings), majority(data.target)
    for (scheme, group), own in outcomes.items():
        for outcome in own:
            nights = data.data.recording_index[outcome.test]
            for night in np.unique(nights):
                rows, predicted = outcome.test[nights == night], outcome.predicted[nights == night]
                truth = data.target[rows]
                yield {
                    "scheme": scheme,
                    "ahi": group,
                    "subject": data.groups[rows[0]],
                    "record": names[night],
                    "accuracy_pct": accuracy_pct(truth, predicted),
                    "kappa": kappa(truth, predicted),
                    "efficiency_error_pct": 100 * abs(sleep_efficiency_error(truth, predicted)),
                    "majority_pct": accuracy_pct(truth, commonest),
                    "night_majority_pct": accuracy_pct(truth, majority(truth)),
                }
