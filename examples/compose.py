"""Compose a feature pipeline, and get a named table from a simulated night of raw ECG."""

from sklearn.pipeline import make_pipeline, make_union

from cardiosleep.datasets import simulate_night
from cardiosleep.features import ARSpectrumFeatures, DFAFeatures, HRVFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner

features = make_pipeline(
    QRSDetector(),
    RRCleaner(),
    EpochSegmenter(window=300),
    make_union(HRVFeatures(), ARSpectrumFeatures(), DFAFeatures(), verbose_feature_names_out=False),
).set_output(transform="pandas")

table = features.fit_transform(simulate_night(hours=1, channels="ecg"))
print(table.describe().T.round(3))
