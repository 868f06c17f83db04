import itertools

import numpy as np
import pytest
from scipy.special import log_softmax
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from cardiosleep import Epochs, InputError, Recording
from cardiosleep.classifiers import _network
from cardiosleep.classifiers._hmm import HMMClassifier
from cardiosleep.classifiers._similar import SimilarEpochsClassifier, _look_alike_means
from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.classifiers._temporal import TemporalConvClassifier
from cardiosleep.dsp._tachogram import hann_smooth
from cardiosleep.features import HRVFeatures, TimeOfNight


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


def test_night_offsets_keep_a_network_from_learning_who_is_often_awake():
    nights = [night_of([0.6] * 400), night_of([1.0] * 400)]
    y = np.r_[np.arange(400) % 5 > 0, np.arange(400) % 5 == 0]
    model = TemporalConvClassifier(HRVFeatures(["median"]), n_blocks=0, random_state=0)
    for offsets, expected in ((False, 0.8), (True, 0.55)):
        proba = model.set_params(night_offsets=offsets).fit(nights, y).predict_proba(nights[0])
        assert proba[200, 1] == pytest.approx(expected, abs=0.06)


def test_look_alikes_equal_a_search_of_every_pair():
    rng = np.random.default_rng(0)
    table, values = rng.normal(size=(1400, 3)), rng.random((1400, 2))
    table[100:110] = np.nan
    scores = np.nan_to_num(StandardScaler().fit_transform(table)).clip(-4, 4)
    points, found = hann_smooth(scores, 5), _look_alike_means(table, values, 4)
    for row in (0, 99, 511, 512, 1399):
        others = [i for i in range(1400) if 10 <= abs(i - row) <= 1200 and not 100 <= i < 110]
        others.sort(key=lambda i: np.linalg.norm(points[i] - points[row]))
        np.testing.assert_allclose(found[row], values[others[:4]].mean(axis=0))
    np.testing.assert_array_equal(found[100:110], values[100:110])


def test_without_look_alikes_the_vote_equals_scikit_learns():
    night, y = night_of([0.6, 0.75, 1, 0.75, 1, 1.2, 0.6]), list("aabbcca")
    models = [linear(), linear().set_params(softmaxclassifier__C=0.01)]
    vote = VotingClassifier(list(zip("xy", models, strict=True)), voting="soft", weights=[3, 1])
    model = SimilarEpochsClassifier(models, HRVFeatures(["median"]), weights=[3, 1])
    expected = vote.fit(Epochs(night), y).predict_proba(Epochs(night))
    np.testing.assert_allclose(model.fit(night, y).predict_proba(night), expected)


def test_look_alikes_pull_an_epoch_towards_their_stage():
    intervals = np.repeat([0.6, 1.0, 0.6, 1.0], 30)
    night, y = night_of(intervals), intervals > 0.8
    by_time = make_pipeline(TimeOfNight(), SoftmaxClassifier())
    model = SimilarEpochsClassifier([by_time], HRVFeatures(["median"]), n_neighbors=30, share=0)
    alone = model.fit(night, y).score(night, y)
    assert model.set_params(share=0.9).score(night, y) > alone + 0.1


@pytest.mark.parametrize("weights", [[1], [0, 0], [1, -1], "ab", [1, np.nan]])
def test_weights_are_checked(weights):
    model = SimilarEpochsClassifier([linear(), linear()], HRVFeatures(), weights=weights)
    with pytest.raises(InputError, match="weights"):
        model.fit(night_of([1, 1]), ["a", "b"])
