"""The tables of sady2013, with the paper's figures for display beside ours."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cardiosleep.core._types import IntArray
from cardiosleep.metrics import compare_ablations

from ._scores import accuracy_pct, kappa, majority, verdict
from ._tuning import Split, Trial

if TYPE_CHECKING:
    import pandas as pd

# The starts of the names of the columns that each ablation leaves out.
ABLATIONS = {
    "both amplitudes": ("pulse_amplitude", "airflow_amplitude"),
    "pulse amplitude": ("pulse_amplitude",),
    "flow amplitude": ("airflow_amplitude",),
}
NOTHING = "nothing"
# Tables 3 and 4: accuracy in percent, and kappa.
_PUBLISHED = {
    (3, "one_night"): (91, 0.83),
    (3, "two_nights"): (84, 0.71),
    (3, "pooled"): (78, 0.64),
    (5, "one_night"): (84, 0.78),
    (5, "two_nights"): (73, 0.64),
    (5, "pooled"): (62, 0.51),
}
# Tables 5 to 7: accuracy in percent and p, in the order of ABLATIONS.
_PUBLISHED_ABLATIONS = {
    (3, "one_night"): ((87, 1.8e-5), (90, 0.0068), (90, 0.0042)),
    (3, "two_nights"): ((79, 4.88e-4), (82, 9.77e-4), (83, 0.0640)),
    (3, "pooled"): ((74, 4.88e-4), (76, 4.88e-4), (77, 4.88e-4)),
    (5, "one_night"): ((80, 1.2e-5), (83, 0.0397), (83, 0.0032)),
    (5, "two_nights"): ((67, 4.88e-4), (71, 0.0640), (72, 0.0522)),
    (5, "pooled"): ((57, 4.88e-4), (59, 4.88e-4), (60, 9.77e-4)),
}


class Run(NamedTuple):
    """One model. The runs of a `unit` are scored together; `pool` is what `train` is drawn from."""

    stages: int
    scheme: str
    unit: str
    pool: IntArray
    train: IntArray
    test: IntArray
    selection: list[Split]
    without: str = NOTHING


def make_tables(
    runs: Sequence[Run], trials: Sequence[Trial], targets: dict[int, np.ndarray]
) -> "dict[str, pd.DataFrame]":
    """Score each unit, and summarise the units of each scheme."""
    import pandas as pd

    units: dict[tuple[Any, ...], list[tuple[Run, Trial]]] = {}
    for run, trial in zip(runs, trials, strict=True):
        units.setdefault((run.without, run.stages, run.scheme, run.unit), []).append((run, trial))
    scores = pd.DataFrame(
        [_score(done, targets[key[1]]) for key, done in units.items()],
        pd.MultiIndex.from_tuples(units, names=["without", "stages", "scheme", "unit"]),
    )
    full = scores.xs(NOTHING)
    summary, ablations = {}, {}
    for key, part in full.groupby(["stages", "scheme"], sort=False):
        accuracy, (published_pct, published_kappa) = part["accuracy_pct"], _PUBLISHED[key]
        summary[key] = {
            "units": len(part),
            "accuracy_pct": accuracy.mean(),
            "sd_pct": accuracy.std(),
            "majority_pct": part["majority_pct"].mean(),
            "kappa": part["kappa"].mean(),
            "kappa_sd": part["kappa"].std(),
            "published_pct": published_pct,
            "published_kappa": published_kappa,
            "published": verdict(accuracy.mean(), published_pct, same_data=False),
        }
        for name, (published_pct, p) in zip(ABLATIONS, _PUBLISHED_ABLATIONS[key], strict=True):
            if name in scores.index.unique("without"):
                ablated = scores.loc[[(name, *unit) for unit in part.index]]
                test = compare_ablations(accuracy, {name: ablated["accuracy_pct"]}).loc[name]
                ablations[*key, name] = {
                    "accuracy_pct": test["ablated"],
                    "change_pct": test["change"],
                    "kappa": ablated["kappa"].mean(),
                    "p": test["p"],
                    "published_pct": published_pct,
                    "published_p": p,
                }
    tables = {"summary": pd.DataFrame.from_dict(summary, orient="index"), "units": full}
    tables["summary"].index.names = ["stages", "scheme"]
    if ablations:
        tables["ablations"] = pd.DataFrame.from_dict(ablations, orient="index")
        tables["ablations"].index.names = ["stages", "scheme", "without"]
    return tables


def _score(done: Sequence[tuple[Run, Trial]], target: np.ndarray) -> dict[str, float]:
    truth = np.concatenate([target[run.test] for run, _ in done])
    predicted = np.concatenate([trial.predicted for _, trial in done])
    return {
        "trained_on": float(np.mean([len(run.train) for run, _ in done])),
        "accuracy_pct": accuracy_pct(truth, predicted),
        "majority_pct": accuracy_pct(truth, majority(truth)),
        "kappa": kappa(truth, predicted),
        "C": float(np.median([trial.params["C"] for _, trial in done])),
        "sigma": float(np.median([trial.params["gamma"] ** -0.5 for _, trial in done])),
    }
