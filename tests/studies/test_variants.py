import numpy as np
import pytest

from cardiosleep import Epochs, InputError, Recording
from cardiosleep.studies._variants import choose_variant

NEEDS = {"all": ("ecg", "effort"), "edr": ("ecg",), "hrv": ("beats",)}
WAVE = np.sin(np.arange(6000.0)), 100
FULL = Recording.from_arrays(ecg=WAVE, effort=WAVE, name="full")
BEATS = Recording.from_arrays(beats=np.arange(60.0), name="strap")


def choose(nights, signals=None):
    return choose_variant(nights, NEEDS, signals, study="demo")


def test_the_fullest_variant_that_every_night_allows():
    assert choose(FULL) == ("all", [])
    assert choose(FULL, "hrv") == ("hrv", [])
    name, [note] = choose([FULL, BEATS])
    assert name == "hrv"
    assert "no ecg in strap; no effort in strap" in note


@pytest.mark.parametrize(
    ("nights", "signals", "message"),
    [
        ([BEATS] * 2, "edr", "no ecg in any of the 2 recordings. Variants that can run: 'hrv'"),
        ([FULL] + [BEATS] * 5, "edr", "strap and 2 more"),
        (Recording.from_arrays(eeg=WAVE), None, "No variant can run.*'hrv' needs beats"),
        (FULL, "ppg", "not known"),
        ([], None, "needs a Recording"),
        (Epochs(BEATS), None, "needs a Recording"),
        ("night.edf", None, "Expected a Recording.*read_recording"),
    ],
)
def test_what_cannot_run_says_why(nights, signals, message):
    with pytest.raises(InputError, match=message):
        choose(nights, signals)
