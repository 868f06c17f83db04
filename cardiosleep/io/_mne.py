"""Conversion from MNE's ``Raw``, through its public attributes alone."""

import warnings
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cardiosleep.core import InputError, InputWarning, Recording
from cardiosleep.core._types import FloatArray

from ._channels import Channel, Choice, check_choices, choose_signals
from ._codings import Coding, check_coding
from ._edf import with_stages_among
from ._labels import rank
from ._scoring import Scoring

_NEEDED = ("ch_names", "info", "n_times", "first_time", "annotations", "get_channel_types")
# The types that someone has set. "eeg" says nothing, as MNE gives it to every channel of an EDF.
_KIND_OF_TYPE = {"ecg": "ecg", "resp": "effort"}


def from_mne(
    raw: Any,
    *,
    ecg: Choice = None,
    effort: Choice = None,
    airflow: Choice = None,
    ppg: Choice = None,
    spo2: Choice = None,
    eeg: Choice = None,
    stages: bool = True,
    coding: Coding = None,
    blank_bad: bool = True,
    subject: str | None = None,
) -> Recording:
    """Convert an ``mne.io.Raw``, copying the channels that are used.

    Channels are found by label as in `read_recording`, or else by the types ``ecg`` and ``resp``.
    Those in ``info["bads"]`` are used only if named. ECG is converted from volts to mV and EEG to
    µV. Time 0 is the first sample, also after cropping. The start time has no zone, because MNE
    calls the local time of an EDF file UTC.

    Parameters
    ----------
    raw : mne.io.Raw
        It need not be preloaded.
    ecg, effort, airflow, ppg, spo2, eeg : str or False, optional
        The name of the channel, or False to leave this kind out.
    stages : bool, default=True
        Whether stages among the annotations become the hypnogram.
    coding : str or dict, optional
        What the stage codes mean, as for `read_hypnogram`.
    blank_bad : bool, default=True
        Whether the spans of annotations that start with ``BAD`` are NaN, in the channels that
        they name or else in all.
    subject : str, optional
        Who was recorded.

    Returns
    -------
    Recording
    """
    if not all(hasattr(raw, name) for name in _NEEDED):
        raise InputError(f"Expected an mne.io.Raw, not {type(raw).__name__}. Pass continuous data.")
    choices = {"ecg": ecg, "effort": effort, "airflow": airflow}
    choices |= {"ppg": ppg, "spo2": spo2, "eeg": eeg}
    check_choices(choices)
    check_coding(coding)
    rate, marks = float(raw.info["sfreq"]), raw.annotations
    onsets = (np.asarray(marks.onset, dtype=np.float64) - raw.first_time).round(6).tolist()
    labels, durations = list(map(str, marks.description)), list(map(float, marks.duration))
    scopes = getattr(marks, "ch_names", [()] * len(labels))
    bad = [i for i, x in enumerate(labels) if blank_bad and x.lower().startswith("bad")]
    named = {x.casefold() for x in choices.values() if isinstance(x, str)}
    passed_over = [name for name in raw.info["bads"] if name.casefold() not in named]
    channels = []
    typed: dict[str, str] = {}
    for index, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if name in passed_over:
            continue
        own = [i for i in bad if not len(scopes[i]) or name in scopes[i]]
        spans = [(onsets[i] * rate, (onsets[i] + durations[i]) * rate) for i in own]
        load = partial(_load, raw, index, spans)
        channels.append(Channel(name, "", rate, int(raw.n_times), load, in_memory=True))
        if kind in _KIND_OF_TYPE and all(rank(k, name, "", "") is None for k in choices):
            typed.setdefault(_KIND_OF_TYPE[kind], name)
    for kind, name in typed.items():
        if choices[kind] is None and all(rank(kind, c.label, "", "") is None for c in channels):
            choices[kind] = name
    signals, notes = choose_signals(channels, choices, units={"ecg": "V", "eeg": "V"})
    notes += [f"{passed_over} are marked as bad, and passed over."] if passed_over else []
    if not signals:
        raise InputError(" ".join(["The Raw has no usable channel.", *notes]))
    notes += [f"{len(bad)} span(s) annotated as BAD are NaN."] if bad else []
    start = raw.info["meas_date"]
    if start is not None:
        start = start.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time))
    files = [file for file in getattr(raw, "filenames", ()) if file]
    title = Path(files[0]).stem if files else None
    night = Recording(signals, subject=subject, name=title, start_time=start, notes=notes)
    if not stages:
        return night
    night, loss = with_stages_among(night, Scoring(labels, onsets, durations), coding)
    if loss:
        warnings.warn(f"{night.title}: {loss}", InputWarning, stacklevel=2)
    return night


def _load(raw: Any, index: int, spans: list[tuple[float, float]]) -> FloatArray:
    samples = np.array(raw.get_data(picks=[index])[0], dtype=np.float64)
    for start, stop in spans:
        samples[max(round(start), 0) : max(round(stop), 0)] = np.nan
    return samples
