import base64
import subprocess
import sys
from datetime import datetime
from html.parser import HTMLParser

import numpy as np
import pytest

from cardiosleep import Hypnogram, InputError, Recording
from cardiosleep.core import Signal
from cardiosleep.datasets import simulate_night
from cardiosleep.io import write_edf
from cardiosleep.report import write_report

BEATS = Recording.from_arrays(beats=np.arange(0.5, 120))
STAGES = Hypnogram(["W", "Light", "Light", "R"])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, label, n=1):
        at = self.texts.index(label) + 1
        return self.texts[at : at + n]


def test_a_whole_page(tmp_path):
    text = '<i>Zoë & "睡眠"</i> $x^$'
    ecg = simulate_night(2 / 60, channels="ecg").signals["ecg"]
    night = Recording(
        {"ecg": Signal(ecg.samples, ecg.rate, label=f"{text} lead", unit="$^$")},
        name=f"{text}\udcff",
        subject=text,
        notes=[f"note {text}"],
        start_time=datetime(2024, 3, 1, 23, 59),
    )
    reference = Hypnogram(["N2", "W", "R"], start_time=datetime(2024, 3, 1, 23, 59, 30))
    staged = STAGES.replace(quality=[1, 1, 1, 0.3])
    write_report(night, staged, tmp_path / "a.html", reference=reference)
    page = Page(tmp_path / "a.html")
    assert not page.tags & {"i", "script", "link"}
    for shown in (f"report: {text}\ufffd", f"Subject {text}", f"note {text}", f"{text} lead"):
        assert shown in page.text
    for shown in ("not a medical device", "23:59 to 00:01", "82.5%", "beats detected", "poorest"):
        assert shown in page.text
    assert page.after("Total sleep (min)", 2) == ["1.5", "1.0"]
    assert page.after("Cohen's kappa") == ["0.50"]  # 2 of 3 right, 1 of 3 by chance
    assert page.after("Epochs compared") == ["3"]
    assert len(page.addresses) == 7
    for address in page.addresses:
        assert b"</svg>" in base64.b64decode(address.removeprefix("data:image/svg+xml;base64,"))


def test_a_night_without_signal_claims_nothing(tmp_path):
    night = Recording.from_arrays(ecg=(np.full(6000, np.nan), 100))
    blank = Hypnogram(["?"] * 2, probabilities=np.full((2, 5), np.nan), quality=[0, 0])
    write_report(night, blank, tmp_path / "a.html", reference=blank)
    page = Page(tmp_path / "a.html")
    assert page.after("Total sleep") == ["\N{EN DASH}"]
    assert "could not be staged" in page.text
    assert "no signal" in page.text
    assert "nan" not in page.text.split()


def test_pyplot_and_the_users_settings_are_left_alone(tmp_path):
    code = """if True:
        import sys, matplotlib, cardiosleep as cs
        matplotlib.rcParams.update({"backend": "module://absent", "text.usetex": True})
        before = dict(matplotlib.rcParams)
        cs.report.write_report(cs.Recording.from_arrays(beats=range(60)), cs.Hypnogram(["W"]), "a")
        print(before == dict(matplotlib.rcParams), "matplotlib.pyplot" in sys.modules)
    """
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert output.split() == ["True", "False"]


def test_inputs_are_never_replaced(tmp_path):
    edf, beats = tmp_path / "night.edf", tmp_path / "rr.txt"
    write_edf(simulate_night(1 / 60, channels="ecg"), edf)
    beats.write_text("1000")
    before = edf.read_bytes()
    for path in (edf, beats):
        with pytest.raises(InputError, match="would replace"):
            write_report(BEATS, STAGES, path, inputs=[beats])
    assert (edf.read_bytes(), beats.read_text()) == (before, "1000")


@pytest.mark.parametrize(
    ("arguments", "name", "message"),
    [
        ((STAGES, BEATS), "a.html", "in that order"),
        ((BEATS, ["W"]), "a.html", "must be a Hypnogram"),
        ((BEATS, Hypnogram([])), "a.html", "no epoch"),
        ((BEATS, STAGES), "absent/a.html", "cannot be written"),
    ],
)
def test_refusals_leave_nothing(tmp_path, arguments, name, message):
    with pytest.raises(InputError, match=message):
        write_report(*arguments, tmp_path / name)
    assert not list(tmp_path.iterdir())
