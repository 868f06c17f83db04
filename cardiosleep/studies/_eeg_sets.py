"""The two sets of EEG features that the papers compare their own with."""

from sklearn.pipeline import Pipeline, make_pipeline, make_union

from cardiosleep.features._eeg_amplitude import EEGAmplitudeFeatures
from cardiosleep.features._eeg_hjorth import EEGHjorthFeatures
from cardiosleep.features._eeg_nonlinear import EEGNonlinearFeatures
from cardiosleep.features._eeg_spectrum import EEGBandFeatures, EEGHarmonicFeatures
from cardiosleep.features._eeg_wavelet import EEGWaveletFeatures
from cardiosleep.preprocessing._eeg import EEGConditioner

_REDMOND_BANDS = {
    "delta": (0.75, 3.75),
    "theta": (4.0, 7.75),
    "alpha": (8.0, 12.0),
    "spindle": (12.25, 15.0),
    "beta": (15.25, 30.0),
}


def make_ebrahimi_eeg_features(n_jobs: int | None = None) -> Pipeline:
    """Return a pipeline from recordings or epochs to the 34 features of Ebrahimi and others (2017).

    Examples
    --------
    >>> len(make_ebrahimi_eeg_features().get_feature_names_out())
    34
    """
    return make_pipeline(
        EEGConditioner(n_jobs=n_jobs),
        make_union(
            EEGWaveletFeatures(n_jobs=n_jobs),
            EEGBandFeatures(n_jobs=n_jobs),
            EEGHarmonicFeatures(n_jobs=n_jobs),
            EEGHjorthFeatures(n_jobs=n_jobs),
            EEGAmplitudeFeatures(n_jobs=n_jobs),
            EEGNonlinearFeatures(n_jobs=n_jobs),
            verbose_feature_names_out=False,
        ),
    )


def make_redmond_eeg_features(n_jobs: int | None = None) -> Pipeline:
    """Return a pipeline from recordings or epochs to the 8 features of Redmond and Heneghan (2006).

    The paper neither filters nor normalises the EEG. Here it is only resampled, as mobility and
    complexity depend on the rate.

    Examples
    --------
    >>> len(make_redmond_eeg_features().get_feature_names_out())
    8
    """
    return make_pipeline(
        EEGConditioner(low_hz=None, high_hz=None, normalize=False, rate_hz=128.0, n_jobs=n_jobs),
        make_union(
            EEGBandFeatures(
                dict(_REDMOND_BANDS), relative=False, method="welch", part_s=2.0, n_jobs=n_jobs
            ),
            EEGHjorthFeatures("time", n_jobs=n_jobs),
            verbose_feature_names_out=False,
        ),
    )
