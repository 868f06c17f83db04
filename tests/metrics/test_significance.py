import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cardiosleep import InputError
from cardiosleep.metrics import anova_by_stage, compare_ablations


def test_anova_agrees_with_scipy_and_a_regression():
    rng = np.random.default_rng(0)
    y = np.repeat(["W", "N2", "R"], [10, 25, 15])
    x = rng.normal(size=50) + (y == "R")
    table = pd.DataFrame({"x": x, "holes": np.where(y == "N2", np.nan, x), "flat": 1.0})
    result = anova_by_stage(table, y)

    expected = stats.f_oneway(*(x[y == stage] for stage in set(y)))
    assert result.loc["x", ["F", "p"]].tolist() == pytest.approx(list(expected))
    # The pooled t of a pair is that of a dummy's coefficient in a regression.
    design = np.column_stack([np.ones(50), y == "N2", y == "R"])
    beta, (squares,), *_ = np.linalg.lstsq(design, x)
    t = beta[2] / np.sqrt(squares / 47 * np.linalg.inv(design.T @ design)[2, 2])
    assert result.loc["x", "p_W_vs_R"] == pytest.approx(3 * 2 * stats.t.sf(abs(t), 47))

    two = stats.ttest_ind(x[y == "W"], x[y == "R"]).pvalue
    assert result.loc["holes", ["p", "p_W_vs_R"]].tolist() == pytest.approx([two, two])
    assert np.isnan(result.loc["holes", "p_W_vs_N2"])
    assert result.loc["flat"].isna().all()


def test_wilcoxon_has_its_exact_value():
    full = np.linspace(0.5, 0.8, 7)
    worse = full - np.append(np.arange(1, 7) / 100, np.nan)
    result = compare_ablations(full, {"worse": worse, "same": full, "none": full * np.nan})
    assert result.loc["worse", ["pairs", "change", "p"]].tolist() == pytest.approx(
        [6, -0.035, 2 / 2**6]
    )
    assert result.p["same"] == 1
    assert np.isnan(result.p["none"])


def test_bad_input():
    with pytest.raises(InputError, match="at least two"):
        anova_by_stage([[1], [2]], ["W", "?"])
    with pytest.raises(InputError, match="Pair them"):
        compare_ablations([1, 2], {"a": [1]})
