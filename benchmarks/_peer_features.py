"""The 45 features of ebrahimi2015 for one window, from other libraries."""

import antropy
import neurokit2 as nk
import numpy as np
import pywt
from PyEMD import EMD
from scipy.signal import hilbert, welch
from scipy.stats import entropy, iqr

RATE_HZ = 2.4


def entropies_of(x):
    radius = 0.2 * x.std(ddof=1)
    return antropy.app_entropy(x, tolerance=radius), antropy.sample_entropy(x, tolerance=radius)


def nonlinear(x):
    """Return the 26 entropy, wavelet and EMD features of one window, from other libraries."""
    row = [entropy(np.histogram(x, 16)[0], base=2), *entropies_of(x)]
    x = 1000 * (x - x.mean())
    a5, d5, d4, d3, d2, _ = pywt.wavedec(x, "db4", "periodization", level=5)
    squares = [np.hstack(levels) ** 2 for levels in ([a5], [d5, d4], [d3, d2])]
    energy = np.array([band.sum() for band in squares])
    bits = [entropy(band, base=2) for band in squares]
    row += [*energy / energy.sum(), energy[1] / energy[2], *bits, bits[1] / bits[2]]
    sifter = EMD()
    sifter.emd(x / x.std(), max_imf=10)
    modes = sifter.get_imfs_and_residue()[0] * x.std()
    analytic = hilbert(modes)
    a = np.abs(analytic)
    f = np.gradient(np.unwrap(np.angle(analytic)), 1 / RATE_HZ, axis=1) / (2 * np.pi)
    energy = np.histogram(f, [0.003, 0.04, 0.15, 0.4], weights=a**2)[0]
    weights = a * ((f >= 0.003) & (f < 0.4))
    centre = np.average(f, weights=weights)
    row += [*energy / energy.sum(), energy[1] / energy[2], centre]
    row += [np.sqrt(np.average((f - centre) ** 2, weights=weights))]
    row += [a[np.abs(f - centre) < 0.01].sum() / len(x)]
    entropies = np.full((4, 2), np.nan)
    entropies[: len(modes)] = [entropies_of(mode) for mode in modes[:4]]
    return [*row, *entropies.T.ravel()]


def linear(intervals, x):
    """Return the 6 time-domain features and the 2 DFA exponents."""
    row = [np.mean(intervals), np.median(intervals), x.std(ddof=1), iqr(x)]
    row += [np.abs(x - x.mean()).mean(), np.ptp(x)]
    per_second = np.interp(np.arange(len(x) / RATE_HZ), np.arange(len(x)) / RATE_HZ, x)
    for boxes in (np.arange(10, 31, 2), np.geomspace(60, len(per_second) - 1, 10).astype(int)):
        row.append(nk.fractal_dfa(per_second, scale=boxes, overlap=False)[0])
    return row


def breathing(x, volumes, intervals):
    """Return the 11 features of a signal at 10 Hz and its breaths."""
    row = []
    for values in (volumes, 60 / intervals):
        mean, sd = np.nanmean(values), np.nanstd(values, ddof=1)
        row += [mean, sd, 100 * sd / mean]
    templates = {"delay": 11, "dimension": 2, "tolerance": 0.2 * x.std(ddof=1)}
    row += [nk.entropy_approximate(x, **templates)[0], nk.entropy_sample(x, **templates)[0]]
    frequencies, power = welch(x, 10, nperseg=1024)
    return [*row, entropy(np.histogram(x, 16)[0], base=2), frequencies[power.argmax()], power.max()]
