"""Whole pipelines pass through stock scikit-learn."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.impute import SimpleImputer
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    LeaveOneGroupOut,
    cross_val_predict,
    learning_curve,
    train_test_split,
)
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from cardiosleep.classifiers import ELMClassifier
from cardiosleep.datasets import make_dataset, simulate_cohort, simulate_night
from cardiosleep.features import ARSpectrumFeatures, HRVFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner

PREDICT = """
import pickle, sys
model, inputs = pickle.load(sys.stdin.buffer)
pickle.dump([model.predict(X) for X in inputs], sys.stdout.buffer)
"""


def pipeline():
    return make_pipeline(
        QRSDetector(),
        RRCleaner(),
        EpochSegmenter(window=120),
        make_union(HRVFeatures(), ARSpectrumFeatures()),
        SimpleImputer(),
        StandardScaler(),
        ELMClassifier(n_hidden=20, random_state=0),
    )


@pytest.fixture(scope="module")
def simulated():
    return make_dataset(simulate_cohort(3, hours=0.5, channels="ecg"), stages=3)


def test_leaving_subjects_out_equals_doing_so_on_the_table(slpdb):
    data = make_dataset(slpdb, stages=2)
    folds = {"groups": data.groups, "cv": LeaveOneGroupOut()}
    predicted = cross_val_predict(pipeline(), data.data, data.target, **folds)
    table = pipeline()[:4].fit_transform(data.data)
    expected = cross_val_predict(pipeline()[4:], table, data.target, **folds)
    np.testing.assert_array_equal(predicted, expected)
    assert len(predicted) == 10_181
    assert cohen_kappa_score(data.target, predicted) > 0.1


def test_a_parallel_search_gives_a_model_that_another_process_can_use(slpdb):
    data = make_dataset(slpdb, stages=3)
    grid = {"rrcleaner__method": ["adaptive", "median"], "elmclassifier__n_hidden": [5, 20]}
    search = GridSearchCV(pipeline(), grid, scoring="balanced_accuracy", cv=GroupKFold(3), n_jobs=2)
    model = search.fit(data.data, data.target, groups=data.groups).best_estimator_
    assert len(set(search.cv_results_["mean_test_score"])) == 4

    inputs = [data.data, simulate_night(hours=0.5, channels="ecg")]
    stored = pickle.dumps((model, inputs))
    output = subprocess.check_output([sys.executable, "-c", PREDICT], input=stored)
    on_epochs, on_a_new_night = pickle.loads(output)
    np.testing.assert_array_equal(on_epochs, model.predict(data.data))
    np.testing.assert_array_equal(on_a_new_night, model.predict(inputs[1]))
    assert len(on_a_new_night) == 60


def test_splitting_and_learning_curves(simulated):
    X_train, X_test, y_train, y_test = train_test_split(
        simulated.data, simulated.target, random_state=0
    )
    assert pipeline().fit(X_train, y_train).score(X_test, y_test) > 0.6
    _, _, scores = learning_curve(
        pipeline(), simulated.data, simulated.target, train_sizes=[0.5, 1.0], cv=2
    )
    assert np.isfinite(scores).all()


def test_pandas_output_and_names_on_a_whole_pipeline(simulated):
    pipe = pipeline().set_output(transform="pandas").fit(simulated.data, simulated.target)
    frame = pipe[:-1].transform(simulated.data)
    assert list(frame) == list(pipe[:-1].get_feature_names_out())
    assert list(frame) == list(pipe[-1].feature_names_in_)
    assert frame.columns[0].startswith("hrvfeatures__")
