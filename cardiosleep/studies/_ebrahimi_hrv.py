"""The heart-rate variability features that both papers of Ebrahimi and others use."""

from sklearn.pipeline import Pipeline, make_pipeline, make_union

from cardiosleep.features import (
    DFAFeatures,
    EMDFeatures,
    EntropyFeatures,
    HRVFeatures,
    WaveletFeatures,
)
from cardiosleep.preprocessing import RRResampler


def make_hrv_features(long_epochs: bool = True, n_jobs: int | None = None) -> Pipeline:
    """Return a pipeline from epochs with cleaned beats to the papers' HRV features.

    Parameters
    ----------
    long_epochs : bool, default=True
        True gives the 34 features of 5 min epochs (2015). False gives the 27 of 30 s epochs
        (2017), with one DFA exponent and the entropies of one mode.
    n_jobs : int, optional
        How many recordings each step works on at once.

    Notes
    -----
    The papers detrend each segment and keep its level. Here the mean and median come from the
    beats, and all else from a series without any drift below the VLF band.

    Examples
    --------
    >>> [len(make_hrv_features(long).get_feature_names_out()) for long in (True, False)]
    [34, 27]
    """
    boxes = ((10, 30), (60, 300)) if long_epochs else ((10, 30),)
    return make_pipeline(
        RRResampler(cutoff_hz=0.003, level_s=None, n_jobs=n_jobs),
        make_union(
            HRVFeatures(("mean", "median"), n_jobs=n_jobs),
            HRVFeatures(("sdnn", "iqr", "mad", "range"), source="rr", n_jobs=n_jobs),
            DFAFeatures(boxes, orders=(1,), rate_hz=1.0, source="rr", n_jobs=n_jobs),
            EntropyFeatures(n_jobs=n_jobs),
            WaveletFeatures(n_jobs=n_jobs),
            EMDFeatures(4 if long_epochs else 1, n_jobs=n_jobs),
            verbose_feature_names_out=False,
        ),
    )
