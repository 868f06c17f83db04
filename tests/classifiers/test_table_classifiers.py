import numpy as np
import pytest
from scipy.special import expit
from sklearn.datasets import make_moons
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPClassifier

from cardiosleep import InputError
from cardiosleep.classifiers import BackpropClassifier, ELMClassifier, SVMClassifier

X, CODES = make_moons(120, noise=0.2, random_state=0)
Y = np.array(["Sleep", "W"])[CODES]


@pytest.mark.parametrize("cls", [ELMClassifier, BackpropClassifier, SVMClassifier])
def test_a_single_class_is_always_answered_even_after_an_earlier_fit(cls):
    model = cls().fit(X, Y).fit(X[:5], ["W"] * 5)
    assert model.predict(100 * X).tolist() == ["W"] * len(X)
    scores = getattr(model, "predict_proba", None) or model.decision_function
    assert scores(X).shape == (len(X), 1)


@pytest.mark.parametrize(
    ("cls", "name", "value"),
    [
        (ELMClassifier, "n_hidden", 2.5),
        (ELMClassifier, "alpha", -1),
        (BackpropClassifier, "momentum", 2),
        (BackpropClassifier, "activation", "step"),
        (SVMClassifier, "C", 0),
        (SVMClassifier, "gamma", "wide"),
        (SVMClassifier, "class_weight", "equal"),
    ],
)
def test_a_bad_parameter_is_named(cls, name, value):
    with pytest.raises(InputError, match=name):
        cls(**{name: value}).fit(X, Y)


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_elm_solves_the_pseudo_inverse_or_ridge_problem(alpha):
    model = ELMClassifier(8, alpha=alpha, random_state=0).fit(X, Y)
    hidden, target = expit(X @ model.hidden_weights_ + model.hidden_biases_), 2.0 * CODES - 1
    if alpha:
        weights = Ridge(alpha, fit_intercept=False).fit(hidden, target).coef_
    else:
        weights = np.linalg.pinv(hidden) @ target
    np.testing.assert_allclose(model.decision_function(X), hidden @ weights, atol=1e-8)


def test_elm_with_a_node_for_each_row_learns_any_labels():
    rng = np.random.default_rng(0)
    table, labels = rng.normal(size=(40, 12)), rng.choice(["W", "NREM", "R"], 40)
    assert ELMClassifier(40, random_state=0).fit(table, labels).score(table, labels) == 1


def test_backprop_steps_are_gradient_descent_with_classical_momentum():
    def after(passes):
        network = BackpropClassifier(4, max_iter=passes, random_state=0).fit(X, Y).network_
        return network.coefs_, network.intercepts_

    (first, _), (second, biases), (third, _) = after(1), after(2), after(3)
    hidden = np.tanh(X @ second[0] + biases[0])
    error = expit(hidden @ second[1] + biases[1]) - CODES[:, None]
    step = 0.4 * (second[1] - first[1]) - 0.01 * hidden.T @ error / len(X)
    np.testing.assert_allclose(third[1] - second[1], step, atol=1e-12)


def test_backprop_runs_every_pass_even_when_the_loss_is_flat():
    assert BackpropClassifier(learning_rate=1e-9, random_state=0).fit(X, Y).n_iter_ == 400


def test_backprop_lets_ctrl_c_through(monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPClassifier, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        BackpropClassifier().fit(X, Y)


def test_svm_gamma_multiplies_the_squared_distance():
    model = SVMClassifier(4, gamma=0.7).fit(X, Y)
    machine = model.svc_
    kernel = np.exp(-0.7 * ((X[:, None] - machine.support_vectors_) ** 2).sum(axis=2))
    expected = kernel @ machine.dual_coef_[0] + machine.intercept_
    np.testing.assert_allclose(model.decision_function(X), expected, atol=1e-10)
    assert np.abs(machine.dual_coef_).max() == pytest.approx(4)


def test_svm_takes_a_weight_for_a_stage_that_the_fold_lacks():
    model = SVMClassifier(class_weight={"W": 1000, "Sleep": 0.001, "R": 2}).fit(X, Y)
    assert set(model.predict(X)) == {"W"}
