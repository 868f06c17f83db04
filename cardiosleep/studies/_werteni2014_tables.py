"""The result tables of werteni2014."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _werteni2014_published as published
from ._scores import accuracy_pct, kappa, majority, verdict
from ._tuning import Split, Trial

if TYPE_CHECKING:
    import pandas as pd


class Run(NamedTuple):
    """One classifier and feature set on one split, which `part` names."""

    scheme: str
    part: str
    classifier: str
    features: str
    split: Split
    selection: list[Split]


def make_tables(
    runs: Sequence[Run], trials: Sequence[Trial], y: np.ndarray, *, same_data: bool
) -> "dict[str, pd.DataFrame]":
    """Lay out the trials as the paper's tables, with its figures and the baselines."""
    import pandas as pd

    commonest = majority(y)
    rows = pd.DataFrame([_row(*pair, y, commonest) for pair in zip(runs, trials, strict=True)])
    counts = ["train_wake", "train_sleep", "test_wake", "test_sleep"]
    baselines = ["majority_pct", "train_majority_pct"]
    tables = {
        "summary": _summary(rows, same_data),
        "splits": rows.groupby("part", sort=False)[counts + baselines].first(),
    }
    records = rows[rows["scheme"] == "specific"]
    for classifier, own in records.groupby("classifier", sort=False):
        sides = {"accuracy_pct": _wide(own, "accuracy_pct", "features")}
        if own["published_pct"].notna().any():
            sides["published_pct"] = _wide(own, "published_pct", "features")
        tables[f"records_{classifier}"] = pd.concat(sides, axis=1)
    # The paper gives these for one feature set only.
    widest = rows[rows["features"] == max(rows["features"], key=len)]
    tables["hyperparameters"] = _wide(widest, "params", "classifier", "features")
    tables["learning_ms"] = _wide(widest, "learning_ms", "classifier", "features")
    if "pooled" in tables["learning_ms"].index:
        tables["learning_ms"].loc["pooled, published"] = [
            1000 * published.POOLED_LEARNING_S[name] for name, _ in tables["learning_ms"]
        ]
    return tables


def _row(run: Run, trial: Trial, y: np.ndarray, commonest: str) -> dict[str, Any]:
    train, test = y[run.split[0]], y[run.split[1]]
    figures = published.RECORD_PCT.get(run.part, {})
    return {
        "scheme": run.scheme,
        "part": run.part,
        "classifier": run.classifier,
        "features": run.features,
        "train_wake": np.sum(train == "W"),
        "train_sleep": np.sum(train != "W"),
        "test_wake": np.sum(test == "W"),
        "test_sleep": np.sum(test != "W"),
        "accuracy_pct": accuracy_pct(test, trial.predicted),
        "kappa": kappa(test, trial.predicted),
        "majority_pct": accuracy_pct(test, commonest),
        "train_majority_pct": accuracy_pct(test, majority(train)),
        "published_pct": figures.get((run.classifier, run.features), math.nan),
        "params": _describe(trial.params),
        "learning_ms": 1000 * trial.learning_s,
    }


def _describe(params: Mapping[str, float]) -> str:
    return " ".join(
        f"{value} nodes" if name == "n_hidden" else f"{name}=2^{math.log2(value):g}"
        for name, value in params.items()
    )


def _summary(rows: "pd.DataFrame", same_data: bool) -> "pd.DataFrame":
    groups = rows.groupby(["scheme", "classifier", "features"], sort=False)
    summary = groups[["accuracy_pct", "kappa", "majority_pct"]].mean()
    summary["published_pct"] = [
        published.SCHEME_PCT.get(scheme, {}).get((classifier, features), math.nan)
        for scheme, classifier, features in summary.index
    ]
    pairs = zip(summary["accuracy_pct"], summary["published_pct"], strict=True)
    summary["verdict"] = [verdict(ours, theirs, same_data=same_data) for ours, theirs in pairs]
    return summary


def _wide(rows: "pd.DataFrame", value: str, *columns: str) -> "pd.DataFrame":
    return rows.pivot_table(
        value, index="part", columns=list(columns), aggfunc="first", sort=False, dropna=False
    ).rename_axis(index=None)
