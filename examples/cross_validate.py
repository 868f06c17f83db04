"""Tune and validate one pipeline with stock scikit-learn, leaving whole subjects out.

Usage: python examples/cross_validate.py [SLPDB_FOLDER]

Without a folder it runs on simulated nights, whose score says nothing about real ones.
"""

import sys

from sklearn.impute import SimpleImputer
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cardiosleep.classifiers import ELMClassifier
from cardiosleep.datasets import load_slpdb, make_dataset, simulate_cohort
from cardiosleep.features import HRVFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner

real = len(sys.argv) > 1
nights = load_slpdb(sys.argv[1]) if real else simulate_cohort(6, hours=1, channels="ecg")
data = make_dataset(nights, stages=3)

pipe = make_pipeline(
    QRSDetector(),
    RRCleaner(),
    EpochSegmenter(),
    HRVFeatures(),
    SimpleImputer(),
    StandardScaler(),
    ELMClassifier(random_state=0),
)

# The search sits inside the outer folds, so the tested subjects have no say in the tuning.
# Beats and features are computed once for each night and window, not once for each fold.
search = GridSearchCV(pipe, {"epochsegmenter__window": [30, 120, 300]}, cv=GroupKFold(2))
predicted = cross_val_predict(
    search,
    data.data,
    data.target,
    groups=data.groups,
    cv=GroupKFold(3),
    params={"groups": data.groups},
)
kappa = cohen_kappa_score(data.target, predicted)
print(f"Kappa on unseen {'real' if real else 'simulated'} subjects: {kappa:.2f}")
