from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cardiosleep import InputError
from cardiosleep.datasets import load_ucddb


def test_real_nights(data_dir):
    nights = load_ucddb(data_dir / "ucddb")
    assert len({night.subject for night in nights}) == 15
    assert (nights[0].name, nights[0].beats[0]) == ("ucddb002", 0.83)
    for night in nights:
        assert_array_equal(night.beats, np.loadtxt(data_dir / f"ucddb/{night.name}_beats.txt"))
    counts = Counter(nights[0].hypnogram.stages.tolist())
    assert counts == {"W": 121, "N1": 213, "N2": 172, "N3": 87, "R": 155}


@pytest.mark.parametrize(
    ("stages", "beats", "message"),
    [
        (None, None, "has no ucddb"),
        ("0\n", None, "beats.txt: There is no such"),
        ("0\n9\n", "1\n2\n", "stage.txt: .*numbers 9"),
        ("x\n", "1\n2\n", "stage.txt"),
        ("0\n", "", "beats.txt: .*empty"),
        ("0\n", "2\n1\n", "beats.txt.*go back"),
    ],
)
def test_bad_files(tmp_path, stages, beats, message):
    for kind, text in (("stage", stages), ("beats", beats)):
        if text is not None:
            (tmp_path / f"ucddb001_{kind}.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        load_ucddb(tmp_path)
