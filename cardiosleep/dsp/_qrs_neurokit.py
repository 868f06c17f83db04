"""NeuroKit2's QRS detectors, run on each usable span of an ECG."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core import Events, InputError
from cardiosleep.core._checks import check_choice

from ._qrs_common import detect_in_spans

# Each row: the filter that NeuroKit2 pairs with a detector, and the detector's names.
_METHODS = (
    ("neurokit", "neurokit neurokit2 nk nk2"),
    ("pantompkins1985", "pantompkins1985 pantompkins"),
    ("hamilton2002", "hamilton2002 hamilton"),
    ("elgendi2010", "elgendi2010 elgendi elgendi2013"),
    ("engzeemod2012", "engzeemod2012 engzeemod engzee2012 engzee"),
    ("biosppy", "gamboa2008 gamboa"),
    ("vg", "emrich2023 emrich vg vgraph fastnvg"),
    (None, "christov2004 christov zong2003 zong wqrs ssf slopesumfunction"),
    (None, "kalidas2017 kalidas swt"),
    # It pairs none with these, so they get its default.
    ("neurokit", "nabian2018 nabian manikandan2012 manikandan martinez2004 martinez"),
    ("neurokit", "khamis2016 khamis unsw rodrigues2021 rodrigues2020 rodrigues asi promac"),
)
NEUROKIT_METHODS = {name: cleaner for cleaner, names in _METHODS for name in names.split()}


def detect_qrs_neurokit(ecg: ArrayLike, rate_hz: float, method: str = "neurokit") -> Events:
    """Find heartbeats with one of NeuroKit2's detectors, after the filter that belongs to it.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, with NaN for missing samples. Some methods expect upright R waves in mV.
    rate_hz : float
        Its sampling rate.
    method : str, default="neurokit"
        A method of ``neurokit2.ecg_findpeaks``, such as ``"pantompkins1985"``.

    Returns
    -------
    Events
        The beats' ``times``, at whole samples, and ``intervals`` in seconds. The interval after a
        flat or missing span is NaN. Less than 3 s of signal between such spans has no beats.
    """
    check_choice("method", method, NEUROKIT_METHODS)
    import neurokit2

    failures: list[Exception] = []
    successes = 0

    def find(span: NDArray) -> NDArray:
        nonlocal successes
        # Several methods use the rate as a number of samples.
        rate, cleaner, span = round(rate_hz), NEUROKIT_METHODS[method], span.copy()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if cleaner:
                    span = neurokit2.ecg_clean(span, sampling_rate=rate, method=cleaner)
                found = neurokit2.ecg_findpeaks(span, sampling_rate=rate, method=method)
        except ImportError as error:
            raise InputError(f"method={method!r} needs another package: {error}") from error
        except Exception as error:  # They fail in many ways on a span that has no beats.
            failures.append(error)
            return np.empty(0)
        successes += 1
        return np.asarray(found["ECG_R_Peaks"], dtype=np.float64)

    beats = detect_in_spans(ecg, rate_hz, find, min_span_s=3.0)
    if failures and not successes:
        raise InputError(
            f"NeuroKit2's {method!r} failed on this ECG at {rate_hz:g} Hz ({failures[0]!r}). "
            "Use another method."
        ) from failures[0]
    return beats
