import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier
from sklearn.metrics import cohen_kappa_score, multilabel_confusion_matrix, recall_score
from sklearn.model_selection import cross_val_score

from cardiosleep import InputError
from cardiosleep.metrics import (
    ccr_score,
    get_scorer,
    kappa_score,
    sleep_efficiency_error,
    stage_scores,
    total_scores,
)

STAGES = ["W", "N2", "N3", "R"]


def test_table_8_of_ebrahimi2015():
    # The paper gives the diagonal and both margins, which are all that the measures depend on.
    counts = np.array([[14, 1, 0, 1], [4, 64, 12, 7], [1, 6, 29, 1], [1, 6, 1, 44]])
    assert counts.sum(axis=1).tolist() == [16, 87, 37, 52]
    assert (counts.sum(axis=0) - counts.diagonal()).tolist() == [6, 13, 13, 9]
    true = np.repeat(np.repeat(STAGES, 4), counts.ravel())
    predicted = np.repeat(np.tile(STAGES, 4), counts.ravel())

    table = stage_scores(true, predicted)
    assert table.index.tolist() == STAGES
    published = {
        "accuracy": [95.83, 81.25, 89.06, 91.14, 89.32],
        "specificity": [96.59, 87.61, 91.61, 93.57, 92.88],
        "sensitivity": [87.50, 73.56, 78.37, 84.61, 78.64],
    }
    totals = total_scores(true, predicted)
    for name, values in published.items():
        np.testing.assert_allclose(100 * np.append(table[name], totals[name]), values, atol=0.01)
    assert round(totals["ccr"], 2) == 0.81


@given(st.lists(st.tuples(st.sampled_from(STAGES), st.sampled_from([*STAGES, "?"])), min_size=2))
def test_agrees_with_scikit_learn(pairs):
    true, predicted = zip(*pairs, strict=True)
    assume(len({*true, *predicted}) > 1)
    assert kappa_score(true, predicted) == pytest.approx(cohen_kappa_score(true, predicted))
    recall = recall_score(true, predicted, labels=sorted(set(true)), average="macro")
    assert ccr_score(true, predicted) == pytest.approx(recall)


def test_unscored_reference_is_left_out_and_an_unstaged_epoch_is_wrong():
    true, predicted = ["?", "W", "R", "R"], ["R", "W", "R", "?"]
    assert total_scores(true, predicted)["sensitivity"] == pytest.approx(2 / 3)
    assert total_scores(true, predicted)["accuracy"] == pytest.approx(2 / 3)
    assert stage_scores(true, predicted).sensitivity.to_dict() == {"W": 1, "R": 0.5}
    assert sleep_efficiency_error(true, predicted) == pytest.approx(-1 / 3)


@pytest.mark.parametrize("wrong", ["N2", "N1", "?"])
def test_totals_do_not_depend_on_which_wrong_answer_was_given(wrong):
    totals = total_scores(["W", "N2", "R", "R"], ["W", "N2", "R", wrong])
    # Of 12 decisions, one is a miss; of the 8 that should say no, one says yes.
    assert (totals["accuracy"], totals["specificity"]) == pytest.approx((10 / 12, 7 / 8))


def test_wrong_answers_in_many_stages_earn_no_total_accuracy():
    totals = total_scores(["W"] * 4, ["N1", "N2", "N3", "R"])
    assert totals["accuracy"] == 0
    assert np.isnan(totals["specificity"])


@given(st.lists(st.tuples(st.sampled_from(STAGES), st.sampled_from(STAGES))))
def test_totals_are_the_added_one_against_rest_counts(pairs):
    true, predicted = zip(*pairs, *zip(STAGES, STAGES, strict=True), strict=True)
    (rejected, false), (missed, hits) = multilabel_confusion_matrix(true, predicted).sum(axis=0)
    totals = total_scores(true, predicted)
    assert totals["accuracy"] == pytest.approx((hits + rejected) / (4 * len(true)))
    assert totals["specificity"] == pytest.approx(rejected / (rejected + false))
    assert totals["sensitivity"] == pytest.approx(hits / (hits + missed))


def test_undefined_measures_are_nan():
    assert np.isnan(kappa_score(["W"], ["W"]))
    assert np.isnan(stage_scores(["W"], ["R"]).sensitivity["R"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kappa_score(["W"], ["W", "R"]), "shape"),
        (lambda: kappa_score(["?"], ["W"]), "no scored"),
        (lambda: kappa_score([0], ["0"]), "one coding"),
        (lambda: sleep_efficiency_error([0, 1], [0, 1]), "Unknown stage"),
        (lambda: get_scorer("kapa"), "kappa"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ccr", 1 / 3),
        ("kappa", 0),
        ("total_accuracy", 2 / 3),
        ("total_specificity", 3 / 4),
        ("total_sensitivity", 1 / 2),
        ("neg_sleep_efficiency_error", -1 / 4),
        ("accuracy", 1 / 2),
    ],
)
def test_scorers_in_cross_validation(name, expected):
    scorer = pickle.loads(pickle.dumps(get_scorer(name)))
    y = ["W", "N2", "N2", "R"] * 2
    scores = cross_val_score(DummyClassifier(), np.zeros((8, 1)), y, cv=2, scoring=scorer)
    assert scores == pytest.approx([expected] * 2)
