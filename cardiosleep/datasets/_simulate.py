"""Simulated nights with known beats, breaths and stages."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import EPOCH_S, UNSCORED, Events, Hypnogram, InputError, Recording, Signal
from cardiosleep.core._checks import MAX_DURATION_S, check_choice, check_number
from cardiosleep.core._plausibility import MAX_RATE_HZ, MIN_RATE_HZ
from cardiosleep.core._types import StrArray

from . import _sim_sensors as sensors
from ._sim_body import Body, draw_person
from ._sim_stages import draw_stages

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

SIMULATED = "This night is simulated. A score on it says nothing about accuracy on people."

_SIGNALS = ("ecg", "effort", "airflow", "ppg", "spo2", "eeg")
_SIMULATED_AS = {"Light": "N2", "Deep": "N3", "NREM": "N2", "Sleep": "N2", UNSCORED: "W"}


def simulate_night(
    hours: float = 8.0,
    *,
    channels: str | Sequence[str] = _SIGNALS,
    ecg_rate_hz: float = 250,
    stages: Hypnogram | ArrayLike | None = None,
    ahi: float | None = None,
    noise: float = 1.0,
    subject: str | None = None,
    random_state: Seed = 0,
) -> Recording:
    """Simulate a night's signals, with its true stages, beats, breaths and apnoeas.

    The night is for tests and examples. Its stages are easier to tell apart than real ones, so
    a score on it says nothing about accuracy on people.

    Parameters
    ----------
    hours : float, default=8
        The length, rounded to whole 30 s epochs. Five epochs or more visit all five stages.
        From 23 minutes on, W, N2, N3 and R each have an unbroken run of over 5 minutes.
    channels : str or sequence of str, default=("ecg", "effort", "airflow", "ppg", "spo2", "eeg")
        Any of these, ``"beats"`` and ``"heart_rate"``. The choice changes no channel's content.
    ecg_rate_hz : float, default=250
        The ECG's sampling rate.
    stages : Hypnogram or array-like of str, optional
        Labels of 30 s from time 0 to follow. They set the length, in place of `hours`.
        ``Light``, ``NREM`` and ``Sleep`` are simulated as N2, ``Deep`` as N3 and ``?`` as W.
    ahi : float, optional
        Obstructive apnoeas per hour of sleep, from 0 to 60. By default the subject's own.
    noise : float, default=1
        Scales sensor noise and baseline wander: 0 is none and 1 a good laboratory recording.
    subject : str, optional
        The sleeper. The name alone fixes the physiology, so nights with the same name are of
        one person. By default `random_state` picks a person.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the night. None gives a new one each time.

    Returns
    -------
    Recording
        With its hypnogram, the covariates ``age``, ``bmi``, ``ahi``, ``epap`` and ``ipap``, and
        the events ``true_beats`` (R peaks), ``true_breaths`` (ends of inspiration, with their
        relative ``volume``) and ``true_apnoeas`` (onsets, with their ``duration``). Its
        ``notes`` say that it is simulated, and a study that is given it passes that on.

    Examples
    --------
    >>> night = simulate_night(0.5, channels=["ecg", "effort"])
    >>> night
    <Recording sim0: 1800 s of ecg, effort, true_beats, true_breaths, true_apnoeas, scored>
    >>> sorted(set(night.hypnogram.stages.tolist()))
    ['N1', 'N2', 'N3', 'R', 'W']
    """
    check_number("ecg_rate_hz", ecg_rate_hz, at_least=MIN_RATE_HZ["ecg"], at_most=MAX_RATE_HZ)
    check_number("noise", noise, at_least=0)
    if ahi is not None:
        check_number("ahi", ahi, at_least=0, at_most=60)
    recorders: dict[str, Callable[[Body, np.random.Generator, float], Signal | Events]] = {
        "ecg": partial(sensors.record_ecg, rate=ecg_rate_hz),
        "effort": sensors.record_effort,
        "airflow": sensors.record_airflow,
        "ppg": sensors.record_ppg,
        "spo2": sensors.record_spo2,
        "eeg": sensors.record_eeg,
        "beats": lambda body, *_: Events(body.beats, label="beats"),
        "heart_rate": sensors.record_heart_rate,
    }
    kinds = _check_channels(channels, list(recorders))
    seed = _draw_seed(random_state)
    subject = f"sim{seed}" if subject is None else str(subject)

    def stream(purpose: str) -> np.random.Generator:
        return _named_stream(f"{purpose}/{seed}/{subject}")

    if stages is None:
        check_number("hours", hours, at_least=EPOCH_S / 3600, at_most=MAX_DURATION_S / 3600)
        stages = draw_stages(round(hours * 3600 / EPOCH_S), stream("stages"))
    hypnogram = stages if isinstance(stages, Hypnogram) else Hypnogram(stages)
    person = draw_person(_named_stream(f"person/{subject}"))
    ahi = person.ahi if ahi is None else ahi
    body = Body(person, _five_stages(hypnogram), ahi, stream("body"))
    parts = {kind: recorders[kind](body, stream(kind), noise) for kind in kinds}
    covariates = {name: getattr(person, name) for name in ("age", "bmi", "ahi", "epap", "ipap")}
    return Recording(
        {kind: part for kind, part in parts.items() if isinstance(part, Signal)},
        {kind: part for kind, part in parts.items() if isinstance(part, Events)} | _truth(body),
        hypnogram=hypnogram,
        subject=subject,
        covariates=covariates | {"ahi": ahi},
        duration=body.duration,
        notes=[SIMULATED],
    )


def simulate_cohort(
    n_subjects: int,
    nights: int = 1,
    *,
    hours: float = 8.0,
    channels: str | Sequence[str] = _SIGNALS,
    ecg_rate_hz: float = 250,
    stages: Hypnogram | ArrayLike | None = None,
    ahi: float | None = None,
    noise: float = 1.0,
    random_state: Seed = 0,
) -> list[Recording]:
    """Simulate several people, each of whom keeps their physiology from night to night.

    Parameters
    ----------
    n_subjects : int
        The number of people.
    nights : int, default=1
        The number of nights of each.
    hours, channels, ecg_rate_hz, stages, ahi, noise
        As for `simulate_night`. All six signals take 15 MB an hour, so ask for those you need.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the people and their nights. A larger cohort contains the smaller one.

    Returns
    -------
    list of Recording
        Ordered by subject, then by night.

    Examples
    --------
    >>> [night.name for night in simulate_cohort(2, nights=2, hours=0.5, channels="beats")]
    ['sim0-01-n1', 'sim0-01-n2', 'sim0-02-n1', 'sim0-02-n2']
    """
    check_number("n_subjects", n_subjects, at_least=1, integer=True)
    check_number("nights", nights, at_least=1, integer=True)
    seed = _draw_seed(random_state)
    subjects = [f"sim{seed}-{number:02d}" for number in range(1, n_subjects + 1)]
    return [
        simulate_night(
            hours,
            channels=channels,
            ecg_rate_hz=ecg_rate_hz,
            stages=stages,
            ahi=ahi,
            noise=noise,
            subject=subject,
            random_state=night,
        ).replace(name=f"{subject}-n{night}")
        for subject in subjects
        for night in range(1, nights + 1)
    ]


def _check_channels(channels: str | Sequence[str], known: list[str]) -> list[str]:
    kinds = (
        list(channels) if np.iterable(channels) and not isinstance(channels, str) else [channels]
    )
    if not kinds:
        raise InputError(f"channels is empty. Ask for at least one of {known}.")
    for kind in kinds:
        check_choice("channels", kind, known)
    return [kind for kind in known if kind in kinds]


def _draw_seed(random_state: Seed) -> int:
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(4), "little")
    check_number("random_state", random_state, at_least=0, integer=True)
    return int(random_state)


def _named_stream(name: str) -> np.random.Generator:
    return np.random.default_rng(list(name.encode(errors="backslashreplace")))


def _five_stages(hypnogram: Hypnogram) -> StrArray:
    if not len(hypnogram) or hypnogram.onset:
        raise InputError(
            f"stages has {len(hypnogram)} epochs from {hypnogram.onset:g} s. Pass at least one "
            "label, starting at time 0."
        )
    return np.array([_SIMULATED_AS.get(label, label) for label in hypnogram.stages])


def _truth(body: Body) -> dict[str, Events]:
    series = {
        "true_beats": (body.beats, {}),
        "true_breaths": (body.breaths, {"volume": body.at(body.breaths, body.volume)}),
        "true_apnoeas": (body.apnoeas, {"duration": body.apnoea_lengths}),
    }
    return {kind: Events(at, values=values, label=kind) for kind, (at, values) in series.items()}
