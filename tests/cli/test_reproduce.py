import pytest

import cardiosleep as cs
from cardiosleep.cli import _reproduce, main


def test_offers_every_study():
    assert set(_reproduce.STUDIES) == set(cs.studies.__all__) - {"StudyResult"}


@pytest.mark.filterwarnings("ignore::cardiosleep.core.InputWarning")
def test_prints_what_the_library_gives_and_marks_the_leak(folder, capsys):
    options = ["--data", folder, "--signals", "hrv", "--protocol", "paper"]
    assert main(["reproduce", "redmond2006", *options]) == 0
    nights = cs.datasets.load_folder(folder)
    expected = cs.studies.redmond2006.evaluate(nights, signals="hrv", protocol="paper")
    printed = capsys.readouterr().out
    assert printed == f"{expected}\n"
    assert all(word in printed for word in ("OPTIMISTIC", "majority", "published", "AHI"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sady2013"], ["ppg", "airflow", "No variant"]),
        (["ebrahimi2015", "--signals", "hrv+effort"], ["no effort", "'hrv+edr'"]),
        (["werteni2014", "--signals", "eeg"], ["--signals"]),
    ],
)
def test_says_what_is_lacking(folder, capsys, arguments, words):
    assert main(["reproduce", *arguments, "--data", folder]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert all(word in line for word in words)
