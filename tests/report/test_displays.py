import io
from datetime import datetime

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.naive_bayes import GaussianNB

from cardiosleep import Hypnogram, InputError, Recording
from cardiosleep.core import Events, Signal
from cardiosleep.feature_selection import CCRFeatureEliminator, FloatingForwardSelector
from cardiosleep.metrics._scorer_agreement import scorer_agreement
from cardiosleep.report import (
    BlandAltmanDisplay,
    HypnogramDisplay,
    SelectionCurveDisplay,
    SignalDisplay,
    StageConfusionDisplay,
)

NOT_MATHS = r"a $\nonsense_$ b"


@pytest.fixture
def ax():
    return Figure(figsize=(8, 5), layout="constrained").subplots()


def draw(display):
    display.figure_.savefig(io.BytesIO(), format="svg")


def test_hypnogram_panels_share_a_clock(ax):
    night = Hypnogram(
        ["W", "Sleep", "?"] * 320,
        start_time=datetime(2024, 3, 1, 22, 45),
        probabilities=[[0.8, 0.2], [0.3, 0.7], [np.nan] * 2] * 320,
        quality=[1, 1, 0] * 320,
    )
    reference = Hypnogram(["N2", "W"], onset=3600)
    display = HypnogramDisplay.from_hypnogram(night, reference=reference, ax=ax, lw=2)
    draw(display)
    assert list(display.axes_) == ["stages", "reference", "probabilities", "quality"]
    line = display.axes_["reference"].lines[0]
    assert (line.get_xdata()[0], line.get_ydata().tolist()) == (1, [1, 1, 0, 0])
    ticks = {t.get_text(): t.get_position()[0] for t in display.axes_["quality"].get_xticklabels()}
    assert ticks["00:00"] == pytest.approx(1.25)
    sleep = display.axes_["probabilities"].collections[0].get_paths()[0].vertices
    assert set(sleep[:, 1]) == {0, 0.2, 0.7}


@pytest.mark.parametrize("n", [0, 1, 2880 * 3])
def test_hypnograms_of_any_length(ax, n):
    night = Hypnogram(["?"] * n, start_time=datetime(2024, 3, 1), probabilities=np.zeros((n, 5)))
    draw(HypnogramDisplay(night).plot(ax))
    assert len(ax.get_xticks()) < 15


def test_signal_marks_sit_on_the_signal_and_labels_stay_text(ax):
    samples = np.sin(2 * np.pi * np.arange(3000) / 100)
    samples[1500:1600] = np.nan
    night = Recording(
        {"ecg": Signal(samples, 100, label=NOT_MATHS, unit="mV")},
        {"beats": Events(np.arange(0.25, 30))},
    )
    display = SignalDisplay.from_recording(night, start_s=13, duration_s=4, ax=ax)
    draw(display)
    np.testing.assert_allclose(display.markers_.get_xdata(), [13.25, 14.25, 15.25, 16.25])
    np.testing.assert_allclose(display.markers_.get_ydata(), [1, 1, np.nan, 1])
    assert ax.get_ylabel() == f"{NOT_MATHS} (mV)"
    with pytest.raises(InputError, match="PulseDetector"):
        SignalDisplay.from_recording(night, events="pulses", ax=ax)


def test_beats_alone_are_drawn_as_intervals(ax):
    night = Recording.from_arrays(beats=[0, 1, 1.8, 2.7, 3.7])
    display = SignalDisplay.from_recording(night, "beats", start_s=1, duration_s=2, ax=ax)
    np.testing.assert_allclose(display.line_.get_ydata(), [1, 0.8, 0.9])


def test_no_line_crosses_a_gap_in_events(ax):
    beats = Recording.from_arrays(beats=[0, 1, 2, 100, 101, 102], duration=120)
    display = SignalDisplay.from_recording(beats, "beats", ax=ax)
    np.testing.assert_array_equal(display.line_.get_ydata(), [np.nan, 1, 1, np.nan, 1, 1])
    night = Recording.from_arrays(heart_rate=([0, 5, 100, 105], [60, 61, 70, 71]))
    display = SignalDisplay.from_recording(night, "heart_rate", ax=ax)
    np.testing.assert_array_equal(display.line_.get_ydata(), [60, 61, np.nan, 70, 71])


def test_confusion_has_a_column_for_unstaged_epochs(ax):
    true, predicted = ["W", "W", "W", "W", "N2", "?"], ["W", "W", "W", "?", "NREM", "R"]
    display = StageConfusionDisplay.from_predictions(true, predicted, ax=ax)
    assert [t.get_text() for t in ax.get_xticklabels()] == ["W", "NREM", "R", "?"]
    shares = display.im_.get_array()
    assert shares[:2].tolist() == [[0.75, 0, 0, 0.25], [0, 1, 0, 0]]
    assert shares.mask[2].all()


def test_bland_altman_limits(ax):
    display = BlandAltmanDisplay([400, 420, 380, 1], [410, 440, 380, np.nan], label=NOT_MATHS)
    draw(display.plot(ax))
    assert display.limits_ == pytest.approx((10 - 19.6, 10 + 19.6))
    assert display.scatter_.get_offsets().tolist() == [[405, 10], [430, 20], [380, 0]]
    assert "1 of 4 pairs undefined" in ax.get_xlabel()


def test_bland_altman_from_nights(ax):
    true, predicted = [Hypnogram(["W", "W", "N2"])], [Hypnogram(["Sleep"] * 9)]
    assert BlandAltmanDisplay.from_agreement(scorer_agreement(true, predicted), ax=ax).bias_ == 1
    assert BlandAltmanDisplay.from_hypnograms(true, predicted, ax=ax).bias_ == 1
    display = BlandAltmanDisplay.from_hypnograms(
        true, predicted, statistic="sleep_latency_min", ax=ax
    )
    assert display.bias_ == -1
    assert np.isnan(display.limits_).all()
    with pytest.raises(InputError, match="not known"):
        BlandAltmanDisplay.from_hypnograms(true, predicted, statistic="R_min", ax=ax)


@pytest.mark.parametrize("kind", [CCRFeatureEliminator, FloatingForwardSelector])
def test_selection_curve(ax, kind):
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 3)) + y[:, None] * [0, 2, 0]
    selector = kind(GaussianNB(), cv=2)
    with pytest.raises(InputError, match="fitted"):
        SelectionCurveDisplay.from_estimator(selector, ax=ax)
    display = SelectionCurveDisplay.from_estimator(selector.fit(X, y), ax=ax)
    np.testing.assert_array_equal(display.line_.get_xydata().T, [[1, 2, 3], selector.scores_])
    assert display.marker_.get_xydata().tolist() == [[selector.n_features_, selector.best_score_]]
