from collections import Counter

import pytest

from cardiosleep import InputError
from cardiosleep.datasets import load_folder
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


def test_load_folder_knows_the_database(tmp_path):
    (night,) = load_folder(write(tmp_path, "0 0\n30 5\n", "5 90\n10 92\n"))
    assert (night.subject, night.hypnogram.stages.tolist()) == ("7", ["W", "R"])


def test_stages_are_placed_by_time_and_share_a_clock_with_the_readings(tmp_path):
    (night,) = load_watch(write(tmp_path, "60 0\n90 4\n150 5\n\n180 -1\n", "10 80\n65 70\n70 60\n"))
    assert night.hypnogram.stages.tolist() == ["W", "N3", "?", "R", "?"]
    assert night.events["heart_rate"].times.tolist() == [5, 10]
    assert night.duration == 150


@pytest.mark.parametrize(
    ("stages", "readings", "message"),
    [
        (None, None, "has no ID_cleaned_psg"),
        ("0 0\n", None, "hr.out: There is no such"),
        ("0 0\n", "\n", "hr.out: Its content"),
        ("0 0\n", "20 60\n1 60\n", "hr.out.*go back"),
        ("0 0\n", "1 60\nnan 60\n", "hr.out.*no time"),
        ("90 0\n", "1 60\n", "same clock"),
        ("0 6\n", "1 60\n", "numbers 6"),
        ("0 0\n0 2\n", "1 60\n", "psg.out"),
        ("0 0\ninf 0\n", "1 60\n", "psg.out"),
        ("0 0\n3e12 0\n", "1 60\n", "over the limit"),
    ],
)
def test_bad_files(tmp_path, stages, readings, message):
    with pytest.raises(InputError, match=message):
        load_watch(write(tmp_path, stages, readings))
