"""The channels that a model needs, worked out from its steps."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.base import BaseEstimator

from cardiosleep.core import Estimator, FeatureStep, SignalStep

# One need: any of these kinds meets it.
Need = tuple[str, ...]

_MEASURED = "ecg", "eeg", "ppg", "effort", "airflow", "spo2", "beats", "pulses"
# By class name, what a step needs and what it adds. A step that is not listed reads its `source`.
_STEPS: dict[str, tuple[list[Need], list[str]]] = {
    "ArtefactFlagger": ([_MEASURED], ["artefacts"]),
    "BreathDetector": ([("{source}",)], ["{source}_breaths"]),
    "CovariateFeatures": ([], []),
    "CrossSpectrumFeatures": ([("beats",), ("edr_beats",)], []),
    "EDRDeriver": ([("beats",)], ["edr", "edr_beats"]),
    "EDRSpectrumFeatures": ([("beats",), ("edr_beats",)], []),
    "HeartRateDeriver": ([("{source}", "heart_rate")], ["heart_rate"]),
    "HeartRateFeatures": ([("heart_rate",)], []),
    "PulseDetector": ([("ppg", "pulses")], ["pulses"]),
    "PulseFeatures": ([("ppg", "pulses")], []),
    "QRSDetector": ([("ecg", "beats")], ["beats"]),
    "RRResampler": ([("{source}",)], ["rr"]),
    "SpO2Features": ([("spo2",)], []),
    "TimeOfNight": ([], []),
}


def needed_channels(model: Any) -> list[list[str]] | None:
    """Return the needs that no step meets, or None if a step does not tell what it reads."""
    known = []
    for step in _steps(model):
        if (parts := _reads_and_adds(step)) is None:
            return None
        known.append((type(step), *parts))
    needs = set()
    for kind, reads, _ in known:
        made = {name for other, _, adds in known if other is not kind for name in adds}
        needs |= {need for need in reads if made.isdisjoint(need)}
    return sorted(list(a) for a in needs if not any(set(b) < set(a) for b in needs))


def optional_channels(model: Any) -> list[str]:
    """Return the channels that a stager learnt from, but can do without."""
    return sorted({name for step in _steps(model) for name in getattr(step, "channels_", ())})


def needed_covariates(model: Any) -> list[str]:
    """Return the names of the covariates that the model reads."""
    names: set[str] = set()
    for step in _steps(model):
        if _lists_sources(step):
            names.update(needed_covariates(_given_parts(step)))
        elif type(step).__name__ == "CovariateFeatures":
            names.update(map(str, step.names))
    return sorted(names)


def _lists_sources(value: Any) -> bool:
    return isinstance(value, Estimator) and hasattr(value, "sources_")


def _given_parts(stager: Any) -> list[Any]:
    """Return what the user put into a stager, including any stager that it adapts."""
    return list(stager.get_params(deep=False).values())


def _steps(value: Any) -> Iterator[Any]:
    """Yield the stagers and the innermost other steps, from the fitted parts if there are any."""
    if _lists_sources(value):
        yield value
    elif isinstance(value, BaseEstimator):
        state = vars(value)
        fitted = [item for name, item in state.items() if name.endswith("_")]
        inner = list(_steps(fitted)) or list(_steps(state))
        yield from inner
        if not inner and isinstance(value, SignalStep | FeatureStep):
            yield value
    elif isinstance(value, Mapping):
        # A search's results also hold the candidates that lost.
        yield from _steps([item for name, item in value.items() if name != "params"])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _steps(item)


def _reads_and_adds(step: Any) -> tuple[list[Need], list[str]] | None:
    name, source = type(step).__name__, getattr(step, "source", None)
    if not type(step).__module__.startswith("cardiosleep."):
        return None
    if _lists_sources(step):
        if (inner := needed_channels(_given_parts(step))) is None:
            return None
        # A stager gives its parts beats or heart rate, from whichever source it reads.
        others = [tuple(need) for need in inner if {"beats", "heart_rate"}.isdisjoint(need)]
        return [tuple(step.sources_), *others], []
    if name not in _STEPS:
        source = "eeg" if name.startswith("EEG") else source
        return ([(source,)], []) if isinstance(source, str) else None
    reads, adds = _STEPS[name]
    if name == "EDRDeriver" and step.method != "default":
        reads = [*reads, ("ecg",)]
    elif name == "ArtefactFlagger" and step.sources:
        reads = [(kind,) for kind in step.sources]
    return (
        [tuple(kind.format(source=source) for kind in need) for need in reads],
        [kind.format(source=source) for kind in adds],
    )
