"""The steps that every study puts between its table of features and its classifier."""

from typing import Any

from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler


def make_imputer() -> SimpleImputer:
    """Return the step that fills in the training median, and keeps every column."""
    return SimpleImputer(strategy="median", keep_empty_features=True)


def table_model(classifier: Any) -> Pipeline:
    """Return a classifier behind an imputer and a scaler."""
    return Pipeline(
        [("impute", make_imputer()), ("scale", StandardScaler()), ("classifier", classifier)]
    )
