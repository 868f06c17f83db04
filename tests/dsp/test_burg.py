import numpy as np
from scipy.optimize import minimize_scalar

from cardiosleep.dsp._eeg_spectra import fit_burg

N = np.arange(1250)
X = 3 + np.sin(0.5 * N) + 2 * np.sin(0.07 * N) + (N * N % 101) / 101
WHOLE = np.array([[0, len(X)]])


def test_coefficients_equal_those_of_statsmodels():
    # Minus statsmodels.regression.linear_model.burg(X, 10)[0], from version 0.15.0.
    early = [-0.812208261, -0.351961251, 0.037839532, 0.162160645, 0.404378883]
    late = [-0.167793492, -0.118017049, -0.039234586, -0.011760366, -0.078043298]
    polynomials, variances = fit_burg(X, WHOLE, 10)
    np.testing.assert_allclose(polynomials[0], [1, *early, *late], atol=1e-8)
    # Its variance is the residuals' mean square, which Burg's recursion only approximates.
    np.testing.assert_allclose(variances[0], 0.180118, rtol=0.005)


def test_each_order_minimises_the_forward_and_backward_errors():
    x, a = X - X.mean(), np.ones(1)

    def extended(k):
        return np.append(a, 0) + k * np.append(a, 0)[::-1]

    def errors(k):
        return sum(np.square(np.convolve(way, extended(k), "valid")).sum() for way in (x, x[::-1]))

    for order in range(1, 11):
        a = extended(minimize_scalar(errors).x)
        np.testing.assert_allclose(fit_burg(X, WHOLE, order)[0][0], a, atol=1e-6)
