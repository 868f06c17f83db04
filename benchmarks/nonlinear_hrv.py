"""Completeness and speed of the nonlinear HRV features on real nights.

Usage: CARDIOSLEEP_DATA=folder python benchmarks/nonlinear_hrv.py
"""

import os
import time
from pathlib import Path

import antropy
import numpy as np
import pywt
from PyEMD import EMD
from scipy.signal import hilbert
from scipy.stats import entropy
from sklearn.pipeline import make_union

from cardiosleep.core import clear_cache
from cardiosleep.datasets import load_slpdb, load_ucddb
from cardiosleep.features import EMDFeatures, EntropyFeatures, WaveletFeatures
from cardiosleep.preprocessing import EpochSegmenter, RRCleaner, RRResampler
from cardiosleep.studies._ebrahimi_hrv import make_hrv_features

RATE_HZ = 2.4


def peer_entropies(x):
    radius = 0.2 * x.std(ddof=1)
    return antropy.app_entropy(x, tolerance=radius), antropy.sample_entropy(x, tolerance=radius)


def peer_features(x):
    """Return the 26 entropy, wavelet and EMD features of one window, from other libraries."""
    row = [entropy(np.histogram(x, 16)[0], base=2), *peer_entropies(x)]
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
    entropies[: len(modes)] = [peer_entropies(mode) for mode in modes[:4]]
    return [*row, *entropies.T.ravel()]


def timed(work):
    """Return the result and the least CPU time of two runs, as the first may compile."""
    seconds = []
    for _ in range(2):
        clear_cache()
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def compare(night):
    night = RRResampler(RATE_HZ).fit_transform(night)
    X, rr = EpochSegmenter(window=300).fit_transform(night), night.signals["rr"].samples
    bounds = np.rint(np.c_[X.starts, X.stops].clip(0) * RATE_HZ).astype(int)
    windows = [rr[first:stop] for first, stop in bounds]
    whole = [k for k, window in enumerate(windows) if np.isfinite(window).all()]
    steps = make_union(EntropyFeatures(), WaveletFeatures(), EMDFeatures(4))
    ours, our_s = timed(lambda: steps.fit_transform(X))
    theirs, their_s = timed(lambda: np.array([peer_features(windows[k]) for k in whole]))
    our_ms, their_ms = 1000 * our_s / len(X), 1000 * their_s / len(whole)
    same = np.isclose(ours[whole], theirs, rtol=1e-6, atol=1e-9, equal_nan=True)
    print(f"{our_ms:.2f} ms a window, {their_ms:.1f} ms by peers: {their_ms / our_ms:.0f} times")
    print(f"{same.sum()} of {same.size} values in {len(whole)} windows agree to 1e-6")


def main():
    folder = Path(os.environ["CARDIOSLEEP_DATA"])
    sets = {"slpdb": load_slpdb(folder / "slpdb"), "ucddb": load_ucddb(folder / "ucddb")}
    for name, nights in sets.items():
        for window in (300, 30):
            X = EpochSegmenter(window=window).fit_transform(RRCleaner().fit_transform(nights))
            finite = np.isfinite(make_hrv_features(window == 300).fit_transform(X))
            worst = min(finite[X.recording_index == k].mean() for k in range(len(nights)))
            print(f"{name}, {window} s: {finite.mean():.1%} finite, worst night {worst:.1%}")
    compare(RRCleaner().fit_transform(sets["slpdb"][0]))


if __name__ == "__main__":
    main()
