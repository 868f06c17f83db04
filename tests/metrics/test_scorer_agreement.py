from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import bootstrap
from sklearn.metrics import cohen_kappa_score, recall_score

from cardiosleep import Hypnogram, InputError
from cardiosleep.metrics import kappa_score
from cardiosleep.metrics._scorer_agreement import scorer_agreement

LABELS = ["W", "NREM", "R"]


@pytest.fixture(scope="module")
def cohort():
    """Twenty subjects who differ much in how well they are staged."""
    rng = np.random.default_rng(0)
    true = rng.choice(LABELS, (20, 100))
    right = rng.random(true.shape) < np.linspace(0.1, 0.9, 20)[:, None]
    predicted = np.where(right, true, rng.choice([*LABELS, "?"], true.shape))
    return true, predicted, np.repeat(np.arange(20), 100)


def test_measures_equal_scikit_learns(cohort):
    true, predicted, groups = (x.ravel() for x in cohort)
    result = scorer_agreement(true, predicted, groups, n_resamples=0)
    pooled = result.pooled["value"]
    assert pooled["kappa"] == pytest.approx(cohen_kappa_score(true, predicted))
    assert pooled["accuracy"] == np.mean(true == predicted)
    assert pooled["unstaged_share"] == np.mean(predicted == "?")
    recalls = recall_score(true, predicted, labels=LABELS, average=None)
    np.testing.assert_allclose(pooled[[f"recall_{x}" for x in LABELS]], recalls)
    each = [cohen_kappa_score(*pair) for pair in zip(*cohort[:2], strict=True)]
    np.testing.assert_allclose(result.nights["kappa"], each)
    assert result.confusion.loc["R", "?"] == np.sum((true == "R") & (predicted == "?"))


def test_the_interval_is_scipys_over_subjects(cohort):
    true, predicted, groups = cohort
    ours = scorer_agreement(true.ravel(), predicted.ravel(), groups, confidence=0.9).pooled
    shares = (true == predicted).mean(axis=1)
    theirs = bootstrap([shares], np.mean, confidence_level=0.9, method="percentile", random_state=1)
    np.testing.assert_allclose(
        ours.loc["accuracy", ["low", "high"]], theirs.confidence_interval, atol=0.006
    )


def test_more_nights_of_the_same_people_do_not_narrow_the_interval(cohort):
    true, predicted = ([Hypnogram(night) for night in side] for side in cohort[:2])
    once = scorer_agreement(true, predicted, n_resamples=50)
    twice = scorer_agreement(true * 2, predicted * 2, [*range(20)] * 2, n_resamples=50)
    np.testing.assert_allclose(once.pooled, twice.pooled)
    assert len(twice.nights) == 40


def test_sleep_error_is_by_night_and_skips_what_the_scorer_did():
    true = ["N2", "N2", "?", "W", "W", "W", "?"]
    predicted = ["W", "?", "R", "R", "R", "W", "R"]
    result = scorer_agreement(true, predicted, ["a"] * 7, nights=list("zzzyyyx"))
    assert result.nights.index.tolist() == ["z", "y", "x"]
    np.testing.assert_array_equal(result.nights["total_sleep_error_min"], [-1, 1, np.nan])
    assert result.pooled.loc["total_sleep_error_min", "value"] == 0
    assert result.pooled.loc["total_sleep_abs_error_min", "value"] == 1
    assert np.isnan(result.pooled.loc["recall_R", "value"])
    assert result.pooled[["low", "high"]].isna().all(axis=None)  # one subject


def test_hypnograms_are_matched_by_time_in_the_coarser_scheme():
    reference = Hypnogram(["N1", "N3", "R"], onset=55)
    result = scorer_agreement(reference, Hypnogram(["W", "W", "Light", "Deep"]))
    assert result.pooled.loc["accuracy", "value"] == pytest.approx(2 / 3)
    assert result.confusion.loc["R", "?"] == 1


@given(st.lists(st.tuples(st.sampled_from(LABELS), st.sampled_from([*LABELS, "?"])), min_size=1))
def test_kappa_is_the_packages_kappa(pairs):
    true, predicted = zip(*pairs, strict=True)
    pooled = scorer_agreement(true, predicted, np.arange(len(true)) % 3, n_resamples=5).pooled
    np.testing.assert_allclose(pooled.loc["kappa", "value"], kappa_score(true, predicted))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "no scored epoch"),
        ((["?"], ["W"]), "no scored epoch"),
        ((["W"], ["W", "R"]), "one for each epoch"),
        (([0], [1]), "Unknown stage"),
        ((Hypnogram(["W"]), ["W"]), "in both"),
        ((["W"], ["W"], [1, 2]), "groups has shape"),
        ((["W"], ["W"], [None]), "missing"),
        ([Hypnogram(["W"], start_time=datetime(2024, 1, day)) for day in (1, 2)], "align_hypno"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        scorer_agreement(*arguments)
