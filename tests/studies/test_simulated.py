import pickle

import numpy as np
import pandas as pd
import pytest

from cardiosleep import Recording
from cardiosleep.datasets import simulate_cohort
from cardiosleep.studies import redmond2006, werteni2014
from cardiosleep.studies._result import StudyResult
from cardiosleep.studies._scores import verdict
from cardiosleep.studies._simulated import mark_simulated

REAL = Recording.from_arrays(beats=np.arange(60.0))


@pytest.fixture(scope="module")
def nights():
    return simulate_cohort(2, hours=1, channels="beats")


@pytest.mark.parametrize(
    ("study", "options"),
    [(redmond2006, {"n_repeats": 1}), (werteni2014, {"classifiers": ["elm"], "features": ["hrv"]})],
)
def test_a_study_gives_no_verdict_on_simulated_nights(nights, study, options):
    result = study.evaluate(nights, **options)
    assert result.notes[0].startswith("SIMULATED: 2 of 2 nights")
    assert "reached" not in str(result)


def test_one_simulated_night_removes_every_verdict_and_nothing_else(nights):
    verdicts = [verdict(ours, 0.5, same_data=same) for ours in (0, 1) for same in (True, False)]
    table = pd.DataFrame({"kappa": [0, 0, 1, np.nan], "n": 3, "model": "svm", "verdict": verdicts})
    result = StudyResult("demo", "unbiased", False, ("A note.",), {"summary": table})
    assert mark_simulated(result, [REAL]) is result

    copy = pickle.loads(pickle.dumps(nights[0].replace(name="slp01a", covariates={})))
    marked = mark_simulated(result, [REAL, copy])
    assert "1 of 2 nights" in marked.notes[0]
    assert marked.notes[1:] == result.notes
    assert marked.tables["summary"].equals(table.assign(verdict="none (simulated)"))
    assert table["verdict"].tolist() == verdicts
