import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cardiosleep as cs
from cardiosleep.dsp._overlap import join_spans, overlaps
from cardiosleep.preprocessing._artefacts import CAUSES, ArtefactFlagger

SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 15)), max_size=8)


def flags(step=None, **channels):
    """Return the artefacts as (cause, start, stop)."""
    night = cs.Recording.from_arrays(**channels)
    found = (step or ArtefactFlagger()).fit_transform(night).events["artefacts"]
    causes = np.array([found.values[cause] for cause in CAUSES]).argmax(axis=0)
    stops = found.times + found.values["duration"]
    spans = zip(causes, found.times.round(2), stops.round(2), strict=True)
    return [(CAUSES[cause], start, stop) for cause, start, stop in spans]


def beats_with(middle):
    return np.cumsum([*[1.0] * 100, *middle, *[1.0] * 100])


def noise(seconds=300):
    return np.random.default_rng(0).normal(size=seconds * 100)


def seconds_of(spans):
    return {second for start, length in spans for second in range(int(start), int(start + length))}


@given(SPANS, SPANS)
def test_overlaps_equals_a_shared_second(spans, windows):
    (times, durations), (starts, lengths) = (np.reshape(x, (-1, 2)).T for x in (spans, windows))
    expected = [bool(seconds_of(spans) & seconds_of([window])) for window in windows]
    assert overlaps(times, durations, starts, starts + lengths).tolist() == expected


@given(SPANS)
def test_joined_spans_are_apart_and_cover_the_same_time(spans):
    joined = join_spans([(start, start + length) for start, length in spans])
    assert (np.diff(joined.ravel()) > 0).all()
    assert seconds_of((start, stop - start) for start, stop in joined) == seconds_of(spans)


@pytest.mark.parametrize("bad", [([0], [1, 2]), ([np.nan], [1]), ([0], [-1])])
def test_overlaps_refuses_what_is_no_span(bad):
    with pytest.raises(cs.InputError):
        overlaps(*bad, [0], [30])


@pytest.mark.parametrize("kind", ["ecg", "eeg", "ppg", "effort", "airflow"])
def test_each_fault_of_a_signal_is_found_where_it_is(kind):
    x = noise()
    x[1000:1250] = np.nan
    x[5000:6500] = 0.3
    x[10_000:11_000] *= 10
    x[20_000:20_200] = 50
    found = flags(**{kind: (x, 100)})
    expected = [("missing", 10, 12.5), ("flat", 50, 65), ("burst", 100, 110)]
    assert found[:3] == expected
    assert ("saturated", 200, 202) in found
    assert all(start == 200 for _, start, _ in found[3:])


def test_a_simulated_night_without_faults_is_clean():
    night = cs.datasets.simulate_night(hours=0.3, random_state=0)
    assert not len(ArtefactFlagger().fit_transform(night).events["artefacts"])


def test_dead_short_and_empty_channels():
    assert flags(eeg=(np.zeros(6000), 100)) == [("flat", 0, 60)]
    assert flags(eeg=(np.full(6000, np.nan), 100)) == [("missing", 0, 60)]
    assert flags(eeg=([1], 100)) == []
    assert flags(eeg=(noise(60), 100), ecg=(noise(40), 100)) == [("missing", 40, 60)]
    assert flags(beats=[], duration=60) == [("missing", 0, 60)]
    assert flags(beats=[1, 2], duration=60) == [("missing", 2, 60)]


def test_steady_oxygen_is_fine_and_zero_is_missing():
    spo2 = np.repeat([97, 0, -1, 100], 20)
    assert flags(spo2=(spo2, 1)) == [("missing", 20, 60)]


def test_bigeminy_runs_from_the_beat_before_to_the_last_pause():
    step = ArtefactFlagger(causes=["bigeminy"])
    assert flags(step, beats=beats_with([0.6, 1.4] * 5)) == [("bigeminy", 100, 110)]
    assert flags(step, beats=beats_with([0.6, 1.4] * 2)) == []
    assert flags(step, beats=beats_with([0.6, 1.4, 1] * 9)) == []
    assert flags(step, beats=beats_with([0.5, 1.4, 0.8, 1.1] * 5)) == []  # No fixed coupling.


def test_a_stretch_of_bad_intervals_but_not_one_early_beat_or_sinus_arrhythmia():
    assert flags(beats=beats_with([0.2] * 20))[0][0] == "bad_intervals"
    assert flags(beats=beats_with([0.6, 1.4]), duration=203) == []
    assert (
        flags(beats=np.cumsum(1 + 0.12 * np.sin(2 * np.pi * np.arange(300) / 4.3)), duration=301)
        == []
    )


def test_sources_limit_what_is_inspected():
    channels = {"eeg": (np.zeros(30_000), 100), "ecg": (noise(), 100)}
    assert flags(ArtefactFlagger(["ecg"]), **channels) == []
    for step in (ArtefactFlagger(["ppg"]), ArtefactFlagger("ecg"), ArtefactFlagger(causes=["x"])):
        with pytest.raises(cs.InputError):
            flags(step, **channels)


@pytest.mark.parametrize("record", ["106", "119", "207", "223"])
def test_bigeminy_against_the_rhythm_labels_of_mitdb(data_dir, record):
    import wfdb

    notes = wfdb.rdann(str(data_dir / "mitdb" / record), "atr")
    times = notes.sample / notes.fs
    changes = np.array(notes.symbol) == "+"
    rhythm = np.char.strip(np.array(notes.aux_note)[changes])
    beats = times[np.isin(notes.symbol, list("NLRAaVFE"))]
    labelled = rhythm[times[changes].searchsorted(beats, "right") - 1] == "(B"
    flagged = np.zeros(len(beats), dtype=bool)
    for _, start, stop in flags(ArtefactFlagger(causes=["bigeminy"]), beats=beats):
        flagged |= (beats >= start) & (beats <= stop)
    assert flagged[labelled].mean() > 0.7
    assert flagged[~labelled].mean() < 0.05
