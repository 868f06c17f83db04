from collections import Counter

import pytest

from cardiosleep import InputError
from cardiosleep.datasets._watch import load_watch


def write(folder, stages, readings):
    for kind, text in (("psg", stages), ("hr", readings)):
        if text is not None:
            (folder / f"7_cleaned_{kind}.out").write_text(text)
    return folder


def test_real_nights(data_dir):
    nights = load_watch(data_dir / "watch")
    assert len({night.subject for night in nights}) == 21
    readings = nights[0].events["heart_rate"]
    assert (nights[0].name, len(readings)) == ("1066528", 4964)
    assert (readings.times[0], readings.values["bpm"][0]) == (6.38561, 52)
    counts = Counter(nights[0].hypnogram.stages.tolist())
    assert counts == {"W": 184, "N1": 97, "N2": 299, "N3": 62, "R": 309}


def test_stages_are_placed_by_time_and_share_a_clock_with_the_readings(tmp_path):
    (night,) = load_watch(write(tmp_path, "60 0\n90 4\n150 5\n\n180 -1\n", "10 80\n65 70\n70 60\n"))
    assert night.hypnogram.stages.tolist() == ["W", "N3", "?", "R", "?"]
    assert night.events["heart_rate"].times.tolist() == [5, 10]
    assert night.duration == 150


@pytest.mark.parametrize(
    ("stages", "readings", "message"),
    [
        (None, None, "has no ID_cleaned_psg"),
        ("0 0\n", None, "hr.out cannot be read"),
        ("0 0\n", "1 60 2\n", "hr.out cannot be read"),
        ("0 0\n", "\n", "hr.out is empty"),
        ("0 0\n", "2 60\n1 60\n", "hr.out.*go back"),
        ("0 0\n", "nan 60\n", "hr.out.*NaN"),
        ("90 0\n", "1 60\n", "same clock"),
        ("0 6\n", "1 60\n", "codes"),
        ("0 0\n20 0\n", "1 60\n", "steps of 30 s"),
        ("0 0\n0 0\n", "1 60\n", "steps of 30 s"),
        ("inf 0\n", "1 60\n", "steps of 30 s"),
        ("0 0\n3e12 0\n", "1 60\n", "over the limit"),
    ],
)
def test_bad_files(tmp_path, stages, readings, message):
    with pytest.raises(InputError, match=message):
        load_watch(write(tmp_path, stages, readings))
