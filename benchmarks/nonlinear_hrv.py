"""Completeness of the nonlinear HRV features on real nights, and agreement with other libraries.

Usage: CARDIOSLEEP_DATA=folder python benchmarks/nonlinear_hrv.py
"""

import os
from pathlib import Path

import numpy as np
from _peer_features import RATE_HZ, nonlinear
from sklearn.pipeline import make_union

from cardiosleep.datasets import load_slpdb, load_ucddb
from cardiosleep.features import EMDFeatures, EntropyFeatures, WaveletFeatures
from cardiosleep.preprocessing import EpochSegmenter, RRCleaner, RRResampler
from cardiosleep.studies._ebrahimi_hrv import make_hrv_features


def compare(night):
    night = RRResampler(RATE_HZ).fit_transform(night)
    X, rr = EpochSegmenter(window=300).fit_transform(night), night.signals["rr"].samples
    bounds = np.rint(np.c_[X.starts, X.stops].clip(0) * RATE_HZ).astype(int)
    windows = [rr[first:stop] for first, stop in bounds]
    whole = [k for k, window in enumerate(windows) if np.isfinite(window).all()]
    steps = make_union(EntropyFeatures(), WaveletFeatures(), EMDFeatures(4))
    ours, theirs = steps.fit_transform(X), [nonlinear(windows[k]) for k in whole]
    same = np.isclose(ours[whole], theirs, rtol=1e-6, atol=1e-9, equal_nan=True)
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
