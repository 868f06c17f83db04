import itertools

import numpy as np
import pytest
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from cardiosleep import Epochs, InputError, Recording
from cardiosleep.classifiers import _network
from cardiosleep.classifiers._hmm import HMMClassifier
from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.classifiers._temporal import TemporalConvClassifier
from cardiosleep.features import HRVFeatures


def night_of(intervals):
    """Return a night with one steady beat interval for each epoch."""
    beats = [30 * i + np.arange(0, 29.99, rr) for i, rr in enumerate(intervals)]
    return Recording.from_arrays(beats=np.concatenate(beats))


def linear():
    return make_pipeline(HRVFeatures(["median"]), SoftmaxClassifier())


def test_hmm_equals_the_sum_over_all_paths():
    night, y = night_of([0.6, 0.75, 1, 0.75, 1, 1.2, 0.6]), list("aabbcca")
    model = HMMClassifier(linear(), evidence_weight=0.7).fit(night, y)
    evidence = (model.estimator_.predict_proba(night) / model.prior_) ** 0.7
    expected, steps = np.zeros((7, 3)), np.arange(7)
    for path in map(np.array, itertools.product(range(3), repeat=7)):
        chance = model.prior_[path[0]] * model.transitions_[path[:-1], path[1:]].prod()
        expected[steps, path] += chance * evidence[steps, path].prod()
    np.testing.assert_allclose(model.predict_proba(night), expected / expected[0].sum())


def test_hmm_counts_only_true_neighbours_in_any_row_order():
    X = Epochs([night_of([0.6, 0.6, 1, 1]), night_of([0.6, 1, 1])], [[0, 30, 60, 90], [0, 60]])
    y, rows = np.array(list("aabbab")), [5, 1, 3, 0, 4, 2]
    counts = np.array([[1, 1], [0, 1]]) + 0.5
    found = HMMClassifier(linear()).fit(X[rows], y[rows]).transitions_
    np.testing.assert_allclose(found, counts / counts.sum(axis=1, keepdims=True))


def test_hmm_needs_probabilities():
    with pytest.raises(InputError, match="probabilities"):
        HMMClassifier(LinearSVC()).fit(night_of([1, 1]), ["a", "b"])


def test_network_gradients_equal_finite_differences():
    rng = np.random.default_rng(0)
    shapes = [layer.shape for layer in _network.initialise(3, 4, 4, 2, rng)]
    network = [rng.normal(0, 0.4, shape) for shape in shapes]
    x, keep = rng.normal(size=(7, 2, 3)), rng.random((4, 2, 4))
    counts = rng.integers(2, size=(7, 2, 2))

    def loss():
        logits = _network.forward(network, x, keep)[0]
        return -(counts * log_softmax(logits, axis=-1)).sum() / counts.sum()

    for layer, found in zip(network, _network.gradients(network, x, counts, keep), strict=True):
        for at in np.ndindex(layer.shape):
            before = loss()
            layer[at] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(found[at], abs=1e-4)
            layer[at] -= 1e-7


@pytest.mark.parametrize(("n_blocks", "low", "high"), [(0, 0.3, 0.7), (2, 0.95, 1)])
def test_network_learns_a_label_that_only_a_neighbour_tells(n_blocks, low, high):
    train, test = np.random.default_rng(0).choice([0.75, 1.0], (2, 300))
    model = TemporalConvClassifier(HRVFeatures(["median"]), n_blocks=n_blocks, random_state=0)
    model.fit(night_of(train), np.roll(train, 2) > 0.8)
    assert low <= model.score(night_of(test), np.roll(test, 2) > 0.8) <= high


@pytest.mark.parametrize("n_classes", [2, 3])
def test_softmax_equals_scaled_logistic_regression(n_classes):
    rng = np.random.default_rng(0)
    y = rng.integers(n_classes, size=200)
    X = rng.random((200, 3)) * [1, 5, 100] + y[:, None]
    expected = make_pipeline(StandardScaler(), LogisticRegression(C=0.1)).fit(X, y).predict_proba(X)
    useless = np.c_[X, np.full(200, np.nan), np.full(200, 0.1)]
    model = SoftmaxClassifier(C=0.1).fit(useless, y)
    np.testing.assert_allclose(model.predict_proba(np.c_[X, X[:, :2]]), expected, atol=0.01)
