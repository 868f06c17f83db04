"""Fit a model on one person's scored night, pickle it, and stage their next night."""

import pickle
from pathlib import Path

from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cardiosleep import Hypnogram
from cardiosleep.classifiers import SVMClassifier
from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.features import HRVFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner

scored_night, next_night = simulate_cohort(1, nights=2, hours=2, channels="ecg")

data = make_dataset(scored_night, stages=3)
model = make_pipeline(
    QRSDetector(),
    RRCleaner(),
    EpochSegmenter(window=120),
    HRVFeatures(),
    SimpleImputer(),
    StandardScaler(),
    SVMClassifier(),
).fit(data.data, data.target)

path = Path("subject_model.pkl")
path.write_bytes(pickle.dumps(model))
print(f"{path} takes {path.stat().st_size / 1000:.0f} kB and holds no signals.")

model = pickle.loads(path.read_bytes())
print("The next simulated night:", Hypnogram(model.predict(next_night)))
