"""Recordings as EDF+."""

import math
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from cardiosleep.core import InputError, Recording, Signal

from ._atomic import atomic_write
from ._channels import KINDS
from ._edf_header import MISSING_MARK, MISSING_VALUE
from ._files import PathLike
from ._labels import rank

_LABELS = {"ecg": "ECG", "effort": "Resp effort", "airflow": "Airflow", "ppg": "Pleth"}
_LABELS |= {"spo2": "SpO2", "eeg": "EEG"}
_MAX_RECORD_S = 1000
_DIGITAL_MAX = 32767


def write_edf(recording: Recording, path: PathLike) -> None:
    """Write a recording's measured signals and start time as a 16-bit EDF+ file.

    Events, derived signals, the hypnogram and the subject are not written. A signal keeps its
    label if `read_recording` would know it by that, and gets a standard one otherwise.

    EDF has no NaN. Gaps, and the padding that fills the last data record, are stored as a value
    just under the signal's range, which `read_recording` turns back into NaN.

    Parameters
    ----------
    recording : Recording
        A recording with at least one of ecg, effort, airflow, ppg, spo2 and eeg.
    path : path-like
        The file, which is replaced only once the new one is whole.

    Examples
    --------
    >>> import tempfile
    >>> from cardiosleep import read_recording
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_edf(Recording.from_arrays(spo2=([97, 95, 96], 1)), f"{folder}/night.edf")
    ...     read_recording(f"{folder}/night.edf").signals["spo2"].samples.round(3).tolist()
    [97.0, 95.0, 96.0]
    """
    import edfio

    if not isinstance(recording, Recording):
        raise InputError(f"Expected a Recording, not {type(recording).__name__}.")
    signals = {kind: recording.signals[kind] for kind in KINDS if kind in recording.signals}
    if not signals:
        raise InputError(f"{recording.title} has no signal to write. EDF needs one of {KINDS}.")
    record_s = _record_length(signals)
    n_records = max(math.ceil(len(s) / round(s.rate * record_s)) for s in signals.values())
    start = recording.start_time
    dated = start is not None and 1985 <= start.year <= 2084  # the years that EDF can hold
    edf = edfio.Edf(
        [_encode(kind, signal, record_s, n_records) for kind, signal in signals.items()],
        recording=edfio.Recording(startdate=start.date() if start and dated else None),
        starttime=start.time() if start else None,
        data_record_duration=record_s,
        annotations=(),
    )
    with atomic_write(path) as target:
        edf.write(target)


def _record_length(signals: Mapping[str, Signal]) -> int:
    """Return the fewest whole seconds that hold a whole number of samples of every signal."""
    rates = [signal.rate for signal in signals.values()]
    seconds = math.lcm(*(Fraction(r).limit_denominator(_MAX_RECORD_S).denominator for r in rates))
    exact = all(math.isclose(r * seconds, round(r * seconds), rel_tol=1e-9) for r in rates)
    if seconds > _MAX_RECORD_S or not exact:
        raise InputError(
            f"No EDF data record of up to {_MAX_RECORD_S} s holds a whole number of samples at "
            f"{rates} Hz. Resample to rounder rates."
        )
    return seconds


def _encode(kind: str, signal: Signal, record_s: int, n_records: int) -> Any:
    import edfio

    per_record = round(signal.rate * record_s)
    samples = np.full(n_records * per_record, np.nan)
    samples[: len(signal)] = signal.samples
    missing = np.isnan(samples)
    low, high = (0.0, 1.0) if missing.all() else (np.nanmin(samples), np.nanmax(samples))
    samples[missing] = low
    label, unit = _ascii(signal.label, 16), _ascii(signal.unit, 8)
    known = label != kind and rank(kind, label, unit, "") is not None
    encoded = edfio.EdfSignal(
        samples,
        per_record / record_s,
        label=label if known else _LABELS[kind],
        physical_dimension=unit,
        physical_range=_physical_range(kind, low, high),
        digital_range=(-_DIGITAL_MAX, _DIGITAL_MAX),
        prefiltering=MISSING_MARK if missing.any() else "",
    )
    encoded.digital[missing] = MISSING_VALUE
    return encoded


def _physical_range(kind: str, low: float, high: float) -> tuple[float, float]:
    """Return a range around the samples whose ends fit the header's eight characters."""
    if not -9_999_998 <= low <= high <= 9_999_998 or 0 < max(-low, high) < 1e-6:
        raise InputError(
            f"{kind} runs from {low:g} to {high:g}, which EDF cannot hold. Rescale it."
        )
    # Nearer to zero than this, a number would be written with an exponent.
    low = low if abs(low) >= 1e-4 else -1e-4 * (low < 0)
    high = high if abs(high) >= 1e-4 else 1e-4 * (high > 0)
    return float(low), float(high if high > low else low + (abs(low) or 1))


def _ascii(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("\u03bc", "u")
    return "".join(letter for letter in plain if " " <= letter <= "~")[:width]
