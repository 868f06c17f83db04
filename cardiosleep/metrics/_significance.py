"""The papers' statistical tests."""

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import UNSCORED, InputError
from cardiosleep.core._checks import frozen_vector
from cardiosleep.core._stages import sort_labels

if TYPE_CHECKING:
    import pandas as pd


def anova_by_stage(X: Any, y: ArrayLike) -> "pd.DataFrame":
    """Test whether each feature differs between stages, and between which.

    The test treats epochs as independent. Those of one person are not, so the p-values are too
    small to support a claim about new people.

    Parameters
    ----------
    X : DataFrame or array-like, shape (n_epochs, n_features)
        The features. NaN is left out, column by column.
    y : array-like, shape (n_epochs,)
        The stages.

    Returns
    -------
    DataFrame
        A row for each feature: ``F`` and ``p`` of the one-way ANOVA, then ``p_W_vs_R`` and so on.
        Those are t-tests on the pooled variance, multiplied by the number of pairs (Bonferroni).

    Examples
    --------
    >>> anova_by_stage([[1], [2], [3], [5], [6], [7]], list("WWWRRR")).round(3)
          F      p  p_W_vs_R
    0  24.0  0.008     0.008
    """
    import pandas as pd
    from scipy import stats

    table, labels = pd.DataFrame(X, dtype=np.float64), np.asarray(y)
    if labels.shape != (len(table),):
        raise InputError(f"X has {len(table)} rows and y has shape {labels.shape}. Match them.")
    stages = [label for label in sort_labels(labels) if label != UNSCORED]
    if len(stages) < 2:
        raise InputError(f"y has only the stages {stages}. An ANOVA needs at least two.")
    groups = table.groupby(labels)
    n, mean, variance = (x.loc[stages] for x in (groups.count(), groups.mean(), groups.var(ddof=0)))
    k = (n > 0).sum()
    dof = n.sum() - k
    within = (n * variance).sum() / dof.where(dof > 0)
    within = within.where((within > 0) & (k > 1))
    between = (n * (mean - (n * mean).sum() / n.sum()) ** 2).sum() / (k - 1)
    columns = {"F": between / within, "p": stats.f.sf(between / within, k - 1, dof)}
    for a, b in combinations(stages, 2):
        t = (mean.loc[a] - mean.loc[b]) / np.sqrt(within * (1 / n.loc[a] + 1 / n.loc[b]))
        columns[f"p_{a}_vs_{b}"] = np.minimum(2 * stats.t.sf(t.abs(), dof) * k * (k - 1) / 2, 1)
    return pd.DataFrame(columns, index=table.columns)


def compare_ablations(full: ArrayLike, ablated: Mapping[str, ArrayLike]) -> "pd.DataFrame":
    """Compare paired scores with and without some features, by Wilcoxon's signed-rank test.

    Parameters
    ----------
    full : array-like, shape (n_pairs,)
        The score of each subject or night with all features.
    ablated : mapping of str to array-like of shape (n_pairs,)
        For each ablation, the scores in the same order. A pair with NaN is left out.

    Returns
    -------
    DataFrame
        A row for each ablation: the ``pairs`` used, the means ``full`` and ``ablated``, their
        ``change``, and the two-sided ``p``, which is 1 where no pair differs.

    Examples
    --------
    >>> compare_ablations([0.6, 0.7, 0.8], {"no flow": [0.5, 0.5, 0.5]})
             pairs  full  ablated  change     p
    no flow      3   0.7      0.5    -0.2  0.25
    """
    import pandas as pd
    from scipy import stats

    reference = frozen_vector("full", full)
    rows = {}
    for name, given in ablated.items():
        scores = frozen_vector(name, given)
        if len(scores) != len(reference):
            raise InputError(
                f"{name} has {len(scores)} scores and full {len(reference)}. Pair them."
            )
        pairs = pd.DataFrame({"full": reference, "ablated": scores}).dropna()
        # Rounding keeps equal differences tied, whatever their last bits.
        change = (pairs["ablated"] - pairs["full"]).round(12)
        p = stats.wilcoxon(change).pvalue if change.any() else 1.0 if len(pairs) else np.nan
        rows[name] = {"pairs": len(pairs), **pairs.mean(), "change": change.mean(), "p": p}
    return pd.DataFrame.from_dict(rows, orient="index")
